"""`search` with a study index, beside Flash entropy search with its index built; and a large library, and a network.

usage: benches/run search STUDY QUERIES.mgf [flash | library | tenfold]

STUDY is a folder of archives, such as that of `benches/run across`. It is not written to: the indexes are built in the
temporary folder, over links to its runs. Flash takes about 8 GB for a million spectra. `tenfold` searches ten copies of
each run, and is only done if it is named.
"""

import contextlib
import csv
import io
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import datafusion_mzpeak
import ms_entropy
import numpy as np
from bucket import Bucket
from measure import Sample, goal, interleave, link, process, size_of
from pyteomics import mgf

SPECTRA = """SELECT min(precursor_mz) AS precursor, spectrum_index, array_agg(mz ORDER BY mz) AS mz,
             array_agg(intensity ORDER BY mz) AS y FROM peaks WHERE ms_level = 2 GROUP BY spectrum_index"""
LEAST_SCORE, PRECURSOR_PPM = 0.7, 10
LIBRARY_SPECTRA, LIBRARY_RUNS = 500_000, 3
Hit = tuple[int, str, int]
Query = dict[str, Any]


def index(study: str) -> Sample:
    return process("index", "--study", study, output_format="")


class Flash:
    """Holds the MS2 spectra of `runs`. It keeps the peaks above the precursor, as we do."""

    def __init__(self, runs: list[Path]) -> None:
        spectra = []
        for run in runs:
            for row in datafusion_mzpeak.connect(run).sql(SPECTRA).to_arrow().to_pylist():
                peaks = np.column_stack([row["mz"], row["y"]]).astype(np.float32)
                spectra.append(
                    {"precursor_mz": row["precursor"], "peaks": peaks, "id": (run.stem, row["spectrum_index"])}
                )
        self.index = ms_entropy.FlashEntropySearch()
        began = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            spectra = self.index.build_index(spectra, precursor_ions_removal_da=None)
        self.building_seconds = time.perf_counter() - began
        self.names: list[tuple[str, int]] = [spectrum["id"] for spectrum in spectra]
        self.hits: dict[str, set[Hit]] = {}

    def search(self, queries: list[Query], method: str) -> Sample:
        """Only the calls that give the scores are timed, and not picking the hits from those."""
        seconds, hits = 0.0, self.hits.setdefault(method, set())
        for number, query in enumerate(queries):
            precursor, peaks = query["precursor_mz"], np.column_stack([query["mz"], query["intensity"]])
            options = {"ms1_tolerance_in_da": precursor * PRECURSOR_PPM / 1e6, "precursor_ions_removal_da": None}
            began = time.perf_counter()
            scores = self.index.search(precursor, peaks, method=method, **options)[f"{method}_search"]
            seconds += time.perf_counter() - began
            hits.update((number, *self.names[place]) for place in np.flatnonzero(scores >= LEAST_SCORE))
        return Sample(seconds, [])


def read_queries(file: str) -> list[Query]:
    with mgf.MGF(file) as spectra:
        return [
            {"precursor_mz": one["params"]["pepmass"][0], "mz": one["m/z array"], "intensity": one["intensity array"]}
            for one in spectra
        ]


def hits_in(sample: Sample) -> set[Hit]:
    rows = csv.DictReader(io.StringIO(sample.text))
    return {(int(row["query_index"]), row["run"], int(row["spectrum_index"])) for row in rows}


def one_by_one(connection: datafusion_mzpeak.Connection, queries: list[Query]) -> Sample:
    began = time.perf_counter()
    hits = sum(connection.search(query, score="entropy", open=True).to_arrow().num_rows for query in queries)
    return Sample(time.perf_counter() - began, [hits])


def single_files(file: str, scratch: Path, count: int) -> list[str]:
    """The first `count` queries, each in a file of its own."""
    blocks = Path(file).read_text().split("END IONS")[:-1][:count]
    for number, block in enumerate(blocks):
        (scratch / f"{number}.mgf").write_text(f"{block}END IONS\n")
    return [str(scratch / f"{number}.mgf") for number in range(len(blocks))]


def from_bucket(study: str, singles: list[str]) -> None:
    bucket = Bucket(Path(study))
    # The bucket's tags are not the disk's, so the catalog has to learn them.
    bucket.run("index", "--study", "s3://lab/study/", output_format="")
    for name, options, most_requests in [("open", ["--open"], 80), ("by precursor", [], 25)]:
        requests, megabytes = [], []
        for single in singles:
            bucket.run(
                "search", "s3://lab/study/", "--spectra", single, "--score", "entropy", *options, output_format="csv"
            )
            requests.append(len(bucket.sent))
            megabytes.append(sum(bucket.sent) / 1e6)
        print(f"        {name}, medians: {np.median(requests):.0f} requests, {np.median(megabytes):.2f} MB")
        goal(f"one query from S3, {name}: most requests of {len(singles)} queries", max(requests), most=most_requests)
        goal(f"one query from S3, {name}: most MB", max(megabytes), most=15)


