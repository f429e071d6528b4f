"""32 clients ask one server mixed queries while runs are added and the index is updated. Every answer is checked.

usage: benches/run soak STUDY FOLDER [SECONDS]

STUDY has its index, and is not changed: the server gets links to its files. FOLDER gets DuckDB's copy, which gives the
right ions. The right spectra and areas are the command line's. A run that is added is a link to one that is there.
"""

import json
import os
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow.compute as pc
from measure import goal, link, process, strong_points
from serving import ION, LOGIN, Server, ask, copy_in_mz_order, duckdb_in, ion_in_copy, proxi_path, serving

CLIENTS = 32
# The server's --refresh.
REFRESH = 5
SECONDS_FOR_A_RUN, RUNS_FOR_AN_UPDATE = 5, 6
# A client's mean pause between two requests.
PAUSE = 0.5
ADDED = "added-"
SPECTRA = """SELECT run, scan_number, mz, intensity FROM spectrum_arrays a JOIN spectra USING (run, spectrum_index)
             WHERE a.spectrum_index IN (707, 1007, 1307)"""
AREAS = "SELECT name, area FROM quantify('list', align => false) WHERE run = '{}' ORDER BY name"


class Truth:
    """The right answers for the runs that are there at first."""

    def __init__(self, study: Path, folder: Path) -> None:
        self.archives = sorted(study.glob("*.mzpeak"))
        self.runs = [archive.stem for archive in self.archives]
        copy, duck = copy_in_mz_order(study, folder), duckdb_in(folder)
        masses = [mz for mz, _ in strong_points(self.archives[0], 40)]
        self.ions = {
            mz: {run: apex for run, apex, _ in duck.execute(ion_in_copy(copy, mz)).fetchall()} for mz in masses
        }
        self.targets = "name,mz\n" + "".join(f"t{number},{mz}\n" for number, mz in enumerate(masses[:5]))
        (folder / "targets.csv").write_text(self.targets)
        self.spectra = json.loads(process(str(study), "-c", SPECTRA, output_format="json").text)
        self.totals, self.areas = {}, {}
        for archive in self.archives[:: max(len(self.archives) // 50, 1)]:

            def rows(sql: str, archive: Path = archive) -> Any:
                table = f"list={folder / 'targets.csv'}"
                return json.loads(process(str(archive), "--table", table, "-c", sql, output_format="json").text)

            [self.totals[archive.stem]] = rows("SELECT count(*) AS points, sum(intensity) AS signal FROM points")
            self.areas[archive.stem] = rows(AREAS.format(archive.stem))
        # When each added run was there for sure. The nth is a link to the nth.
        self.additions: list[float] = []

    def check_ion(self, mz: float, apexes: dict[str, float], asked: float) -> None:
        """The added runs must be the first few, and at least those that were there a refresh before."""
        expected = self.ions[mz]
        due = sum(added < asked - REFRESH for added in self.additions)
        seen = [self.runs.index(run.removeprefix(ADDED)) + 1 for run in apexes if run.startswith(ADDED)]
        added = {ADDED + run: expected[run] for run in self.runs[: max([due, *seen])] if run in expected}
        assert apexes == expected | added, f"the ion {mz}"


class Client:
    def __init__(self, server: Server, truth: Truth, seed: int) -> None:
        self.server, self.truth, self.chance = server, truth, random.Random(seed)
        self.http, self.lab = server.http(), server.flight()

    def ion_over_http(self) -> None:
        mz, asked = self.chance.choice(list(self.truth.ions)), time.monotonic()
        rows = json.loads(ask(self.http, "/api/sql", {"sql": ION, "params": [mz]}))
        self.truth.check_ion(mz, {row["run"]: row["apex"] for row in rows}, asked)

    def ion_over_flight(self) -> None:
        mz, asked = self.chance.choice(list(self.truth.ions)), time.monotonic()
        with self.lab.cursor() as cursor:
            rows = cursor.execute(ION, [mz]).fetch_arrow_table().to_pydict()
        self.truth.check_ion(mz, dict(zip(rows["run"], rows["apex"], strict=True)), asked)

    def spectrum_by_usi(self) -> None:
        expected = self.chance.choice(self.truth.spectra)
        [found] = json.loads(ask(self.http, proxi_path(expected["run"], expected["scan_number"])))
        assert (found["mzs"], found["intensities"]) == (expected["mz"], expected["intensity"]), found["usi"]

    def areas_of_own_list(self) -> None:
        run = self.chance.choice(list(self.truth.areas))
        request = {"sql": AREAS.format(run), "tables": {"list": self.truth.targets}}
        assert json.loads(ask(self.http, "/api/sql", request)) == self.truth.areas[run], f"the areas of {run}"

    def all_points_of_a_run(self) -> None:
        run, expected = self.chance.choice(list(self.truth.totals.items()))
        with self.lab.cursor() as cursor:
            points = cursor.execute("SELECT mz, intensity FROM points WHERE run = ?", [run]).fetch_arrow_table()
        error = pc.sum(points["intensity"]).as_py() / expected["signal"] - 1
        assert len(points) == expected["points"] and abs(error) < 1e-9, f"the points of {run}"

    def leave_http(self) -> None:
        client = self.server.http()
        client.request("POST", "/api/sql?format=arrow", b'{"sql": "SELECT * FROM points"}', LOGIN)
        assert client.getresponse().read(6) == b"ARROW1", "the start of all points"
        time.sleep(self.chance.random())
        client.close()

    def leave_flight(self) -> None:
        with self.lab.cursor() as cursor:
            assert cursor.execute("SELECT * FROM points").fetch_record_batch().read_next_batch().num_rows > 0
            time.sleep(self.chance.random())

    def run(self, end: float, times: dict[str, list[float]], faults: Counter[str]) -> None:
        mixture: dict[Callable[[], None], int] = {
            self.ion_over_http: 25, self.ion_over_flight: 15, self.spectrum_by_usi: 45, self.areas_of_own_list: 5,
            self.all_points_of_a_run: 4, self.leave_http: 3, self.leave_flight: 3,
        }  # fmt: skip
        while time.monotonic() < end:
            time.sleep(self.chance.expovariate(1 / PAUSE))
            [work] = self.chance.choices(list(mixture), list(mixture.values()))
            began = time.monotonic()
            try:
                work()
                times[work.__name__].append(time.monotonic() - began)
            except Exception as error:
                faults[f"{'WRONG' if isinstance(error, AssertionError) else 'failed'}: {error!r:.200}"] += 1
        self.lab.close()


def add_runs(study: Path, truth: Truth, end: float) -> None:
    for archive in truth.archives:
        time.sleep(SECONDS_FOR_A_RUN)
        if time.monotonic() >= end:
            return
        link([archive], study, ADDED)
        truth.additions.append(time.monotonic())
        if len(truth.additions) % RUNS_FOR_AN_UPDATE == 0:
            process("index", "--study", str(study), output_format="")


def main(original: Path, folder: Path, seconds: float, study: Path) -> None:
    truth = Truth(original, folder)
    link(truth.archives, study)
    shutil.copytree(original / "_mzindex", study / "_mzindex", copy_function=os.link)
    times: dict[str, list[float]] = defaultdict(list)
    faults: Counter[str] = Counter()
    memory: dict[int, list[float]] = defaultdict(list)
    with serving(study, folder / "server.log") as server:
        began = time.monotonic()
        clients = [Client(server, truth, seed) for seed in range(CLIENTS)]
        threads = [threading.Thread(target=client.run, args=(began + seconds, times, faults)) for client in clients]
        threads.append(threading.Thread(target=add_runs, args=(study, truth, began + seconds)))
        for thread in threads:
            thread.start()
        # Memory can be flat only once the server's cache is full, so in the first minute each run is read.
        reader = server.http()
        for run, scan in {spectrum["run"]: spectrum["scan_number"] for spectrum in truth.spectra}.items():
            ask(reader, proxi_path(run, scan))
        while (elapsed := time.monotonic() - began) < seconds:
            memory[int(elapsed // 60)].append(server.megabytes("VmRSS"))
            time.sleep(1)
        for thread in threads:
            thread.join()

    print("| request | count | median ms | 99th percentile ms |\n|---|---|---|---|")
    for name, taken in sorted(times.items()):
        median, high = statistics.median(taken), statistics.quantiles(taken, n=100)[-1]
        print(f"| {name.replace('_', ' ')} | {len(taken)} | {1e3 * median:.1f} | {1e3 * high:.0f} |")
    medians = [statistics.median(samples) for samples in memory.values()]
    print(f"\nMB, median of each minute: {[round(own) for own in medians]}; most {max(map(max, memory.values())):.0f}")
    print(f"{len(truth.additions)} runs were added", *(f"{count} {fault}" for fault, count in faults.items()), sep="\n")
    goal("wrong answers and failures", faults.total(), most=0)
    if len(medians) > 2:
        goal("memory in the last minute / in the second", medians[-1] / medians[1], most=1.1)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    original, folder = map(Path, sys.argv[1:3])
    with tempfile.TemporaryDirectory(dir=original.absolute().parent) as temporary:
        main(original, folder, float(sys.argv[3]) if len(sys.argv) > 3 else 600, Path(temporary) / "study")
