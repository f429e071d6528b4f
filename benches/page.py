"""The page in Chromium: how much it adds to its queries, how a large review scrolls, and a study of 10,000 runs.

usage: benches/run page STUDY        needs chromium on PATH, or in CHROMIUM

STUDY is the indexed study. An action is timed from its key or click to the frame that shows its result. Its own queries
are then sent again from here, one by one, to a server that has nothing else to do.
"""

import base64
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode

from measure import goal, process, strong_points
from playwright.sync_api import Browser, Page, sync_playwright
from serving import LOGIN, TOKEN, Server, serving

ACTIONS = 31
TARGETS, REVIEWED_RUNS, MANY_RUNS = 200, 100, 10_000
SAMPLE = Path(__file__).parent.parent / "examples/simulated.mzpeak"

# Notes the page's queries. `timeNext` begins at the next key or click, and ends in the frame after which `selector` has
# a new text and none of `panels` is busy.
STOPWATCH = """
const queries = [], send = fetch;
fetch = (url, options) => {
  const query = { url, form: options?.body };
  if (query.form) queries.push(query);
  return send(url, options).finally(() => (query.answered = performance.now()));
};
timeNext = (selector, panels) => {
  const text = () => document.querySelector(selector)?.textContent, before = text();
  let began;
  queries.length = 0;
  for (const kind of ["keydown", "pointerup"]) addEventListener(kind, (event) => (began ??= event.timeStamp), true);
  window.timing = (async () => {
    const isBusy = () => document.querySelector(`:is(${panels})[aria-busy=true]`);
    while (!began || text() === before || text()?.includes("…") || isBusy()) {
      if (performance.now() > began + 30000) throw new Error(`${selector} stays as it is`);
      await new Promise(requestAnimationFrame);
    }
    const own = queries.filter((query) => query.answered);
    await new Promise((painted) => setTimeout(painted));
    const ms = performance.now() - began;
    const encode = async ({ url, form }) => {
      const request = new Response(form), bytes = new Uint8Array(await request.arrayBuffer());
      const letters = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
      return [url, request.headers.get("content-type"), btoa(letters)];
    };
    return [ms, await Promise.all(own.map(encode))];
  })();
};
"""
SCROLLING = """async (grid) => {
  const frames = [];
  for (let last = await new Promise(requestAnimationFrame); frames.length < 300; ) {
    const direction = frames.length < 150 ? 1 : -1;
    grid.scrollBy(60 * direction, 30 * direction);
    const now = await new Promise(requestAnimationFrame);
    frames.push(now - last);
    last = now;
  }
  return frames;
}"""


def settle(page: Page) -> None:
    for _ in range(2):
        page.wait_for_timeout(100)
        page.wait_for_selector("[aria-busy=true]", state="detached", timeout=300_000)


def visit(browser: Browser, server: Server, view: str) -> Page:
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.add_init_script(STOPWATCH)
    page.goto(f"http://{server.address}/?token={TOKEN}{view}")
    page.wait_for_selector(".view")
    return page


def timed(page: Page, server: Server, act: Callable[[], object], title: str, panels: str) -> tuple[float, float]:
    """The milliseconds of an action, and those of its own queries."""
    page.evaluate("([title, panels]) => timeNext(title, panels)", [title, panels])
    act()
    taken, queries = page.evaluate("timing")
    settle(page)
    client, began = server.http(), time.perf_counter()
    for url, kind, body in queries:
        client.request("POST", f"/{url}", base64.b64decode(body), LOGIN | {"Content-Type": kind})
        answer = client.getresponse()
        if not answer.read() or answer.status != 200:
            sys.exit(f"a query has failed with {answer.status}")
    return taken, (time.perf_counter() - began) * 1e3 if queries else 0.0


def report(name: str, samples: list[tuple[float, float]]) -> None:
    taken, own = (statistics.median(column) for column in zip(*samples, strict=True))
    shares = [ms / (2 * of_queries + 100) for ms, of_queries in samples]
    print(f"{name}: {taken:.0f} ms, and {own:.0f} for its queries; at worst {max(shares):.2f} of the limit")
    goal(f"{name}, over twice its queries and 100 ms", statistics.median(shares), most=1)


