"""The window query from the Python package, beside the command line.

FOLDER holds long.chunked.mzpeak.
"""

import subprocess
import sys
from functools import partial
from pathlib import Path

from measure import Sample, agree, goal, interleave, process

WINDOW = "SELECT sum(intensity) FROM points WHERE mz BETWEEN 810.40 AND 810.43"

# A new interpreter for each round, so that nothing is cached. It times itself after its imports.
SCRIPT = """
import sys, time
began = time.perf_counter()
from datafusion_mzpeak import connect
imported = time.perf_counter()
rows = connect(sys.argv[1], threads=2).sql(sys.argv[2]).to_arrow()
print(imported - began, time.perf_counter() - imported, rows[0][0])
"""


def from_python(source: str, imports: list[float]) -> Sample:
    done = subprocess.run([sys.executable, "-c", SCRIPT, source, WINDOW], capture_output=True, text=True, check=True)
    importing, seconds, answer = map(float, done.stdout.split())
    imports.append(importing)
    return Sample(seconds, [answer])


def main(source: str) -> None:
    imports: list[float] = []
    python, command = interleave(
        {
            "connect and query from Python": partial(from_python, source, imports),
            "mzpeak-sql, the whole process": partial(process, source, "-c", WINDOW),
        }
    ).values()
    agree(python.answer[0], command.answer[0])
    goal("Python / command line", python.seconds / command.seconds, most=1.1)
    print(f"importing the package and PyArrow, once for an interpreter: {sorted(imports)[len(imports) // 2]:.3f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(str(Path(sys.argv[1]) / "long.chunked.mzpeak"))
