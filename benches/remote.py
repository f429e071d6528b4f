"""Requests, bytes and latency against a range server on loopback, and many runs on disk.

FOLDER holds long.chunked.mzpeak. Run the queries benchmark first to have its index measured too.
"""

import os
import re
import socket
import sys
import tempfile
import threading
import time
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from measure import Sample, agree, goal, interleave, process

WINDOW = "SELECT count(*), sum(intensity) FROM points WHERE mz BETWEEN 810.40 AND 810.43"
ONE = "SELECT count(*), sum(mz), sum(intensity), max(time) FROM points WHERE spectrum_index = 12000"
NARROW = "SELECT count(*), sum(intensity), max(time) FROM points WHERE within_ppm(mz, 810.415, 10)"
DELAY = 0.030


class Server(ThreadingHTTPServer):
    request_queue_size = 256
    daemon_threads = True

    def __init__(self, root: Path) -> None:
        super().__init__(("127.0.0.1", 0), Ranges)
        self.root = root
        self.delay = 0.0
        self.sent: list[int] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def query(self, names: list[str], sql: str, delay: float = 0.0) -> Sample:
        self.delay, self.sent = delay, []
        return process(*(f"http://127.0.0.1:{self.server_port}/{name}" for name in names), "-c", sql)


class Ranges(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    server: Server

    def log_message(self, format: str, *arguments: object) -> None:
        pass

    def do_GET(self) -> None:
        time.sleep(self.server.delay)
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        path = self.server.root / Path(self.path).name
        size = path.stat().st_size if path.is_file() else 0
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        start, end = (int(first), min(size, int(last) + 1)) if first else (max(0, size - int(last)), size)
        self.server.sent.append(end - start)
        self.send_response(206 if size else 404)
        self.send_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        self.send_header("Content-Length", str(end - start))
        self.end_headers()
        if size:
            with path.open("rb") as file:
                self.connection.sendfile(file, start, end - start)


def count_requests(server: Server, name: str, label: str, sql: str, requests: int, percent: float) -> None:
    text = server.query([name], f"EXPLAIN ANALYZE {sql}").text
    shown = [int(re.findall(rf"{metric}=(\d+)", text)[0]) for metric in ("requests", "bytes_read")]
    if shown != [len(server.sent), sum(server.sent)]:
        sys.exit(f"EXPLAIN ANALYZE shows {shown}; the server counted {len(server.sent)} and {sum(server.sent)}")
    goal(f"{label}, requests", shown[0], most=requests)
    goal(f"{label}, % of the archive", 100 * shown[1] / (server.root / name).stat().st_size, most=percent)


def main(folder: Path, root: Path) -> None:
    server, small = (
        Server(root),
        Path(os.environ.get("SMALL_RUN", Path(__file__).parent.parent / "examples/simulated.mzpeak")),
    )
    for name in ("long.chunked.mzpeak", "derived/indexed.mzpeak", "derived/indexed.mzpeak.mzindex"):
        (root / Path(name).name).symlink_to((folder / name).resolve())
    runs = [f"run{number:03}.mzpeak" for number in range(1000)]
    for name in runs:
        (root / name).symlink_to(small.resolve())

    count_requests(server, "long.chunked.mzpeak", "one spectrum", ONE, 12, 2)
    if (root / "indexed.mzpeak.mzindex").exists():
        count_requests(server, "indexed.mzpeak", "10 ppm with index", NARROW, 15, 1)

    by_run = "SELECT count(*), sum(intensity) FROM points WHERE within_ppm(mz, 464.2504, 10)"
    got = interleave(
        {
            "long run": partial(server.query, ["long.chunked.mzpeak"], WINDOW),
            "long run, 30 ms": partial(server.query, ["long.chunked.mzpeak"], WINDOW, DELAY),
            "100 runs, 30 ms": partial(server.query, runs[:100], by_run, DELAY),
            "100 runs on disk": partial(process, str(root / "run0*.mzpeak"), "-c", by_run),
            "1000 runs on disk": partial(process, str(root / "run*.mzpeak"), "-c", by_run),
        },
        rounds=3,
    )
    singly = [server.query([name], by_run, DELAY) for name in runs[:100]]
    agree(got["100 runs, 30 ms"].answer[1], sum(sample.answer[1] for sample in singly))
    goal("100 runs one at a time / together", sum(s.seconds for s in singly) / got["100 runs, 30 ms"].seconds, least=10)
    goal("long run with / without the delay", got["long run, 30 ms"].seconds / got["long run"].seconds, most=2)
    goal("1000 / 100 runs", got["1000 runs on disk"].seconds / got["100 runs on disk"].seconds, most=10)
    goal("1000 runs on disk, MB", got["1000 runs on disk"].megabytes, most=500)
    goal("1000 runs over HTTP, MB", server.query(runs, by_run).megabytes, most=500)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
