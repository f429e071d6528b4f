"""Types into the shell through a pseudo-terminal. $MZPEAK_SQL is the program."""

import fcntl
import os
import pty
import re
import select
import signal
import struct
import subprocess
import termios
import time
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parents[1] / "examples/simulated.mzpeak"
WIDTH = 80
DEADLINE = 60


class Terminal:
    def __init__(self, *arguments):
        self.keys, screen = pty.openpty()
        fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("HHHH", 24, WIDTH, 0, 0))
        self.process = subprocess.Popen(
            [os.environ["MZPEAK_SQL"], *arguments],
            stdin=screen,
            stdout=screen,
            stderr=screen,
            env={"TERM": "xterm", "MZPEAK_SQL_HISTORY": "/nonexistent/history"},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(screen)

    def until(self, pattern):
        """What appears up to `pattern`, without control codes."""
        seen, end = b"", time.monotonic() + DEADLINE
        while True:
            text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\r\a]", "", seen.decode(errors="ignore"))
            if re.search(pattern, text):
                return text
            assert select.select([self.keys], [], [], max(0, end - time.monotonic()))[0], text
            seen += os.read(self.keys, 1 << 16)

    def press(self, keys, pattern):
        os.write(self.keys, keys.encode())
        return self.until(pattern)

    def enter(self, line):
        """What the shell prints for a line."""
        return self.press(f"{line}\r", r"\n(.*\n)*.*mzpeak> $").split("\n", 1)[1]

    def close(self):
        self.process.kill()
        self.process.wait(DEADLINE)
        os.close(self.keys)


@pytest.fixture
def shell():
    terminal = Terminal(SAMPLE)
    terminal.until("mzpeak> $")
    yield terminal
    terminal.close()


def table_lines(text):
    return [line for line in text.splitlines() if line.startswith(("|", "+"))]


@pytest.mark.parametrize(
    ("begun", "whole"),
    [
        ("SEL", "SELECT"),
        ("SELECT * FROM spectrum_a", "FROM spectrum_arrays"),
        ("SELECT inten", "SELECT intensity"),
        ("SELECT * FROM scans s WHERE s.filt", "s.filter_string"),
        ("SELECT within_", r"within_ppm\("),
        (".desc", r"\.describe"),
    ],
)
def test_tab_completes(shell, begun, whole):
    assert re.search(whole, shell.press(f"{begun}\t", whole))


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        (".tables", "| chromatogram_points"),
        ("\\d", "| spectra"),
        ("\\d points", "| isolation_lower_mz"),
        (".describe spectra;", "| scan_number"),
        (".functions", "| massql(query)"),
        (".functions media", "| median("),
        (".help", ".timer on|off"),
        (".nothing", "error: there is no command '.nothing'"),
        ("SELECT * FROM spectrum;", "Did you mean 'spectra'?"),
        ("SHOW mzpeak.pruning;", "| mzpeak.pruning | true"),
    ],
)
def test_a_command_answers_at_once(shell, command, shown):
    assert shown in shell.enter(command)


def test_a_comment_opens_no_statement(shell):
    shell.enter("-- a note")
    assert "| spectra" in shell.enter(".tables")


def test_settings_change_what_is_shown(shell):
    assert re.search(r"\d\.\d{3} s", shell.enter("SELECT 1;"))
    shell.enter(".timer off")
    shell.enter(".format csv")
    assert shell.enter("SELECT 7 AS a, 8 AS b;").endswith("a,b\n7,8\nmzpeak> ")


def test_a_long_or_wide_table_fits_and_says_what_is_missing(shell):
    points = shell.enter("SELECT * FROM points;")
    assert len(table_lines(points)) == 44 and "Showing the first 40 of 4,412 rows" in points
    runs = shell.enter("SELECT * FROM runs;")
    assert max(map(len, table_lines(points) + table_lines(runs))) <= WIDTH and "columns" in runs
    assert "more than 100,000 rows" in shell.enter("SELECT * FROM range(1000000000000);")
    shell.enter(".maxrows 0")
    assert len(table_lines(shell.enter("SELECT id FROM spectra LIMIT 50;"))) == 54


def test_ctrl_c_stops_a_query_and_ctrl_d_leaves(shell):
    shell.press("SELECT sum(value)\r", r"\.\.\.> $")
    shell.press("FROM range(1000000000000);\r", "runs")
    assert "cancelled" in shell.press("\x03", "mzpeak> $")
    os.write(shell.keys, b"\x04")
    assert shell.process.wait(DEADLINE) == 0


def test_sigterm_ends_the_shell_at_its_prompt(shell):
    shell.process.send_signal(signal.SIGTERM)
    assert shell.process.wait(DEADLINE) == 143


def test_a_pipe_gets_every_row():
    command = [os.environ["MZPEAK_SQL"], SAMPLE, "-c", "SELECT * FROM points"]
    piped = subprocess.run(command, check=True, capture_output=True, text=True, timeout=DEADLINE).stdout
    assert len(table_lines(piped)) == len(piped.splitlines()) == 4416
