"""The server's page in Chromium, beside the command line. Any complaint in the browser's console fails a test.

usage: MZPEAK_SQL=BINARY pytest tests/page        needs chromium on PATH, or in CHROMIUM
"""

import os
import shutil

import pytest
import simulated
from driving import ROOT, Server, User
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        # No name but loopback's leads anywhere.
        browser = playwright.chromium.launch(
            executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    users = []

    def visit(*arguments, **options):
        users.append(User(browser, *arguments, **options))
        return users[-1]

    yield visit
    for user in users:
        user.leave()


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("examples"), ROOT / "examples/runs") as server:
        yield server


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "runs").mkdir()
    simulated.write_study(folder / "runs")
    (folder / "samples.csv").write_text(simulated.SHEET)
    (folder / "targets.csv").write_text(simulated.TARGETS)
    with Server(folder, "runs/", "--table", "samples=samples.csv", "--table", "listed=targets.csv") as server:
        yield server


@pytest.fixture(scope="session")
def oddities(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oddities")
    (folder / "runs").mkdir()
    simulated.write_oddities(folder / "runs")
    with Server(folder, "runs/") as server:
        yield server
