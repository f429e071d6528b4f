"""Compares seeded MassQL queries on a real run with the reference implementation, the package `massql`.

usage: massql_check.py MZPEAK_SQL BSA1_MZML [COUNT [SEED]]

The queries keep clear of the differences that docs/spectra.md lists.
"""

import contextlib
import io
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas
from massql import msql_engine, msql_fileloading
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "benches"))
from reference_copy import write_reference_copy

FUNCTIONS = ["scaninfo"] * 5 + ["scannum", "scansum", "scanmaxint", "scanmz", ""]


class Queries:
    """Draws its masses from the run, so that most queries find something."""

    def __init__(self, seed, ms1, ms2):
        self.random = random.Random(seed)
        self.ms1, self.ms2 = ms1, ms2[ms2.ms1scan > 0]

    def tolerance(self):
        choices = ["", ":TOLERANCEMZ=0.3", ":TOLERANCEMZ=0.02", ":TOLERANCEPPM=20", ":TOLERANCEMZ=1:TOLERANCEPPM=300"]
        return self.random.choice(choices)

    def intensity(self):
        choices = ["PERCENT=3", "PERCENT>10", "PERCENT<60", "VALUE=20", "VALUE>5", "TICPERCENT=0.5"]
        return self.random.choice(["", f":INTENSITY{self.random.choice(choices)}"])

    def next(self):
        pick = self.random.choice
        scan = self.ms2.scan.iloc[self.random.randrange(len(self.ms2))]
        peaks = self.ms2[self.ms2.scan == scan].nlargest(6, "i")
        first = peaks.iloc[0]
        parent = self.ms1[self.ms1.scan == first.ms1scan].nlargest(6, "i")
        a, b, c = (round(float(mz), 4) for mz in self.random.choices(list(peaks.mz), k=3))
        ion, precursor = round(float(pick(list(parent.mz))), 4), round(float(first.precmz), 4)
        ratio = float(peaks.i.iloc[-1] / first.i)
        near = f"RTMIN={first.rt - 0.4:.3f} AND RTMAX={first.rt + 0.4:.3f}"

        def either():
            return self.tolerance() + self.intensity()

        plain = [
            f"MS2PROD={a}{either()}",
            f"MS2PROD=({a} OR {b}+0.01 OR {c + 200}){either()}:CARDINALITY=range(min={pick([1, 2])}, max=2)",
            f"MS2PROD={a}{either()} AND MS2PROD={c + 3}:EXCLUDED",
            f"MS2NL={precursor - b:.4f}{either()}",
            f"MS2PREC={precursor}{self.tolerance()}",
            f"MS2PREC=ANY:MASSDEFECT=massdefect(min=0.2, max=0.{pick([3, 8])})",
            f"MS2PROD=ANY:MASSDEFECT=massdefect(min=0.1, max=0.25):INTENSITYPERCENT={pick([30, 80])}",
            f"MS1MZ={ion}{either()}",
            f"{near} AND MS1MZ={ion}{self.tolerance()}:OTHERSCAN=rtrange(left=0.1, right=0.2)",
            f"MS2PREC=(QUERY scanmz(MS2DATA) WHERE MS2PROD={a}:TOLERANCEMZ=0.02):TOLERANCEPPM=10",
            f"MS2PROD={first.mz:.3f}:INTENSITYMATCH=Y:INTENSITYMATCHREFERENCE AND "
            f"MS2PROD={peaks.mz.iloc[-1]:.3f}:INTENSITYMATCH=Y*{ratio:.4f}:INTENSITYMATCHPERCENT=40",
        ]
        with_x = [
            f"MS2PREC=X{self.tolerance()} AND MS2PROD=X-{precursor - min(a, precursor):.3f}{either()}",
            f"MS2PROD=X{either()} AND X=range(min={a - 1}, max={a + 1}) AND MS2PROD=X+{abs(b - a):.3f}{either()}",
            f"MS1MZ=X:TOLERANCEPPM=10:INTENSITYPERCENT=25 AND MS1MZ=X+{pick([0.5017, 1.0034])}:TOLERANCEPPM=10",
            "MS1MZ=X:TOLERANCEPPM=10:INTENSITYPERCENT=20:INTENSITYMATCH=Y:INTENSITYMATCHREFERENCE AND "
            "MS1MZ=X+0.5017:TOLERANCEPPM=20:INTENSITYMATCH=Y*0.5:INTENSITYMATCHPERCENT=50",
            f"MS2PREC=X:TOLERANCEMZ=0.02 AND X=massdefect(min=0.1, max=0.8) AND MS2PROD=X*2-{2 * precursor - a:.3f}",
        ]
        if self.random.random() < 0.25:
            conditions = [near, pick(with_x)]
        else:
            of_scan = [near, f"CHARGE={int(first.charge)}", f"SCANMIN={scan - 150}", "POLARITY=Positive"]
            conditions = [*self.random.sample(of_scan, pick([0, 1])), *self.random.sample(plain, pick([1, 1, 2]))]
        function, level = pick(FUNCTIONS), pick(["MS1DATA", "MS2DATA", "MS2DATA"])
        query = f"QUERY {f'{function}({level})' if function else level} WHERE {' AND '.join(conditions)}"
        if "=X" not in query and self.random.random() < 0.3:
            query += pick([f" FILTER MS2PROD={a}:TOLERANCEMZ=20", f" FILTER MS1MZ=({ion} OR {ion - 30}):TOLERANCEMZ=5"])
        return query


