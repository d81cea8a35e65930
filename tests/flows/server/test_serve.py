import os
import shutil
import signal
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from prefect import get_client
from prefect.settings import PREFECT_API_URL, PREFECT_HOME, temporary_settings

from flows.failures import ServiceError
from flows.server.home import password_for, ui_folder
from flows.server.local import LocalServer, configured_url, connected
from tests.browser import chromium
from tests.flow_support import (
    ENDLESS_MIP,
    OREPASS,
    Api,
    best_npv,
    eventually,
    free_port,
    have_ended,
    posix_only,
    runs_in,
    solvers_of,
    started,
    write_mine,
)


def deployment(api, flow):
    found = api.post(
        "/deployments/filter", flows={"name": {"any_": [flow]}}, deployments={"name": {"any_": ["orepass"]}}
    )
    return found[0] if found else None


def assert_locked(url, password_file, log):
    assert stat.S_IMODE(password_file.stat().st_mode) == 0o600
    password = password_file.read_text().strip()
    assert str(password_file) in log.read_text() and password not in log.read_text()
    assert httpx.post(f"{url}/deployments/filter", trust_env=False).status_code == 401
    with httpx.Client(auth=tuple(password.split(":")), trust_env=False, timeout=60) as client:
        for origin, status in {url.removesuffix("/api"): 200, "http://127.0.0.1:1": 403, "null": 403}.items():
            answer = client.get(f"{url}/hello", headers={"Origin": origin})
            assert answer.status_code == status and answer.headers.get("access-control-allow-origin") != "*"
    return Api(url, password)


def runs_of(api, deployment, *states):
    wanted = {"deployment_id": {"any_": [deployment["id"]]}, "state": {"type": {"any_": states}}}
    return api.post("/flow_runs/filter", flow_runs=wanted)


@posix_only
def test_serving_is_behind_a_password_and_plans_again_after_a_kill(tmp_path, workspace, plain_demo):
    endless = shutil.copytree(plain_demo, tmp_path / "inbox" / "endless")
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong module was imported')")
    port, log = free_port(), tmp_path / "log"
    url, password_file = f"http://127.0.0.1:{port}/api", tmp_path / "prefect" / "orepass" / "password"
    environment = {
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "3",
    }
    every_five_seconds = "* * * * * */5"
    serve = [*OREPASS, "serve", "--port", port, "--settle", "0", "--cron", every_five_seconds]

    with started([*serve, *ENDLESS_MIP], log, tmp_path, **environment) as server:
        eventually(lambda: server.poll() is not None or solvers_of(server))
        api = assert_locked(url, password_file, log)
        before = deployment(api, "plan-inbox")
        assert before["global_concurrency_limit"]["active_slots"] == before["global_concurrency_limit"]["limit"] == 1
        assert before["concurrency_options"]["collision_strategy"] == "CANCEL_NEW"
        form = before["parameter_openapi_schema"]
        fields = {**form["properties"], **form["definitions"]["PlanOptions"]["properties"]}
        assert all(field["description"] for field in fields.values())
        eventually(lambda: runs_of(api, before, "SCHEDULED"))  # to be missed, with options that the restart drops
        dead = [*runs_of(api, before, "RUNNING"), *api.flow_runs("endless")]
        children = server.children(recursive=True)
        server.kill()
        eventually(lambda: have_ended(children), 60)

    shutil.rmtree(endless)
    write_mine(tmp_path / "inbox" / "north")
    with started(serve, log, tmp_path, **environment) as server:
        eventually(lambda: list(workspace.glob("planned/*.json")) or server.poll() is not None)
        (run,) = runs_in(workspace)
        assert (run["mine"], run["npv"]) == ("north", best_npv())
        assert [api.state(one)["type"] for one in dead] == ["CRASHED", "CRASHED"]
        report = f"{url}/orepass/results/{run['run_id']}/report.html"
        login = tuple(password_file.read_text().strip().split(":"))
        assert httpx.head(report, auth=login, trust_env=False, timeout=60).status_code == 200
        assert f"Follow it at http://127.0.0.1:{port}" in log.read_text()
        after = deployment(api, "plan-inbox")
        assert after["id"] == before["id"] and not after["paused"]
        assert [(one["schedule"]["cron"], one["active"]) for one in after["schedules"]] == [(every_five_seconds, True)]
        api.post(f"/deployments/{after['id']}/pause_deployment")

        with temporary_settings({PREFECT_HOME: environment["PREFECT_HOME"], PREFECT_API_URL: url}):
            with connected(None), get_client(sync_client=True) as client:  # as `orepass run` does
                assert client.read_deployment(after["id"]).name == "orepass"
            assert password_for(f"http://127.0.0.1:{port + 1}/api") is password_for(f"http://server:{port}/api") is None

        # Cancelling a run of a deployment, as the UI's button does.
        options = {"time_limit": 900, "method": "paper", "solver": "highs", "epsilon": [0.02]}
        path = f"/deployments/{deployment(api, 'plan-design')['id']}/create_flow_run"
        cancelled = api.post(path, parameters={"source": str(plain_demo), "options": options})
        solvers = eventually(lambda: [one for one in solvers_of(server) if one.cpu_times().user > 1])
        api.cancel(cancelled)
        eventually(lambda: have_ended(solvers) and api.state(cancelled)["type"] == "CANCELLED", 120)
        assert len(runs_in(workspace)) == 1

        children = server.children(recursive=True)
        os.killpg(server.pid, signal.SIGINT)
        assert server.wait(120) == 0
        eventually(lambda: have_ended(children), 60)


def test_every_thread_reports_to_our_server(api):
    with ThreadPoolExecutor() as pool:
        assert pool.submit(configured_url).result() == api.url


def test_a_port_in_use_is_explained(api):
    server = LocalServer(int(api.url.removesuffix("/api").rpartition(":")[2]))
    with pytest.raises(ServiceError, match="--port"):
        server.wait()
    server.close()


def test_the_ui_is_unpacked_outside_the_installation(api):
    assert (ui_folder() / "v2" / "index.html").is_file()


def test_a_ui_that_cannot_be_unpacked_is_explained(tmp_path, monkeypatch):
    (tmp_path / "a-file").touch()
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("PREFECT_UI_STATIC_DIRECTORY", str(tmp_path / "a-file" / "ui"))
    with closing(LocalServer(free_port())) as server:
        message = str(server.missing_ui())
    assert "has no UI" in message and "a-file" in message


def test_the_ui_shows_a_run(api, plan, mine):
    from playwright.sync_api import expect, sync_playwright

    executable = chromium()
    plan(mine)
    (flow_run,) = api.flow_runs(mine.name)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=executable).new_page()
        page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.abort())
        page.goto(f"{api.url.removesuffix('/api')}/v2/runs/flow-run/{flow_run['id']}")
        expect(page.get_by_text("NPV 89.521, bound").first).to_be_attached(timeout=120_000)
