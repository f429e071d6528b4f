"""Compares the three scores with matchms and ms_entropy, on 10,000 pairs of real spectra, and `search` with them too.

usage: similarity_check.py MZPEAK_SQL ARCHIVE
"""

import io
import subprocess
import sys
import tempfile

import ms_entropy
import numpy as np
import pandas
from matchms import Spectrum
from matchms.similarity import CosineGreedy, ModifiedCosineGreedy

TOLERANCE = 0.3
SPECTRA = """SELECT spectrum_index AS i, min(precursor_mz) AS p, array_agg(mz ORDER BY mz) AS mz,
                    array_agg(CAST(intensity AS DOUBLE) ORDER BY mz) AS y
             FROM peaks WHERE ms_level = 2 GROUP BY 1"""
# Neighbours in precursor m/z, so that many pairs are of one peptide.
PAIRS = f"""WITH s AS (SELECT *, row_number() OVER (ORDER BY p, i) AS n FROM ({SPECTRA}))
    SELECT a.i AS a, b.i AS b, cosine_similarity(a.mz, a.y, b.mz, b.y, {TOLERANCE}) AS cosine,
           modified_cosine_similarity(a.mz, a.y, b.mz, b.y, {TOLERANCE}, a.p, b.p) AS "modified-cosine",
           entropy_similarity(a.mz, a.y, b.mz, b.y, {TOLERANCE}) AS entropy
    FROM s a CROSS JOIN (SELECT unnest([1, 2, 3, 4, 5, 8, 30, 70, 150, 300]) AS step) JOIN s b ON b.n = a.n + step
    ORDER BY a.n, b.n LIMIT 10000"""


def rows(program, *arguments):
    done = subprocess.run([program, *arguments, "--format", "parquet"], check=True, stdout=subprocess.PIPE, timeout=600)
    return pandas.read_parquet(io.BytesIO(done.stdout))


def entropy(a, b):
    return ms_entropy.calculate_entropy_similarity(a.peaks.to_numpy, b.peaks.to_numpy, ms2_tolerance_in_da=TOLERANCE)


ALL_PEAKS = {"intensity_power": 1, "remove_precursor": False, "noise_cutoff": 0}
SCORES = {
    "cosine": lambda a, b: CosineGreedy(TOLERANCE, **ALL_PEAKS).pair(a, b)["score"],
    "modified-cosine": lambda a, b: ModifiedCosineGreedy(TOLERANCE, **ALL_PEAKS).pair(a, b)["score"],
    "entropy": entropy,
}


def check_search(program, archive, spectra, name):
    """An open search finds just the spectra that score above the limit, among all."""
    queries = list(spectra)[::300]
    with tempfile.TemporaryDirectory() as folder:
        chosen = f"SELECT run, spectrum_index FROM spectra WHERE spectrum_index IN ({', '.join(map(str, queries))})"
        subprocess.run([program, archive, "-c", chosen, "-o", f"{folder}/q.mgf"], check=True, timeout=300)
        options = f"--open --score {name} --da {TOLERANCE} --intensity-power 1 --min-score 0.2 --min-peaks 1".split()
        hits = rows(program, "search", archive, "--spectra", f"{folder}/q.mgf", *options)
    for query, (_, found) in zip(queries, hits.groupby("query", sort=False), strict=True):
        scores = {index: float(SCORES[name](spectra[query], other)) for index, other in spectra.items()}
        assert set(found.spectrum_index) == {index for index, score in scores.items() if score >= 0.2}, name
        assert np.allclose(found.score, [scores[index] for index in found.spectrum_index], rtol=0, atol=1e-5), name


def main(program, archive):
    spectra = {
        row.i: Spectrum(np.array(row.mz), np.array(row.y), {"precursor_mz": row.p}, metadata_harmonization=False)
        for row in rows(program, archive, "-c", f"{SPECTRA} ORDER BY 1").itertuples()
    }
    pairs = rows(program, archive, "-c", PAIRS)
    assert len(pairs) == 10_000
    for name, score in SCORES.items():
        theirs = [float(score(spectra[a], spectra[b])) for a, b in zip(pairs.a, pairs.b, strict=True)]
        error = np.abs(pairs[name] - theirs)
        print(
            f"{name}: largest difference {error.max():.1e} in {len(pairs)} pairs, {(pairs[name] > 0.5).sum()} above 0.5"
        )
        assert error.max() < 1e-5, pairs[error >= 1e-5]
        check_search(program, archive, spectra, name)


if __name__ == "__main__":
    main(*sys.argv[1:])