def ions_and_spectra(page: Page, server: Server, ions: list[float]) -> None:
    of_ions, of_spectra = [], []
    for mz in ions:
        page.get_by_label("Ion", exact=True).fill(f"{mz:.4f}")
        of_ions.append(timed(page, server, lambda: page.keyboard.press("Enter"), "#heights h2", "#traces, #heights"))
        page.mouse.move(200 + 35 * len(of_ions), 300)
        page.mouse.down()
        of_spectra.append(timed(page, server, page.mouse.up, "#spectrum h2", "#scan, #spectrum"))
        page.go_back()
        settle(page)
    report("from Enter to a drawn ion", of_ions)
    report("from a click to a drawn spectrum", of_spectra)


def renderers_megabytes() -> float:
    """The most that a process of a page has ever had in memory."""
    peaks = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if b"--type=renderer" in (folder / "cmdline").read_bytes():
                peaks.append(int((folder / "status").read_text().split("VmHWM:")[1].split()[0]) / 1e3)
        except OSError:
            continue
    return max(peaks)


def review(page: Page, server: Server, targets: Path) -> None:
    page.locator(".drop input").set_input_files(targets)
    page.get_by_label("Runs", exact=True).select_option("selected")
    settle(page)
    began = time.perf_counter()
    page.get_by_text("Measure the peaks").click()
    page.wait_for_selector("#peak .data", timeout=300_000)
    print(f"{page.inner_text('#areas .titles .remark')}: measured and shown in {time.perf_counter() - began:.1f} s")
    settle(page)

    def pressing(key: str) -> list[tuple[float, float]]:
        return [timed(page, server, lambda: page.keyboard.press(key), "#peak h2", "#peak") for _ in range(ACTIONS)]

    report("to the next doubtful peak", pressing("Enter"))
    report("to the next target", pressing("ArrowDown"))
    moved = []
    for _ in range(5):
        page.keyboard.press("ArrowDown")
        settle(page)
        moved.append(timed(page, server, lambda: page.keyboard.press("a"), "#figures", "#peak"))
    report("from a moved bound to its area", moved)
    frames = sorted(page.locator("#areas .grid").evaluate(SCROLLING))
    print(f"scrolling: a frame takes {statistics.median(frames):.0f} ms, and one in a hundred {frames[-3]:.0f}")
    goal("the page's peak memory in MB", renderers_megabytes(), most=500)


def many_runs(browser: Browser, folder: Path) -> None:
    study, sheet = folder / "many", folder / "many.csv"
    study.mkdir()
    for number in range(MANY_RUNS):
        (study / f"run{number}.mzpeak").symlink_to(SAMPLE.resolve())
    sheet.write_text("run,group\n" + "".join(f"run{number},g{number % 5}\n" for number in range(MANY_RUNS)))
    process("index", "--study", str(study), output_format="")
    with serving(study, folder / "log", "--table", f"samples={sheet}") as server:
        began = time.perf_counter()
        page = visit(browser, server, "")
        page.wait_for_selector("#total-ion .data")
        print(f"{MANY_RUNS:,} runs: shown in {time.perf_counter() - began:.1f} s")
        settle(page)
        rows = "#runs .sheet"
        taken, _ = timed(page, server, page.get_by_role("columnheader", name="group").click, rows, "#runs")
        page.get_by_label("Search").focus()
        searching, _ = timed(page, server, lambda: page.keyboard.press("7"), rows, "#runs")
        print(f"sorted in {taken:.0f} ms, searched in {searching:.0f} ms")


def main(study: Path, folder: Path) -> None:
    runs = sorted(study.glob("*.mzpeak"))
    points = strong_points(runs[0], TARGETS)
    (folder / "targets.csv").write_text("mz,rt\n" + "".join(f"{mz:.4f},{minutes:.2f}\n" for mz, minutes in points))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        with serving(study, folder / "log") as server:
            page = visit(browser, server, "#ion")
            ions_and_spectra(page, server, [mz for mz, _ in points[:ACTIONS]])
            page.close()
            page = visit(browser, server, "#review?" + urlencode([("runs", run.stem) for run in runs[:REVIEWED_RUNS]]))
            review(page, server, folder / "targets.csv")
            page.close()
        many_runs(browser, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
