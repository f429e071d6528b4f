"""What all views share: the token, the address, a server that goes, and what can be taken away."""

import struct
import time
import xml.etree.ElementTree as xml

from driving import DEADLINE, ROOT, TOKEN, Server, rows_of
from simulated import HOSTILE

SAMPLE = ROOT / "examples/simulated.mzpeak"


def test_the_token_leaves_the_address_and_a_reload_needs_none(visit, examples):
    user = visit(examples, "#ion?ion=464.2504")
    assert user.page.url == f"{examples.url}/#ion?ion=464.2504"
    user.reload()
    assert list(user.drawn_runs("#traces")) == ["control", "treated"]
    assert [url for url in user.requests if TOKEN in url] == [f"{examples.url}/?token={TOKEN}"]


def test_a_colleague_is_asked_for_the_token_and_sees_the_same(visit, examples):
    user = visit(examples, "#ion")
    user.type("Ion", "YLYEIAR/2")
    user.drag("#traces", (2.5, 1e6), (3.5, 1e6))
    colleague = visit(examples, user.page.url.removeprefix(f"{examples.url}/"), token=None)
    colleague.page.get_by_label("Token", exact=True).fill("wrong")
    colleague.page.keyboard.press("Enter")
    colleague.page.get_by_text("does not take this token").wait_for()
    colleague.expect_complaints("401")
    colleague.type("Token", TOKEN)
    assert colleague.texts("#traces .plot text") == user.texts("#traces .plot text")
    colleague.page.get_by_role("button", name="Sign out").click()
    colleague.page.get_by_text("needs its token").wait_for()


def test_back_returns_to_each_view_as_it_was(visit, examples):
    user = visit(examples, "#ion?ion=464.2504")
    whole = user.ticks("#traces", "x")
    user.drag("#traces", (2.5, 1e6), (3.5, 1e6))
    zoomed = user.ticks("#traces", "x")
    user.click_at("#traces", 3, 3e6)
    assert user.page.title().startswith("Spectrum")
    for ticks in (zoomed, whole):
        user.page.go_back()
        user.settle()
        assert user.ticks("#traces", "x") == ticks
    assert zoomed != whole


def test_a_server_that_is_gone_is_told_and_one_that_is_back_is_used(visit, tmp_path):
    with Server(tmp_path, SAMPLE) as server:
        user = visit(server, "#ion")
    user.type("Ion", "464.2504")
    assert "does not answer" in user.text(".banner")
    assert "does not answer" in user.text("#traces .message")
    with Server(tmp_path, SAMPLE, port=server.port):
        user.page.locator("#traces [data-run]").wait_for()
        assert user.page.locator(".banner").is_hidden()
        user.settle()
        assert list(user.drawn_runs("#traces")) == ["simulated"]
    user.expect_complaints("net::ERR_")


def test_open_gives_the_browser_an_address_that_works(visit, tmp_path):
    opener = tmp_path / "browser"
    opener.write_text('#!/bin/sh\necho "$1" > given && mv given address\n')
    opener.chmod(0o755)
    with Server(tmp_path, SAMPLE, "--open", environment={"BROWSER": str(opener), "MZPEAK_TOKEN": "a&b+c"}) as server:
        deadline = time.monotonic() + DEADLINE
        while not (tmp_path / "address").exists():
            assert time.monotonic() < deadline
            time.sleep(0.02)
        user = visit(server, token=(tmp_path / "address").read_text().strip().split("/?token=")[1])
        user.settle()
        assert user.table("#runs")[0][0] == "simulated"


def test_a_plot_saves_as_svg_and_png_with_names_as_text(visit, study):
    user = visit(study, "#study?by=group")
    texts = [element.text for element in xml.fromstring(user.download("SVG", "#total-ion")).iter() if element.text]
    assert {"Total ion chromatogram", "Time (min)", "Intensity", "<b>B</b>"} <= set(texts)
    png = user.download("PNG", "#total-ion")
    assert png[1:4] == b"PNG" and struct.unpack(">I", png[16:20])[0] > 1500


def test_a_panels_query_is_copied_downloaded_and_edited(visit, study):
    user = visit(study, "#ion?ion=300")
    user.click("Query", "#traces")
    user.page.locator("dialog").get_by_role("button", name="Copy").first.click()
    expected = study.rows(user.page.evaluate("navigator.clipboard.readText()"))
    assert len(expected) == 4 * 400 and expected[0]["run"] == HOSTILE
    # A spreadsheet must not run the name.
    assert rows_of(user.download("Download", "dialog"))[0] == expected[0] | {"run": f"'{HOSTILE}"}
    user.click("Edit as SQL")
    assert user.table("#result")[0] == list(expected[0].values())


def test_no_name_becomes_markup_and_no_view_is_wider_than_1024_pixels(visit, study):
    user = visit(study, "#study?ion=300")
    user.page.get_by_label(HOSTILE, exact=True).wait_for()
    for view in ["Ion", "Spectrum", "Map", "Review", "SQL", "Study"]:
        user.click(view, "nav", role="link")
        assert user.page.locator("main img[src=x], main b:text-is('B')").count() == 0
        assert user.page.evaluate("document.documentElement.scrollWidth") == 1024
        assert user.texts(".failure:visible") in ([], [""])
