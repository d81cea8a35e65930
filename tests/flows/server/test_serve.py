import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.browser import chromium
from tests.flow_support import (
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


@posix_only
def test_a_schedule_fires_and_survives_a_restart(tmp_path, workspace, plain_demo):
    write_mine(tmp_path / "inbox" / "north")
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong module was imported')")
    port, log = free_port(), tmp_path / "log"
    api = Api(f"http://127.0.0.1:{port}/api")
    environment = {
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "PREFECT_RUNNER_POLL_FREQUENCY": "2",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
    }
    serve = [*OREPASS, "serve", "--port", port, "--settle", "0", "--cron", "* * * * *"]

    with started(serve, log, tmp_path, **environment) as server:
        eventually(lambda: list(workspace.glob("planned/*.json")) or server.poll() is not None)
        (run,) = runs_in(workspace)
        assert (run["mine"], run["npv"]) == ("north", best_npv())
        before = deployment(api, "plan-inbox")
        assert before["global_concurrency_limit"]["limit"] == 1
        assert before["concurrency_options"]["collision_strategy"] == "CANCEL_NEW"
        form = before["parameter_openapi_schema"]
        fields = {**form["properties"], **form["definitions"]["PlanOptions"]["properties"]}
        assert all(field["description"] for field in fields.values())

        # Cancelling a run of a deployment, as the UI's button does.
        options = {"time_limit": 900, "method": "paper", "solver": "highs", "epsilon": [0.02]}
        path = f"/deployments/{deployment(api, 'plan-design')['id']}/create_flow_run"
        endless = api.post(path, parameters={"source": str(plain_demo), "options": options})
        solvers = eventually(lambda: [one for one in solvers_of(server) if one.cpu_times().user > 1])
        api.cancel(endless)
        eventually(lambda: have_ended(solvers) and api.state(endless)["type"] == "CANCELLED", 120)
        assert len(runs_in(workspace)) == 1

        children = server.children(recursive=True)
        os.killpg(server.pid, signal.SIGINT)
        assert server.wait(120) == 0
        eventually(lambda: have_ended(children), 60)

    from flows.server.local import LocalServer

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", environment["PREFECT_HOME"])
        restarted = LocalServer(free_port())
    try:
        after = deployment(Api(restarted.wait()), "plan-inbox")
    finally:
        restarted.close()
    assert after["id"] == before["id"] and not after["paused"]
    assert [(one["schedule"]["cron"], one["active"]) for one in after["schedules"]] == [("* * * * *", True)]


def test_every_thread_reports_to_our_server(api):
    from flows.server.local import configured_url

    with ThreadPoolExecutor() as pool:
        assert pool.submit(configured_url).result() == api.url


def test_a_port_in_use_is_explained(api):
    from flows.failures import ServiceError
    from flows.server.local import LocalServer

    server = LocalServer(int(api.url.removesuffix("/api").rpartition(":")[2]))
    with pytest.raises(ServiceError, match="--port"):
        server.wait()
    server.close()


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
