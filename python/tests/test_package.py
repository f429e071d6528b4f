import doctest
import io
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from urllib.request import Request, urlopen

import datafusion_mzpeak as mzp
import pandas
import polars
import pyarrow as pa
import pytest

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "examples/simulated.mzpeak"
STANDARDS = ROOT / "examples/standards.msp"
MZML = ROOT / "tests/data/fuzz/mzml-small"
APEX = "SELECT max(intensity) AS apex FROM points WHERE within_ppm(mz, $mz, 10) AND run = $run"


@pytest.fixture
def db():
    return mzp.connect(SAMPLE)


def test_a_result_goes_to_every_kind_of_table(db):
    result = db.sql(APEX, params={"mz": 464.2504, "run": "simulated"})
    assert result.to_arrow().to_pylist() == pa.table(result).to_pylist() == [{"apex": 1e6}]
    assert result.to_pandas().apex[0] == result.to_polars().item() == polars.DataFrame(result).item() == 1e6


def test_results_stream_and_show_their_first_rows(db):
    endless = db.sql("SELECT value, '<b>' AS text FROM generate_series(1, 100000000000)")
    assert next(endless.batches())["value"][0].as_py() == 1
    assert "<td>&lt;b&gt;</td>" in endless._repr_html_()
    assert repr(endless).endswith("The first 20 rows.")


@pytest.mark.parametrize("kind", [pandas.DataFrame, polars.DataFrame, pa.table])
def test_a_registered_frame_joins_on_the_fast_path_and_gives_targets(db, kind):
    frame = kind({"name": ["YLYEIAR"], "mz": [464.2504]})
    db.register("t", frame)
    sql = "SELECT t.name, max(p.intensity) AS apex FROM points p JOIN t ON within_ppm(p.mz, t.mz, 10) GROUP BY 1"
    assert db.sql(sql).to_arrow().to_pylist() == [{"name": "YLYEIAR", "apex": 1e6}]
    assert "WindowJoinExec" in repr(db.sql(f"EXPLAIN {sql}"))
    assert db.xic(frame).to_arrow().num_rows == 120


@pytest.mark.parametrize("targets", [464.2504, [464.2504], {"a": 464.2504}, ROOT / "examples/targets.csv"])
def test_xic_takes_targets_in_any_form(db, targets):
    assert db.xic(targets, ppm=10, time=(3, 3)).to_pandas().intensity.max() == 3504158


def test_errors_have_the_messages_of_the_installed_command():
    command = [Path(sys.executable).with_name("mzpeak-sql"), "nowhere.mzpeak", "-c", "SELECT 1"]
    done = subprocess.run(command, capture_output=True, text=True)
    with pytest.raises(mzp.MzPeakError, match="no such file") as raised:
        mzp.connect(["nowhere.mzpeak"])
    assert (done.returncode, done.stderr) == (1, f"error: {raised.value}\n")
    with pytest.warns(UserWarning, match="left out nowhere.mzpeak"):
        mzp.connect(["nowhere.mzpeak", SAMPLE], skip_bad_sources=True)


def test_the_installed_command_does_not_wait_for_pyarrow():
    script = "import sys, datafusion_mzpeak.__main__; print({'pyarrow', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120) == "set()\n"


def test_every_public_name_is_there():
    assert [getattr(mzp, name).__name__ for name in mzp.__all__] == mzp.__all__
    assert set(mzp.__all__) <= set(dir(mzp))
    assert not hasattr(mzp, "absent")


def test_the_installed_command_serves_until_it_is_terminated():
    command = [Path(sys.executable).with_name("mzpeak-sql"), "serve", SAMPLE, "--port", "0", "--flight-port", "0"]
    with subprocess.Popen(command, env={}, stdout=subprocess.PIPE, text=True) as server:
        watchdog = threading.Timer(120, server.kill)
        watchdog.start()
        try:
            url, token = re.search(
                r"(http\S+)/\?token=(\w+)", server.stdout.readline() + server.stdout.readline()
            ).groups()
            body, login = b'{"sql": "SELECT count(*) AS n FROM spectra"}', {"Authorization": f"Bearer {token}"}
            assert urlopen(Request(f"{url}/api/sql", body, login), timeout=120).read() == b'[{"n":178}]\n'
        finally:
            server.terminate()
        assert server.wait() == 0
        watchdog.cancel()


