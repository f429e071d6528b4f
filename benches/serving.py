"""A server for the benchmarks, its clients, and DuckDB's copy of a study."""

import http.client
import json
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from adbc_driver_flightsql import dbapi
from measure import process

TOKEN = "dummy-token"
LOGIN = {"Authorization": f"Bearer {TOKEN}"}
APEXES = "SELECT run, max(intensity) AS apex, max(time) AS last FROM {} WHERE ms_level = 1 AND {} GROUP BY run"
ION = APEXES.format("points", "within_ppm(mz, $1, 10)")


class Server:
    def __init__(self, pid: int, banner: str) -> None:
        self.pid = pid
        self.address, self.flight_address = re.findall(r"://([^/\s]+)", banner)

    def http(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.address, timeout=300)

    def flight(self) -> Any:
        login = {"adbc.flight.sql.authorization_header": LOGIN["Authorization"]}
        return dbapi.connect(f"grpc://{self.flight_address}", db_kwargs=login, autocommit=True)

    def megabytes(self, kind: str) -> float:
        """`VmRSS` is its memory now, and `VmHWM` the most so far."""
        return int(Path(f"/proc/{self.pid}/status").read_text().split(f"{kind}:")[1].split()[0]) / 1e3


@contextmanager
def serving(source: Path, log: Path, *options: str) -> Iterator[Server]:
    ports = ["--port", "0", "--flight-port", "0"]
    command = [os.environ["MZPEAK_SQL"], "serve", str(source), "--threads", "2", *ports, *options]
    environment = os.environ | {"MZPEAK_TOKEN": TOKEN}
    with (
        log.open("w") as lines,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=lines, text=True) as child,
    ):
        try:
            assert child.stdout
            yield Server(child.pid, "".join(child.stdout.readline() for _ in range(3)))
        finally:
            child.terminate()


def ask(client: http.client.HTTPConnection, path: str, request: dict[str, Any] | None = None) -> bytes:
    client.request("POST" if request else "GET", path, json.dumps(request).encode() if request else None, LOGIN)
    answer = client.getresponse()
    body = answer.read()
    if answer.status != 200:
        raise ConnectionError(f"{answer.status}: {body.decode()}")
    return body


def proxi_path(run: str, scan: int) -> str:
    return f"/proxi/v0.1/spectra?usi=mzspec:USI000000:{run}:scan:{scan}"


def duckdb_in(folder: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": 2, "temp_directory": str(folder / "duckdb")})
    connection.execute("SET enable_progress_bar = false")
    return connection


def ion_in_copy(copy: Path, mz: float) -> str:
    return APEXES.format(f"'{copy}'", f"mz BETWEEN {mz * (1 - 1e-5)} AND {mz * (1 + 1e-5)}")


def copy_in_mz_order(study: Path, folder: Path) -> Path:
    """One that is there already is kept."""
    flat, copy = folder / "study.flat.parquet", folder / "study.by_mz.parquet"
    if not copy.exists():
        columns = "run, spectrum_index, time, ms_level, mz, CAST(intensity AS FLOAT) AS intensity"
        process(str(study), "-c", f"SELECT {columns} FROM points", "-o", str(flat), output_format="parquet")
        duckdb_in(folder).execute(f"COPY (FROM '{flat}' ORDER BY mz) TO '{copy}' (COMPRESSION zstd)")
        flat.unlink()
    return copy
