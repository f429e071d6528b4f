"""Real clients against `mzpeak-sql serve` on loopback: those of docs/server.md, ADBC, TLS, signals and schemathesis.

usage: MZPEAK_SQL=BINARY pytest tests/clients_check.py        needs curl, and R with httr and jsonlite
"""

import contextlib
import doctest
import http.client
import json
import os
import pathlib
import re
import signal
import ssl
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request

import adbc_driver_manager
import pyarrow as pa
import pytest
import trustme
from adbc_driver_flightsql import dbapi

ROOT = pathlib.Path(__file__).parent.parent
PAGE = (ROOT / "docs/server.md").read_text()
PROGRAM = pathlib.Path(os.environ["MZPEAK_SQL"])
SAMPLE = ROOT / "examples/simulated.mzpeak"
TOKEN = "dummy-token"
ENDLESS = "SELECT max(value % 7) FROM range(1000000000000000)"
DEADLINE = 120


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    assert found
    return found


def environment(folder, token=TOKEN):
    path = f"{PROGRAM.parent}:{os.environ['PATH']}"
    return {"PATH": path, "HOME": str(folder), "LANG": "C.UTF-8", "MZPEAK_TOKEN": token}


class Server:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self.banner = "".join(process.stdout.readline() for _ in range(3))
        urls = re.findall(r"\S+://[^/\s]+", self.banner)
        assert len(urls) == 2, self.log()
        self.http, self.flight = urls

    def log(self):
        return (self.folder / "log").read_text()

    def at_its_ports(self, text):
        return text.replace("http://127.0.0.1:8750", self.http).replace("grpc://127.0.0.1:8751", self.flight)

    def open(self, path, sql=None, token=TOKEN, context=None):
        body = json.dumps({"sql": sql}).encode() if sql else None
        request = urllib.request.Request(self.http + path, body, {"Authorization": f"Bearer {token}"})
        return urllib.request.urlopen(request, timeout=DEADLINE, context=context)

    def connect(self, login=None):
        login = login or {"adbc.flight.sql.authorization_header": f"Bearer {TOKEN}"}
        deadlines = {f"adbc.flight.sql.rpc.timeout_seconds.{kind}": str(DEADLINE) for kind in ("query", "fetch")}
        return dbapi.connect(self.flight, db_kwargs=login | deadlines, autocommit=True)

    def wait_for(self, metric):
        deadline = time.monotonic() + DEADLINE
        while metric not in self.open("/metrics").read().decode().splitlines():
            assert time.monotonic() < deadline, metric
            time.sleep(0.02)


@contextlib.contextmanager
def serving(folder, *arguments, token=TOKEN):
    command = [PROGRAM, "serve", *arguments, "--port", "0", "--flight-port", "0"]
    with (folder / "log").open("w") as log:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": log, "text": True}
        with subprocess.Popen(command, cwd=folder, env=environment(folder, token), **pipes) as process:
            watchdog = threading.Timer(10 * DEADLINE, process.kill)
            watchdog.start()
            try:
                yield Server(process, folder)
            finally:
                watchdog.cancel()
                process.kill()


