"""Conversion beside pyOpenMS and beside its floor, and a query through the cache: convert.py MZML [RUN.d]

The large inputs are simulated in a temporary folder: the spectra of MZML repeated to 500 MB, and the frames of RUN.d
repeated to 200 million points.
"""

import contextlib
import gzip
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import Sample, agree, goal, interleave, native, process

WINDOW = "SELECT max(intensity) FROM points WHERE within_ppm(mz, 464.2504, 10)"
LOAD = """
import sys, time, pyopenms
began = time.perf_counter()
pyopenms.MzMLFile().load(sys.argv[1], run := pyopenms.MSExperiment())
print(time.perf_counter() - began)
"""


def repeat_spectra(text: bytes, out: Path) -> Path:
    start, end = text.index(b"<spectrum "), text.index(b"</spectrumList>")
    with out.open("wb") as large:
        large.write(text[:start])
        for _ in range(500_000_000 // (end - start) + 1):
            large.write(text[start:end])
        large.write(text[end:])
    return out


def repeat_frames(run: Path, out: Path) -> Path:
    out.mkdir()
    shutil.copyfile(run / "analysis.tdf", out / "analysis.tdf")
    stored, blocks = (run / "analysis.tdf_bin").read_bytes(), b""
    with contextlib.closing(sqlite3.connect(out / "analysis.tdf")) as tables, tables:
        # The floor walks from one block to the next, so they get no padding.
        for frame, start in tables.execute("SELECT Id, TimsId FROM Frames").fetchall():
            tables.execute("UPDATE Frames SET TimsId = ? WHERE Id = ?", [len(blocks), frame])
            blocks += stored[start : start + int.from_bytes(stored[start : start + 4], "little")]
        frames, points, seconds = tables.execute("SELECT max(Id), sum(NumPeaks), max(Time) FROM Frames").fetchone()
        copies = -(-200_000_000 // points)
        steps = {"Frames": {"Id": frames, "Time": seconds, "TimsId": len(blocks)}}
        steps |= {table: {"Frame": frames} for table in ("DiaFrameMsMsInfo", "PasefFrameMsMsInfo")}
        for table, step in steps.items():
            columns = [row[1] for row in tables.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(f"{name} + ?1 * {step[name]}" if name in step else name for name in columns)
            insert = f"INSERT INTO {table} SELECT {values} FROM {table} WHERE {next(iter(step))} <= {frames}"
            if columns:
                tables.executemany(insert, [(copy,) for copy in range(1, copies)])
    with (out / "analysis.tdf_bin").open("wb") as large:
        for _ in range(copies):
            large.write(blocks)
    return out


def convert(source: Path, output: str, threads: int = 2) -> Sample:
    """To a new file, since removing an old one is no part of a conversion."""
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        return process("convert", str(source), f"{folder}/{output}", "--threads", str(threads))


def load(mzml: Path) -> Sample:
    """Without starting Python, importing the library or freeing the run."""
    done = subprocess.run([sys.executable, "-c", LOAD, mzml], capture_output=True, text=True, check=True)
    return Sample(float(done.stdout.split()[-1]), [])


def large_mzml(mzml: Path) -> None:
    works = {
        "pyOpenMS, loading": partial(load, mzml),
        "mzdata, reading": partial(native, "mzdata", str(mzml)),
        "convert, one thread": partial(convert, mzml, "run.mzpeak", 1),
        "convert": partial(convert, mzml, "run.mzpeak"),
    }
    theirs, _, alone, ours = interleave(dict(works)).values()
    goal("convert / pyOpenMS", ours.seconds / theirs.seconds, most=0.4)
    goal("one thread / two", alone.seconds / ours.seconds, least=1.8)
    goal("MB", ours.megabytes, most=400)


def small_files(text: bytes, folder: Path) -> None:
    folder.mkdir()
    for number in range(20):
        (folder / f"{number}.mzML").write_bytes(text)
    works = {f"20 files, {threads} thread(s)": partial(convert, folder, "study/", threads) for threads in (1, 2)}
    alone, ours = interleave(dict(works)).values()
    goal("one thread / two", alone.seconds / ours.seconds, least=1.8)


def second_query(mzml: Path) -> None:
    archive = mzml.with_suffix(".mzpeak")
    process("convert", str(mzml), str(archive))
    print(f"archive / input: {archive.stat().st_size / mzml.stat().st_size:.3g}")
    process(str(mzml), "-c", WINDOW)
    works = {f"window on {source.name}": partial(process, str(source), "-c", WINDOW) for source in (mzml, archive)}
    cached, direct = interleave(dict(works), rounds=21).values()
    if direct.answer:
        agree(cached.answer[0], direct.answer[0])
    goal("second query / on the archive", cached.seconds / direct.seconds, most=1.2)


def timstof(run: Path) -> None:
    frames, archive = run / "analysis.tdf_bin", run.with_suffix(".mzpeak")
    process("convert", str(run), str(archive))
    works = {
        "floor, pages at the writer's zstd level 1": partial(native, "floor", str(frames), str(archive), "1"),
        "floor, pages at zstd's usual level 3": partial(native, "floor", str(frames), str(archive), "3"),
        "convert": partial(convert, run, "run.mzpeak"),
    }
    floor, usual_floor, ours = interleave(dict(works), rounds=3).values()
    goal("convert / floor", ours.seconds / floor.seconds, most=3)
    goal("convert / floor at level 3", ours.seconds / usual_floor.seconds, most=3)
    goal("MB", ours.megabytes, most=1000)
    goal("archive / analysis.tdf_bin", archive.stat().st_size / frames.stat().st_size, most=1.5)


def main(mzml: Path, run: Path | None, scratch: Path) -> None:
    os.environ["MZPEAK_CACHE"] = str(scratch / "cache")
    text = gzip.decompress(mzml.read_bytes()) if mzml.suffix == ".gz" else mzml.read_bytes()
    large, small = repeat_spectra(text, scratch / "500MB.mzML"), scratch / "small"
    large_mzml(large)
    small_files(text, small)
    second_query(large)
    second_query(small / "0.mzML")
    if run:
        timstof(repeat_frames(run, scratch / "long.d"))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None, Path(temporary))
