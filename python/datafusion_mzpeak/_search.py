"""Query spectra on their way to the native module."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from ._spectrum import Spectrum
from ._targets import as_table, is_table


def query_spectra(spectra: Any, with_other_fields: bool) -> str | pa.Table:
    """The path of a file, or else the spectra as a table that has a row for each."""
    if isinstance(spectra, str | os.PathLike):
        return str(os.fspath(spectra))
    if is_table(spectra) or _has_columns(spectra):
        return as_table(spectra)
    given = [spectra] if isinstance(spectra, Spectrum | Mapping) else spectra
    rows = [_fields(spectrum) for spectrum in given]
    peaks = [_peaks(row) for row in rows]
    numbers = pa.large_list(pa.float64())
    columns = {
        "name": pa.array([str(row.get("name", number)) for number, row in enumerate(rows, 1)], pa.string()),
        "precursor_mz": pa.array([_number(row.get("precursor_mz")) for row in rows], pa.float64()),
        "is_centroid": pa.array([row.get("is_centroid") for row in rows], pa.bool_()),
        "mz": pa.array([mz for mz, _ in peaks], numbers),
        "intensity": pa.array([intensity for _, intensity in peaks], numbers),
    }
    others = dict.fromkeys(key for row in rows for key in row if key not in columns) if with_other_fields else {}
    for key in others:
        # A field that is no column is missed only if it is to be kept, and then the search says so.
        with suppress(pa.ArrowException):
            columns[str(key)] = pa.array([row.get(key) for row in rows])
    return pa.table(columns)


def _has_columns(spectra: Any) -> bool:
    """Whether it is a mapping with a list for each spectrum under `mz`."""
    return isinstance(spectra, Mapping) and isinstance(next(iter(spectra.get("mz", ())), None), Iterable)


def _fields(spectrum: Spectrum | Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(spectrum, Spectrum):
        return spectrum
    own = {"name": spectrum.metadata["id"], "is_centroid": spectrum._is_centroid}
    return {**spectrum.metadata, **own, "mz": spectrum.mz, "intensity": spectrum.intensity}


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _peaks(row: Mapping[str, Any]) -> tuple[Any, Any]:
    mz, intensity = (np.fromiter(row[key], np.float64) for key in ("mz", "intensity"))
    if len(mz) != len(intensity):
        raise ValueError(f"a spectrum has {len(mz)} m/z values and {len(intensity)} intensities")
    return mz, intensity
