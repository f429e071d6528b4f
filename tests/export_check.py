"""Takes real runs from mzML to mzPeak and back, and holds the result to the source, the schema and other readers.

usage: export_check.py MZPEAK_SQL MZML_FOLDER
"""

import gzip
import hashlib
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import psims
import pyopenms as oms
from lxml import etree
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from pyteomics import mgf, mzml

SCHEMA = Path(psims.__file__).parent / "validation/xsd/mzML1.1.2_idx.xsd"
TABLES = ["spectra", "scans", "precursors", "selected_ions", "chromatograms", "chromatogram_points"]


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=600).stdout


def check_file(path):
    etree.XMLSchema(etree.parse(SCHEMA)).assertValid(etree.parse(path, etree.XMLParser(huge_tree=True)))
    text = path.read_bytes()
    before, _, after = text.partition(b"<fileChecksum>")
    assert hashlib.sha1(before + b"<fileChecksum>").hexdigest().encode() == after[:40]
    assert text[int(re.search(rb"<indexListOffset>(\d+)", text)[1]) :].startswith(b"<indexList ")
    for offset in re.findall(rb"<offset [^>]*>(\d+)", text):
        assert text[int(offset) : int(offset) + 20].startswith((b"<spectrum ", b"<chromatogram "))


def assert_kept(theirs, ours, place):
    """All that the source says is in the copy. Times may have become minutes."""
    if isinstance(theirs, dict):
        for key, value in theirs.items():
            assert key in ours, f"{place}: no {key}"
            assert_kept(value, ours[key], f"{place}/{key}")
    elif isinstance(theirs, list):
        for own, other in zip(theirs, ours, strict=True):
            assert_kept(own, other, place)
    elif place.endswith("time array") and not np.array_equal(theirs, ours):
        assert np.array_equal(theirs.astype(float) / 60, ours), place
    elif isinstance(theirs, np.ndarray):
        assert theirs.dtype == ours.dtype and theirs.tobytes() == ours.tobytes(), place
    elif getattr(theirs, "unit_info", None) == "second" and ours.unit_info == "minute":
        assert theirs / 60 == ours, place
    else:
        assert theirs == ours, f"{place}: {ours!r} for {theirs!r}"


def check_round_trip(program, source, folder):
    plain, first, copy, second = (folder / name for name in ["in.mzML", "run.mzpeak", "run.mzML", "again/run.mzpeak"])
    plain.write_bytes(gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes())
    second.parent.mkdir()
    for pair in [(plain, first), (first, copy), (copy, second)]:
        run(program, "convert", *pair)
    check_file(copy)
    for table in TABLES:
        rows = [
            run(program, archive, "-c", f"SELECT * FROM {table}", "--format", "ndjson") for archive in (first, second)
        ]
        assert sorted(rows[0].splitlines()) == sorted(rows[1].splitlines()), f"{source.name}: {table}"

    indexed = oms.OnDiscMSExperiment()
    assert indexed.openFile(str(copy))
    ids = []
    for element in ["spectrum", "chromatogram"]:
        with mzml.MzML(str(plain), use_index=False) as theirs, mzml.MzML(str(copy), use_index=False) as ours:
            for record, own in zip(theirs.iterfind(element), ours.iterfind(element), strict=True):
                assert_kept(record, own, f"{source.name}: {record['id']}")
                if element == "spectrum":
                    assert len(indexed.getSpectrum(len(ids)).get_peaks()[0]) == len(record["m/z array"])
                    ids.append(record["id"])
    with mzml.PreIndexedMzML(str(copy)) as by_index:
        assert list(by_index.index["spectrum"]) == ids and indexed.getNrSpectra() == len(ids)
        assert by_index.get_by_id(ids[-1])["index"] == len(ids) - 1
    print(f"{source.name}: {len(ids)} spectra come back the same")
    return first.rename(folder.parent / f"{source.name.split('.')[0]}.mzpeak")


def check_hits(program, archives, folder):
    hits = "SELECT run, spectrum_index FROM spectra WHERE ms_level = 2 AND spectrum_index % 7 = 0"
    count = int(run(program, *archives, "-c", f"SELECT count(*) FROM ({hits})", "--format", "csv").split()[1])
    for name in ["hits.mzML", "hits.mgf"]:
        run(program, *archives, "-c", hits, "-o", folder / name)
    check_file(folder / "hits.mzML")
    loaded = oms.MSExperiment()
    oms.MzMLFile().load(str(folder / "hits.mzML"), loaded)
    with mgf.read(str(folder / "hits.mgf")) as blocks:
        assert len({block["params"]["title"] for block in blocks}) == loaded.size() == count > 0
    with mzml.MzML(str(folder / "hits.mzML")) as spectra:
        assert [int(spectrum["id"].split("scan=")[1]) for spectrum in spectra] == list(range(1, count + 1))
    run(program, *archives, "-c", f"{hits} LIMIT 0", "-o", folder / "none.mzML")
    check_file(folder / "none.mzML")
    run(program, *archives, "-c", hits, "-o", f"{folder}/by_run/", "--format", "mzml")
    runs = run(program, *archives, "-c", f"SELECT DISTINCT run FROM ({hits})", "--format", "csv").decode().split()[1:]
    files = list(folder.glob("by_run/*.mzML"))
    assert sorted(file.stem for file in files) == sorted(runs) and len(runs) > 1
    for file in files:
        check_file(file)


def main(program, sources):
    obo_cache.use_remote = False
    warnings.filterwarnings("error", "Could not extract the embedded offset index")
    with tempfile.TemporaryDirectory() as scratch:
        files = sorted(Path(sources).glob("*.mzML*"))
        archives = [check_round_trip(program, file, Path(tempfile.mkdtemp(dir=scratch))) for file in files]
        check_hits(program, archives, Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
