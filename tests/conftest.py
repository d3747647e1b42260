import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before numpy loads: the test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does


def pytest_xdist_auto_num_workers(config):
    """One more than the cores, since the tests of the workflow spend much of their time waiting."""
    return min(8, len(os.sched_getaffinity(0)) + 1) if hasattr(os, "sched_getaffinity") else None


def pytest_runtest_setup(item):
    gc.freeze()  # so that no collection walks the libraries, or what earlier tests have cached


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Work in an empty project folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def trial_data():
    if not os.environ.get("TRIAL_DATA"):
        pytest.skip("TRIAL_DATA does not name the folder of open trials; see tests/README.md")
    return Path(os.environ["TRIAL_DATA"]).resolve()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser):
    """Open a file in Chromium, and return the page with its errors and network requests."""
    context = browser.new_context()

    def visit(path):
        page, trouble, address = context.new_page(), [], path.resolve().as_uri()
        page.on("console", lambda m: m.type == "error" and trouble.append(m.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append("a script ran"), dialog.dismiss()))
        own = (address, "data:")
        page.on("request", lambda r: r.url.startswith(own) or trouble.append(r.url))
        page.goto(address)
        return page, trouble

    yield visit
    context.close()
