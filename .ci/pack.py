"""Packs both programs with the manual and the examples, and gives that archive and the wheel beside it checksums.

usage: pack.py TARGET PROGRAMS_FOLDER LICENCES OUTPUT_FOLDER
"""

import hashlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def pack(target: str, programs: Path, licences: Path, output: Path) -> Path:
    is_windows = "windows" in target
    ending = ".exe" if is_windows else ""
    version = subprocess.check_output([programs / f"mzpeak-sql{ending}", "--version"], text=True).split()[1]
    name = f"mzpeak-sql-{version}-{target}"
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch, name)
        for folder in ["docs", "examples", "sql"]:
            shutil.copytree(ROOT / folder, top / folder)
        texts = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "LICENSE", licences]
        for file in [programs / f"mzpeak-sql{ending}", programs / f"mzpeak-cluster{ending}", *texts]:
            shutil.copy(file, top)
        return Path(shutil.make_archive(str(output / name), "zip" if is_windows else "xztar", scratch, name))


def write_checksum(file: Path) -> None:
    """As `sha256sum --check` reads it."""
    line = f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}\n"
    Path(f"{file}.sha256").write_bytes(line.encode())


def main(target: str, programs: Path, licences: Path, output: Path) -> None:
    for file in [pack(target, programs, licences, output), *output.glob("*.whl")]:
        write_checksum(file)
        print(f"{file}: {file.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(sys.argv[1], *map(Path, sys.argv[2:]))
