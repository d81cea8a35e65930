"""Brings runs to a true end in Prefect: those whose process died unseen, and those that were cancelled too late.

It would show them as running or cancelling, and keep their slots.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter, TaskRunFilter
from prefect.exceptions import CancelledRun, ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Cancelled, Crashed, Running, State

from flows.server.lifelines import forget, holding, is_held, left_by_the_dead, lifeline_of
from flows.server.local import is_temporary

_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
_MESSAGE = "Its process was killed, or its machine went down. Runs that it had published are whole."
_KEEP_SECONDS = 30 * 24 * 3600


@contextmanager
def answering_for_run() -> Iterator[None]:
    """Hold the current flow run's lifeline, having first reported this machine's dead runs. To span the whole flow."""
    with ExitStack() as stack:
        if not is_temporary():
            with suppress(OSError, httpx.HTTPError):  # never worth a run
                stack.enter_context(holding(lifeline_of("run", flow_run.id)))
                with get_client(sync_client=True) as client:
                    _report_dead_runs(client)
            stack.push(_overrule_late_cancel)
        yield


def recover_deployments(names: list[str]) -> int:
    """Before serving these, report their dead runs and free their slots. Returns how many runs had crashed."""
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
            died += sum(_end_dead_run(client, run.id) for run in dead)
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


def _overrule_late_cancel(_: object, error: BaseException | None, __: object) -> None:
    """The flow has come to its own end. While it is cancelling, Prefect would refuse to hear how."""
    if error is None or (isinstance(error, Exception) and not isinstance(error, CancelledRun)):
        with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
            run = client.read_flow_run(UUID(flow_run.id))
            # A deployment's runner cancels by a signal, which DuckDB turns into an error. That is no failure.
            if run.state and run.state.is_cancelling() and not (error and run.deployment_id):
                client.set_flow_run_state(run.id, Running(message="It was too late to cancel."), force=True)


def _report_dead_runs(client: SyncPrefectClient) -> None:
    for lifeline in left_by_the_dead("run"):
        flow_run_id = lifeline.stem.rpartition(".")[2]
        try:
            _end_dead_run(client, UUID(flow_run_id))
        except ObjectNotFound:
            with suppress(OSError):
                if time.time() - lifeline.stat().st_mtime < _KEEP_SECONDS:
                    continue  # perhaps another server's
        forget(lifeline)


def _end_dead_run(client: SyncPrefectClient, flow_run_id: UUID) -> bool:
    """The run, its tasks and its subflows, as far as they are unfinished. Returns whether the run has crashed."""
    state = client.read_flow_run(flow_run_id).state
    its_own = {"any_": [flow_run_id]}
    subflows = FlowRunFilter.model_validate({**_UNFINISHED, "parent_flow_run_id": its_own})
    for subflow in client.read_flow_runs(flow_run_filter=subflows):
        _end_dead_run(client, subflow.id)
    tasks = TaskRunFilter.model_validate({**_UNFINISHED, "flow_run_id": its_own})
    for task in client.read_task_runs(task_run_filter=tasks):
        client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
    if not state or state.type.value not in _UNFINISHED["state"]["type"]["any_"]:
        return False
    end = _end_of_cancelling(client, flow_run_id) if state.is_cancelling() else Crashed(message=_MESSAGE)
    client.set_flow_run_state(flow_run_id, end, force=True)
    return end.is_crashed()


def _end_of_cancelling(client: SyncPrefectClient, flow_run_id: UUID) -> State:
    """A server that is not ours lets the UI cancel a run that has finished. That one gets its own end back."""
    earlier = [state for state in client.read_flow_run_states(flow_run_id) if not state.is_cancelling()]
    last = max(earlier, key=lambda state: state.timestamp, default=None)
    if last and last.is_final():
        return State(type=last.type, name=last.name, message=last.message)
    return Cancelled(message="Its process ended after it was cancelled. Runs that it had published are whole.")
