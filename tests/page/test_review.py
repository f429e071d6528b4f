"""A review, whose table the command line gives again from its file of bounds."""

import shlex

import pytest
from driving import Server, assert_shown, rows_of
from simulated import HOSTILE, TARGETS

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def drop(user, name, text):
    user.page.evaluate(DROP, [name, text])
    user.page.wait_for_url("**list=*")
    user.page.locator(".step.list").wait_for()
    user.settle()


@pytest.fixture
def user(visit, study):
    user = visit(study)
    drop(user, "targets.csv", TARGETS)
    user.press("Enter")
    return user


def open_cell(user, name, run):
    row = [row[0] for row in user.table("#areas")].index(name)
    column = [HOSTILE, "a1", "a2", "b1"].index(run)
    user.page.locator(f"#areas [aria-rowindex='{row + 2}'] [aria-colindex='{column + 2}']").click()
    user.settle()
    assert user.text("#peak h2") == f"{name} in {run}"


def figure(user, name):
    return user.text(f"[data-figure={name}]")


def command_lines_table(user, sources=("runs/",)):
    arguments = ["quantify", *sources, "--targets", "targets.csv", "--format", "csv"]
    if user.page.get_by_role("button", name="Download bounds").is_enabled():
        (user.server.folder / "bounds.csv").write_bytes(user.download("Download bounds"))
        arguments += ["--bounds", "bounds.csv"]
    return user.server.command_line(*arguments)


def assert_agrees(user, **options):
    """The download has the command line's bytes, and the grid its figures. Gives its rows by target and run."""
    table = command_lines_table(user, **options)
    assert user.download("Download table") == table
    rows = {(row["name"].removeprefix("'"), row["run"].removeprefix("'")): row for row in rows_of(table)}
    runs = sorted({run for _, run in rows})
    user.page.set_viewport_size({"width": 1700, "height": 720})
    for label in ["net area", "ratio", "area"]:
        user.choose("Show", label)
        for name, *cells in user.table("#areas"):
            for run, text in zip(runs, cells, strict=True):
                value, number = rows[name, run][label.replace(" ", "_")], text.lstrip("?↔⊣=∅×✎✓")
                assert ("✎" in text) == ("manual" in rows[name, run]["flags"])
                if value:
                    assert_shown(number, value)
                else:
                    assert number == "–"
    user.page.set_viewport_size({"width": 1024, "height": 720})
    user.page.locator("#areas .grid").focus()
    user.settle()
    return rows


def test_a_dropped_list_is_shown_as_it_was_read(visit, study):
    user = visit(study)
    drop(user, "my list.csv", "Compound;Mass of ion;RT (s);Batch\n1.10;300,0;240;7\n")
    assert "needs a column named mz" in user.text("#list-targets .message")
    user.expect_complaints("Failed to load")
    user.type("Columns", "mz=Mass of ion")
    assert user.table("#list-columns") == [
        ["Compound", "name", ""],
        ["Mass of ion", "mz", "m/z"],
        ["RT (s)", "time", "s"],
        ["Batch", "ignored", ""],
    ]
    assert user.table("#list-targets") == [["1.10", "300", "4"]]
    user.click("Measure the peaks")
    user.press("f")
    user.click("Query", "#areas")
    for name in ["my_list.csv", "bounds.csv"]:
        (study.folder / name).write_bytes(user.download(name, "dialog"))
    study.command_line(*shlex.split(user.texts("dialog pre")[-1].replace("STUDY", "runs/"))[1:])
    assert user.download("Download", "dialog") == (study.folder / "areas.csv").read_bytes()


def test_the_doubtful_come_first_and_a_peak_is_shown_among_its_kin(user):
    rows = assert_agrees(user)
    assert [row[0] for row in user.table("#areas")][:2] == ["twin", "missing"]
    assert user.text("#review-status").startswith(f"{sum(bool(row['flags']) for row in rows.values())} doubtful")
    open_cell(user, "light", "a2")
    assert len(user.drawn_runs("#peak")) == 4
    assert user.texts("#group .legend text") == ["light", "heavy"]
    assert user.page.locator("#peak .baseline, #peak .expected, #peak .bound").count() == 4
    for name in ["area", "net_area", "height", "signal_to_noise", "apex_time", "ratio"]:
        assert_shown(figure(user, name), rows["light", "a2"][name])


def test_a_dragged_bound_changes_the_group_in_one_run_and_is_undone(user):
    before = assert_agrees(user)
    open_cell(user, "light", "a2")
    user.drag("#peak", (before["light", "a2"]["end_time"], 5e4), (4.05, 5e4))
    after = assert_agrees(user)
    assert {key for key in after if after[key] != before[key]} == {("light", "a2"), ("heavy", "a2")}
    assert after["light", "a2"]["end_time"] == "4.04"
    assert_shown(figure(user, "area"), after["light", "a2"]["area"])
    user.click("Undo")
    assert assert_agrees(user) == before
    user.click("Redo")
    assert assert_agrees(user) == after


