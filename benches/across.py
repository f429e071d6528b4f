"""The questions of across.sql on a study of sparse fragment spectra, beside DuckDB on flat copies; and how joins grow.

usage: benches/run across FOLDER [STUDY]

FOLDER gets DuckDB's copies and, unless STUDY names another, 1,000 simulated runs with their index. Files that are there
already are kept.
"""

import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
from everyday import by_duckdb, questions, same_answers
from measure import Sample, goal, interleave, process

RUNS, SPECTRA, NOISE_PEAKS = 1000, 1000, 30
RESIDUES = {
    "A": 71.03711, "D": 115.02694, "E": 129.04259, "F": 147.06841, "G": 57.02146, "H": 137.05891, "K": 128.09496,
    "L": 113.08406, "N": 114.04293, "P": 97.05276, "R": 156.10111, "S": 87.03203, "T": 101.04768, "V": 99.06841,
}  # fmt: skip
PROTON, WATER = 1.007276, 18.010565
OF_SPECTRA = "run, spectrum_index, time, ms_level, precursor_mz"
IDENTIFIED = {
    "psms": "SELECT run, spectrum_index, time AS rt FROM spectra WHERE spectrum_index % 10 = 3",
    "ions": """SELECT run, spectrum_index, mz + 0.003 AS ion_mz FROM points
               WHERE spectrum_index % 10 = 3 AND intensity > 1000""",
}
ANNOTATED = """SELECT count(*), sum(p.intensity) FROM {} i JOIN points p
               ON p.run = i.run AND p.spectrum_index = i.spectrum_index AND within_ppm(p.mz, {}, 20)"""
IN_CONDITION = ANNOTATED.format("peptides", "fragment_mz(i.peptide, i.ion, 1)")
IN_SUBQUERY = ANNOTATED.format("(SELECT *, fragment_mz(peptide, ion, 1) AS mz FROM peptides)", "i.mz")


def peptides_of(run: int) -> list[str]:
    random = np.random.default_rng([0, run])
    return ["".join(random.choice(list(RESIDUES), length)) for length in random.integers(8, 21, SPECTRA)]


def write_run(study: Path, run: int) -> None:
    """Each spectrum has the b and y ions of its peptide among noise."""
    random = np.random.default_rng([1, run])
    with tempfile.NamedTemporaryFile("w", suffix=".mgf") as file:
        for scan, peptide in enumerate(peptides_of(run), 1):
            masses = np.array([RESIDUES[letter] for letter in peptide])
            ions = np.concatenate([masses.cumsum()[1:-1], masses[::-1].cumsum()[:-1] + WATER]) + PROTON
            noise = random.uniform(100, masses.sum(), NOISE_PEAKS)
            mz = np.concatenate([ions * random.normal(1, 4e-6, len(ions)), noise])
            heights = np.concatenate([random.lognormal(8.5, 1, len(ions)), random.lognormal(5.5, 0.7, NOISE_PEAKS)])
            file.write(f"BEGIN IONS\nRTINSECONDS={scan * 3.6:.1f}\nPEPMASS={(masses.sum() + WATER) / 2 + PROTON:.5f}\n")
            peaks = sorted(zip(mz.tolist(), heights.tolist(), strict=True))
            file.writelines([*(f"{place:.4f} {height:.0f}\n" for place, height in peaks), "END IONS\n"])
        file.flush()
        process("convert", file.name, str(study / f"run{run:05}.mzpeak"), output_format="")


