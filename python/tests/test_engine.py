"""What Python has from the engine: its options, its statements, and tables that cross with no copy."""

import inspect
import io
import json
import os
import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import get_ident

import datafusion_mzpeak as mzp
import numpy
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet
import pytest

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "examples/simulated.mzpeak"
OPTIONS = ROOT / "tests/data/options"
CASES = [json.loads(line) for line in (OPTIONS / "options.jsonl").read_text().splitlines()]
QUERY = {"name": "y", "precursor_mz": 464.25, "mz": [136.0757, 277.1547, 488.2827, 651.3461], "intensity": [2, 5, 3, 9]}


@pytest.fixture
def db():
    return mzp.connect(SAMPLE)


def command(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "datafusion_mzpeak", *arguments, "--format", "arrow"], capture_output=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return pa.ipc.open_file(io.BytesIO(done.stdout)).read_all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("question", ["xic", "quantify", "targets", "search"])
def test_every_option_is_a_keyword_that_does_what_its_flag_does(db, question, monkeypatch):
    monkeypatch.chdir(ROOT)
    ask, cases = getattr(db, question), [case for case in CASES if question in case["of"]]
    assert list(inspect.signature(ask).parameters)[1:] == [case["name"] for case in cases]
    flag, usual = ("--spectra", "library.msp") if question == "search" else ("--targets", "targets.csv")
    for case in cases:
        assert f"    {case['name']}: " in ask.__doc__
        subject = [] if case.get("takes_no_subject") else [flag, OPTIONS / case.get("subject", usual)]
        result = ask(*subject[1:], **{case["name"]: case["python"]})
        rows, sources = (result.targets, []) if question == "targets" else (result, [SAMPLE])
        assert rows.to_arrow().equals(command(question, *sources, *subject, *case["flags"])), case["name"]


def test_a_query_spectrum_may_state_its_charge(db):
    hits = [db.search({**QUERY, "charge": charge}, same_charge=True).to_arrow().num_rows for charge in (2, 3)]
    assert hits[0] > hits[1] == 0


@pytest.mark.parametrize("search", [True, False])
def test_a_study_index_may_leave_out_its_part_for_search(tmp_path, search):
    (tmp_path / "a.mzpeak").write_bytes(SAMPLE.read_bytes())
    mzp.index(tmp_path, study=True, search=search)
    assert any(tmp_path.glob("_mzindex/*/search_*")) == search


def test_bounds_are_a_path_or_a_registered_table(db):
    db.register("reviewed", pa.table({"name": ["YLYEIAR"], "start_time": [2.9], "end_time": [3.1]}))
    for bounds in (OPTIONS / "bounds.csv", "reviewed"):
        [row] = db.quantify({"YLYEIAR": 464.2504}, bounds=bounds).to_arrow().to_pylist()
        assert (row["start_time"], row["end_time"], row["flags"]) == (2.9, 3.1, "manual")


def test_options_have_their_defaults_and_mistakes_get_advice(db, tmp_path):
    defaults = {name: own.default for name, own in inspect.signature(db.search).parameters.items()}
    assert (defaults["score"], defaults["da"], defaults["min_peaks"], defaults["top"]) == ("cosine", 0.02, 4, None)
    assert db.xic(464.2504, ppm=numpy.float32(5), time=numpy.array([3, 3]), peaks=numpy.False_).to_arrow().num_rows == 1
    assert mzp.convert(SAMPLE, tmp_path / "run.mzpeak", page_size="4K", row_group_size=1 << 20)["points"] == 4412
    with pytest.raises(TypeError, match=r"did you mean time_window\?"):
        db.quantify(464.2504, time_widow=1)
    with pytest.raises(TypeError, match="ppm cannot be"):
        db.quantify(464.2504, ppm=object())
    with pytest.raises(mzp.MzPeakError, match=re.escape('use columns={"mz": "mass"}')):
        db.xic({"mass": [926.486]})
    with pytest.raises(mzp.MzPeakError, match="use force=True"):
        mzp.convert(SAMPLE, tmp_path / "run.mzpeak")


def test_threads_get_their_own_warnings(db):
    heard = []

    def ask(mz):
        db.xic(mz, polarity="negative").to_arrow()
        return get_ident(), f"no scan can match '{mz}': the scans are of the other polarity"

    with warnings.catch_warnings(), ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: heard.append((get_ident(), str(message)))
        expected = list(pool.map(ask, range(9000, 9024), timeout=120))
    assert sorted(heard) == sorted(expected)


def test_a_table_crosses_both_ways_with_no_copy(db):
    table = pa.table({"x": numpy.arange(1000.0)})
    db.register("t", table)
    [back] = db.sql("SELECT x FROM t").batches()
    assert back["x"].buffers()[1].address == table["x"].chunk(0).buffers()[1].address


def test_a_slice_of_nested_columns_comes_back_as_it_was(db):
    rows = [{"on": n % 3 == 0, "peak": {"mz": n, "tag": str(n)} if n % 4 else None, "all": [n] * n} for n in range(20)]
    table = pa.Table.from_pylist(rows).slice(5, 11)
    db.register("t", table)
    assert db.sql("SELECT * FROM t").to_arrow().to_pylist() == rows[5:16]
    assert db.sql("SELECT sum(peak['mz']) FROM t WHERE t.on").to_polars().item() == 6 + 9 + 15


