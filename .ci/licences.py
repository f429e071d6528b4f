"""Writes the licences of all that is compiled into the programs and the wheel.

usage: licences.py TARGET OUTPUT
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Package = dict[str, Any]

SHIPPED = ["datafusion-mzpeak", "mzpeak-cluster", "datafusion-mzpeak-python"]
LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
# zstd offers the GPL as a second choice, and xz has it for tools that are not compiled in.
UNUSED_FILE = re.compile(r"/zstd/COPYING$|/xz/COPYING\.L?GPL|\.(rs|sh)$")
RULE = "\n\n" + "=" * 100 + "\n\n"
HEAD = """\
This software contains Rust's standard library (MIT OR Apache-2.0) and the crates below, unchanged. The source of each
is at its address. Their licence files follow the list, with those of the C libraries that they bring along.

SQLite is in the public domain. The modifications of peptides come, through mzcore, from Unimod (www.unimod.org),
PSI-MOD and XL-MOD (www.psidev.info) and RESID (proteininformationresource.org/resid), under their makers' terms.
"""


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], encoding="utf-8")


def dependencies(target: str) -> list[Package]:
    """Without those that only run while building."""
    selection = [f"--package={name}" for name in SHIPPED]
    tree = cargo("tree", f"--target={target}", "--edges=normal,no-proc-macro", "--prefix=none", *selection)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(cargo("metadata", "--format-version=1", f"--filter-platform={target}"))["packages"]
    return [
        package for package in packages if package["source"] and (package["name"], f"v{package['version']}") in linked
    ]


def licence_files(folder: Path) -> list[Path]:
    named = (path for path in folder.rglob("*") if LICENCE_FILE.match(path.name))
    return sorted(path for path in named if path.is_file() and not UNUSED_FILE.search(path.as_posix()))


def listed(package: Package, has_files: bool) -> str:
    """A crate with no licence file of its own is credited to its authors."""
    line = (
        f"{package['name']} {package['version']}: {package['license']}, {package['repository'] or package['homepage']}"
    )
    return line if has_files or not package["authors"] else f"{line}, by {', '.join(package['authors'])}"


def main(target: str, output: str) -> None:
    lines = []
    owners_of_text: dict[str, list[str]] = defaultdict(list)
    for package in dependencies(target):
        if not package["license"]:
            sys.exit(f"{package['name']} {package['version']} names no licence")
        folder = Path(package["manifest_path"]).parent
        files = licence_files(folder)
        lines.append(listed(package, bool(files)))
        for file in files:
            text = file.read_text(encoding="utf-8", errors="replace").strip()
            owners_of_text[text].append(file.relative_to(folder.parent).as_posix())
    texts = ["\n".join([*owners, "", text]) for text, owners in owners_of_text.items()]
    Path(output).write_text(RULE.join(["\n".join([HEAD, *lines]), *texts]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
