"""Queries on a long run, beside DuckDB, stock DataFusion, pyteomics and the floor.

FOLDER holds long.chunked.mzpeak, long.numpress.mzpeak, long.point.mzpeak and long.flat.parquet.
SMALL_FOLDER holds the same with a tenth of the data. Derived files go to FOLDER/derived.
"""

import gzip
import random
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import datafusion
import duckdb
from measure import Sample, agree, call, goal, interleave, native, process
from pyteomics import mzml

WINDOW = "SELECT sum(intensity) FROM points WHERE mz BETWEEN 810.40 AND 810.43"
FULL = "SELECT count(*), sum(mz), sum(intensity) FROM points"
ONE = "SELECT count(*), sum(mz) FROM points WHERE spectrum_index = 1200"
NARROW = "SELECT count(*), sum(intensity), max(time) FROM points WHERE within_ppm(mz, 810.415, 10)"
JOIN = "SELECT sum(p.intensity) FROM points p JOIN t ON p.mz BETWEEN t.low AND t.high"
LAYOUTS = ("chunked", "numpress", "point")
REPEATS = 50

Works = dict[str, Callable[[], Sample]]


def duck(file: Path, targets: Path | None = None) -> Callable[[str], Sample]:
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("SET enable_progress_bar = false")
    connection.read_parquet(str(file)).create_view("points")
    if targets:
        connection.read_csv(str(targets)).to_table("t")
    return lambda sql: call(lambda: list(connection.execute(sql).fetchall()[0]))


def stock(file: Path) -> Callable[[str], Sample]:
    context = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(2))
    context.register_parquet("points", str(file))
    return lambda sql: call(lambda: list(context.sql(sql).to_pylist()[0].values()))


def in_running_process(source: Path, sql: str) -> Sample:
    """What one more query costs a process that has run it once."""
    once, more = (process(str(source), "-c", ";".join([sql] * count)) for count in (1, REPEATS + 1))
    return Sample((more.seconds - once.seconds) / REPEATS, more.answer, more.megabytes)


def derive(folder: Path) -> Path:
    """An indexed link to the chunked run, the flat copy in m/z order, and windows on real points."""
    derived = folder / "derived"
    derived.mkdir(exist_ok=True)
    flat = duckdb.read_parquet(str(folder / "long.flat.parquet"))
    if not (derived / "sorted.parquet").exists():
        flat.order("mz").write_parquet(str(derived / "sorted.parquet"), compression="zstd")
    indexed = derived / "indexed.mzpeak"
    if not indexed.exists():
        indexed.symlink_to((folder / "long.chunked.mzpeak").resolve())
        built = process("index", str(indexed))
        print(f"the index took {built.seconds:.1f} s")
        goal("index build, MB", built.megabytes, most=1000)
    goal("index over archive size", Path(f"{indexed}.mzindex").stat().st_size / indexed.stat().st_size, most=1.1)
    real = [mz for (mz,) in flat.filter("spectrum_index < 120").select("mz").order("mz").fetchall()]
    for count in (1000, 10000):
        windows = [f"{mz * (1 - 1e-5)},{mz * (1 + 1e-5)}" for mz in random.Random(7).sample(real, count)]
        (derived / f"{count}.csv").write_text("\n".join(["low,high", *windows]))
    return derived


