"""A spectrum, its like, and the map or image of its run."""

import pytest
from driving import ROOT, assert_shown, rows_of

FRAGMENTS = "SELECT * FROM spectra WHERE run = 'treated' AND ms_level = 2 AND time > 3 ORDER BY time LIMIT 1"


def test_a_click_on_a_trace_gives_the_spectrum_of_that_run_and_time(visit, examples):
    user = visit(examples, "#ion?ion=464.2504")
    user.click_at("#traces", 3, 1e7)
    [scan] = examples.rows(
        "SELECT *, usi('USI000000', run, scan_number) AS usi FROM spectra WHERE run = 'treated' AND time = 3"
    )
    assert user.text("#scan .usi") == scan["usi"]
    [top] = examples.rows("FROM points WHERE run = 'treated' AND time = 3 ORDER BY intensity DESC LIMIT 1")
    _, mz, height, *_ = user.tip("#spectrum", top["mz"], 1e6)
    assert_shown(mz, top["mz"])
    assert_shown(height, top["intensity"])
    user.page.get_by_text("Instrument settings").click()
    assert user.fact("filter string").startswith("FTMS")


def test_keys_step_and_lead_to_fragments_and_parent(visit, examples):
    surveys = examples.rows(
        "SELECT spectrum_index FROM spectra WHERE run = 'treated' AND ms_level = 1 AND time >= 3 ORDER BY time"
    )
    user = visit(examples, "#spectrum?run=treated&at=3")

    def arrives_at(row):
        user.page.locator("#scan dd", has_text=f"(index {row['spectrum_index']})").wait_for()
        user.settle()

    # Keys that come faster than answers all count.
    for key in ["ArrowRight"] * 6 + ["ArrowLeft"]:
        user.page.keyboard.press(key)
    arrives_at(surveys[5])
    user.go("#spectrum?run=treated&at=3")
    user.press("ArrowDown")
    arrives_at(examples.rows(FRAGMENTS)[0])
    user.press("ArrowUp")
    arrives_at(surveys[0])
    user.choose("Run", "control")
    assert (user.text("#spectrum h2").split(",")[0], user.fact("Time")) == ("control", "3.0000 min")


def test_a_click_on_a_peak_gives_its_trace(visit, examples):
    [scan] = examples.rows(FRAGMENTS)
    user = visit(examples, f"#spectrum?run=treated&index={scan['spectrum_index']}")
    user.click_at("#spectrum", 651.3461, 1e4)
    assert user.text("#run-trace h2") == "Trace of 464.2504 > 651.3461"
    [peak] = examples.rows(f"FROM points WHERE run = 'treated' AND time = {scan['time']} AND mz BETWEEN 651 AND 652")
    assert_shown(user.tip("#run-trace", scan["time"], peak["intensity"])[-1], peak["intensity"])
    user.click("In all runs", role="link")
    assert list(user.drawn_runs("#traces")) == ["control", "treated"]


def test_a_peptide_labels_the_ions_that_the_recipe_finds(visit, examples):
    [scan] = examples.rows(FRAGMENTS)
    values = [f"spectrum={scan['spectrum_index']}", "peptide=YLYEIAR", "max_charge=1", "ppm=20"]
    recipe = ["-f", ROOT / "sql/annotated_spectrum.sql", "--format", "csv", *(f"--param={value}" for value in values)]
    expected = {
        row["label"] for row in rows_of(examples.command_line(*examples.arguments, *recipe)) if row["run"] == "treated"
    }
    user = visit(examples, f"#spectrum?run=treated&index={scan['spectrum_index']}")
    user.type("Peptide", "YLYEIAR")
    assert (
        {text for text in user.texts("#spectrum .labels text") if text[0] in "by"}
        == expected - {""}
        == {"b2", "y4", "y5"}
    )
    assert "3 of 12 ions" in user.text("#spectrum .remark")


def test_similar_spectra_are_the_command_lines_and_have_mirror_plots(visit, examples):
    [scan] = examples.rows(FRAGMENTS)
    own = f"run = 'treated' AND spectrum_index = {scan['spectrum_index']}"
    expected = examples.rows(
        f"CREATE VIEW own AS FROM spectrum_arrays WHERE {own}; "
        f"FROM search('own') WHERE NOT ({own}) ORDER BY score DESC, run, spectrum_index"
    )
    user = visit(examples, f"#spectrum?run=treated&index={scan['spectrum_index']}")
    user.click("Find similar")
    assert user.text("#hits h2") == f"{len(expected)} hits"
    for (run, score, number, *_), row in zip(user.table("#hits"), expected, strict=False):
        assert (run, number) == (row["run"], row["scan_number"])
        assert_shown(score, row["score"])
    user.page.locator("#hits [role=row]").nth(3).click()
    user.settle()
    hit = f"{expected[2]['run']}, scan {expected[2]['scan_number']}"
    assert user.texts("#mirror .legend text")[1] == hit
    assert user.texts("#mirror .labels text").count("651.3461") == 2
    user.click("Open this hit", role="link")
    assert user.text("#spectrum h2") == hit


def test_a_map_sharpens_and_keeps_its_highest_point(visit, examples):
    [top] = examples.rows(
        "SELECT time, mz, intensity FROM points WHERE run = 'treated' ORDER BY intensity DESC LIMIT 1"
    )
    user = visit(examples, "#map?run=treated")

    def height_of_cells():
        return float(user.text("#map .remark").split()[-2])

    coarse = height_of_cells()
    user.drag("#map", (2.5, 455), (3.5, 475))
    assert height_of_cells() < coarse / 5
    user.click("Query", "#map")
    cell = max(rows_of(user.download("Download", "dialog")), key=lambda row: float(row["intensity"]))
    assert float(cell["intensity"]) == float(top["intensity"])
    assert float(cell["mz"]) == pytest.approx(float(top["mz"]), abs=height_of_cells())
    user.press("Escape")
    assert_shown(user.tip("#map", top["time"], cell["mz"])[4], top["intensity"])
    user.click_at("#map", top["time"], cell["mz"])
    assert user.fact("Time") == "3.0000 min"


def test_an_imaging_run_has_an_ion_image_whose_pixels_lead_to_spectra(visit, oddities):
    user = visit(oddities, "#map?run=image")
    assert_shown(user.tip("#image", 4, 2)[4], 407)
    user.type("Ion", "150")
    assert_shown(user.tip("#image", 4, 2)[4], 402)
    user.click_at("#image", 3, 3)
    assert (user.fact("position x"), user.fact("position y")) == ("3", "3")


def test_a_run_without_spectra_says_so(visit, oddities):
    user = visit(oddities, "#spectrum?run=srm")
    assert user.text("#spectrum .message") == "srm has no spectra. Its transitions are under Ion."
    user.go("#map?run=srm")
    assert "Its transitions are under Ion" in user.text("#map .message")
    user.go("#spectrum?run=gone")
    assert user.text("#spectrum .message") == "There is no run called gone."