def test_ctrl_c_from_another_thread_stops_a_query(db):
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        db.sql("SELECT sum(value) FROM generate_series(1, 100000000000000)").to_arrow()
    assert db.sql("SELECT count(*) AS n FROM runs").to_polars().item() == 1


def test_convert_and_index(tmp_path):
    archive = tmp_path / "run.mzpeak"
    assert mzp.convert(SAMPLE, archive, intensity="slof")["points"] == 4412
    assert mzp.index(tmp_path) == [f"{archive}.mzindex"]
    with pytest.raises(mzp.MzPeakError, match="exists already"):
        mzp.convert(MZML, archive)


def test_a_study_gets_one_index(tmp_path):
    for run in "ab":
        mzp.convert(SAMPLE, tmp_path / f"{run}.mzpeak")
    assert mzp.index(tmp_path, study=True) == [str(tmp_path / "_mzindex")]
    window = "SELECT count(*) FROM points WHERE within_ppm(mz, 464.2504, 10)"
    assert "read_from=study index" in str(mzp.connect(tmp_path).sql(f"EXPLAIN {window}").to_arrow().to_pylist())
    assert (
        mzp.connect(tmp_path).sql(window).to_polars().item() == 2 * mzp.connect(SAMPLE).sql(window).to_polars().item()
    )


def test_the_example_plots_a_chromatogram(tmp_path):
    (tmp_path / "run.mzML").write_text(
        MZML.read_text().replace('name="ms level" value="2"', 'name="ms level" value="1"')
    )
    script = ROOT / "python/examples/chromatogram.py"
    subprocess.run([sys.executable, script, tmp_path / "run.mzML", "3", tmp_path / "plot.png"], check=True)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_quantify_gives_areas_long_wide_and_in_sql(db):
    targets = pandas.DataFrame({"Label": ["ion"], "Mass": [464.2504], "rt": [180]})
    options = {"columns": {"mz": "Mass"}, "time_unit": "s", "polarity": "positive", "where": "time > 1"}
    [row] = db.quantify(targets, **options).to_arrow().to_pylist()
    assert (row["name"], row["apex_time"], row["height"]) == ("ion", 3.0, 3504158)
    assert db.quantify(targets, wide="area", **options).to_pandas().simulated[0] == row["area"]
    db.register("list", pandas.DataFrame({"mz": [464.2504]}))
    assert db.sql("SELECT area FROM quantify('list')").to_pandas().area[0] == row["area"]
    with pytest.warns(UserWarning, match="other polarity"):
        assert db.quantify(464.2504, polarity="negative").to_arrow().num_rows == 0


def test_spectra_are_found_written_and_searched_for(db, tmp_path):
    found = db.massql("QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076:TOLERANCEPPM=20")
    assert found.write_spectra(tmp_path / "hits.mgf") == found.to_arrow().num_rows == 17
    assert db.search(tmp_path / "hits.mgf", score="entropy", top=2).to_arrow().num_rows == 34
    spectrum = {"name": "y ions", "mz": [136.0757, 277.1547, 488.2827, 651.3461], "intensity": [2, 5, 3, 10]}
    assert set(db.search([spectrum], open=True).to_pandas().precursor_mz) == {464.25036}
    with pytest.raises(mzp.MzPeakError, match="line 1, column 7"):
        db.massql("QUERY nothing")


def test_spectra_go_to_a_file_for_each_run(db, tmp_path):
    found = db.massql("QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076")
    assert found.write_spectra_by_run(tmp_path / "hits", "mzml") == 17
    assert [file.name for file in (tmp_path / "hits").iterdir()] == ["simulated.mzML"]
    with pytest.raises(mzp.MzPeakError, match="no format of spectra"):
        found.write_spectra_by_run(tmp_path, "csv")