def compare(folder: Path, small: Path | None) -> None:
    derived, flat = derive(folder), folder / "long.flat.parquet"
    chunked, indexed = folder / "long.chunked.mzpeak", derived / "indexed.mzpeak"
    on_flat, on_sorted, on_stock = duck(flat, derived / "1000.csv"), duck(derived / "sorted.parquet"), stock(flat)
    works: Works = {}
    for name, sql in (("window", WINDOW), ("full scan", FULL), ("one spectrum", ONE)):
        works[f"{name}, DuckDB"] = partial(on_flat, sql)
        works[f"{name}, stock DataFusion"] = partial(on_stock, sql)
    works["window, DuckDB in m/z order"] = partial(on_sorted, WINDOW)
    for layout in LAYOUTS:
        works[f"window, {layout}"] = partial(process, str(folder / f"long.{layout}.mzpeak"), "-c", WINDOW)
        works[f"floor, {layout}"] = partial(native, "floor", str(folder / f"long.{layout}.mzpeak"))
    works["full scan, chunked"] = partial(process, str(chunked), "-c", FULL)
    for name, sql in (("window", WINDOW), ("full scan", FULL)):
        works[f"{name}, one thread"] = partial(process, str(chunked), "-c", sql, "--threads", "1")
        if small:
            works[f"{name}, a tenth"] = partial(process, str(small / chunked.name), "-c", sql)
    works["one spectrum, running"] = partial(in_running_process, chunked, ONE)
    works["window with index, running"] = partial(in_running_process, indexed, WINDOW)
    works["10 ppm"] = partial(process, str(chunked), "-c", NARROW)
    works["10 ppm with index"] = partial(process, str(indexed), "-c", NARROW)
    for count in (1000, 10000):
        works[f"{count} windows"] = partial(process, str(chunked), "--table", f"t={derived}/{count}.csv", "-c", JOIN)
    got = interleave(works) | interleave({"1000 windows, DuckDB": partial(on_flat, JOIN)}, rounds=1)

    for name, sample in got.items():
        if name.startswith(("window", "full scan")) and "tenth" not in name:
            peer = got["window, DuckDB" if name.startswith("window") else "full scan, DuckDB"]
            agree(sample.answer[-1], peer.answer[-1], 1e-3 if "numpress" in name else 1e-9)
    agree(got["1000 windows"].answer[0], got["1000 windows, DuckDB"].answer[0])
    agree(got["10 ppm with index"].answer[1], got["10 ppm"].answer[1])

    def ratio(over: str, under: str, *, most: float | None = None, least: float | None = None) -> None:
        goal(f"{over} / {under}", got[over].seconds / got[under].seconds, most=most, least=least)

    for layout, most in zip(LAYOUTS, (1.0, 0.5, 0.8), strict=True):
        ratio(f"window, {layout}", "window, DuckDB", most=most)
    ratio("window, chunked", "floor, chunked", most=1.25)
    ratio("full scan, chunked", "full scan, DuckDB", most=1.5)
    ratio("one spectrum, running", "one spectrum, DuckDB", most=0.5)
    ratio("window with index, running", "window, DuckDB in m/z order", most=0.5)
    for name in ("window", "full scan"):
        ratio(f"{name}, one thread", f"{name}, chunked", least=1.7)
        if small:
            ratio(f"{name}, chunked", f"{name}, a tenth", most=11)
    ratio("1000 windows, DuckDB", "1000 windows", least=20)
    ratio("10000 windows", "full scan, chunked", most=3)
    ratio("10 ppm", "10 ppm with index", least=10)
    goal("largest peak of any scan, MB", max(sample.megabytes for sample in got.values()), most=300)
    read = process(str(chunked), "-c", f"EXPLAIN ANALYZE {ONE}").text.split("bytes_read=")[1].split(",")[0]
    goal("one spectrum, % of the file read", 100 * int(read) / chunked.stat().st_size, most=2)


def compare_with_mzml(file: Path, scratch: Path) -> None:
    plain, archive = scratch / "real.mzML", scratch / "real.mzpeak"
    plain.write_bytes(gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes())
    process("convert", str(plain), str(archive), "--force")

    def by_pyteomics() -> list[float]:
        with mzml.MzML(str(plain), use_index=False) as spectra:
            pairs = ((spectrum["m/z array"], spectrum["intensity array"]) for spectrum in spectra)
            return [sum(float(y[(x >= 464.24) & (x <= 464.26)].astype("f8").sum()) for x, y in pairs)]

    sql = "SELECT sum(intensity) FROM points WHERE mz BETWEEN 464.24 AND 464.26"
    works: Works = {
        "real run, pyteomics on mzML": partial(call, by_pyteomics),
        "real run, mzpeak-sql": partial(process, str(archive), "-c", sql),
    }
    theirs, ours = interleave(works, rounds=3).values()
    agree(ours.answer[0], theirs.answer[0])
    print(f"pyteomics on mzML / mzpeak-sql: {theirs.seconds / ours.seconds:.3g}")


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[1:]] or sys.exit(__doc__)
    compare(paths[0], paths[1] if len(paths) > 1 else None)
    if len(paths) > 2:
        compare_with_mzml(paths[2], paths[0] / "derived")
