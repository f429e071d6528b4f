"""The questions of everyday.sql on a long run, beside DuckDB on a flat copy.

FOLDER holds long.chunked.mzpeak and long.flat.parquet, as `benches/run simulate` writes them. Derived files go to
FOLDER/derived: DuckDB's copy, the run as our own `convert` writes it, and the run on a grid.
"""

import math
import statistics
import sys
from functools import partial
from pathlib import Path

import duckdb
from measure import Sample, agree, call, goal, interleave, native, process
from simulate import write_grid

FLAT = """SELECT run, spectrum_index, time, ms_level, precursor_mz, mz, CAST(intensity AS FLOAT) AS intensity
          FROM points WHERE intensity > 0"""


def questions(file: Path) -> dict[str, str]:
    """By their names. An empty line ends the heading of the file."""
    parts = file.read_text().split("\n\n", 1)[1].removeprefix("-- ").split("\n-- ")
    return {part.split("\n", 1)[0]: part.split("\n", 1)[1] for part in parts}


def derive(folder: Path) -> tuple[Path, Path, Path]:
    chunked, derived = folder / "long.chunked.mzpeak", folder / "derived"
    flat, converted, grid = derived / "everyday.parquet", derived / "converted.mzpeak", derived / "grid.mzpeak"
    derived.mkdir(exist_ok=True)
    if not flat.exists():
        ours = derived / "ours.parquet"
        process(str(chunked), "-c", FLAT, "-o", str(ours), "--threads", "1", output_format="parquet")
        duckdb.read_parquet(str(ours)).write_parquet(str(flat), compression="zstd")
        ours.unlink()
    if not converted.exists():
        process("convert", str(chunked), str(converted))
    if not grid.exists():
        write_grid(chunked, folder / "long.flat.parquet", grid)
    return flat, converted, grid


def by_duckdb(connection: duckdb.DuckDBPyConnection, sql: str) -> Sample:
    """The time to an Arrow table. The answer is the number of rows and the sum of the last column."""
    tables = []

    def work() -> list[float]:
        tables.append(connection.sql(sql).to_arrow_table())
        return []

    seconds = call(work).seconds
    return Sample(seconds, [tables[0].num_rows, math.fsum(tables[0].columns[-1].to_pylist())])


def same_answers(ours: Sample, theirs: Sample) -> None:
    rows = ours.text.splitlines()[1:]
    summed = [len(rows), math.fsum(float(row.rsplit(",", 1)[-1] or 0) for row in rows)]
    for found, expected in zip(summed, theirs.answer, strict=True):
        agree(found, expected or 0, 1e-7)


def main(folder: Path) -> None:
    flat, converted, grid = derive(folder)
    chunked, asked = folder / "long.chunked.mzpeak", questions(Path(__file__).with_suffix(".sql"))
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("SET enable_progress_bar = false")
    connection.read_parquet(str(flat)).create_view("points")
    works = {}
    for name, sql in asked.items():
        works[name] = partial(process, str(chunked), "-c", sql)
        works[f"{name}, converted"] = partial(process, str(converted), "-c", sql)
        works[f"{name}, DuckDB"] = partial(by_duckdb, connection, sql)
    works["all points, one thread"] = partial(process, str(chunked), "-c", asked["all points"], "--threads", "1")
    works["window, grid"] = partial(process, str(grid), "-c", asked["window"])
    works["floor, grid"] = partial(native, "floor", str(grid))
    got = interleave(dict(works))

    ratios: dict[str, list[float]] = {"": [], ", converted": []}
    print("| question | ours, s | DuckDB, s | ratio | ratio on our own archive | peak MB |\n" + "|---" * 6 + "|")
    for name in asked:
        theirs = got[f"{name}, DuckDB"]
        for suffix, so_far in ratios.items():
            so_far.append(got[name + suffix].seconds / theirs.seconds)
            same_answers(got[name + suffix], theirs)
        cells = [got[name].seconds, theirs.seconds, *(so_far[-1] for so_far in ratios.values())]
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} | {got[name].megabytes:.0f} |")
    print()
    for suffix, all_ratios in ratios.items():
        goal(f"geometric mean{suffix}", statistics.geometric_mean(all_ratios), most=0.55)
    goal("worst question", max(ratios[""]), most=1.2)
    goal("window", ratios[""][0], most=1.0)
    goal("largest peak, MB", max(got[name].megabytes for name in asked), most=300)
    goal("window on the grid / floor", got["window, grid"].seconds / got["floor, grid"].seconds, most=1.5)
    goal("one thread / two", got["all points, one thread"].seconds / got["all points"].seconds, least=1.7)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
