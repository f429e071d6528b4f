"""Holds timsTOF runs, netCDF, mzMLb and centroids against references that are not ours.

usage: formats_check.py MZPEAK_SQL DATA_FOLDER
"""

import contextlib
import gzip
import io
import shutil
import sqlite3
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import hdf5plugin
import instrument_files as files
import numpy as np
import pyopenms
import zstandard
from conformance_check import check_archive
from mzml_check import MOBILITY, in_order, query
from pyteomics import mzml, mzmlb
from scipy.io import netcdf_file


def convert(source, *options):
    archive = SCRATCH / "run.mzpeak"
    done = subprocess.run([PROGRAM, "convert", source, archive, "--force", *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    check_archive(archive, None)
    return archive


def spectra_of(archive, columns=("mz", "intensity")):
    """Each row of `spectra`, with its points as one array for each column."""
    spectra = query(PROGRAM, archive, "SELECT * FROM spectra ORDER BY spectrum_index").to_pylist()
    points = query(PROGRAM, archive, f"SELECT spectrum_index, {', '.join(columns)} FROM points ORDER BY 1, 2")
    edges = np.searchsorted(points["spectrum_index"].to_numpy(), range(len(spectra) + 1))
    for spectrum, start, end in zip(spectra, edges[:-1], edges[1:], strict=True):
        yield spectrum, [points[column][start:end].to_numpy() for column in columns]


def diapasef_equals_proteowizard():
    run = DATA / "vendor/diaPASEF.d"
    archive = convert(run)
    ours = {row["id"]: (row, points) for row, points in spectra_of(archive, ("mz", "ion_mobility", "intensity"))}
    compared, worst = 0, 0.0
    text = gzip.decompress((DATA / "mzml/diaPASEF.mzML.gz").read_bytes())
    for theirs in mzml.MzML(io.BytesIO(text), use_index=False):
        row, found = ours.pop(theirs["id"])
        expected = [theirs[name] for name in ("m/z array", MOBILITY, "intensity array")]
        found, expected = (np.array(points)[:, np.lexsort(points[:2])] for points in (found, expected))
        np.testing.assert_allclose(found[:2], expected[:2], rtol=1e-12, atol=0)
        np.testing.assert_array_equal(found[2], expected[2])
        assert row["ms_level"] == theirs["ms level"]
        assert abs(row["time"] - theirs["scanList"]["scan"][0]["scan start time"] / 60) < 1e-9
        for precursor in theirs.get("precursorList", {}).get("precursor", []):
            window = precursor["isolationWindow"]
            lower = window["isolation window target m/z"] - window["isolation window lower offset"]
            assert row["isolation_lower_mz"] == lower
            assert abs(row["collision_energy"] - precursor["activation"]["collision energy"]) < 1e-5
        compared, worst = compared + found.shape[1], max(worst, np.abs(found[0] / expected[0] - 1).max(initial=0))
    assert sum(len(points[0]) for _, points in ours.values()) == 78, "the points that lie in no window"
    share = archive.stat().st_size / (run / "analysis.tdf_bin").stat().st_size
    assert share <= 1.5, share
    return f"{compared} points, m/z within {worst:.1e}, {share:.2f} of analysis.tdf_bin"


def ddapasef_gives_its_calibrants():
    """The calibrants' times of flight each become the one point of a frame, as its digitizer's delay."""
    run = SCRATCH / "calibrants.d"
    run.mkdir()
    shutil.copyfile(DATA / "vendor/ddaPASEF.d/analysis.tdf", run / "analysis.tdf")
    with contextlib.closing(sqlite3.connect(run / "analysis.tdf")) as tables, tables:
        stated = dict(tables.execute("SELECT KeyName, Value FROM CalibrationInfo"))
        times, expected = (
            np.frombuffer(stated[key]) for key in ("MeasuredTimesOfFlight", "MassesCorrectedCalibration")
        )
        tables.execute("DELETE FROM Frames WHERE Id > ?", [len(times)])
        (first,) = tables.execute("SELECT * FROM MzCalibration ORDER BY Id LIMIT 1")
        tables.execute("DELETE FROM MzCalibration")
        for number, time in enumerate(times, 1):
            tables.execute(f"INSERT INTO MzCalibration VALUES ({','.join('?' * len(first))})", [number, *first[1:]])
            tables.execute("UPDATE MzCalibration SET DigitizerDelay = ? WHERE Id = ?", [time, number])
        tables.execute(
            "UPDATE Frames SET MsMsType = 0, TimsId = 0, NumPeaks = 1, NumScans = 1, MzCalibration = Id,"
            " (T1, T2) = (SELECT T1, T2 FROM MzCalibration WHERE Id = 1)"
        )
    block = zstandard.compress(np.array([1, 1, 1], "<u4").view("u1").reshape(-1, 4).T.tobytes())
    (run / "analysis.tdf_bin").write_bytes(struct.pack("<II", len(block) + 8, 1) + block)
    found = np.concatenate([points[0] for _, points in spectra_of(convert(run))])
    worst = np.abs(found / expected - 1).max() * 1e6
    assert len(found) == 17 and worst <= 0.001, (found, expected)
    return f"17 calibrants within {worst:.1e} ppm"


def assert_scans(archive, scans):
    """`scans` has the time in minutes, the m/z and the intensities of each."""
    for (row, found), (time, *expected) in zip(spectra_of(archive), scans, strict=True):
        assert in_order(found) == in_order(expected) and row["time"] == time, row["id"]


def by_scipy(path):
    with netcdf_file(path, mmap=False) as file:
        names = ("scan_acquisition_time", "scan_index", "mass_values", "intensity_values")
        scaled = (file.variables[name] for name in names)
        times, starts, *arrays = (each[:].astype("f8") * float(getattr(each, "scale_factor", 1)) for each in scaled)
    return zip(times / 60, *(np.split(array, starts[1:].astype(int)) for array in arrays), strict=True)


def by_pyteomics(path):
    with mzmlb.MzMLb(str(path)) as reader:
        for spectrum in reader:
            time = spectrum["scanList"]["scan"][0]["scan start time"]
            yield time / 60 if time.unit_info == "second" else time, spectrum["m/z array"], spectrum["intensity array"]


def simulated_scans():
    random = np.random.default_rng(1)
    sizes = [700, 1, 0, 2, 3000, 3]
    return [
        (30.0 * at, np.sort(random.uniform(50, 800, size)), random.integers(1, 8000, size).astype("f8"))
        for at, size in enumerate(sizes, 1)
    ]


def netcdf_equals_scipy():
    real = sorted(DATA.glob("areas/**/*.CDF"))
    assert real
    for path in real:
        assert_scans(convert(path), by_scipy(path))
    path = SCRATCH / "simulated.cdf"
    variants = [("f4", "f4", 1.0), ("f8", "i4", 1.0), ("i2", "i2", 0.25), ("i4", "f8", 0.05)]
    for types in variants:
        for version, as_records in ((1, True), (2, False)):
            files.write_classic(path, simulated_scans(), *types, version, as_records)
            assert_scans(convert(path), by_scipy(path))
    return f"{len(real)} real files, {2 * len(variants)} simulated"


def hdf5_is_read_however_it_is_stored():
    scans, path = simulated_scans(), SCRATCH / "simulated"
    storages = [{}, {"compression": "gzip", "shuffle": True, "fletcher32": True}, {"compression": "lzf"}]
    storages += [{"chunks": (5,), "maxshape": (None,)}]
    storages += [hdf5plugin.Blosc(codec, shuffle=shuffle) for codec in ("lz4", "zlib", "zstd") for shuffle in (0, 1)]
    for storage in storages:
        for write, libver in (
            (files.write_mzmlb, "earliest"),
            (files.write_mzmlb, "v114"),
            (files.write_netcdf4, "v108"),
        ):
            write(path, scans, libver=libver, **storage)
            assert_scans(convert(path), [(time / 60, *arrays) for time, *arrays in scans])
    return f"{3 * len(storages)} simulated"


def mzmlb_equals_pyteomics():
    real = DATA / "vendor/small.mzMLb"
    assert_scans(convert(real), by_pyteomics(real))
    scans = [scan for scan in simulated_scans() if len(scan[1]) > 2]
    variants = [(codec, "gzip", kind) for codec in ("none", "zlib") for kind in (np.float64, np.float32)]
    variants += [("none", "blosc", np.float64)]
    for number, variant in enumerate(variants):
        path = SCRATCH / f"{number}.mzMLb"
        files.write_with_psims(path, scans, *variant)
        assert_scans(convert(path), by_pyteomics(path))
    return f"1 real file, {len(variants)} simulated"


def mzmlb_predictions_give_back_what_was_written():
    """pyteomics leaves these as psims has encoded them, so it is no reference."""
    scans = [scan for scan in simulated_scans() if len(scan[1]) > 2]
    for prediction in ("delta", "linear", "MS-Numpress linear prediction compression"):
        path = SCRATCH / f"{prediction}.mzMLb"
        files.write_with_psims(path, scans, prediction, "gzip", np.float64)
        for (_, (found, _)), (_, written, _) in zip(spectra_of(convert(path)), scans, strict=True):
            np.testing.assert_allclose(found, written, rtol=1e-8)
    return "3 simulated"


def centroids_agree_with_openms():
    source, experiment = DATA / "mzml/small.mzML.gz", pyopenms.MSExperiment()
    pyopenms.MzMLFile().load(str(source), experiment)
    errors = []
    for (_, (mz, _)), profile in zip(spectra_of(convert(source, "--centroid")), experiment, strict=True):
        if str(profile.getMetaValue("filter string")).lstrip("b'").startswith("FTMS"):
            picked = pyopenms.MSSpectrum()
            pyopenms.PeakPickerHiRes().pick(profile, picked)
            theirs, heights = picked.get_peaks()
            errors.extend(np.abs(mz / each - 1).min() * 1e6 for each in theirs[heights > heights.max() / 100])
    share = np.mean(np.array(errors) <= 1)
    assert len(errors) > 100 and share >= 0.98, share
    return f"{share:.1%} of {len(errors)} within 1 ppm"


CHECKS = [
    diapasef_equals_proteowizard,
    ddapasef_gives_its_calibrants,
    netcdf_equals_scipy,
    hdf5_is_read_however_it_is_stored,
    mzmlb_equals_pyteomics,
    mzmlb_predictions_give_back_what_was_written,
    centroids_agree_with_openms,
]

if __name__ == "__main__":
    PROGRAM, DATA = sys.argv[1], Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as folder:
        SCRATCH = Path(folder)
        for check in CHECKS:
            print(f"{check.__name__}: {check()}", flush=True)
    print(f"{len(CHECKS)} passed, 0 failed")
