"""A warm server beside DuckDB and beside our own cold process, and a large result through Flight SQL.

usage: benches/run server STUDY FOLDER

STUDY has its index, and at least 51 runs. FOLDER has long.chunked.mzpeak, and gets DuckDB's copy of the
study. Each round asks for another ion and another spectrum.
"""

import csv
import json
import random
import sys
from collections.abc import Callable, Iterable
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
from measure import Sample, agree, call, goal, interleave, process, strong_points
from serving import ION, Server, ask, copy_in_mz_order, duckdb_in, ion_in_copy, proxi_path, serving

ROUNDS = 51
SPECTRUM = """SELECT mz, intensity FROM points JOIN spectra USING (run, spectrum_index)
              WHERE run = '{0}' AND spectra.run = '{0}' AND scan_number = {1}"""
BY_INDEX = "SELECT mz, intensity FROM points WHERE run = '{}' AND spectrum_index = {}"
ALL_POINTS = "SELECT * FROM points"

T = TypeVar("T")


def in_turn(work: Callable[[T], Sample], subjects: Iterable[T]) -> Callable[[], Sample]:
    rest = iter(subjects)
    return lambda: work(next(rest))


def timed(work: Callable[[T], float]) -> Callable[[T], Sample]:
    return lambda subject: call(lambda: [work(subject)])


def ions(server: Server, study: Path, folder: Path) -> None:
    copy, client, cursor = copy_in_mz_order(study, folder), server.http(), server.flight().cursor()
    plain, cached = duckdb_in(folder), duckdb_in(folder)
    cached.execute("SET parquet_metadata_cache = true")

    def over_http(mz: float) -> float:
        return float(sum(row["apex"] for row in json.loads(ask(client, "/api/sql", {"sql": ION, "params": [mz]}))))

    works: dict[str, Callable[[float], float]] = {
        "HTTP": over_http,
        "Flight SQL": lambda mz: sum(cursor.execute(ION, [mz]).fetch_arrow_table()["apex"].to_pylist()),
        "DuckDB": lambda mz: sum(row[1] for row in plain.execute(ion_in_copy(copy, mz)).fetchall()),
        "DuckDB, footer cached": lambda mz: sum(row[1] for row in cached.execute(ion_in_copy(copy, mz)).fetchall()),
    }
    first, *masses = [mz for mz, _ in strong_points(min(study.glob("*.mzpeak")), ROUNDS + 1)]
    for work in works.values():
        work(first)
    got = interleave({f"one ion, {name}": in_turn(timed(work), masses) for name, work in works.items()}, ROUNDS)
    ours, flight, theirs, their_best = got.values()
    for other in (flight, theirs, their_best):
        agree(ours.answer[0], other.answer[0])
    goal("a warm ion / DuckDB", ours.seconds / theirs.seconds, most=0.4)
    goal("a warm ion / DuckDB with its footer cached", ours.seconds / their_best.seconds, most=0.4)


def spectra(server: Server, new_server: Server, study: Path) -> None:
    client, new_client = server.http(), new_server.http()
    sql = "SELECT run, scan_number, spectrum_index FROM spectra WHERE ms_level = 2 AND spectrum_index % 50 = 0"
    of_runs: dict[str, list[tuple[str, int, int]]] = {}
    for row in json.loads(ask(client, "/api/sql", {"sql": f"{sql} ORDER BY 1, 2"})):
        of_runs.setdefault(row["run"], []).append((row["run"], row["scan_number"], row["spectrum_index"]))
    chance = random.Random(1)
    wanted = [chance.choice(of_run[1:]) for of_run in chance.sample(list(of_runs.values()), ROUNDS)]

    def by_usi(client: HTTPConnection, spectrum: tuple[str, int, int]) -> float:
        return float(sum(json.loads(ask(client, proxi_path(*spectrum[:2])))[0]["intensities"]))

    # It is warm once it has read each run. No spectrum is asked for twice.
    for of_run in of_runs.values():
        by_usi(client, of_run[0])

    def cold(sql: str) -> Sample:
        sample = process(str(study), "-c", sql)
        sample.answer = [sum(float(row["intensity"]) for row in csv.DictReader(sample.text.splitlines()))]
        return sample

    works = {
        "one spectrum, cold process, by scan number": in_turn(lambda own: cold(SPECTRUM.format(*own[:2])), wanted),
        "by USI": in_turn(timed(partial(by_usi, client)), wanted),
        "cold process, by index": in_turn(lambda own: cold(BY_INDEX.format(own[0], own[2])), wanted),
        "by USI, in a run that the server has not read": in_turn(timed(partial(by_usi, new_client)), wanted),
    }
    by_scan, warm, by_index, first = interleave(works, ROUNDS).values()
    for other in (by_scan, by_index, first):
        agree(warm.answer[0], other.answer[0])
    cold_seconds = min(by_scan.seconds, by_index.seconds)
    goal("one spectrum by USI / the cold process", warm.seconds / cold_seconds, most=0.1)
    print(f"        in a run that the server has not read: {first.seconds / cold_seconds:.3g}")


def all_points(folder: Path) -> None:
    archive, file = folder / "long.chunked.mzpeak", folder / "points.arrow"

    def locally() -> Sample:
        sample = process(str(archive), "-c", ALL_POINTS, "-o", str(file), output_format="arrow")
        with pa.memory_map(str(file)) as mapped:
            sample.answer = [pa.ipc.open_file(mapped).read_all().num_rows]
        file.unlink()
        return sample

    with serving(archive, folder / "server.log") as server, server.flight() as lab, lab.cursor() as cursor:
        streamed = partial(call, lambda: [sum(map(len, cursor.execute(ALL_POINTS).fetch_record_batch()))])
        ours, local = interleave({"all points, Flight SQL": streamed, "all points, to a file": locally}, 3).values()
        agree(ours.answer[0], local.answer[0])
        goal("all points through Flight / as Arrow locally", ours.seconds / local.seconds, most=1.5)
        goal("the server's MB meanwhile", server.megabytes("VmHWM"), most=400)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    study, folder = map(Path, sys.argv[1:])
    with serving(study, folder / "server.log") as server, serving(study, folder / "new.log") as new_server:
        ions(server, study, folder)
        spectra(server, new_server, study)
    all_points(folder)