def test_another_peak_is_picked_in_all_runs_each_at_its_own_time(user):
    open_cell(user, "light", "a1")
    user.press("-")
    user.click("In all runs")
    box = user.page.locator("#peak .rival").last.bounding_box()
    user.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    user.page.get_by_text("8 corrected").wait_for()
    user.settle()
    rows = assert_agrees(user)
    assert [rows["heavy", run]["apex_time"] for run in ["a1", "a2", "b1", HOSTILE]] == ["5.0", "5.02", "5.04", "5.06"]
    assert len({rows["light", run]["start_time"] for run in ["a1", HOSTILE]}) == 2


def test_a_whole_review_from_the_keyboard_survives_a_reload(user):
    before = assert_agrees(user)
    apex = float(before["twin", HOSTILE]["apex_time"])
    user.press("k" if apex < 6.25 else "j", "s", "s", "f", "Enter", "Enter", "Enter", "Enter")
    assert user.text("#peak h2") == f"missing in {HOSTILE}"
    user.press("l", "x", "n")
    assert "No doubtful peak is left" in user.text("#figures .notes")
    # The standard alone, and then the row whose name would be a formula.
    user.press(*["ArrowDown"] * 3, "g", "x", "ArrowDown", "a", "d", "d", "z")
    assert user.text("#review-status") == "0 doubtful · 7 corrected · 3 accepted"
    rows = assert_agrees(user)
    assert abs(float(rows["twin", HOSTILE]["apex_time"]) - apex) == pytest.approx(0.5)
    assert {row["flags"] for (name, _), row in rows.items() if name == "missing"} == {"not_found,manual"}
    assert (rows["light", HOSTILE]["ratio"], rows["light", HOSTILE]["flags"]) == ("", "")
    assert rows["=<i>x</i>, 'y'", HOSTILE]["flags"] == "manual"
    user.reload()
    assert user.text("#review-status") == "0 doubtful · 7 corrected · 3 accepted"
    assert assert_agrees(user) == rows
    user.press("r")
    assert assert_agrees(user)["=<i>x</i>, 'y'", HOSTILE] == before["=<i>x</i>, 'y'", HOSTILE]


def test_isomers_of_one_name_are_corrected_each_by_itself(visit, study):
    user = visit(study)
    drop(user, "isomers.csv", "mz,rt\n400,6\n400,6.5\n")
    user.press("Enter")
    assert [row[0] for row in user.table("#areas")] == ["400 · 6.00 min", "400 · 6.50 min"]
    user.press("s", "ArrowDown", "x")
    rows = [row for row in rows_of(user.download("Download table")) if row["run"] == f"'{HOSTILE}"]
    assert [row["flags"] for row in rows] == ["manual", "not_found,manual"]
    assert_shown(user.table("#areas")[0][1].lstrip("✎"), rows[0]["area"])


def test_a_link_or_a_file_carries_a_review_to_a_colleague_and_the_servers_files_stay(user, visit, study):
    def files():
        return {path: path.read_bytes() for path in [*(study.folder / "runs").iterdir(), study.folder / "samples.csv"]}

    before = files()
    user.press("f", "ArrowDown", "x")
    rows = assert_agrees(user)
    user.page.get_by_role("button", name="Copy link").click()
    user.page.get_by_role("button", name="Copied").wait_for()
    link = user.page.evaluate("navigator.clipboard.readText()")
    by_link = visit(study, link.removeprefix(f"{study.url}/"))
    by_file = visit(study, user.page.url.removeprefix(f"{study.url}/"))
    by_file.page.locator("input[aria-label='Load bounds']").set_input_files(study.folder / "bounds.csv")
    by_drop = visit(study, user.page.url.removeprefix(f"{study.url}/"))
    by_drop.page.evaluate(DROP, ["bounds (1).csv", (study.folder / "bounds.csv").read_text()])
    for colleague in (by_link, by_file, by_drop):
        colleague.page.get_by_text("Took over 2 corrections").wait_for()
        colleague.settle()
        assert assert_agrees(colleague) == rows
    assert files() == before


def test_a_served_list_is_reviewed_in_the_selected_runs(visit, study):
    user = visit(study, "#review?runs=a1&runs=b1")
    user.click("Use the table listed")
    user.choose("Runs", "the 2 selected")
    user.click("Measure the peaks")
    user.press("f")
    assert len(assert_agrees(user, sources=["runs/a1.mzML", "runs/b1.mzML"])) == 12


def test_corrections_are_not_those_of_a_namesake_in_another_study(visit, study, tmp_path):
    source = tmp_path / "a1.mzML"
    source.write_bytes((study.folder / "runs/a1.mzML").read_bytes())
    with Server(tmp_path, source) as server:
        user = visit(server)
        drop(user, "targets.csv", TARGETS)
        user.press("Enter", "x")
        assert "1 corrected" in user.text("#review-status")
    source.write_bytes((study.folder / "runs/b1.mzML").read_bytes() + b"\n")
    with Server(tmp_path, source, port=server.port):
        user.reload()
        user.page.get_by_text("0 corrected").wait_for()
        user.settle()
