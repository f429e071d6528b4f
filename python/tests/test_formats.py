from pathlib import Path

import datafusion_mzpeak as mzp
import pytest

RUNS = Path(__file__).parents[2] / "examples/runs"
COUNTS = "SELECT count(*) AS points FROM points GROUP BY run ORDER BY run"


def test_mzml_is_converted_into_the_cache_once(capsys):
    for lines in (2, 0):
        assert mzp.connect(RUNS, progress=True).sql(COUNTS).to_arrow()["points"].to_pylist() == [4412, 4494]
        assert capsys.readouterr().err.count("converted into the cache") == lines
    assert sorted(mzp.cache().to_arrow()["source"].to_pylist()) == sorted(map(str, RUNS.iterdir()))
    assert mzp.cache(clear=True).to_arrow().num_rows == 0


def test_without_progress_nothing_is_said(capsys):
    mzp.connect(RUNS, progress=False).info().to_arrow()
    assert capsys.readouterr().err == ""


def test_a_folder_is_converted_once(tmp_path):
    first, second = (mzp.convert(RUNS, tmp_path / "study") for _ in range(2))
    assert (first["converted"], first["points"], second["converted"], second["already_done"]) == (2, 8906, 0, 2)


def test_a_bad_run_raises_after_the_others_are_converted(tmp_path):
    (tmp_path / "a.mzML").write_text("<mzML>")
    (tmp_path / "b.mgf").write_text("BEGIN IONS\n100 1\nEND IONS\n")
    with pytest.raises(mzp.MzPeakError, match=r"1 converted.* 1 failed\n.*a\.mzML"):
        mzp.convert(tmp_path, tmp_path / "study")
    assert (tmp_path / "study/b.mzpeak").exists()
