"""Installs the archive and the wheel that `.ci/artefacts` made, as a user would, and does the main job with each.

usage: smoke.py FOLDER

It needs nothing but Python, and runs on Linux, macOS and Windows.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DEADLINE = 180
TOKEN = "a-token-for-the-smoke-test"
RUNS = "examples/runs/*.mzML.gz"
APEXES = "SELECT run, max(intensity) AS apex FROM points WHERE within_ppm(mz, 464.2504, 10) GROUP BY run ORDER BY run"
ANSWER = "run,apex\ncontrol,1000000.0\ntreated,3000000.0\n"
IN_PYTHON = "import sys, datafusion_mzpeak as m; m.connect(sys.argv[1]).sql(sys.argv[2]).write('apexes.csv')"


def run(*command: str | Path) -> str:
    return subprocess.check_output(command, stdin=subprocess.DEVNULL, encoding="utf-8", timeout=DEADLINE)


def expect(what: str, found: str, wanted: str = ANSWER) -> None:
    if wanted not in found:
        sys.exit(f"{what}: expected {wanted!r} in {found!r}")
    print(f"ok: {what}", flush=True)


def verified(folder: Path, pattern: str) -> Path:
    [checksum] = folder.glob(f"{pattern}.sha256")
    file = checksum.with_suffix("")
    expect(f"the checksum of {file.name}", checksum.read_text(), hashlib.sha256(file.read_bytes()).hexdigest())
    return file


@contextmanager
def listening(*command: str | Path) -> Iterator[str]:
    """Runs a server, and gives the first address that it names."""
    log = Path(f"{command[1]}.log")
    with log.open("wb") as messages, subprocess.Popen(command, stdout=messages, stderr=messages) as server:
        try:
            deadline = time.monotonic() + DEADLINE
            while not (address := re.search(r"(127\.0\.0\.1:\d+)\D", log.read_text(encoding="utf-8"))):
                if server.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"{command[1]} did not start: {log.read_text(encoding='utf-8')}")
                time.sleep(0.1)
            yield address[1]
        finally:
            server.kill()


def fetch(url: str, body: bytes | None = None) -> str:
    request = urllib.request.Request(url, body, {"Authorization": f"Bearer {TOKEN}"})
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with without_proxy.open(request, timeout=DEADLINE) as reply:
        return str(reply.read(), "utf-8")


def use_command(kind: str, program: Path, study: Path) -> None:
    expect(f"{kind}, on mzML", run(program, RUNS, "-c", APEXES, "--format", "csv"))
    run(program, "convert", RUNS, f"{study}{os.sep}")
    run(program, "index", "--study", study)
    expect(f"{kind}, on an indexed study", run(program, study, "-c", APEXES, "--format", "csv"))
    heights = run(
        program, "quantify", study, "--targets", "examples/targets.csv", "--wide", "height", "--format", "csv"
    )
    expect(f"{kind}, quantify", heights, "MS1 pos,3504158.0,10512476.0")
    with listening(program, "serve", study, "--port", "0", "--flight-port", "0") as address:
        query = json.dumps({"sql": APEXES}).encode()
        expect(f"{kind}, as a server", fetch(f"http://{address}/api/sql?format=csv", query))
        expect(f"{kind}, its page", fetch(f"http://{address}/"), "page/main.js")


def use_cluster(program: Path, study: Path) -> None:
    with (
        listening(program, "scheduler", "--port", "0") as scheduler,
        listening(program, "executor", "--scheduler", scheduler, "--work-dir", "."),
    ):
        expect("the cluster", run(program, "query", "--scheduler", scheduler, study, "-c", APEXES, "--format", "csv"))


def use_archive(archive: Path) -> None:
    shutil.unpack_archive(archive, "unpacked")
    [top] = Path("unpacked").absolute().iterdir()
    shutil.copytree(top / "examples", "examples")
    expect("the archive's licences", (top / "LICENSES-THIRD-PARTY.txt").read_text(encoding="utf-8"), "datafusion ")
    study = Path("a study").absolute()
    use_command("the archive's command", top / "mzpeak-sql", study)
    use_cluster(top / "mzpeak-cluster", study)


def use_wheel(wheel: Path) -> None:
    run(sys.executable, "-m", "venv", "environment")
    scripts = Path("environment", "Scripts" if os.name == "nt" else "bin").absolute()
    run(scripts / "python", "-m", "pip", "install", "--quiet", wheel)
    expect("the wheel's licences", run(scripts / "pip", "show", "--files", "datafusion-mzpeak"), "THIRD-PARTY")
    run(scripts / "mzpeak-sql", "cache", "--clear")
    use_command("the wheel's command", scripts / "mzpeak-sql", Path("another study"))
    run(scripts / "python", "-c", IN_PYTHON, RUNS, APEXES)
    expect("the wheel's package", Path("apexes.csv").read_text(encoding="utf-8"))


def main(folder: Path) -> None:
    archive, wheel = verified(folder, "mzpeak-sql-*"), verified(folder, "*.whl")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.chdir(scratch)
        os.environ.update(MZPEAK_CACHE=str(Path(scratch, "cache")), MZPEAK_TOKEN=TOKEN)
        use_archive(archive)
        use_wheel(wheel)
        os.chdir(folder)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).absolute())
