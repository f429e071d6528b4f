"""`xic` and `quantify` beside pyOpenMS, and their memory on a study and on a long run.

MZML is a centroided run, STUDY a folder of at least 100 runs like it, and LONG a long archive. The targets are strong
points of those runs.
"""

import gzip
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyopenms as oms
from measure import Sample, agree, call, goal, interleave, process, strong_points

PPM = 10
RUNS = 100
# pyOpenMS does the same work for each run, so it is timed on a few.
PEER_RUNS = 5


def strong_ions(archive: Path, count: int, out: Path) -> list[float]:
    found = sorted(mz for mz, _ in strong_points(archive, count))
    out.write_text("mz\n" + "\n".join(map(repr, found)))
    return found


def extract(mzml: Path, targets: list[float]) -> list[oms.OSChromatogram]:
    """Loads the survey scans, and extracts a trace for each target, ascending in m/z."""
    file, run = oms.MzMLFile(), oms.MSExperiment()
    options = file.getOptions()
    options.setMSLevels([1])
    file.setOptions(options)
    file.load(str(mzml), run)
    coordinates = []
    for mz in targets:
        coordinate = oms.ExtractionCoordinates()
        coordinate.mz, coordinate.rt_start, coordinate.rt_end = mz, 0, -1
        coordinates.append(coordinate)
    traces = [oms.OSChromatogram() for _ in targets]
    extractor = oms.ChromatogramExtractorAlgorithm()
    extractor.extractChromatograms(oms.SpectrumAccessOpenMS(run), traces, coordinates, 2 * PPM, True, -1, "tophat")
    return traces


def extract_and_pick(mzml: Path, targets: list[float], runs: int) -> list[float]:
    picker = oms.PeakPickerChromatogram()
    for _ in range(runs):
        for trace in extract(mzml, targets):
            raw = oms.MSChromatogram()
            raw.set_peaks((np.asarray(trace.get_time_array()), np.asarray(trace.get_intensity_array())))
            picker.pickChromatogram(raw, oms.MSChromatogram())
    return []


def main(source: Path, study: Path, long_run: Path, scratch: Path) -> None:
    mzml, archive = scratch / "run.mzML", scratch / "run.mzpeak"
    with (gzip.open if source.suffix == ".gz" else open)(source, "rb") as packed, mzml.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    process("convert", str(mzml), str(archive))
    lists = {count: scratch / f"{count}.csv" for count in (100, 1000, 5000)}
    strong_ions(archive, 100, lists[100])
    targets = strong_ions(archive, 1000, lists[1000])
    strong_ions(long_run, 5000, lists[5000])

    def ours(command: str, sources: list[Path], count: int, output: str = "/dev/null") -> Sample:
        arguments = [command, *map(str, sources), "--targets", str(lists[count]), "-o", output]
        return process(*arguments, output_format="arrow")

    total = sum(sum(trace.get_intensity_array()) for trace in extract(mzml, targets))
    in_sql = "SELECT sum(intensity) FROM xic('t')"
    agree(process(str(archive), "--table", f"t={lists[1000]}", "-c", in_sql).answer[0], total, 1e-3)

    runs = sorted(study.glob("*.mzpeak"))
    got = interleave(
        {
            "xic": partial(ours, "xic", [archive], 1000),
            "xic, to a file": partial(ours, "xic", [archive], 1000, str(scratch / "traces.arrow")),
            "xic, pyOpenMS": partial(call, lambda: [len(extract(mzml, targets))]),
            "quantify": partial(ours, "quantify", runs[:RUNS], 1000, str(scratch / "areas.arrow")),
            "quantify, pyOpenMS": partial(call, partial(extract_and_pick, mzml, targets, PEER_RUNS)),
        }
    )
    for name in ("xic", "xic, to a file"):
        goal(f"{name} / pyOpenMS", got[name].seconds / got["xic, pyOpenMS"].seconds, most=0.7)
    for_all = got["quantify, pyOpenMS"].seconds * RUNS / PEER_RUNS
    goal("pyOpenMS / quantify", for_all / got["quantify"].seconds, least=20)

    large = {
        f"{command}, {name}": partial(ours, command, [sources], count)
        for command in ("xic", "quantify")
        for name, sources, count in ((f"100 targets in {len(runs)} runs", study, 100), ("long run", long_run, 5000))
    }
    for name, sample in interleave(dict(large), rounds=3).items():
        goal(f"{name}, MB", sample.megabytes, most=500)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[3]), Path(folder))
