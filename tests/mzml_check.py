"""Converts real mzML and compares the archives with pyteomics, a reader that is not ours.

usage: mzml_check.py MZPEAK_SQL MZML_FOLDER [SCHEMA_FOLDER]

The archives are held to the rules of `conformance_check.py`, which says what the schemas are for.
"""

import gzip
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from conformance_check import check_archive
from pyteomics import mzml

LARGEST_SHARE = {"small": 0.7, "BSA1": 0.8}
MOBILITY = "mean inverse reduced ion mobility array"


def query(program, archive, sql):
    done = subprocess.run([program, archive, "-c", sql, "--format", "parquet"], capture_output=True, check=True)
    return pq.read_table(io.BytesIO(done.stdout))


def in_order(columns):
    table = np.column_stack([np.asarray(column, "f8") for column in columns])
    return table[np.lexsort(table.T)].tobytes()


def compare(program, source, archive):
    spectra = query(program, archive, "SELECT * FROM spectra ORDER BY spectrum_index").to_pylist()
    points = query(program, archive, "SELECT * FROM points ORDER BY spectrum_index")
    edges = np.searchsorted(points["spectrum_index"].to_numpy(), range(len(spectra) + 1))
    with mzml.MzML(io.BytesIO(gzip.decompress(source.read_bytes())), use_index=False) as reader:
        for ours, theirs, start, end in zip(spectra, reader, edges[:-1], edges[1:], strict=True):
            names = {"mz": "m/z array", "intensity": "intensity array", "ion_mobility": MOBILITY}
            names = {column: name for column, name in names.items() if name in theirs}
            found = in_order([points[column][start:end] for column in names])
            assert found == in_order([theirs[name] for name in names.values()]), theirs["id"]
            time = theirs["scanList"]["scan"][0]["scan start time"]
            minutes = time / 60 if time.unit_info == "second" else time
            assert (ours["id"], ours["ms_level"], ours["time"]) == (theirs["id"], theirs["ms level"], minutes)
            assert ours["is_centroid"] == ("centroid spectrum" in theirs)
            for precursor in theirs.get("precursorList", {}).get("precursor", [])[:1]:
                ion, window = precursor["selectedIonList"]["selectedIon"][0], precursor["isolationWindow"]
                target = window["isolation window target m/z"]
                assert ours["precursor_mz"] == ion["selected ion m/z"]
                assert ours["precursor_charge"] == ion.get("charge state")
                assert ours["isolation_lower_mz"] == target - window["isolation window lower offset"]
                assert ours["isolation_upper_mz"] == target + window["isolation window upper offset"]


def main(program, folder, schemas=None):
    sources = sorted(Path(folder).glob("*.mzML.gz"))
    assert sources, f"{folder} holds no mzML"
    with tempfile.TemporaryDirectory() as scratch:
        for source in sources:
            archive = Path(scratch) / "run.mzpeak"
            for lossy in (["--mz", "numpress", "--intensity", "slof"], ["--strip-zeros"], []):
                subprocess.run([program, "convert", source, archive, "--force", *lossy], check=True)
                check_archive(archive, schemas and Path(schemas))
            compare(program, source, archive)
            assert archive.stat().st_size <= LARGEST_SHARE.get(source.name.split(".")[0], 1) * source.stat().st_size
    print(f"{len(sources)} passed, 0 failed")


if __name__ == "__main__":
    main(*sys.argv[1:])
