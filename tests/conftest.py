"""Keeps every test away from the developer's own Prefect server, profile and workspace."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest

import orepass_launcher
from tests.browser import NO_BROWSER, chromium

for name in [name for name in os.environ if name.startswith(("PREFECT_", "OREPASS_"))]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="orepass-tests-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
# Orepass uses no blocks, and registering them is most of a new server's start.
os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
orepass_launcher.prepare_process()


@pytest.fixture(scope="session")
def plain_demo(tmp_path_factory):
    """The demo mine with fixed rates, revenue as mined and no other rule, so that the paper's method takes it."""
    plain = Path(__file__).parent / "fixtures" / "plain_mine"
    return shutil.copytree(plain, tmp_path_factory.mktemp("plain") / "demo_mine")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    executable = chromium()
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable)
        yield launched
        launched.close()


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = (
        [test for test in reporter.stats.get("skipped", []) if NO_BROWSER in str(test.longrepr)] if reporter else []
    )
    if skipped:
        reporter.write_line(
            f"{len(skipped)} browser tests were skipped. To run them, put Chromium, Chrome or Edge on PATH "
            "(Debian: apt-get install chromium).",
            yellow=True,
        )
