"""What all our tasks have in common: their names, and which faults earn another try."""

import errno
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_RETRY_DELAYS = [1.0, 5.0]
_PASSING_ERRORS = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EHOSTUNREACH}
_PASSING_WINDOWS_ERRORS = {32, 33, 53, 59, 64}  # a file in use; a network share gone for a moment


def is_passing(error: object) -> bool:
    """Whether the same step may well work a moment later. Bad input and a full disk will not."""
    return isinstance(error, OSError) and (
        isinstance(error, ConnectionError | TimeoutError)
        or error.errno in _PASSING_ERRORS
        or getattr(error, "winerror", None) in _PASSING_WINDOWS_ERRORS
    )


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
        retries=len(_RETRY_DELAYS),
        retry_delay_seconds=_RETRY_DELAYS,
        retry_condition_fn=_should_retry,
    )