def simulate(study: Path) -> Path:
    study.mkdir(exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        missing = [run for run in range(RUNS) if not (study / f"run{run:05}.mzpeak").exists()]
        list(pool.map(partial(write_run, study), missing))
    process("index", "--study", str(study), output_format="")
    return study


def flat_copies(study: Path, folder: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("SET enable_progress_bar = false")
    ours = {
        "points": f"SELECT {OF_SPECTRA}, mz, CAST(intensity AS FLOAT) AS intensity FROM points",
        "spectra": f"SELECT {OF_SPECTRA} FROM spectra",
    }
    for table, sql in (ours | IDENTIFIED).items():
        copy, exported = folder / f"{table}.parquet", folder / "exported.parquet"
        if not copy.exists() and table in ours:
            process(str(study), "-c", sql, "-o", str(exported), output_format="parquet")
            connection.read_parquet(str(exported)).write_parquet(str(copy), compression="zstd")
            exported.unlink()
        elif not copy.exists():
            connection.sql(sql).write_parquet(str(copy))
        connection.read_parquet(str(copy)).create_view(table)
    return connection


def ask(source: Path, sql: str, folder: Path) -> Sample:
    return process(str(source), "-c", sql, *(f"--table={t}={folder / t}.parquet" for t in IDENTIFIED if t in sql))


def beside_duckdb(study: Path, folder: Path) -> None:
    connection, asked = flat_copies(study, folder), questions(Path(__file__).with_suffix(".sql"))
    works = {}
    for name, sql in asked.items():
        works[name] = partial(ask, study, sql, folder)
        works[f"{name}, DuckDB"] = partial(by_duckdb, connection, sql)
        works[f"{name}, a tenth of the runs"] = partial(ask, study / "run000*.mzpeak", sql, folder)
    got = interleave(dict(works))
    ratios = {name: got[name].seconds / got[f"{name}, DuckDB"].seconds for name in asked}
    print("| question | ours, s | DuckDB, s | ratio | peak MB |\n" + "|---" * 5 + "|")
    for name, ratio in ratios.items():
        ours, theirs = got[name], got[f"{name}, DuckDB"]
        same_answers(ours, theirs)
        print(f"| {name} | {ours.seconds:.2f} | {theirs.seconds:.2f} | {ratio:.2f} | {ours.megabytes:.0f} |")
    print()
    goal("geometric mean", statistics.geometric_mean(ratios.values()), most=1.0)
    goal("worst question", max(ratios.values()), most=1.75)
    goal("largest peak, MB", max(got[name].megabytes for name in asked), most=400)
    growth = max(got[name].seconds / got[f"{name}, a tenth of the runs"].seconds for name in asked)
    goal("ten times the runs, at worst", growth, most=11)


def joins_with_calls(study: Path, folder: Path) -> None:
    """Five y ions of each of 2,000 identifications in 100 runs, and of ten times as many."""
    tables = {}
    for step in (50, 5):
        tables[step] = folder / f"peptides-{step}.csv"
        identified = ((run, *spectrum) for run in range(100) for spectrum in list(enumerate(peptides_of(run)))[::step])
        rows = (f"run{run:05},{index},{peptide},y{n}\n" for run, index, peptide in identified for n in range(2, 7))
        tables[step].write_text("run,spectrum_index,peptide,ion\n" + "".join(rows))
    asked = {"in the condition": (IN_CONDITION, 50), "in a subquery": (IN_SUBQUERY, 50), "ten times": (IN_CONDITION, 5)}
    works = {
        name: partial(process, str(study), "-c", sql, f"--table=peptides={tables[step]}")
        for name, (sql, step) in asked.items()
    }
    in_condition, in_subquery, ten_times = interleave(works).values()
    if in_condition.answer != in_subquery.answer:
        sys.exit("the answers differ")
    goal("fragment_mz in the condition / in a subquery", in_condition.seconds / in_subquery.seconds, most=1.3)
    goal("ten times the identifications", ten_times.seconds / in_condition.seconds, most=11)


def chunk_sizes(study: Path, folder: Path) -> None:
    """A tenth of the runs as they are and cut by width alone, both without the index."""
    runs, by_width = sorted(study.glob("run000*.mzpeak")), folder / "by-width"
    if not by_width.exists():
        process("convert", *map(str, runs), f"{by_width}/", "--chunk-points=1", output_format="")
    layouts = {"by points": study, "by width": by_width}
    asked = {"all points": "", "one window": " WHERE within_ppm(mz, 504.25, 10)"}
    works = {}
    for name, source in layouts.items():
        print(f"{name}: {sum((source / run.name).stat().st_size for run in runs) / 1e6:.1f} MB")
        for question, condition in asked.items():
            sql = f"SET mzpeak.use_index = false; SELECT count(*), max(mz), max(intensity) FROM points{condition}"
            works[f"{question}, {name}"] = partial(process, str(source / "run000*.mzpeak"), "-c", sql)
    interleave(dict(works))


def main(folder: Path, study: Path | None = None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    study = study or simulate(folder / "study")
    beside_duckdb(study, folder)
    joins_with_calls(study, folder)
    chunk_sizes(study, folder)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) in (2, 3) else sys.exit(__doc__)
