"""A plot of a result."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from ._native import MzPeakError


@dataclass(frozen=True)
class Plot:
    """A picture that a notebook shows inline. `svg` is its text."""

    svg: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as an SVG file, but never over an archive."""
        if ".mzpeak" in (Path(path).suffix.lower(), Path(path).resolve().suffix.lower()):
            raise MzPeakError(f"{os.fspath(path)}: a plot is never written under an archive's name")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg
