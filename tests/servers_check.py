"""Azure and https against real servers on loopback: Azurite, and a TLS server with its own authority.

usage: MZPEAK_SQL=BINARY AZURITE_BLOB=PROGRAM pytest tests/servers_check.py
"""

import base64
import http.server
import os
import pathlib
import socket
import ssl
import subprocess
import threading
import time

import pytest
import trustme
from azure.storage.blob import BlobServiceClient, generate_container_sas

SAMPLE = pathlib.Path(__file__).parent.parent / "examples/simulated.mzpeak"
TOTALS = ["--format", "csv", "-c", "SELECT count(*), sum(intensity), max(mz) FROM points WHERE mz BETWEEN 464 AND 465"]
ACCOUNT = "dummy"
KEY = base64.b64encode(b"dummy-key").decode()


def sql(*args, **variables):
    command = [os.environ["MZPEAK_SQL"], *map(str, args)]
    environment = {"HOME": "/nonexistent", **variables}
    return subprocess.run(
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
    )


def answer(*args, **variables):
    done = sql(*args, **variables)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Ranges(http.server.BaseHTTPRequestHandler):
    """Serves the sample under any name that ends in .mzpeak."""

    def do_GET(self):
        if not self.path.endswith(".mzpeak"):
            return self.send_error(404)
        content = SAMPLE.read_bytes()
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        start, end = (int(first), int(last) + 1) if first else (max(len(content) - int(last), 0), len(content))
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(content)}")
        self.send_header("Content-Length", str(end - start))
        self.send_header("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
        self.send_header("ETag", '"1"')
        self.end_headers()
        self.wfile.write(content[start:end])

    def log_message(self, *_):
        pass


class Tls(http.server.ThreadingHTTPServer):
    connections = 0

    def get_request(self):
        connection, address = super().get_request()
        self.connections += 1
        connection.settimeout(30)
        return self.context.wrap_socket(connection, server_side=True), address


@pytest.fixture
def tls(tmp_path):
    authority = trustme.CA()
    with Tls(("127.0.0.1", 0), Ranges) as server:
        server.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(server.context)
        server.authority = str(tmp_path / "authority.pem")
        authority.cert_pem.write_to_path(server.authority)
        server.url = f"https://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_https_trusts_the_authority_in_ssl_cert_file(tls):
    assert answer(f"{tls.url}/run.mzpeak", *TOTALS, SSL_CERT_FILE=tls.authority) == answer(SAMPLE, *TOTALS)


def test_s3_trusts_the_authority_in_aws_ca_bundle(tls):
    found = answer("s3://lab/run.mzpeak", *TOTALS, AWS_ENDPOINT_URL=tls.url, AWS_CA_BUNDLE=tls.authority)
    assert found == answer(SAMPLE, *TOTALS)


def test_a_missing_bundle_is_named(tls):
    failed = sql("s3://lab/run.mzpeak", *TOTALS, AWS_ENDPOINT_URL=tls.url, AWS_CA_BUNDLE="/no/such.pem")
    assert "/no/such.pem (AWS_CA_BUNDLE) cannot be read" in failed.stderr


@pytest.mark.parametrize(
    "args", [["{url}/run.mzpeak", *TOTALS], ["s3://lab/study/", *TOTALS], ["-c", "SELECT 1", "-o", "s3://lab/one.csv"]]
)
def test_an_untrusted_certificate_fails_at_once(tls, args):
    failed = sql(*(arg.format(url=tls.url) for arg in args), AWS_ENDPOINT_URL=tls.url)
    assert (failed.returncode, tls.connections) == (1, 1)
    assert "certificate is not trusted" in failed.stderr and "SSL_CERT_FILE" in failed.stderr


@pytest.fixture(scope="module")
def azurite():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [os.environ["AZURITE_BLOB"], "--blobHost", "127.0.0.1", "--blobPort", str(port), "--silent"]
    command += ["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck"]
    environment = {"PATH": os.environ["PATH"], "AZURITE_ACCOUNTS": f"{ACCOUNT}:{KEY}"}
    server = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 120
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert server.poll() is None and time.monotonic() < deadline, "Azurite did not start"
            time.sleep(0.2)
        endpoint = f"http://127.0.0.1:{port}/{ACCOUNT}"
        service = BlobServiceClient(endpoint, {"account_name": ACCOUNT, "account_key": KEY}, retry_total=0)
        container = service.create_container("lab")
        container.upload_blob("study/my run.mzpeak", SAMPLE.read_bytes())
        container.upload_blob("study//notes.txt", b"under a key that is no path")
        yield {"AZURE_STORAGE_ACCOUNT_NAME": ACCOUNT, "AZURE_STORAGE_ENDPOINT": endpoint}
    finally:
        server.kill()
        server.wait(30)


@pytest.mark.parametrize("source", ["az://lab/study/my run.mzpeak", "az://lab/study/", "az://lab/study/*.mzpeak"])
def test_azure_is_read_with_a_key(azurite, source):
    assert answer(source, *TOTALS, **azurite, AZURE_STORAGE_ACCOUNT_KEY=KEY) == answer(SAMPLE, *TOTALS)


def test_azure_is_read_with_a_sas_token(azurite):
    token = generate_container_sas(ACCOUNT, "lab", KEY, permission="rl", expiry="2099-01-01T00:00:00Z")
    assert answer("az://lab/study/", *TOTALS, **azurite, AZURE_STORAGE_SAS_KEY=token) == answer(SAMPLE, *TOTALS)


def test_archives_and_indexes_are_written_to_azure(azurite):
    variables = {**azurite, "AZURE_STORAGE_ACCOUNT_KEY": KEY}
    answer("convert", SAMPLE, "az://lab/new/run.mzpeak", **variables)
    answer("index", "az://lab/new/", **variables)
    assert "read_from=index" in answer("az://lab/new/", "-c", f"EXPLAIN {TOTALS[-1]}", **variables)
    assert answer("az://lab/new/", *TOTALS, **variables) == answer(SAMPLE, *TOTALS)


def test_a_wrong_azure_key_is_denied_and_not_shown(azurite):
    wrong = base64.b64encode(b"wrong-key").decode()
    failed = sql("az://lab/study/", *TOTALS, **azurite, AZURE_STORAGE_ACCOUNT_KEY=wrong)
    assert "access is denied (403)" in failed.stderr and wrong not in failed.stderr
