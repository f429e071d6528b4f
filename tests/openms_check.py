"""Compares `quantify` on two real runs of digested BSA with pyOpenMS.

usage: openms_check.py MZPEAK_SQL ARCHIVE_FOLDER
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas
import pyopenms as oms

PEPTIDES = [
    "YLYEIAR/2",
    "AEFVEVTK/2",
    "YICDNQDTISSK/2",
    "DDSPDLPK/2",
    "EACFAVEGPK/2",
    "LVVSTQTALA/2",
    "CCTESLVNR/2",
    "DLGEEHFK/2",
    "GACLLPK/2",
    "LCVLHEK/2",
    "ECCDKPLLEK/2",
    "EYEATLEECCAK/2",
    "LVTDLTK/2",
    "ETYGDMADCCEK/2",
    "ECCDKPLLEK/3",
    "DLGEEHFK/3",
    "HLVDEPQNLIK/3",
    "SHCIAEVEK/2",
    "SHCIAEVEK/3",
    "LCVLHEK/3",
]


def run(program, *arguments):
    done = subprocess.run([program, *arguments, "--format", "parquet"], capture_output=True, check=True)
    return pandas.read_parquet(io.BytesIO(done.stdout))


def chromatogram(trace):
    raw = oms.MSChromatogram()
    raw.set_peaks((trace.time.to_numpy() * 60, trace.intensity.to_numpy()))
    return raw


def their_area(raw, peak):
    integrator = oms.PeakIntegrator()
    settings = integrator.getDefaults()
    settings.setValue("integration_type", "trapezoid")
    integrator.setParameters(settings)
    return integrator.integratePeak(raw, peak.start_time * 60 - 1e-6, peak.end_time * 60 + 1e-6).area / 60


def their_apex(raw):
    """The highest picked peak, in minutes. The picker's default smoothing of 50 s is for much wider peaks."""
    picker, picked = oms.PeakPickerChromatogram(), oms.MSChromatogram()
    settings = picker.getDefaults()
    settings.setValue("gauss_width", 15.0)
    picker.setParameters(settings)
    picker.pickChromatogram(raw, picked)
    seconds, heights = picked.get_peaks()
    return seconds[np.argmax(heights)] / 60 if len(seconds) else np.nan


def main(program, folder):
    with tempfile.TemporaryDirectory() as scratch:
        targets = Path(scratch) / "targets.csv"
        rows = [peptide.replace("C", "C[+57]").replace("/", ",") for peptide in PEPTIDES]
        targets.write_text("\n".join(["peptide,charge", *rows]))
        for name in ("BSA1", "BSA2"):
            arguments = [Path(folder) / f"{name}.mzpeak", "--targets", targets]
            traces, agreeing = run(program, "xic", *arguments), 0
            for peak in run(program, "quantify", *arguments).itertuples():
                trace = traces[traces.name == peak.name]
                raw = chromatogram(trace)
                assert abs(their_area(raw, peak) / peak.area - 1) < 1e-6, peak
                scans = [np.argmin(abs(trace.time.to_numpy() - time)) for time in (peak.apex_time, their_apex(raw))]
                agreeing += abs(scans[0] - scans[1]) <= 1
            print(f"{name}: {len(PEPTIDES)} areas are equal, and {agreeing} apexes within one scan")
            assert agreeing >= 18


if __name__ == "__main__":
    main(*sys.argv[1:])
