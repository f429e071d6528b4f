"""The arguments of a search, as the native module takes them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

Spectrum = tuple[str, float | None, list[tuple[float, float]]]
Spectra = str | os.PathLike[str] | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Search:
    """The spectra are in `file`, or else in `spectra`."""

    file: str | None
    spectra: list[Spectrum]
    score: str
    da: float
    ppm: float | None
    precursor_ppm: float | None
    intensity_power: float
    min_score: float
    min_peaks: int
    top: int | None


def query_spectra(spectra: Spectra) -> tuple[str | None, list[Spectrum]]:
    """A file's name, or else the spectra themselves."""
    if isinstance(spectra, str | os.PathLike):
        return os.fspath(spectra), []
    return None, [_spectrum(number, spectrum) for number, spectrum in enumerate(spectra, 1)]


def _spectrum(number: int, spectrum: Mapping[str, Any]) -> Spectrum:
    peaks = [(float(mz), float(height)) for mz, height in zip(spectrum["mz"], spectrum["intensity"], strict=True)]
    return str(spectrum.get("name", number)), spectrum.get("precursor_mz"), peaks