def test_a_frame_that_changes_later_leaves_its_table_alone(db):
    values = numpy.array([1.0])
    frame = pandas.DataFrame({"x": values}, copy=False)
    db.register("a", frame)
    db.register("b", {"x": values})
    values[0] = 2
    assert db.sql("SELECT a.x + b.x FROM a, b").to_polars().item() == 2


def test_a_fault_among_the_rows_is_our_own_exception(db):
    result = db.sql("SELECT 1 / (value - 20000) FROM generate_series(1, 30000)")
    with pytest.raises(mzp.MzPeakError, match="Divide by zero"):
        result.to_arrow()
    with pytest.raises(pa.ArrowException, match="Divide by zero"):
        pa.table(result)


@pytest.mark.parametrize(
    "sql",
    [
        "FROM quantify(464.25, wide => 'scans')",
        "SELECT 1 AS x UNION ALL SELECT 1.5",
        "EXPLAIN SELECT 1",
        "FROM spectra",
    ],
)
def test_a_result_has_the_schema_of_its_rows(db, sql):
    result = db.sql(sql)
    rows = result.to_arrow().schema
    assert (result.schema.names, result.schema.types) == (rows.names, rows.types)


def test_a_result_is_written_in_any_format_and_never_over_its_input(db, tmp_path):
    targets = tmp_path / "targets.csv"
    targets.write_text("name,mz\n=a,464.2504\n")
    areas = db.quantify(targets)
    assert areas.write(tmp_path / "areas.parquet") == 1
    assert pyarrow.parquet.read_table(tmp_path / "areas.parquet").equals(areas.to_arrow())
    areas.write(f"{tmp_path}/by_run/", format="csv")
    assert "simulated,'=a," in (tmp_path / "by_run/simulated.csv").read_text()
    with pytest.raises(mzp.MzPeakError, match="use force=True"):
        areas.write(tmp_path / "areas.parquet")
    with pytest.raises(mzp.MzPeakError, match="never written over a source"):
        areas.write(targets, force=True)
    with pytest.raises(mzp.MzPeakError, match="or give format"):
        areas.write(tmp_path / "areas.xyz")


@pytest.mark.parametrize("kind", [pandas.DataFrame, polars.DataFrame, pa.Table.from_pylist, list, iter])
def test_search_takes_frames_and_keeps_their_columns(db, kind):
    spectra = kind([{**QUERY, "protein": "P1"}, {**QUERY, "protein": "P2"}])
    hits = db.search(spectra, top=1, keep="protein").to_arrow().select(["query", "query_index", "protein"])
    assert [tuple(hit.values()) for hit in hits.to_pylist()] == [("y", 0, "P1"), ("y", 1, "P2")]


def test_search_takes_our_own_spectra_and_results(db):
    spectrum = db.spectrum(95)
    for given in (spectrum, [spectrum]):
        hits = db.search(given, min_score=0.999, keep="spectrum_index").to_pandas()
        assert 95 in set(hits.spectrum_index) and set(hits["query"]) == {"scan=96"}
        assert set(hits.query_spectrum_index) == {95} and set(hits.precursor_difference) == {0}
    lists = db.sql("SELECT array_agg(mz) AS mz, array_agg(intensity) AS intensity FROM peaks WHERE spectrum_index = 95")
    assert db.search(lists, open=True, top=1).to_pandas().score[0] == pytest.approx(1)
    assert db.search(QUERY, top=1).to_arrow().equals(db.search({k: [v] for k, v in QUERY.items()}, top=1).to_arrow())


def test_info_and_check_give_the_rows_of_their_commands(db, tmp_path):
    assert db.info().to_arrow().equals(command("info", SAMPLE))
    assert db.check().to_arrow().equals(command("check", SAMPLE))
    (tmp_path / "cut.mzpeak").write_bytes(SAMPLE.read_bytes()[:5000])
    assert mzp.check([SAMPLE, tmp_path / "cut.mzpeak"]).to_pandas().status.tolist() == ["ok", "fault"]


FORKING = """
import os, signal, sys
import datafusion_mzpeak as mzp
db = mzp.connect(sys.argv[1])
result = db.sql("SELECT count(*) FROM points")
batches = db.sql("SELECT * FROM points").batches()
expected = result.to_arrow()
if os.fork() == 0:
    signal.alarm(60)
    for use in (lambda: db.sql("SELECT 1"), result.to_arrow, lambda: next(batches)):
        try:
            use()
        except mzp.MzPeakError as error:
            print(error)
    del db, result, batches
    print(mzp.connect(sys.argv[1]).sql("SELECT count(*) FROM points").to_arrow() == expected)
    sys.exit()
print(os.wait()[1], result.to_arrow() == expected, next(batches).num_rows > 0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_an_inherited_connection_fails_at_once_and_a_new_one_works():
    done = subprocess.run([sys.executable, "-c", FORKING, SAMPLE], capture_output=True, text=True, timeout=120)
    *refusals, in_child, in_parent = done.stdout.splitlines()
    assert ["call connect() in that process" in refusal for refusal in refusals] == [True] * 3, done.stderr
    assert (in_child, in_parent) == ("True", "0 True True")
