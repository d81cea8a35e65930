"""What all our tasks have in common: their names, and which faults earn another try."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from storage.outages import RETRY_DELAYS, is_passing

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def _should_retry(task: Any, task_run: Any, state: State[Any]) -> bool:
    return is_passing(state.data)


def stage_task(run_name: str) -> Callable[[Callable[Parameters, Returned]], Task[Parameters, Returned]]:
    """A Prefect task shown as `run_name`, a format string over its parameters.

    Prefect's cache is off: it cannot tell a finished stage from one that was cut short. See `tasks.resume`.
    """
    return task(
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=list(RETRY_DELAYS),
        retry_condition_fn=_should_retry,
    )
