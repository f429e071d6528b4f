"""MassQL beside its reference implementation, and `search` beside matchms.

usage: spectra.py MZML STUDY
"""

import contextlib
import io
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from massql import msql_engine
from matchms import Spectrum
from matchms.similarity import CosineGreedy
from measure import agree, call, goal, interleave, process
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from reference_copy import write_reference_copy

RUNS = 20
QUERIES = {
    "two fragments": "QUERY scaninfo(MS2DATA) WHERE MS2PROD=651.35:TOLERANCEMZ=0.3:INTENSITYPERCENT=5 "
    "AND MS2PROD=277.15:TOLERANCEMZ=0.3",
    "with X": "QUERY scaninfo(MS2DATA) WHERE MS2PREC=X AND MS2PROD=X-9.005:TOLERANCEMZ=0.3:INTENSITYPERCENT=5",
}
SPECTRA = """SELECT min(precursor_mz) AS p, array_agg(mz ORDER BY mz) AS mz, array_agg(intensity ORDER BY mz) AS y
             FROM peaks WHERE ms_level = 2 GROUP BY run, spectrum_index ORDER BY run, spectrum_index"""
SAMPLED_PAIRS = 20_000


def reference(query: str, mzml: Path) -> list[float]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return [len(msql_engine.process_query(query, str(mzml)))]


def massql(mzml: Path, study: list[str], scratch: Path) -> None:
    copy, folder = scratch / "run.mzML", scratch / "runs"
    write_reference_copy(mzml, copy)
    folder.mkdir()
    for run in range(RUNS):
        process("convert", str(copy), str(folder / f"{run}.mzpeak"), output_format="")
    for name, query in QUERIES.items():
        works = {
            f"{name}, {RUNS} runs": partial(process, "massql", str(folder), "-q", query),
            f"{name}, the reference, one run": partial(call, partial(reference, query, copy)),
            f"{name}, the study": partial(process, "massql", *study, "-q", query, "-o", "/dev/null"),
        }
        ours, theirs, of_study = interleave(works, rounds=3).values()
        agree(len(ours.text.splitlines()) - 1, RUNS * theirs.answer[0])
        goal(f"{name}: times as fast as the reference", RUNS * theirs.seconds / ours.seconds, least=50)
        goal(f"{name}: MB for {len(study)} runs", of_study.megabytes, most=500)


def greedy(pairs: list[tuple[Spectrum, Spectrum]]) -> list[float]:
    cosine = CosineGreedy(tolerance=0.02, intensity_power=0.5, remove_precursor=False, noise_cutoff=0)
    return [sum(float(cosine.pair(a, b)["score"]) for a, b in pairs)]


def as_mgf(spectrum: dict[str, Any]) -> str:
    peaks = "".join(f"{mz} {intensity}\n" for mz, intensity in spectrum["peaks"])
    return f"BEGIN IONS\nPEPMASS={spectrum['precursor_mz']}\n{peaks}END IONS\n"


def search(runs: list[str], scratch: Path) -> None:
    process(*runs, "-c", SPECTRA, "-o", str(scratch / "all.parquet"), output_format="parquet")
    table = pq.read_table(scratch / "all.parquet").to_pandas()
    library = [{"precursor_mz": row.p, "peaks": np.column_stack([row.mz, row.y])} for row in table.itertuples()]
    queries = library[:1000:10]
    (scratch / "queries.mgf").write_text("".join(map(as_mgf, queries)))
    sample = [Spectrum(*one["peaks"].T.copy(), metadata_harmonization=False) for one in queries + library[::500]]
    pairs = [(a, b) for a in sample[:100] for b in sample[100:]][:SAMPLED_PAIRS]
    greedy(pairs[:1])
    works = {
        "search, cosine": partial(process, "search", *runs, "--spectra", str(scratch / "queries.mgf"), "--open"),
        f"CosineGreedy, {len(pairs)} pairs": partial(call, partial(greedy, pairs)),
    }
    cosine, sampled = interleave(works, rounds=3).values()
    print(f"        {len(library)} spectra")
    all_pairs = sampled.seconds / len(pairs) * len(queries) * len(library)
    goal("times as fast as CosineGreedy", all_pairs / cosine.seconds, least=100)


def main(mzml: str, study: str) -> None:
    warnings.simplefilter("ignore")
    obo_cache.use_remote = False
    runs = sorted(map(str, Path(study).glob("*.mzpeak")))
    with tempfile.TemporaryDirectory() as scratch:
        massql(Path(mzml), runs, Path(scratch))
        search(runs[:100], Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
