"""Conversion beside mzdata reading the same file, and its memory on a large input.

The large input is the spectra of the first MZML, repeated to 1 GB in a temporary folder.
"""

import gzip
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import goal, interleave, native, process


def enlarge(file: Path, out: Path) -> Path:
    text = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    start, end = text.index(b"<spectrum "), text.index(b"</spectrumList>")
    with out.open("wb") as large:
        large.write(text[:start])
        for _ in range(10**9 // (end - start) + 1):
            large.write(text[start:end])
        large.write(text[end:])
    return out


def main(files: list[Path], scratch: Path) -> None:
    out = scratch / "out.mzpeak"
    for file in [*files, enlarge(files[0], scratch / "1GB.mzML")]:
        works = {
            f"{file.name}, mzdata": partial(native, "mzdata", str(file)),
            f"{file.name}, convert": partial(process, "convert", str(file), str(out), "--force"),
        }
        theirs, ours = interleave(dict(works), rounds=7 if file in files else 1).values()
        print(f"output / input size: {out.stat().st_size / file.stat().st_size:.3g}")
        goal("convert / mzdata", ours.seconds / theirs.seconds, most=2)
        goal("MB", ours.megabytes, most=500)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main([Path(argument) for argument in sys.argv[1:]], Path(folder))
