"""A server on loopback, and a user at its page."""

import csv
import io
import os
import pathlib
import re
import subprocess
import threading

ROOT = pathlib.Path(__file__).parent.parent.parent
PROGRAM = os.environ["MZPEAK_SQL"]
TOKEN = "dummy-token"
DEADLINE = 60


class Server:
    def __init__(self, folder, *arguments, port=0, environment=None):
        self.folder, self.arguments = folder, [str(argument) for argument in arguments]
        self.environment = (
            os.environ | {"MZPEAK_TOKEN": TOKEN, "MZPEAK_CACHE": str(folder / "cache")} | (environment or {})
        )
        command = [PROGRAM, "serve", *self.arguments, "--port", str(port), "--flight-port", "0"]
        with (folder / "log").open("a") as log:
            pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": log, "text": True}
            self.process = subprocess.Popen(command, cwd=folder, env=self.environment, **pipes)
        watchdog = threading.Timer(DEADLINE, self.process.kill)
        watchdog.start()
        banner = "".join(self.process.stdout.readline() for _ in range(3))
        watchdog.cancel()
        assert "http://" in banner, (folder / "log").read_text()
        self.url, self.port = re.search(r"(http://[^:]+:(\d+))", banner).groups()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=DEADLINE)

    def command_line(self, *arguments):
        done = subprocess.run(
            [PROGRAM, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            timeout=DEADLINE,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rows(self, sql):
        """What the command line says on the same sources."""
        return rows_of(self.command_line(*self.arguments, "-c", sql, "--format", "csv", "--raw-text"))


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def assert_shown(text, value):
    """`text` is `value`, rounded to the digits that it has."""
    digits, _, power = text.partition("e")
    unit = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
    assert abs(float(text) - float(value)) <= 0.5001 * unit, f"{text} is not {value}"


class User:
    def __init__(self, browser, server, view="", token=TOKEN):
        self.server = server
        self.context = browser.new_context(viewport={"width": 1024, "height": 720})
        self.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.context.set_default_timeout(DEADLINE * 1000)
        self.page = self.context.new_page()
        self.complaints, self.expected, self.requests = [], [], []
        self.page.on("console", lambda said: said.type in ("error", "warning") and self.complaints.append(said.text))
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack))
        self.page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(f"{server.url}/{f'?token={token}' if token else ''}{view}")
        if token == TOKEN:
            self.settle()

    def leave(self):
        self.context.close()
        assert all(any(part in complaint for complaint in self.complaints) for part in self.expected), self.complaints
        assert all(any(part in complaint for part in self.expected) for complaint in self.complaints), self.complaints
        assert all(url.startswith((self.server.url, "blob:", "data:")) for url in self.requests)

    def expect_complaints(self, part):
        """A browser notes each request that fails in its console."""
        self.expected.append(part)

    def settle(self):
        """Waits until nothing has been busy, and no request made, for a few frames."""
        self.page.wait_for_selector(".view")
        self.page.evaluate(
            """async (deadline) => {
                const end = performance.now() + deadline;
                for (let calm = 0; calm < 4; calm = document.querySelector("[aria-busy=true]") ? 0 : calm + 1) {
                    if (performance.now() > end) throw new Error("the page stays busy");
                    await new Promise(requestAnimationFrame);
                }
            }""",
            DEADLINE * 1000,
        )

    def go(self, view):
        self.page.goto(f"{self.server.url}/{view}")
        self.settle()

    def reload(self):
        self.page.reload()
        self.settle()

    def click(self, name, within="body", role="button"):
        self.page.locator(within).get_by_role(role, name=name, exact=True).click()
        self.settle()

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        self.settle()

    def choose(self, label, option, within="body"):
        self.page.locator(within).get_by_label(label, exact=True).select_option(label=option)
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def download(self, name, within="body"):
        with self.page.expect_download() as download:
            self.page.locator(within).get_by_role("button", name=name, exact=True).click()
        return pathlib.Path(download.value.path()).read_bytes()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def table(self, within):
        """The rows of a grid that are in sight, without its header."""
        rows = self.page.locator(f"{within} [role=row]:not(.head)")
        return rows.evaluate_all("rows => rows.map(row => [...row.children].map(cell => cell.textContent))")

    def fact(self, term):
        return self.page.locator(f"#scan dt:text-is('{term}') + dd").inner_text()

    def ticks(self, panel, axis):
        """The value and the pixel of each, from the labels that a reader has."""
        anchor = {"x": "middle", "y": "end"}[axis]
        labels = self.page.locator(f"{panel} .axes text[text-anchor={anchor}]")
        found = labels.evaluate_all("(all, axis) => all.map(own => [own.textContent, own.getAttribute(axis)])", axis)
        below_tick = 4 if axis == "y" else 0
        return [(float(text), float(at) - below_tick) for text, at in found if re.fullmatch(r"-?[\d.e-]+", text)]

    def pixel(self, panel, x, y):
        box = self.page.locator(f"{panel} .plot > svg").bounding_box()

        def along(axis, value):
            (low, first), *_, (high, last) = self.ticks(panel, axis)
            return box[axis] + first + (value - low) / (high - low) * (last - first)

        return along("x", float(x)), along("y", float(y))

    def tip(self, panel, x, y):
        """The words that a plot has for the point at these values."""
        self.page.mouse.move(*self.pixel(panel, x, y))
        assert self.page.locator(f"{panel} .tip").is_visible()
        return self.text(f"{panel} .tip").replace("·", " ").split()

    def click_at(self, panel, x, y):
        self.page.mouse.click(*self.pixel(panel, x, y))
        self.settle()

    def drag(self, panel, start, end):
        start, end = self.pixel(panel, *start), self.pixel(panel, *end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        self.settle()

    def drawn_runs(self, panel):
        lines = self.page.locator(f"{panel} .data [data-run]")
        return dict(lines.evaluate_all("all => all.map(own => [own.dataset.run, own.getAttribute('stroke')])"))
