import os
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import httpx
import pytest

from flows.inbox import plan_inbox
from flows.parameters import PlanOptions
from flows.server.local import LocalServer, connected
from tests.flow_support import Api, free_port, posix_only, runs_in, write_mine

PASSWORD = "planner:sesame"
PROXY = "https://plans.example"


@dataclass
class Served:
    site: str
    workspace: Path
    api: Api
    run_id: str
    """Of the base case."""

    @property
    def report(self):
        return f"results/{self.run_id}/report.html"

    def ask(self, page, method="GET", password=PASSWORD, **headers):
        auth = password and tuple(password.split(":"))
        address = f"{self.site}/api/orepass/{page}"
        return httpx.request(method, address, auth=auth, headers=headers, trust_env=False, timeout=60)

    def artifacts(self, key):
        found = self.api.post("/artifacts/filter", artifacts={"key": {"any_": [key]}})
        return sorted(found, key=lambda artifact: artifact["created"])

    def in_the_ui(self, key):
        return f"{self.site}/v2/artifacts/artifact/{self.artifacts(key)[0]['id']}"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A server with a password, after two nights: one that plans a mine with a what-if, and one with no change."""
    folder = tmp_path_factory.mktemp("served")
    workspace = folder / "work space"
    write_mine(folder / "inbox" / "north", scenario="[scenarios.high]\nrevenue_factor = 2\n")
    settings = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": PROXY}
    with patch.dict(os.environ, settings):
        server = LocalServer(free_port(), PASSWORD, workspace)
    try:
        with connected(server) as url:
            for _ in range(2):
                plan_inbox(str(folder / "inbox"), str(workspace), PlanOptions(epsilon=[1]), 0)
        yield Served(url.removesuffix("/api"), workspace, Api(url, PASSWORD), runs_in(workspace)[-1]["run_id"])
    finally:
        server.close()


@pytest.fixture
def page(browser, served):
    with browser.new_context() as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(served.site), lambda route: route.abort())
        yield context.new_page()


def wait_for_charts(page, address):
    page.wait_for_url(f"**/{address}?ticket=*")
    page.locator(".js-plotly-plot .main-svg").first.wait_for(state="attached")


def test_the_ui_s_links_open_reports_that_work_and_cannot_reach_the_api(served, page):
    page.goto(f"{served.site}/v2/login")
    page.locator("input[type=password]").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_function("() => !location.pathname.includes('login')")

    page.goto(served.in_the_ui("summary"))
    errors = []
    page.get_by_role("link", name="Open the report").click()
    page.on("pageerror", lambda error: errors.append(error))
    wait_for_charts(page, served.report)
    with page.expect_download():
        page.locator(".modebar-btn[data-title^=Download]").first.dispatch_event("click")
    assert errors == []

    assert page.evaluate("origin") == "null"
    assert page.evaluate("(async () => localStorage.length)().catch(error => error.name)") == "SecurityError"
    assert page.evaluate("fetch('/api/health', {mode: 'no-cors'}).then(() => 'sent', () => 'refused')") == "refused"

    what_ifs = f"reports/what-ifs-{served.run_id}.html"
    page.goto(served.in_the_ui("what-ifs"))
    page.get_by_role("link", name="Compare the what-ifs").click()
    wait_for_charts(page, what_ifs)
    page.get_by_role("link", name="base", exact=True).click()
    wait_for_charts(page, served.report)


def test_the_inbox_links_a_design_whether_planned_or_unchanged(served):
    planned, unchanged = served.artifacts("reports")
    assert planned["data"] == unchanged["data"]
    assert f"(/api/orepass/{served.report})" in planned["data"] and f"what-ifs-{served.run_id}" in planned["data"]


def test_a_browser_that_is_not_logged_in_is_asked_for_the_password(served, page):
    page.goto(f"{served.site}/api/orepass/{served.report}")
    page.get_by_label("password").fill("planner:wrong")
    page.keyboard.press("Enter")
    page.get_by_text("That is not the password.").wait_for()
    page.get_by_label("password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url("**/report.html?ticket=*", wait_until="commit")


def test_a_report_needs_the_password_or_a_fresh_ticket_of_its_own(served):
    assert served.ask(served.report).content == (served.workspace / served.report).read_bytes()
    for method in ("GET", "HEAD", "POST"):
        for password in (None, "planner:wrong"):
            assert served.ask(served.report, method, password).status_code == 401
    own, other = (served.ask(page, "POST").text for page in (served.report, "results/other/report.html"))
    answers = [served.ask(f"{served.report}?ticket={ticket}", password=None) for ticket in ("", other, own, own)]
    assert [answer.status_code for answer in answers] == [401, 401, 200, 401]


@posix_only
def test_nothing_but_the_workspace_s_reports_is_served(served):
    results, outside = served.workspace / "results", served.workspace.parent / "outside"
    for folder in (outside, results / "linked-file", served.workspace / "cache" / "kept"):
        folder.mkdir(parents=True)
    for file in (outside / "report.html", served.workspace / "cache" / "kept" / "report.html"):
        file.write_text("private")
    (results / "linked-folder").symlink_to(outside)
    (results / "linked-file" / "report.html").symlink_to(served.workspace / "workspace.json")
    for page in (
        "",
        "workspace.json",
        f"results/{served.run_id}/runs.parquet",
        "cache/kept/report.html",
        "results/absent/report.html",
        "results/linked-folder/report.html",
        "results/linked-file/report.html",
        "results/%2e%2e/%2e%2e/outside/report.html",
        "results/..%2f..%2foutside/report.html",
        str(outside / "report.html"),
    ):
        assert served.ask(page).status_code == 404, page


def test_origins_may_be_listed_under_either_of_prefect_s_names(served):
    for origin, status in {PROXY: 200, served.site: 200, "https://other.example": 403, "null": 403}.items():
        assert served.ask(served.report, "HEAD", Origin=origin).status_code == status
