"""`quantify` beside `--pick highest`, and its memory on many runs and on many transitions.

STUDY is a folder of at least 100 centroided runs that are alike. The targets are strong points of those. The
transitions are of a simulated DIA run.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import Sample, goal, interleave, process, strong_points
from simulate import SPECTRA_IN_A_MINUTE, Spectrum, write_mzml

RUNS = 100
TRANSITIONS = 100_000
FRAGMENTS = 5
WINDOWS = 10
MINUTES = 40
NOISE_POINTS = 1500
SIGMA = 0.06


def strong_ions(archive: Path, count: int, with_times: bool, out: Path) -> Path:
    rows = [f"{mz},{time}" if with_times else f"{mz}" for mz, time in strong_points(archive, count)]
    out.write_text("\n".join(["mz,rt" if with_times else "mz", *rows]))
    return out


def simulate_dia(archive: Path, library: Path) -> None:
    random = np.random.default_rng(1)
    count = TRANSITIONS // FRAGMENTS
    windows = random.integers(WINDOWS, size=count).repeat(FRAGMENTS)
    precursors = 500 + 10 * windows + random.uniform(-0.4, 0.4, count).repeat(FRAGMENTS)
    times = random.uniform(2, MINUTES - 2, count).repeat(FRAGMENTS)
    products = random.uniform(200, 1400, TRANSITIONS)
    heights = random.lognormal(9, 1.5, TRANSITIONS)
    rows = np.column_stack([precursors, products, times + random.normal(0, 0.1, count).repeat(FRAGMENTS)])
    np.savetxt(library, rows, "%.6f", ",", header="mz,product_mz,rt", comments="")

    def spectra() -> Iterator[Spectrum]:
        for index in range(MINUTES * SPECTRA_IN_A_MINUTE):
            distances = (index / SPECTRA_IN_A_MINUTE - times) / SIGMA
            eluting = (windows == index % WINDOWS) & (abs(distances) < 3.5)
            mz = np.concatenate([products[eluting], random.uniform(200, 1400, NOISE_POINTS)])
            signal = heights[eluting] * np.exp(-(distances[eluting] ** 2) / 2)
            intensity = np.concatenate([signal, random.lognormal(5, 0.5, NOISE_POINTS)])
            order = mz.argsort()
            yield Spectrum(2, True, 500 + 10 * (index % WINDOWS), mz[order], intensity[order])

    mzml = archive.with_suffix(".mzML")
    write_mzml(spectra(), mzml)
    process("convert", str(mzml), str(archive))
    mzml.unlink()


def main(study: Path, scratch: Path) -> None:
    runs = sorted(study.glob("*.mzpeak"))
    lists = {
        "with times": strong_ions(runs[0], 1000, True, scratch / "timed.csv"),
        "without times": strong_ions(runs[0], 1000, False, scratch / "untimed.csv"),
    }
    few = strong_ions(runs[0], 100, True, scratch / "few.csv")
    dia, library = scratch / "dia.mzpeak", scratch / "library.csv"
    simulate_dia(dia, library)

    def quantify(sources: list[Path], targets: Path, *more: str) -> Sample:
        arguments = ["quantify", *map(str, sources), "--targets", str(targets), "-o", str(scratch / "areas.arrow")]
        return process(*arguments, *more, output_format="arrow")

    picks = ["evidence", "highest"]
    got = interleave(
        {
            f"{name}, {pick}": partial(quantify, runs[:RUNS], targets, "--pick", pick)
            for name, targets in lists.items()
            for pick in picks
        }
    )
    for name in lists:
        goal(f"{name} / highest", got[f"{name}, evidence"].seconds / got[f"{name}, highest"].seconds, most=1.5)

    large = {
        f"100 targets in {len(runs)} runs": partial(quantify, [study], few),
        f"{TRANSITIONS} transitions": partial(quantify, [dia], library, "--ms-level", "2"),
    }
    for name, sample in interleave(dict(large), rounds=3).items():
        goal(f"{name}, MB", sample.megabytes, most=500)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