def beside_flash(runs: list[Path], file: str, scratch: Path) -> None:
    study, tenth = link(runs, scratch / "study"), link(runs[: len(runs) // 10], scratch / "tenth")
    building = index(study)
    index(tenth)
    flash, queries, singles = Flash(runs), read_queries(file), single_files(file, scratch, 100)
    connection = datafusion_mzpeak.connect(study, threads=2)
    ours = partial(process, "search", "--score", "entropy", "--spectra")
    of_cosine = partial(process, "search", study, "--spectra", file, "--open")
    works = {
        "open": partial(ours, file, study, "--open"),
        "open, Flash": partial(flash.search, queries, "open"),
        "by precursor": partial(ours, file, study),
        "by precursor, Flash": partial(flash.search, queries, "identity"),
        "open, one by one in Python": partial(one_by_one, connection, queries),
        "one by precursor": partial(ours, singles[0], study),
        "one by precursor, a tenth of the runs": partial(ours, singles[0], tenth),
        "one open": partial(ours, singles[0], study, "--open"),
        "one open, a tenth of the runs": partial(ours, singles[0], tenth, "--open"),
        "open, cosine": of_cosine,
        "open, modified cosine": partial(of_cosine, "--score", "modified-cosine"),
        "open, cosine with --intensity-power 1": partial(of_cosine, "--intensity-power", "1"),
    }
    taken = interleave(works)
    for name, method in [("open", "open"), ("by precursor", "identity")]:
        hits = hits_in(taken[name])
        if hits != flash.hits[method]:
            sys.exit(f"{name}: {len(hits ^ flash.hits[method])} hits are not those of Flash")
        ratio = taken[name].seconds / taken[f"{name}, Flash"].seconds
        goal(f"{len(queries)} queries, {name}, {len(hits)} hits: of Flash's time", ratio, most=1)
        goal(f"{len(queries)} queries, {name}: MB", taken[name].megabytes, most=400)
    goal(
        "one open query in Python: of Flash's time",
        taken["open, one by one in Python"].seconds / taken["open, Flash"].seconds,
        most=3,
    )
    growth = taken["one by precursor"].seconds / taken["one by precursor, a tenth of the runs"].seconds
    goal("ten times the spectra, one query by precursor: times as long", growth, most=3)

    print(f"        {len(flash.names)} spectra: {building.seconds:.0f} s, Flash {flash.building_seconds:.0f} s")
    goal("building the whole index: of Flash's time", building.seconds / flash.building_seconds, most=0.3)
    goal("building the whole index: MB", building.megabytes, most=1000)
    size = size_of(Path(study), "_mzindex/*/search_*")
    goal(f"the {size / 1e6:.0f} MB for search: of the archives", size / size_of(Path(study), "*.mzpeak"), most=1.2)
    from_bucket(study, singles)


def other_way_round(runs: list[Path], scratch: Path) -> None:
    library, few = str(scratch / "library.mgf"), link(runs[:LIBRARY_RUNS], scratch / "few")
    some = f"SELECT run, spectrum_index FROM spectra WHERE ms_level = 2 ORDER BY 1, 2 LIMIT {LIBRARY_SPECTRA}"
    process(*map(str, runs), "-c", some, "-o", library, output_format="")
    os.environ["MZPEAK_CACHE"] = str(scratch / "cache")
    in_library = partial(process, "search", few, "--spectra", library, "-o", os.devnull)
    interleave({"a large library, by precursor, the first time": in_library}, rounds=1)
    network = ["search", link(runs[: len(runs) // 10], scratch / "network"), "--network", "-o", os.devnull]
    works = {
        "a large library, by precursor": in_library,
        "a large library, open": partial(in_library, "--open"),
        "a network of a tenth of the runs, open": partial(process, *network, "--open"),
    }
    interleave(works, rounds=3)


def tenfold(runs: list[Path], file: str, scratch: Path) -> None:
    once, ten_times = link(runs, scratch / "once"), scratch / "tenfold"
    for copy in range(10):
        link(runs, ten_times, f"{copy}-")
    studies = {"once": once, "tenfold": str(ten_times)}
    interleave({f"building, {size}": partial(index, study) for size, study in studies.items()}, rounds=1)
    one = single_files(file, scratch, 1)[0]
    asked = {"one by precursor": [one], "one open": [one, "--open"], "by precursor": [file], "open": [file, "--open"]}
    works = {
        f"{name}, {size}": partial(process, "search", study, "--score", "entropy", "--spectra", *arguments)
        for name, arguments in asked.items()
        for size, study in studies.items()
    }
    interleave(dict(works))


def main(study: str, queries: str, *chosen: str) -> None:
    runs = sorted(Path(study).glob("*.mzpeak"))
    parts = {
        "flash": partial(beside_flash, runs, queries),
        "library": partial(other_way_round, runs),
        "tenfold": partial(tenfold, runs, queries),
    }
    if not parts.keys() >= set(chosen):
        sys.exit(__doc__)
    for name in chosen or ("flash", "library"):
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
