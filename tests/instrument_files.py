"""Writes simulated netCDF and mzMLb files with SciPy, h5py and psims, which are not our code.

usage: instrument_files.py FOLDER    writes the seeds of the fuzz targets `netcdf` and `mzmlb`
"""

import sys
import warnings
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
from psims.mzmlb import MzMLbWriter
from scipy.io import netcdf_file

# The time in seconds, the m/z and the intensities of each scan.
SCANS = [(30.0, [50.0, 60.5, 70.25], [2.0, 4.0, 6.0]), (60.0, [], []), (90.0, [90.0, 80.0], [10.0, 8.0])]


def andi_variables(scans, mass_type, intensity_type, factor):
    """Each variable with its dimension, its values and its scale factor."""
    counts = np.array([len(mz) for _, mz, _ in scans], "i4")
    masses, intensities = (np.concatenate([scan[at] for scan in scans]) / factor for at in (1, 2))
    return {
        "scan_acquisition_time": ("scan_number", np.array([time for time, _, _ in scans], "f8"), None),
        "scan_index": ("scan_number", (np.cumsum(counts) - counts).astype("i4"), None),
        "point_count": ("scan_number", counts, None),
        "mass_values": ("point_number", masses.astype(mass_type), factor),
        "intensity_values": ("point_number", intensities.astype(intensity_type), factor),
    }


def write_classic(path, scans, mass_type="f4", intensity_type="f4", factor=1.0, version=1, as_records=True):
    variables = andi_variables(scans, mass_type, intensity_type, factor)
    with netcdf_file(path, "w", version=version) as file:
        file.experiment_type = "Centroided Mass Spectrum"
        file.createDimension("point_number", None if as_records else len(variables["mass_values"][1]))
        file.createDimension("scan_number", len(scans))
        for name, (dimension, values, scale) in variables.items():
            variable = file.createVariable(name, values.dtype, (dimension,))
            variable[: len(values)] = values
            if scale:
                variable.scale_factor = np.float64(scale)


def write_netcdf4(path, scans, factor=1.0, libver="earliest", **storage):
    with h5py.File(path, "w", libver=libver) as file:
        file.attrs["experiment_type"] = np.bytes_("Centroided Mass Spectrum")
        for name, (_, values, scale) in andi_variables(scans, "f8", "f4", factor).items():
            dataset = file.create_dataset(name, data=values, **storage)
            if scale:
                dataset.attrs["scale_factor"] = [scale]


def term(accession, name, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{more}/>'


def write_mzmlb(path, scans, libver="earliest", **storage):
    """The least that a reader needs."""
    arrays = [("mz", 1, 1000514, "m/z array"), ("intensity", 2, 1000515, "intensity array")]
    text, offset = '<mzML version="1.1.0"><run id="a"><spectrumList>', 0
    for number, (time, mz, _) in enumerate(scans):
        text += f'<spectrum id="scan={number + 1}" defaultArrayLength="{len(mz)}">{term(1000511, "ms level", 1)}'
        seconds = term(1000016, "scan start time", time, ' unitAccession="UO:0000010"')
        text += f"<scanList><scan>{seconds}</scan></scanList><binaryDataArrayList>"
        for dataset, _, accession, name in arrays:
            text += f"<binaryDataArray>{term(1000523, '64-bit float')}{term(accession, name)}"
            text += term(1002841, "external HDF5 dataset", dataset) + term(1002842, "external offset", offset)
            text += f"{term(1002843, 'external array length', len(mz))}<binary/></binaryDataArray>"
        text += "</binaryDataArrayList></spectrum>"
        offset += len(mz)
    text += "</spectrumList></run></mzML>"
    with h5py.File(path, "w", libver=libver) as file:
        file.create_dataset("mzML", data=np.frombuffer(text.encode(), "i1"), **storage)
        for dataset, at, _, _ in arrays:
            file.create_dataset(dataset, data=np.concatenate([scan[at] for scan in scans]), **storage)


def write_with_psims(path, scans, compression, h5_compression, encoding):
    """As the format's Python writer does it, with its predictions and codecs."""
    warnings.filterwarnings("ignore", module="psims|instrument_files")
    with MzMLbWriter(str(path), close=True, h5_compression=h5_compression, h5_blocksize=4096) as writer:
        writer.controlled_vocabularies()
        with writer.run(id="a"), writer.spectrum_list(count=len(scans)):
            for number, (time, mz, intensity) in enumerate(scans):
                writer.write_spectrum(
                    np.array(mz),
                    np.array(intensity),
                    id=f"scan={number + 1}",
                    scan_start_time=time / 60,
                    params=[{"ms level": 1}],
                    compression={"m/z array": compression, "intensity array": "none"},
                    encoding={"m/z array": encoding, "intensity array": np.float32},
                )


if __name__ == "__main__":
    seeds = Path(sys.argv[1])
    write_classic(seeds / "netcdf-classic", SCANS, "i2", "i4", factor=0.25)
    write_netcdf4(seeds / "netcdf-hdf5", SCANS, libver="v110", compression="gzip", shuffle=True)
    write_mzmlb(seeds / "mzmlb-gzip", SCANS, compression="gzip")
    write_mzmlb(seeds / "mzmlb-blosc", SCANS, libver="v110", **hdf5plugin.Blosc("lz4"))
