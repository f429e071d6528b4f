"""What the writer's page and row-group sizes cost: ARCHIVE is converted with each, and queried."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import interleave, process

WINDOW = "SELECT sum(intensity) FROM points WHERE mz BETWEEN 810.40 AND 810.43"
ONE = "EXPLAIN ANALYZE SELECT sum(mz), sum(intensity) FROM points WHERE spectrum_index = 1200"
SIZES = [("32K", "16M"), ("128K", "16M"), ("512K", "16M"), ("2M", "16M"), ("512K", "2M")]


def main(archive: str, scratch: Path) -> None:
    works = {}
    for page, group in SIZES:
        out, label = scratch / f"{page}-{group}.mzpeak", f"pages of {page}, row groups of {group}"
        process("convert", archive, str(out), "--page-size", page, "--row-group-size", group)
        read = int(process(str(out), "-c", ONE).text.split("bytes_read=")[1].split(",")[0])
        print(f"{label}: {out.stat().st_size / 1e6:.2f} MB, one spectrum reads {read / 1e6:.2f} MB")
        works[f"window, {label}"] = partial(process, str(out), "-c", WINDOW)
    interleave(dict(works))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder))
