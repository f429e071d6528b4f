"""An ion's traces and heights."""

import pytest
from driving import assert_shown


@pytest.mark.parametrize(
    ("text", "mz", "remark"),
    [
        ("464,2504", "464.2504", ""),
        ("YLYEIAR/2", "peptide_mz('YLYEIAR', 2)", ""),
        ("YLYEIAR 3+", "peptide_mz('YLYEIAR', 3)", ""),
        ("YLYEIAR++", "peptide_mz('YLYEIAR', 2)", "peptide"),
        ("YLYEIAR3", "peptide_mz('YLYEIAR', 3)", "peptide"),
        ("(CH3)2CO", "formula_mz('C3H6O', '[M+H]+')", "taken as [M+H]+"),
        ("PEPM[+15.9949]K", "peptide_mz('PEPM[+15.9949]K', 2)", "charge 2"),
        ("[Gln->pyro-Glu]-QPEPK/1", "peptide_mz('[Gln->pyro-Glu]-QPEPK', 1)", ""),
        ("C44H66N10O12 [M+2H]2+", "formula_mz('C44H66N10O12', '[M+2H]2+')", ""),
        ("C8H10N4O2[M-H]-", "formula_mz('C8H10N4O2', '[M-H]-')", ""),
        ("C8H10N4O2 M+Na", "formula_mz('C8H10N4O2', '[M+Na]+')", ""),
        ("C8H10N4O2", "formula_mz('C8H10N4O2', '[M+H]+')", "taken as [M+H]+"),
        ("CH4N2O", "formula_mz('CH4N2O', '[M+H]+')", "taken as [M+H]+"),
        ("NH3", "formula_mz('NH3', '[M+H]+')", "taken as [M+H]+"),
        ("C7H16NO2+", "formula_mz('C7H16NO2+')", ""),
    ],
)
def test_what_is_typed_has_the_command_lines_mz(visit, examples, text, mz, remark):
    user = visit(examples, "#ion")
    user.type("Ion", text)
    user.page.locator(".reading", has_text="m/z").wait_for()
    shown, _, said = user.text(".reading").removeprefix("m/z ").partition(" · ")
    assert_shown(shown, examples.rows(f"SELECT {mz} AS mz")[0]["mz"])
    assert remark in said and bool(remark) == bool(said)


def test_heights_are_the_command_lines_in_every_run_and_follow_the_zoom(visit, study):
    user = visit(study, "#ion?runs=a1")
    user.type("Ion", "300")

    def compare(times):
        sql = f"SELECT run, max(intensity) AS y, arg_max(time, intensity) AS x FROM xic(300, time => '{times}')"
        expected = study.rows(f"{sql} GROUP BY run ORDER BY y DESC")
        assert len(expected) == 4
        for (run, height, time, _), row in zip(user.table("#heights"), expected, strict=True):
            assert run == row["run"]
            assert_shown(height, row["y"])
            assert_shown(time, row["x"])

    compare("0:")
    assert {"A", "<b>B</b>"} <= set(user.texts("#heights .axes text"))
    user.drag("#traces", (4.6, 1e4), (5.5, 1e4))
    compare("4.6:5.5")
    user.page.locator("#heights .grid").get_by_text("b1").click()
    user.settle()
    assert list(user.drawn_runs("#traces")) == ["a1", "b1"]


def test_a_plot_zooms_and_pans_by_wheel_and_keys(visit, examples):
    user = visit(examples, "#ion?ion=464.2504")
    whole = user.ticks("#traces", "x")
    user.page.mouse.move(*user.pixel("#traces", 3, 1e6))
    user.page.mouse.wheel(0, -300)
    user.page.wait_for_url("**time=*")
    user.settle()
    assert [tick[0] for tick in user.ticks("#traces", "x")][:2] in ([1.5, 2.0], [2.0, 2.5])
    before = user.pixel("#traces", 3, 0)[0]
    user.page.keyboard.down("Shift")
    user.drag("#traces", (3, 1e6), (3.5, 1e6))
    user.page.keyboard.up("Shift")
    assert user.pixel("#traces", 2.5, 0)[0] == pytest.approx(before, abs=2)
    user.press("0")
    assert user.ticks("#traces", "x") == whole


def test_channels_are_kept_apart_and_a_long_trace_keeps_its_spike(visit, oddities):
    user = visit(oddities, "#ion?runs=switching&ion=250")
    for channel, time, height in [("MS1 neg", "7.001", 9e5), ("MS1 pos", "3.000", 5e4)]:
        user.choose("Channel", channel, "#traces")
        assert user.tip("#traces", time, height)[1] == time
        assert_shown(user.table("#heights")[0][1], height)
        assert user.page.locator("#traces [data-run]").get_attribute("d").count("L") < 6000


def test_an_srm_run_lists_its_transitions(visit, oddities):
    user = visit(oddities, "#ion?runs=srm")
    assert [row[0] for row in user.table("#transitions")] == ["331.2 > 97.1 neg", "331.2 > 109.1 neg"]
    user.page.get_by_text("331.2 > 97.1 neg").click()
    user.settle()
    assert user.table("#heights") == [["srm", "3000", "1.000"]]


def test_a_fragment_is_traced_at_level_2(visit, examples):
    user = visit(examples, "#ion")
    user.type("Ion", "YLYEIAR/2 > y5")
    [top] = examples.rows("SELECT max(intensity) AS y FROM points WHERE ms_level = 2 AND within_ppm(mz, 651.346, 10)")
    assert_shown(user.table("#heights")[0][1], top["y"])


def test_no_signal_and_no_ion_are_said_plainly(visit, examples):
    user = visit(examples, "#ion")
    user.type("Ion", "455.5555")
    assert "no signal within 10 ppm" in user.text("#traces .message")
    user.type("Tolerance", "wide")
    assert "is no tolerance" in user.text("#traces .message")
    user.type("Tolerance", "5 mDa")
    user.type("Ion", "PEPM(Shiny)K/2")
    assert "the modification is unknown" in user.text("#traces .message")
    user.expect_complaints("Failed to load")
