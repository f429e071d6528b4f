"""Timing for the benchmarks: interleaved rounds, medians, spread and peak memory."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

ROUNDS = int(os.environ.get("ROUNDS", "7"))

# A child's peak memory starts at its parent's, so a small process in between starts and times it.
LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
sys.exit(status != 0)
"""


@dataclass
class Sample:
    seconds: float
    answer: list[float]
    megabytes: float = 0.0
    text: str = ""


def process(*arguments: str, output_format: str = "csv") -> Sample:
    """One whole run of mzpeak-sql on two threads. The answer is its last row, if that is numbers."""
    threads = [] if "--threads" in arguments else ["--threads", "2"]
    options = ["--format", output_format, *threads] if output_format else threads
    command = [sys.executable, "-S", "-c", LAUNCHER, os.environ["MZPEAK_SQL"], *arguments, *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{arguments[:3]}: {done.stderr}")
    *rows, measured = done.stdout.splitlines()
    seconds, megabytes = map(float, measured.split())
    try:
        answer = [float(cell) for cell in rows[-1].split(",")]
    except (ValueError, IndexError):
        answer = []
    return Sample(seconds, answer, megabytes, "\n".join(rows))


def strong_points(archive: Path, count: int) -> list[tuple[float, float]]:
    """The m/z and the time of the most intense survey points of distinct ions, the strongest first."""
    sql = f"""SELECT first_value(mz ORDER BY intensity DESC), first_value(time ORDER BY intensity DESC)
              FROM points WHERE ms_level = 1 GROUP BY floor(mz * 50) ORDER BY max(intensity) DESC LIMIT {count}"""
    rows = (line.split(",") for line in process(str(archive), "-c", sql).text.splitlines()[1:])
    return [(float(mz), float(minutes)) for mz, minutes in rows]


def link(archives: list[Path], folder: Path, prefix: str = "") -> str:
    folder.mkdir(exist_ok=True)
    for archive in archives:
        (folder / f"{prefix}{archive.name}").symlink_to(archive.resolve())
    return str(folder)


def size_of(folder: Path, pattern: str) -> int:
    return sum(path.stat().st_size for path in folder.glob(pattern))


def native(*arguments: str) -> Sample:
    output = subprocess.run([os.environ["MZPEAK_BENCHES"], *arguments], capture_output=True, text=True, check=True)
    seconds, count = map(float, output.stdout.split())
    return Sample(seconds, [count])


def call(work: Callable[[], list[float]]) -> Sample:
    began = time.perf_counter()
    answer = work()
    return Sample(time.perf_counter() - began, answer)


def interleave(works: Mapping[str, Callable[[], Sample]], rounds: int = ROUNDS) -> dict[str, Sample]:
    """Runs all works in turn, `rounds` times, prints a table, and returns each one's median."""
    samples: dict[str, list[Sample]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            samples[name].append(work())
    print("\n| work | median s | least to most | peak MB |\n|---|---|---|---|")
    medians = {}
    for name, taken in samples.items():
        times = [sample.seconds for sample in taken]
        peak = max(sample.megabytes for sample in taken)
        medians[name] = Sample(statistics.median(times), taken[-1].answer, peak, taken[-1].text)
        memory = f"{peak:.0f}" if peak else ""
        print(f"| {name} | {medians[name].seconds:.4f} | {min(times):.4f} to {max(times):.4f} | {memory} |")
    print()
    return medians


def agree(found: float, expected: float, tolerance: float = 1e-9) -> None:
    if abs(found - expected) > tolerance * abs(expected):
        sys.exit(f"the answers differ: {found} and {expected}")


def goal(name: str, value: float, *, most: float | None = None, least: float | None = None) -> None:
    holds = (most is None or value <= most) and (least is None or value >= least)
    bound = f"at most {most}" if most is not None else f"at least {least}"
    print(f"{'holds ' if holds else 'MISSED'}  {name}: {value:.3g} ({bound})", flush=True)
