"""The runs, and their chromatograms."""

import pytest
from driving import ROOT, Server, assert_shown
from simulated import HOSTILE


def test_runs_have_the_sheets_columns_and_are_searched_sorted_and_selected(visit, study):
    user = visit(study)
    assert [row[:3] for row in user.table("#runs")] == [
        [HOSTILE, "<b>B</b>", "3"],
        ["a1", "A", "0"],
        ["a2", "A", "1"],
        ["b1", "<b>B</b>", "2"],
    ]
    user.click("dose", role="columnheader")
    user.click("dose ↑", role="columnheader")
    assert [row[2] for row in user.table("#runs")] == ["3", "2", "1", "0"]
    user.type("Search", "<B>")
    user.click("Select these")
    assert set(user.drawn_runs("#total-ion")) == {HOSTILE, "b1"}
    user.page.locator("#runs").get_by_text("b1").click()
    user.settle()
    assert list(user.drawn_runs("#base-peak")) == [HOSTILE]
    user.click("Select none")
    assert "No run is selected" in user.text("#total-ion .message")
    user.type("Search", "nothing")
    assert "No run has" in user.text("#runs .message")


def test_runs_are_coloured_by_any_column(visit, study):
    user = visit(study)
    colours = user.drawn_runs("#total-ion")
    assert colours["a1"] == colours["a2"] != colours["b1"] == colours[HOSTILE]
    user.choose("Colour by", "dose")
    assert len(set(user.drawn_runs("#total-ion").values())) == 4
    assert user.texts("#total-ion .legend text") == ["dose 0", "dose 1", "dose 2", "dose 3"]


@pytest.mark.parametrize("source", ["", "points"])
@pytest.mark.parametrize(("panel", "aggregate"), [("#total-ion", "sum"), ("#base-peak", "max")])
def test_chromatograms_have_the_command_lines_apex(visit, examples, panel, aggregate, source):
    [apex] = examples.rows(
        f"SELECT run, time, {aggregate}(intensity) AS y FROM points WHERE ms_level = 1 "
        "GROUP BY 1, 2 ORDER BY y DESC LIMIT 1"
    )
    run, time, _, height = visit(examples, f"#study?from={source}").tip(panel, apex["time"], apex["y"])
    assert run == apex["run"]
    assert_shown(time, apex["time"])
    assert_shown(height, apex["y"])


def test_what_does_not_fit_between_sheet_and_runs_is_told(visit, tmp_path):
    (tmp_path / "sheet.csv").write_text("Run,instrument\ncontrol,x\ncontrol,y\nother,z\n")
    with Server(tmp_path, ROOT / "examples/runs", "--table", "Sheet=sheet.csv") as server:
        user = visit(server)
        assert [row[0] for row in user.table("#runs")] == ["control", "treated"]
        assert user.texts("#runs .warnings li") == [
            "there is no table samples, so sheet is taken as the sample sheet",
            "the sample sheet has no row for 1 run: treated",
            "the sample sheet has several rows for 1 run, of which one is shown: control",
            "the sample sheet names 1 run that the server lacks: other",
        ]
