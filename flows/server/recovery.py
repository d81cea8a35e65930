"""Tells Prefect of runs whose process died unseen. It would show them as running, and keep their slots, for ever."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter, TaskRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from flows.server.lifelines import forget, holding, is_held, left_by_the_dead, lifeline_of
from flows.server.local import is_temporary

_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
_MESSAGE = "Its process was killed, or its machine went down. Runs that it had published are whole."
_KEEP_SECONDS = 30 * 24 * 3600


@contextmanager
def answering_for_run() -> Iterator[None]:
    """Hold the current flow run's lifeline, having first reported this machine's dead runs."""
    with ExitStack() as stack:
        if not is_temporary():
            with suppress(OSError, httpx.HTTPError):  # never worth a run
                stack.enter_context(holding(lifeline_of("run", flow_run.id)))
                with get_client(sync_client=True) as client:
                    _report_dead_runs(client)
        yield


def recover_deployments(names: list[str]) -> int:
    """Before serving these, report their dead runs and free their slots. Returns how many runs had died."""
    died = 0
    with get_client(sync_client=True) as client:
        for name in names:
            try:
                deployment = client.read_deployment_by_name(name)
            except ObjectNotFound:
                continue
            # Asked of the server, since a run may die before it has a lifeline.
            unfinished = client.read_flow_runs(
                deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}}),
                flow_run_filter=FlowRunFilter.model_validate(_UNFINISHED),
            )
            dead = [run for run in unfinished if not is_held(lifeline_of("run", run.id))]
            for run in dead:
                _mark_crashed(client, run.id)
            died += len(dead)
            # The count is in the database, but the leases that would lower it were in a dead server's memory.
            if limit := deployment.global_concurrency_limit:
                in_use = GlobalConcurrencyLimitUpdate(active_slots=len(unfinished) - len(dead))
                client.update_global_concurrency_limit(limit.name, in_use)
        _report_dead_runs(client)
    return died


def update_missed_runs(deployment_id: UUID) -> None:
    """A run that was missed while nothing served is made at the next start. It should use that start's options."""
    waiting = {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    with get_client(sync_client=True) as client:
        parameters = client.read_deployment(deployment_id).parameters
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(waiting)):
            if run.auto_scheduled and run.parameters != parameters:
                with suppress(ObjectNotFound):
                    client.update_flow_run(run.id, parameters=parameters)


def _report_dead_runs(client: SyncPrefectClient) -> None:
    for lifeline in left_by_the_dead("run"):
        flow_run_id = lifeline.stem.rpartition(".")[2]
        try:
            _mark_crashed(client, UUID(flow_run_id))
        except ObjectNotFound:
            with suppress(OSError):
                if time.time() - lifeline.stat().st_mtime < _KEEP_SECONDS:
                    continue  # perhaps another server's
        forget(lifeline)


def _mark_crashed(client: SyncPrefectClient, flow_run_id: UUID) -> None:
    """The run, its tasks and its subflows, as far as they are unfinished."""
    state = client.read_flow_run(flow_run_id).state
    its_own = {"any_": [flow_run_id]}
    subflows = FlowRunFilter.model_validate({**_UNFINISHED, "parent_flow_run_id": its_own})
    for subflow in client.read_flow_runs(flow_run_filter=subflows):
        _mark_crashed(client, subflow.id)
    tasks = TaskRunFilter.model_validate({**_UNFINISHED, "flow_run_id": its_own})
    for task in client.read_task_runs(task_run_filter=tasks):
        client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
    if state and state.type.value in _UNFINISHED["state"]["type"]["any_"]:
        client.set_flow_run_state(flow_run_id, Crashed(message=_MESSAGE), force=True)
