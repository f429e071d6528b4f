"""A folder as an S3 bucket on loopback, as far as the benchmarks need one. It counts requests and bytes."""

from bisect import bisect_right
from datetime import UTC, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import parse_qsl, unquote, urlsplit
from xml.sax.saxutils import escape

from measure import Sample, process

PAGE_KEYS = 1000


class Bucket(ThreadingHTTPServer):
    """Serves the folder `study` as `s3://lab/study/`."""

    request_queue_size = 256
    daemon_threads = True

    def __init__(self, study: Path) -> None:
        super().__init__(("127.0.0.1", 0), Requests)
        self.study = study
        self.keys: list[str] = []
        self.sent: list[int] = []
        self.study_listings = 0
        Thread(target=self.serve_forever, daemon=True).start()

    def run(self, *arguments: str, output_format: str) -> Sample:
        """One process of mzpeak-sql. `sent` then has the size of each reply."""
        files = (path for path in self.study.rglob("*") if path.is_file())
        self.keys = sorted(f"study/{path.relative_to(self.study)}" for path in files)
        self.sent, self.study_listings = [], 0
        return process(
            *arguments, "--storage-option", f"endpoint=http://127.0.0.1:{self.server_port}", output_format=output_format
        )

    def file(self, key: str) -> Path:
        return self.study / key.removeprefix("study/")


def tag(file: Path) -> str:
    status = file.stat()
    return f'"{status.st_size:x}-{status.st_mtime_ns:x}"'


class Requests(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Bucket

    def log_message(self, format: str, *arguments: object) -> None:
        pass

    def reply(self, status: int, body: bytes = b"", headers: dict[str, str] | None = None) -> None:
        self.server.sent.append(len(body))
        self.send_response(status)
        for name, value in {"Content-Length": str(len(body)), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def key(self) -> str:
        return unquote(urlsplit(self.path).path).removeprefix("/lab/")

    def do_GET(self) -> None:
        query = dict(parse_qsl(urlsplit(self.path).query))
        if "list-type" in query:
            return self.list_keys(query.get("prefix", ""), query.get("continuation-token", ""))
        file = self.server.file(self.key())
        if not file.is_file():
            return self.reply(404)
        size = file.stat().st_size
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        start, end = (int(first), min(size, int(last) + 1)) if first else (max(0, size - int(last)), size)
        with file.open("rb") as opened:
            opened.seek(start)
            body = opened.read(end - start)
        date = formatdate(file.stat().st_mtime, usegmt=True)
        self.reply(
            206, body, {"Content-Range": f"bytes {start}-{end - 1}/{size}", "ETag": tag(file), "Last-Modified": date}
        )

    def do_PUT(self) -> None:
        file, body = self.server.file(self.key()), self.rfile.read(int(self.headers["Content-Length"]))
        if self.headers["If-None-Match"] == "*" and file.exists():
            return self.reply(412)
        file.write_bytes(body)
        self.server.keys = sorted({*self.server.keys, self.key()})
        self.reply(200, headers={"ETag": tag(file)})

    def do_POST(self) -> None:
        """Deletes objects."""
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        keys = [rest.partition("</Key>")[0] for rest in body.split("<Key>")[1:]]
        for key in keys:
            self.server.file(key).unlink()
        self.server.keys = [key for key in self.server.keys if key not in keys]
        deleted = "".join(f"<Deleted><Key>{key}</Key></Deleted>" for key in keys)
        self.reply(200, f"<DeleteResult>{deleted}</DeleteResult>".encode())

    def list_keys(self, prefix: str, after: str) -> None:
        self.server.study_listings += prefix == "study/"
        keys = [key for key in self.server.keys[bisect_right(self.server.keys, after) :] if key.startswith(prefix)]
        parts = []
        for key in keys[:PAGE_KEYS]:
            file = self.server.file(key)
            date = datetime.fromtimestamp(file.stat().st_mtime, UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z")
            parts.append(
                f"<Contents><Key>{escape(key)}</Key><LastModified>{date}</LastModified><ETag>{tag(file)}</ETag>"
                f"<Size>{file.stat().st_size}</Size></Contents>"
            )
        if len(keys) > PAGE_KEYS:
            parts.append(f"<NextContinuationToken>{escape(keys[PAGE_KEYS - 1])}</NextContinuationToken>")
        self.reply(200, f"<ListBucketResult>{''.join(parts)}</ListBucketResult>".encode())
