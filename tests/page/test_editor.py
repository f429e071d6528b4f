"""SQL and MassQL by hand."""

import time
import urllib.request

import pytest
from driving import DEADLINE, ROOT, TOKEN, rows_of


def ask(user, text):
    user.page.get_by_label("Query text").fill(text)
    user.press("Control+Enter")


def test_rows_and_downloads_are_the_command_lines(visit, examples):
    sql = """SELECT run, count(*) AS n, sum(9007199254740993) / count(*) AS big,
             'a,"b"' || chr(10) || 'c' AS text, [1.5] AS list FROM spectra GROUP BY run ORDER BY run"""
    user = visit(examples, "#sql")
    ask(user, sql)
    assert user.table("#result") == [list(row.values()) for row in examples.rows(sql)]
    assert user.download("Download", "#result") == examples.command_line(
        *examples.arguments, "-c", sql, "--format", "csv"
    )
    ask(user, "SELECT run FROM runs WHERE false")
    assert user.text("#result .message") == "The query has no rows. Its columns are run."


def test_massql_is_recognized_and_its_rows_lead_to_spectra(visit, examples):
    query = "QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076:TOLERANCEPPM=20"
    expected = rows_of(examples.command_line("massql", *examples.arguments, "-q", query, "--format", "csv"))
    user = visit(examples, "#sql")
    ask(user, query)
    assert user.text("#result .titles .remark").startswith(f"{len(expected)} rows")
    assert user.table("#result")[0][:4] == list(expected[0].values())[:4]
    user.choose("Format", "MGF", "#result")
    assert user.download("Download", "#result").count(b"BEGIN IONS") == len(expected)
    user.page.locator("#result .grid a").first.click()
    user.settle()
    assert user.text("#spectrum h2") == f"control, scan {expected[0]['scan']}"


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("SELECT 'mzz', -- mzz\n  mzz FROM points", "mzz", "No field named mzz"),
        ("SELECT * FROM spectrum", "spectrum", "Did you mean 'spectra'?"),
        ("SELECT 1\nFROM runs WHERE run IN 5", "5", "Expected"),
        ("SELECT $wanted + 1", "$wanted", "needs a value"),
        ("QUERY scaninfo(MS2DATA)\nWHERE MS2PORD=136", "MS2PORD", "expected a condition"),
    ],
)
def test_an_error_is_shown_in_its_place(visit, examples, text, marked, message):
    user = visit(examples, "#sql")
    ask(user, text)
    assert message in user.text(".fault")
    assert user.texts(".layers mark") == [marked]
    assert user.page.locator(".layers pre").evaluate("pre => pre.firstChild.length") == text.rindex(marked)
    user.expect_complaints("400")


def test_a_recipe_runs_with_its_parameters_and_is_plotted(visit, examples):
    user = visit(examples, "#sql")
    user.click("ion chromatogram")
    user.type("$mz", "582.319")
    recipe = ["-f", ROOT / "sql/ion_chromatogram.sql", "--param", "mz=582.319", "--param", "ppm=10", "--format", "csv"]
    expected = rows_of(examples.command_line(*examples.arguments, *recipe, "--plot", "plot.svg"))
    assert user.table("#result")[:5] == [list(row.values()) for row in expected[:5]]
    user.click("Plot")
    assert (
        user.page.locator("#result-plot img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    )
    assert user.download("SVG", "#result-plot") == (examples.folder / "plot.svg").read_bytes()


def test_tables_are_at_hand_and_a_file_becomes_one(visit, study):
    user = visit(study, "#sql")
    user.page.locator(".catalog summary", has_text="samples").click()
    user.page.get_by_label("Query text").fill("SELECT ")
    user.click("dose")
    user.page.keyboard.type(" FROM samples, targets WHERE name = 'twin' AND run = 'b1'")
    user.page.locator("input[aria-label='Add a table']").set_input_files(study.folder / "targets.csv")
    user.click("Run")
    assert user.table("#result") == [["2"]]


def test_a_long_result_scrolls_and_says_where_it_is_cut(visit, examples):
    user = visit(examples, "#sql")
    ask(user, "SELECT value FROM range(1000000000000)")
    assert "the first 100,000 rows" in user.text("#result .titles .remark")
    user.page.locator("#result .grid").evaluate("grid => grid.scrollTo(0, grid.scrollHeight)")
    user.settle()
    assert user.table("#result")[-1] == ["99999"] and len(user.table("#result")) < 60


def test_a_slow_query_shows_progress_and_is_cancelled_on_the_server(visit, examples):
    def running():
        metrics = urllib.request.urlopen(f"{examples.url}/metrics?token={TOKEN}", timeout=DEADLINE).read().decode()
        return "mzpeak_queries_running 0" not in metrics.splitlines()

    user = visit(examples, "#sql")
    user.page.get_by_label("Query text").fill("SELECT max(value % 7) FROM range(1000000000000000)")
    user.page.get_by_role("button", name="Run", exact=True).click()
    user.page.locator("#result .working", has_text="1 s").wait_for()
    assert running()
    user.click("Cancel", "#result")
    assert user.text("#result .message").startswith("The query was cancelled.")
    deadline = time.monotonic() + DEADLINE
    while running():
        assert time.monotonic() < deadline
        time.sleep(0.05)
