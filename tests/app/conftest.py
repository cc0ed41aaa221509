"""The app as a process of its own, and a page of it in the system's Chromium."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import BROWSER, ROOT

PATIENCE_MS = 300_000
"""The first answer may have to wait for the solver to compile."""


@dataclass
class App:
    process: subprocess.Popen
    address: str
    temporary: Path

    @property
    def origin(self):
        return f"http://{urlsplit(self.address).netloc}"


@contextmanager
def running(temporary):
    environment = os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": str(ROOT)}
    environment.pop("PYTEST_CURRENT_TEST", None)  # which would put NiceGUI into a mode for its own tests
    command = [sys.executable, "-m", "layered", "app", "--no-browser"]
    with subprocess.Popen(
        command, cwd=temporary, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield App(process, process.stdout.readline().strip(), temporary)
        finally:
            process.send_signal(signal.SIGTERM)


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app")) as started:
        yield started


@pytest.fixture
def own_app(tmp_path):
    """One that the test may stop."""
    with running(tmp_path) as started:
        yield started


@pytest.fixture
def page(app):
    """It must ask no other host for anything, and raise no error."""
    if BROWSER is None:
        pytest.skip("no Chromium is installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"]
        )
        opened, asked, errors = browser.new_page(viewport={"width": 1280, "height": 900}), [], []
        opened.set_default_timeout(PATIENCE_MS)
        opened.on("request", lambda request: asked.append(request.url))
        opened.on("pageerror", lambda error: errors.append(error))
        opened.goto(app.address)
        yield opened
        browser.close()
    assert not errors
    assert not [url for url in asked if not url.startswith((app.origin, "data:", "blob:"))]
