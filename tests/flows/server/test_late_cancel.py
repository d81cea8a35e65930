from contextlib import closing

import pytest
from prefect.client.schemas import FlowRun
from prefect.flow_engine import run_flow

from flows.observer import Observer, observing
from flows.plan import plan_design
from flows.server.local import LocalServer, connected
from flows.server.recovery import recover_deployments
from tests.flow_support import Api, runs_in, write_mine


def test_a_finished_run_cannot_be_cancelled(api, plan, mine):
    plan(mine)
    (flow_run,) = api.flow_runs(mine.name)
    api.cancel(flow_run)
    assert api.state(flow_run)["type"] == "COMPLETED"


def test_a_cancel_after_the_first_scenario_is_published_comes_too_late(api, plan, mine, workspace):
    class CancelOncePublished(Observer):
        def show_published(self, summary):
            api.cancel(api.flow_runs(mine.name)[0])
            self.cancel.set()  # without waiting for the run to hear of it

    write_mine(mine, scenario="[scenarios.high]\nrevenue_factor = 2\n")
    with observing(CancelOncePublished()):
        plan(mine)
    assert len(runs_in(workspace)) == 2
    assert api.flow_runs(mine.name)[0]["state"]["type"] == "COMPLETED"


def test_an_error_while_cancelling_is_a_failure_unless_a_runner_is_stopping_it(api, plan, mine, monkeypatch):
    def cancel_and_fail(*_):
        api.cancel(api.flow_runs(mine.name)[-1])
        raise FileNotFoundError

    monkeypatch.setattr("flows.plan.locate", cancel_and_fail)
    with pytest.raises(FileNotFoundError):
        plan(mine)
    assert api.flow_runs(mine.name)[0]["state"]["type"] == "FAILED"

    deployment = api.post("/deployments/", name=mine.name, flow_id=api.post("/flows/", name="stopped")["id"])
    deployed = api.post(f"/deployments/{deployment['id']}/create_flow_run", state={"type": "PENDING"})
    run_flow(plan_design, FlowRun.model_validate(deployed), {"source": str(mine)}, return_type="state")
    assert api.state(deployed)["type"] == "CANCELLING"


def test_a_run_left_cancelling_on_another_server_has_not_crashed():
    with closing(LocalServer()) as server, connected(server) as url:  # a temporary one has only Prefect's rules
        api, left = Api(url, server.password), {}
        flow = api.post("/flows/", name="plan-design")
        deployment = api.post("/deployments/", name="late", flow_id=flow["id"])
        for end, before in {"COMPLETED": "COMPLETED", "CANCELLED": "RUNNING"}.items():
            left[end] = api.post(f"/deployments/{deployment['id']}/create_flow_run", state={"type": before})
            api.cancel(left[end])
            assert api.state(left[end])["type"] == "CANCELLING"
        assert recover_deployments(["plan-design/late"]) == 0
        assert [api.state(flow_run)["type"] for flow_run in left.values()] == list(left)