def run(server, *command, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(command, cwd=server.folder, env=environment(server.folder), **pipes, **options)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The server that the manual starts."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "examples").symlink_to(ROOT / "examples")
    *setup, serve = blocks("sh")[0].splitlines()
    subprocess.run(["sh", "-ec", "\n".join(setup)], cwd=folder, env=environment(folder), check=True, timeout=DEADLINE)
    with serving(folder, *serve.split()[2:]) as server:
        yield server


def assert_shows(printed, shown):
    assert doctest.OutputChecker().check_output(shown.strip(), printed.strip(), doctest.ELLIPSIS), printed


def test_the_manuals_curl_prints_what_it_shows(lab):
    function, *examples = "".join(blocks("console")).removeprefix("$ ").split("\n$ ")
    assert len(examples) >= 5
    for example in examples:
        command, shown = re.split(r"(?<!\\)\n", example, maxsplit=1)
        assert_shows(run(lab, "sh", "-c", f"{function}\n{lab.at_its_ports(command)}", timeout=DEADLINE).stdout, shown)


def test_the_manuals_r_prints_what_it_shows(lab):
    [script] = blocks("r")
    (lab.folder / "example.R").write_text(lab.at_its_ports(script))
    shown = "\n".join(re.findall(r"^#> (.*)", script, re.MULTILINE))
    assert_shows(run(lab, "Rscript", "example.R", timeout=DEADLINE).stdout, shown)


def test_the_manuals_python_prints_what_it_shows(lab, monkeypatch):
    monkeypatch.setenv("MZPEAK_TOKEN", TOKEN)
    examples = doctest.DocTestParser().get_doctest(lab.at_its_ports("\n".join(blocks("pycon"))), {}, "server", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (outcome.failed, outcome.attempted > 12) == (0, True)


def test_adbc_gets_every_table_as_the_command_line_writes_it(lab):
    with lab.connect() as connection, connection.cursor() as cursor:
        [catalog] = connection.adbc_get_objects().read_all().to_pylist()
        tables = catalog["catalog_db_schemas"][0]["db_schema_tables"]
        assert len(tables) == 21
        for table in tables:
            sql = f"SELECT * FROM {table['table_name']}"
            found = cursor.execute(sql).fetch_arrow_table()
            done = run(lab, PROGRAM, "study/", "--table", "samples=samples.csv", "-c", sql, "-o", "rows.arrow")
            assert done.returncode == 0, done.stdout
            expected = pa.ipc.open_file(lab.folder / "rows.arrow").read_all()
            assert sorted(map(repr, found.to_pylist())) == sorted(map(repr, expected.to_pylist()))
            assert found.column_names == [column["column_name"] for column in table["table_columns"]]
            assert found.schema == connection.adbc_get_table_schema(table["table_name"])


def test_adbc_learns_of_the_server_and_of_a_statement(lab):
    with lab.connect() as connection, connection.cursor() as cursor:
        assert connection.adbc_get_info()["vendor_name"] == "mzpeak-sql"
        assert connection.adbc_get_table_types() == ["TABLE"]
        sql = "SELECT run, mz FROM points WHERE run = ? AND within_ppm(mz, peptide_mz(?, ?), ?)"
        assert cursor.adbc_prepare(sql).types == [pa.string(), pa.string(), pa.int64(), pa.float64()]
        assert cursor.adbc_execute_schema("SELECT run, mz FROM points").names == ["run", "mz"]


@pytest.mark.parametrize(
    ("sql", "values", "rows"),
    [
        ("SELECT $2 || $1", ["a", "b"], [("ba",)]),
        ("SELECT $later - $earlier", [5, 3], [(2,)]),
        ("SELECT count(*) FROM spectra WHERE run = ? AND ms_level = ?", ["control", 2], [(58,)]),
        ("SELECT count(*) FROM spectra WHERE run = ?", ["x' OR '' = '"], [(0,)]),
        ("SELECT ? IS NULL", [None], [(True,)]),
        ("SELECT count(DISTINCT name) FROM xic(?, ppm => ?)", [[464.2504, 582.319], 5], [(2,)]),
        ("SELECT count(*) > 0 FROM massql(?)", ["QUERY scaninfo(MS2DATA)"], [(True,)]),
        ("CREATE TABLE t AS SELECT ? AS mz; SELECT count(*) FROM quantify('t')", [464.2504], [(2,)]),
    ],
)
def test_adbc_binds_values(lab, sql, values, rows):
    with lab.connect() as connection, connection.cursor() as cursor:
        for _ in range(2):
            assert cursor.execute(sql, values).fetchall() == rows


def test_adbc_takes_the_token_as_a_password_and_no_other(lab):
    with lab.connect({"username": "anyone", "password": TOKEN}) as connection, connection.cursor() as cursor:
        assert cursor.execute("SELECT 1").fetchall() == [(1,)]
    with pytest.raises(adbc_driver_manager.Error, match="the token is wrong"):
        lab.connect({"username": "anyone", "password": "other"})


def test_adbc_cannot_ingest_or_update(lab):
    with lab.connect() as connection, connection.cursor() as cursor:
        with pytest.raises(adbc_driver_manager.Error, match="changes no table|not supported"):
            cursor.adbc_ingest("mine", pa.table({"mz": [1.0]}))
        with pytest.raises(adbc_driver_manager.Error, match="not allowed"):
            cursor.executemany("INSERT INTO samples VALUES (?, ?)", [("x", 1.0)])


def test_adbc_cancels(lab):
    with lab.connect() as connection, connection.cursor() as cursor:

        def cancel():
            lab.wait_for("mzpeak_queries_running 1")
            cursor.adbc_cancel()

        # Preparing runs too, and is not what is to be cancelled.
        cursor.adbc_prepare(ENDLESS)
        canceller = threading.Thread(target=cancel)
        canceller.start()
        with pytest.raises(adbc_driver_manager.Error, match="(?i)cancel"):
            cursor.execute(ENDLESS).fetchall()
        canceller.join()
    lab.wait_for("mzpeak_queries_running 0")


def test_a_failure_in_mid_stream_is_one_for_adbc_curl_and_python(lab):
    sql = "SELECT value, 1 / (3000000 - value) FROM range(4000000)"
    with lab.connect() as connection, connection.cursor() as cursor, pytest.raises(Exception, match="ivide by zero"):
        cursor.execute(sql).fetch_arrow_table()
    curl = ["curl", "-s", "-o", "part.csv", "-u", f"any:{TOKEN}", "-d", json.dumps({"sql": sql})]
    assert run(lab, *curl, f"{lab.http}/api/sql?format=csv", timeout=DEADLINE).returncode in (18, 56)
    with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
        lab.open("/api/sql?format=csv", sql).read()


def test_schemathesis_finds_no_server_error(lab):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [pathlib.Path(sys.executable).with_name("schemathesis"), "run", f"{lab.http}/openapi.json"]
    options = ["-H", f"Authorization: Bearer {TOKEN}", "--checks", f"{checks},ignored_auth", "--seed", "1"]
    done = run(lab, *command, *options, "--max-examples", "100", "--no-color", timeout=5 * DEADLINE)
    assert done.returncode == 0, done.stdout
    assert "panicked" not in lab.log()


def test_both_ports_speak_tls_under_the_names_of_the_certificate(tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1", "lab.example")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    context = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())
    with serving(tmp_path, SAMPLE, "--tls-cert", "cert.pem", "--tls-key", "key.pem") as server:
        assert json.load(server.open("/api/sql", "SELECT count(*) AS n FROM spectra", context=context)) == [{"n": 178}]
        for name, status in {"lab.example": 200, "other.example": 403}.items():
            client = http.client.HTTPSConnection(
                server.http.removeprefix("https://"), context=context, timeout=DEADLINE
            )
            client.request("GET", "/healthz", headers={"Host": name})
            assert client.getresponse().status == status
        trust = {"adbc.flight.sql.client_option.tls_root_certs": authority.cert_pem.bytes().decode()}
        with server.connect({"username": "anyone", "password": TOKEN} | trust) as lab, lab.cursor() as cursor:
            assert cursor.execute("SELECT count(*) FROM spectra").fetchall() == [(178,)]


def test_a_random_token_is_printed_once_and_never_logged(tmp_path):
    with serving(tmp_path, SAMPLE, token="") as server:
        [token] = re.findall(r"\?token=([0-9a-f]{32})\n", server.banner)
        assert json.load(server.open("/api/sql", f"SELECT '{token}' AS t", token=token)) == [{"t": token}]
        server.process.terminate()
        assert server.process.wait(DEADLINE) == 0
        assert "outcome=ok" in server.log()
        assert token not in server.log()


def test_sigterm_lets_a_running_query_finish(tmp_path):
    with serving(tmp_path, SAMPLE) as server:
        assert TOKEN not in server.banner
        answer = server.open("/api/sql?format=csv", "SELECT value FROM range(5000000)")
        server.process.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + DEADLINE
        with pytest.raises(urllib.error.HTTPError, match="503"):
            while time.monotonic() < deadline:
                server.open("/api/sql", "SELECT 1").read()
        assert answer.read().count(b"\n") == 5000001
        assert server.process.wait(DEADLINE) == 0


def test_a_second_signal_ends_the_server_at_once(tmp_path):
    with serving(tmp_path, SAMPLE) as server:
        client = http.client.HTTPConnection(server.http.removeprefix("http://"), timeout=DEADLINE)
        client.request("POST", "/api/sql", json.dumps({"sql": ENDLESS}), {"Authorization": f"Bearer {TOKEN}"})
        server.wait_for("mzpeak_queries_running 1")
        deadline = time.monotonic() + DEADLINE
        while server.process.poll() is None:
            assert time.monotonic() < deadline
            server.process.send_signal(signal.SIGTERM)
            time.sleep(0.5)
        assert server.process.returncode == 143
