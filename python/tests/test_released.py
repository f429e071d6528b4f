"""Makes every call of release a504c5d with every argument. A change that needs an edit here is a break."""

from pathlib import Path

import datafusion_mzpeak as mzp
import pyarrow as pa
import pytest

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "examples/simulated.mzpeak"
STUDY = ROOT / "tests/data/released/a504c5d/study"
TRACE_OPTIONS = {
    "ppm": 5,
    "da": None,
    "time": (2, None),
    "ms_level": 1,
    "peaks": False,
    "polarity": "positive",
    "where": "time < 4",
    "time_window": 1,
    "adduct": "[M+H]+",
    "columns": {"mz": "Mass"},
    "time_unit": "s",
}
TARGETS = pa.table({"name": ["YLYEIAR"], "Mass": [464.2504], "rt": [180]})


@pytest.fixture
def db():
    connection = mzp.connect(
        sources=[SAMPLE], storage_options={}, threads=2, memory_limit=1 << 30, skip_bad_sources=False, progress=False
    )
    assert isinstance(connection, mzp.Connection)
    return connection


def assert_begins_with(result, columns):
    assert result.to_arrow().column_names[: len(columns.split())] == columns.split()


def test_sql_and_its_results(db):
    db.register(name="t", frame=pa.table({"n": [1, 2]}))
    result = db.sql(query="SELECT n FROM t WHERE n > $least", params={"least": 1})
    assert isinstance(result, mzp.Result)
    assert [batch.to_pylist() for batch in result.batches()] == [[{"n": 2}]]
    assert pa.RecordBatchReader.from_stream(result).read_all() == result.to_arrow()
    assert "arrow_array_stream" in repr(result.__arrow_c_stream__(requested_schema=None))
    assert result.to_pandas().n[0] == result.to_polars().item() == 2
    assert "<td>2</td>" in result._repr_html_() and "2" in repr(result)
    with pytest.raises(mzp.MzPeakError):
        mzp.connect().sql("SELECT nothing")


def test_traces_and_areas(db):
    assert_begins_with(db.xic(targets=TARGETS, **TRACE_OPTIONS), "run name mz spectrum_index time intensity")
    for integrate in ("peak", "range"):
        areas = db.quantify(targets=TARGETS, integrate=integrate, wide=None, **TRACE_OPTIONS)
        assert_begins_with(areas, "run name mz channel apex_time height area start_time end_time fwhm scans ppm_error")
    assert db.quantify(TARGETS, wide="height", **TRACE_OPTIONS).to_pandas().simulated[0] == 3293360


def test_a_spectrum_and_its_plot(db, tmp_path):
    spectrum = db.spectrum(index=100, scan=None, run="simulated", peaks=False)
    assert isinstance(spectrum, mzp.Spectrum)
    assert len(spectrum.mz) == len(spectrum.intensity) > 0 and spectrum.metadata["scan_number"] == 101
    for plot in (spectrum.plot(), db.xic(464.2504).plot()):
        assert isinstance(plot, mzp.Plot)
        plot.save(path=tmp_path / "plot.svg")
        assert (tmp_path / "plot.svg").read_text() == plot.svg == plot._repr_svg_()


@pytest.mark.parametrize("score", ["cosine", "modified-cosine", "entropy"])
def test_massql_export_and_search(db, tmp_path, score):
    hits = db.massql(query="QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076:TOLERANCEPPM=20")
    assert hits.write_spectra(output=tmp_path / "hits.mgf", force=True) == 17
    limits = {"da": 0.02, "ppm": None, "precursor_ppm": 10, "open": False, "min_score": 0.7, "min_peaks": 4, "top": 1}
    matches = db.search(spectra=tmp_path / "hits.mgf", score=score, intensity_power=0.5, **limits)
    assert_begins_with(matches, "query run spectrum_index scan_number time precursor_mz score matched_peaks")
    assert matches.to_arrow().num_rows == 17


@pytest.mark.parametrize(("mz", "intensity"), [("delta", "plain"), ("basic", "pic"), ("numpress", "slof")])
def test_convert_and_index(tmp_path, mz, intensity):
    archive, common = tmp_path / "run.mzpeak", {"force": True, "storage_options": None}
    summary = mzp.convert(
        source=SAMPLE, output=archive, mz=mz, intensity=intensity, chunk_width=25, strip_zeros=False, **common
    )
    assert (summary["spectra"], summary["points"]) == (178, 4412)
    assert mzp.index(sources=[archive], study=False, **common) == [f"{archive}.mzindex"]
    assert mzp.index(sources=tmp_path, study=True, **common) == [str(tmp_path / "_mzindex")]


def test_the_released_study_opens_and_its_index_is_used():
    db = mzp.connect(STUDY)
    assert db.sql("SELECT count(*) FROM points").to_polars().item() == 8906
    plan = db.sql("EXPLAIN SELECT * FROM points WHERE within_ppm(mz, 464.2504, 10)")
    assert "read_from=study index" in str(plan.to_arrow().to_pylist())
