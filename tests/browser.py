"""The browser that the report and Prefect's UI are tested in."""

import shutil
from contextlib import contextmanager

import pytest

NO_BROWSER = "no Chromium on PATH"


def chromium():
    """Its path. Without one, the calling test is skipped."""
    names = ("chromium", "chromium-browser", "google-chrome", "msedge")
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(NO_BROWSER)


@contextmanager
def opened(browser, path):
    """The page, which must cause no error, dialog or request. The time zone is one that would shift careless dates."""
    page, faults = browser.new_page(timezone_id="America/Santiago"), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))
    page.goto(path.as_uri(), timeout=120_000)
    yield page
    page.close()
    assert faults == []


def traces(page, chart):
    return page.evaluate("id => document.getElementById(id).data", chart)
