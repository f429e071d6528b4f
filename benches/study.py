"""The index of a study: building it, adding to it, and queries on disk and from a bucket, beside DuckDB.

STUDY holds at least 20 archives. THIN_STUDY, if it is given, holds very many small ones. Neither is changed: the
benchmark works on links to their archives, in a temporary folder beside them.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb
from bucket import Bucket
from measure import Sample, agree, call, goal, interleave, link, process, size_of

MZ = 464.2504
APEXES = "SELECT run, max(intensity) AS apex, max(time) AS last FROM points WHERE ms_level = 1 AND {} GROUP BY run"
OURS = APEXES.format(f"within_ppm(mz, {MZ}, 10)")
THEIRS = APEXES.format(f"mz BETWEEN {MZ * (1 - 1e-5)} AND {MZ * (1 + 1e-5)}")
PRECURSOR = f"SELECT * FROM spectra WHERE ms_level = 2 AND within_ppm(precursor_mz, {MZ}, 10)"
TARGETS = [f"{400 + 4.001 * number:.4f}" for number in range(100)]
BUCKET = "s3://lab/study/"
ADDED = 10


def duck(sql: str, scratch: Path) -> Sample:
    connection = duckdb.connect(config={"threads": 2, "temp_directory": str(scratch / "duckdb")})
    connection.execute("SET enable_progress_bar = false")
    return call(lambda: [sum(row[1] for row in connection.execute(sql).fetchall() if len(row) > 1)])


def sum_of_apexes(sample: Sample) -> float:
    return sum(float(row.split(",")[1]) for row in sample.text.splitlines()[1:])


def build(study: Path, scratch: Path) -> float:
    """Sorts the study both ways, and gives our seconds."""
    flat, by_mz = scratch / "flat.parquet", scratch / "by_mz.parquet"
    columns = "run, spectrum_index, time, ms_level, mz, CAST(intensity AS FLOAT) AS intensity"
    process(str(study), "-c", f"SELECT {columns} FROM points", "-o", str(flat), output_format="parquet")
    sort = f"COPY (FROM '{flat}' ORDER BY mz) TO '{by_mz}' (COMPRESSION zstd)"
    works = {
        "index --study": partial(process, "index", "--study", str(study), output_format=""),
        "DuckDB's sort": partial(duck, sort, scratch),
    }
    ours, theirs = interleave(works, rounds=1).values()
    flat.unlink()
    goal("building / DuckDB's sort", ours.seconds / theirs.seconds, most=1.25)
    goal("building, MB", ours.megabytes, most=1000)
    goal("index / archives", size_of(study, "_mzindex/**/*.parquet") / size_of(study, "*.mzpeak"), most=1.3)
    return ours.seconds


def query_on_disk(study: Path, scratch: Path) -> None:
    theirs = THEIRS.replace("FROM points", f"FROM '{scratch / 'by_mz.parquet'}'")
    got = interleave(
        {"one ion": partial(process, str(study), "-c", OURS), "one ion, DuckDB": partial(duck, theirs, scratch)},
        rounds=21,
    )
    agree(sum_of_apexes(got["one ion"]), got["one ion, DuckDB"].answer[0])
    goal("one ion / DuckDB", got["one ion"].seconds / got["one ion, DuckDB"].seconds, most=1)

    bare = scratch / "bare"
    link(list(study.glob("*.mzpeak")), bare)
    works = {}
    for label, folder in {"with the index": study, "without": bare}.items():
        works[f"one ion, {label}"] = partial(process, str(folder), "-c", OURS)
        works[f"one precursor, {label}"] = partial(process, str(folder), "-c", PRECURSOR, output_format="ndjson")
        works[f"info, {label}"] = partial(process, "info", str(folder))
        works[f"quantify, 100 targets, {label}"] = partial(process, "quantify", str(folder), "--mz", *TARGETS)
    got = interleave(works, rounds=3)
    if got["quantify, 100 targets, with the index"].text != got["quantify, 100 targets, without"].text:
        sys.exit("the areas differ")


def query_bucket(study: Path) -> None:
    bucket, runs = Bucket(study), len(list(study.glob("*.mzpeak")))
    # To the index, a bucket is another place.
    bucket.run("index", "--study", BUCKET, output_format="")
    for name, sql in {"one ion": OURS, "one precursor": PRECURSOR}.items():
        sample = bucket.run(BUCKET, "-c", sql, output_format="ndjson")
        label = f"{name} in {runs} runs from S3"
        print(f"        {label}: {len(bucket.sent)} requests, {sum(bucket.sent) / 1e6:.1f} MB, {sample.seconds:.2f} s")
        goal(f"{label}, requests beyond the listing", len(bucket.sent) - bucket.study_listings, most=23)
        goal(f"{label}, % of the archives", 100 * sum(bucket.sent) / size_of(study, "*.mzpeak"), most=0.5)
        goal(f"{label}, MB of memory", sample.megabytes, most=300)


def main(archives: list[Path], thin_archives: list[Path], scratch: Path) -> None:
    study = scratch / "study"
    link(archives, study)
    seconds = build(study, scratch)
    query_on_disk(study, scratch)
    link(archives[:ADDED], study, "added-")
    added = process("index", "--study", str(study), output_format="")
    goal(f"adding {ADDED} runs, % of building", 100 * added.seconds / seconds, most=5)
    query_bucket(study)
    if thin_archives:
        thin = scratch / "thin"
        link(thin_archives, thin)
        interleave({"index --study, thin": partial(process, "index", "--study", str(thin), output_format="")}, rounds=1)
        interleave({"one ion, thin": partial(process, str(thin), "-c", OURS)})
        query_bucket(thin)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folders = [sorted(Path(folder).glob("*.mzpeak")) for folder in sys.argv[1:]]
    with tempfile.TemporaryDirectory(dir=os.path.dirname(os.path.abspath(sys.argv[1]))) as temporary:
        main(folders[0], folders[1] if len(folders) > 1 else [], Path(temporary))
