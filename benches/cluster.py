"""What one more run costs a cluster of two executors, and a query of 100,000 small runs.

Each ARCHIVE is served under many names by a range server on loopback, first alone and then with
its index. The query is the apex of one ion in each run. Every query gets new processes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from urllib.error import URLError
from urllib.request import urlopen

from measure import agree, process
from remote import Server

APEX = "SELECT run, max(intensity) AS apex FROM points WHERE ms_level = 1 AND within_ppm(mz, 810.415, 10) GROUP BY run"
TOTAL = "SELECT count(*), coalesce(sum(apex), 0) FROM ({})"
SAMPLE = Path(__file__).parent.parent / "examples/simulated.mzpeak"
MANY = int(os.environ.get("RUNS", "100000"))


@dataclass
class Usage:
    cpu: float
    megabytes: float


@dataclass
class Cost:
    client_requests: float
    client_bytes: float
    client_cpu: float
    executor_requests: float
    executor_bytes: float
    executor_cpu: float
    scheduler_cpu: float


def finish(child: subprocess.Popen[str]) -> Usage:
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = status
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def on_cluster(sources: list[str], sql: str) -> tuple[list[str], float, list[Usage]]:
    """The last row, the client's seconds, and the usage of the client, the scheduler and each executor."""
    program = os.environ["MZPEAK_CLUSTER"]
    with tempfile.NamedTemporaryFile("r") as log, open(log.name, "w") as written:
        services = [subprocess.Popen([program, "scheduler", "--port", "0"], stderr=written, text=True)]
        try:
            while "\n" not in (first := Path(log.name).read_text()):
                time.sleep(0.02)
            address = first.split()[-1]
            executor = [program, "executor", "--scheduler", address, "--threads", "1"]
            services += [subprocess.Popen(executor, stderr=subprocess.DEVNULL, text=True) for _ in range(2)]
            while not has_two_executors(address):
                time.sleep(0.02)
            query = [program, "query", "--scheduler", address, *sources, "--format", "csv", "-c", sql]
            began, client = time.perf_counter(), subprocess.Popen(query, stdout=subprocess.PIPE, text=True)
            rows = client.stdout.read().splitlines() if client.stdout else []
            usages, seconds = [finish(client)], time.perf_counter() - began
        finally:
            stopped = [stop(service) for service in reversed(services)]
    if client.returncode != 0:
        sys.exit("the query failed")
    return rows[-1].split(","), seconds, usages + stopped[::-1]


def stop(service: subprocess.Popen[str]) -> Usage:
    service.terminate()
    return finish(service)


def has_two_executors(address: str) -> bool:
    try:
        with urlopen(f"http://{address}/readyz") as reply:
            return b" 2 executors" in reply.read()
    except URLError:
        return False


def cost(server: Server, names: list[str], apex: list[float]) -> Cost:
    urls = [f"http://127.0.0.1:{server.server_port}/{name}" for name in names]
    # Planning is all that the client reads, so the rest of the traffic is the executors'.
    server.sent = []
    on_cluster(urls, f"EXPLAIN {TOTAL.format(APEX)}")
    planning, server.sent = server.sent, []
    row, _, (client, scheduler, *executors) = on_cluster(urls, TOTAL.format(APEX))
    for found, one in zip(row, apex, strict=True):
        agree(float(found), one * len(names))
    requests, sent = len(server.sent) - len(planning), sum(server.sent) - sum(planning)
    cpu = sum(executor.cpu for executor in executors)
    return Cost(len(planning), sum(planning), client.cpu, requests, sent, cpu, scheduler.cpu)


def print_costs(archive: Path, root: Path) -> None:
    server, original = Server(root), root / "original.mzpeak"
    original.symlink_to(archive.resolve())
    size, apex = archive.stat().st_size, process(str(original), "-c", TOTAL.format(APEX)).answer
    for has_index in (False, True):
        few = 256 if has_index or size < 2e7 else 16
        if has_index:
            process("index", str(original))
        names = [f"run{has_index:d}-{number}.mzpeak" for number in range(3 * few)]
        for name in names:
            (root / name).symlink_to(original)
            if has_index:
                (root / f"{name}.mzindex").symlink_to(f"{original}.mzindex")
        less, more = (astuple(cost(server, names[:count], apex)) for count in (few, 3 * few))
        one = Cost(*((large - small) / (2 * few) for small, large in zip(less, more, strict=True)))
        print(
            f"| {archive.name}, {size / 1e6:.1f} MB | {'yes' if has_index else 'no'} "
            f"| {one.client_requests:.1f} | {one.client_bytes / 1e6:.2f} | {one.client_cpu * 1e3:.1f} "
            f"| {one.executor_requests:.1f} | {one.executor_bytes / 1e6:.2f} | {one.executor_cpu * 1e3:.1f} "
            f"| {one.scheduler_cpu * 1e3:.2f} |",
            flush=True,
        )


def print_many(root: Path) -> None:
    for number in range(MANY):
        if number % 1000 == 0:
            (folder := root / f"batch={number // 1000}").mkdir()
            original = shutil.copy(SAMPLE, folder / "original")
        os.link(original, folder / f"run{number}.mzpeak")
    row, seconds, usages = on_cluster([str(root)], TOTAL.format(APEX.replace("810.415", "464.2504")))
    agree(float(row[0]), MANY)
    print(f"\n{MANY} copies of the sample on disk: {seconds:.0f} s")
    for name, usage in zip(("client", "scheduler", "executor", "executor"), usages, strict=True):
        print(f"  {name}: {usage.cpu:.1f} s of CPU, {usage.megabytes:.0f} MB")


if __name__ == "__main__":
    archives = [Path(argument) for argument in sys.argv[1:]] or sys.exit(__doc__)
    print("| run | index | client: requests | MB | CPU ms | executors: requests | MB | CPU ms | scheduler: CPU ms |")
    for path in archives:
        with tempfile.TemporaryDirectory() as scratch:
            print_costs(path, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        print_many(Path(scratch))