def test_a_list_tells_how_it_was_read(db):
    read = db.targets(pandas.DataFrame({"mzmed": [200.5], "rtmed": [90], "sample": [7]}))
    assert read.program == "xcms features"
    assert read.columns == [("mzmed", "mz", "m/z"), ("rtmed", "time", "s"), ("sample", None, None)]
    assert read.targets.to_pandas().time.tolist() == [1.5]
    assert "ignored: sample" in repr(read)


def test_a_spectrum_comes_as_arrays(db):
    by_scan = db.spectrum(scan=101)
    assert by_scan.mz.dtype == "float64" and by_scan.metadata["spectrum_index"] == 100
    rows = db.sql("SELECT mz, intensity FROM points WHERE spectrum_index = 100 ORDER BY mz").to_pandas()
    same = db.spectrum(100, run="simulated")
    assert len(rows) > 0 and list(same.mz) == list(rows.mz) and list(same.intensity) == list(rows.intensity)
    with pytest.raises(mzp.MzPeakError, match="no spectrum has the scan_number 9999"):
        db.spectrum(scan=9999)


@pytest.mark.parametrize(
    ("ask", "arguments"),
    [
        (lambda db: db.xic(464.2504), ["xic", "--mz", "464.2504"]),
        (lambda db: db.quantify(464.2504, wide="area"), ["quantify", "--mz", "464.2504"]),
        (lambda db: db.search(STANDARDS), ["search", "--spectra", STANDARDS]),
        (lambda db: db.sql("SELECT time, ms_level FROM spectra"), ["-c", "SELECT time, ms_level FROM spectra"]),
    ],
)
def test_a_plot_is_that_of_the_command_line(db, tmp_path, ask, arguments):
    command = [sys.executable, "-m", "datafusion_mzpeak", *arguments, SAMPLE, "--plot", tmp_path / "plot.svg"]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    assert ask(db).plot()._repr_svg_() == (tmp_path / "plot.svg").read_text()


def test_nothing_is_saved_over_an_archive(db, tmp_path):
    archive = tmp_path / "run.mzpeak"
    archive.write_bytes(SAMPLE.read_bytes())
    with pytest.raises(mzp.MzPeakError, match="archive"):
        db.xic(464.2504).plot().save(archive)
    with pytest.raises(mzp.MzPeakError, match="run.mzpeak"):
        db.sql(f"COPY (SELECT 1) TO '{archive}' STORED AS CSV").to_arrow()
    assert archive.read_bytes() == SAMPLE.read_bytes()


def test_sql_is_read_as_on_the_command_line(db):
    sql = "SELECT count(*) FROM spectra WHERE ms_level IS DISTINCT FROM 2 AND time < 1"
    assert db.sql(sql).to_polars().item() == 20
    with pytest.raises(mzp.MzPeakError, match="4000 terms"):
        db.sql("SELECT " + "+".join(["1"] * 100_000))


def test_a_long_sum_is_planned_from_a_thread_with_a_small_stack(db):
    sql, found = "SELECT " + "+".join(["ms_level"] * 300) + " FROM spectra WHERE spectrum_index = 0", []
    before = threading.stack_size(512 << 10)
    asker = threading.Thread(target=lambda: found.append(db.sql(sql).to_arrow()[0][0].as_py()), daemon=True)
    asker.start()
    threading.stack_size(before)
    asker.join(timeout=120)
    assert found == [300]


def test_long_work_shows_progress_until_it_is_stopped(monkeypatch):
    class Watcher(io.StringIO):
        def write(self, text):
            if "runs" in text and not self.getvalue():
                threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Watcher())
    with pytest.raises(KeyboardInterrupt):
        mzp.connect(SAMPLE, progress=True).sql("SELECT sum(value) FROM range(1000000000000)").to_arrow()
    assert " s: 0 of 0 runs" in sys.stderr.getvalue() and sys.stderr.getvalue().endswith(" \r")


@pytest.mark.parametrize(("page", "fewest"), [("python.md", 6), ("index-formats.md", 5)])
def test_the_examples_of_the_manual_print_what_it_shows(page, fewest, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(examples, {}, page, None, 0))
    assert outcome.attempted >= fewest and outcome.failed == 0
