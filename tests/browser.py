"""The browser that the report and Prefect's UI are tested in."""

import shutil

import pytest

NO_BROWSER = "no Chromium on PATH"


def chromium():
    """Its path. Without one, the calling test is skipped."""
    names = ("chromium", "chromium-browser", "google-chrome", "msedge")
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(NO_BROWSER)