def difference(ours, theirs):
    if len(ours) != len(theirs):
        return f"{len(ours)} rows for {len(theirs)}"
    if theirs.empty:
        return None
    theirs = theirs.drop(columns=["mz_defect", "precmz_defect"], errors="ignore").astype(float)
    ours = ours.drop(columns=["run", "spectrum_index"])
    if ours.get("i_norm_ms1", pandas.Series([0])).isna().all():
        theirs["i_norm_ms1"] = theirs.get("i_norm_ms1", np.nan)
    if list(ours.columns) != list(theirs.columns):
        return f"the columns {list(ours.columns)} for {list(theirs.columns)}"
    keys = [name for name in ["scan", "comment", "mz", "precmz"] if name in theirs]
    ours, theirs = (rows.astype(float).sort_values(keys) for rows in (ours, theirs))
    unequal = [name for name in theirs if not np.allclose(ours[name], theirs[name], rtol=1e-5, atol=0, equal_nan=True)]
    return f"other values of {unequal}" if unequal else None


def main(program, source, count="100", seed="1"):
    warnings.simplefilter("ignore")
    obo_cache.use_remote = False
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        copy, archive = Path(folder) / "run.mzML", f"{folder}/run.mzpeak"
        write_reference_copy(Path(source), copy)
        subprocess.run([program, "convert", copy, archive], check=True, timeout=300)
        ms1, ms2 = msql_fileloading.load_data(str(copy))
        msql_fileloading.load_data = lambda *_, **__: (ms1.copy(), ms2.copy())
        queries = Queries(int(seed), ms1, ms2)
        faults = with_rows = 0
        for _ in range(int(count)):
            query = queries.next()
            with contextlib.redirect_stdout(io.StringIO()):
                theirs = msql_engine.process_query(query, str(copy))
            command = [program, "massql", archive, "-q", query, "--format", "csv"]
            ours = subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=300).stdout
            with_rows += not theirs.empty
            if fault := difference(pandas.read_csv(io.BytesIO(ours)), theirs):
                faults += 1
                print(f"{query}: {fault}")
    print(f"{int(count) - faults} of {count} queries agree with massql; {with_rows} have rows")
    sys.exit(faults > 0 or with_rows < int(count) / 2)


if __name__ == "__main__":
    main(*sys.argv[1:])
