"""A copy of a run that MassQL's reference implementation reads as it is meant."""

from pathlib import Path

import pyopenms as oms


def write_reference_copy(source: Path, copy: Path) -> None:
    """The reference opens only identifiers with `scan=`, and takes the order of the file for that of time."""
    run = oms.MSExperiment()
    oms.MzMLFile().load(str(source), run)
    spectra = sorted(run.getSpectra(), key=lambda spectrum: spectrum.getRT())
    for number, spectrum in enumerate(spectra, 1):
        spectrum.setNativeID(f"scan={number}")
    run.setSpectra(spectra)
    oms.MzMLFile().store(str(copy), run)
