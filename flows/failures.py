"""What each failure means to the user: a message and an exit status."""

import sys
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

# DuckDB and Polars report a full disk as errors of their own, in the system's words.
_FULL_DISK = ("No space left on device", "not enough space on the disk", "Disk quota exceeded", "File too large")


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3


class UsageError(Exception):
    """The options given cannot be used."""


class ServiceError(Exception):
    """A server that the run needs cannot be reached or started."""


class InterruptedRunError(Exception):
    def __str__(self) -> str:
        return "Interrupted before it was started."


class ScenariosFailedError(Exception):
    """Some scenarios of a design failed. `runs` are those that were published."""

    def __init__(self, failures: dict[str, Exception], runs: list[Any]) -> None:
        super().__init__(failures, runs)
        self.failures = failures
        self.runs = runs

    def __str__(self) -> str:
        return "\n".join(f"Scenario {name}: {error}" for name, error in self.failures.items())


def gravest(statuses: Iterable[ExitStatus]) -> ExitStatus:
    """The status of a call in which several things were tried."""
    return min((status for status in statuses if status), default=ExitStatus.DONE)


def explain(error: BaseException) -> tuple[ExitStatus, str] | None:
    """The status and message for a failure we expect, or None for a defect, which deserves its traceback."""
    from orepass.errors import NoScheduleError, SolverUnavailableError
    from storage.errors import InputError
    from storage.outages import is_outage
    from storage.workspace import WorkspaceError

    if isinstance(error, ScenariosFailedError):
        causes = [cause for cause in map(explain, error.failures.values()) if cause]
        return (gravest(status for status, _ in causes), str(error)) if len(causes) == len(error.failures) else None
    if isinstance(error, InputError | SolverUnavailableError | WorkspaceError | UsageError):
        return ExitStatus.BAD_INPUT, str(error)
    if isinstance(error, NoScheduleError):
        return ExitStatus.NO_SCHEDULE, str(error)
    if any(words in str(error) for words in _FULL_DISK):
        return (
            ExitStatus.FAILED,
            f"The disk is full. Earlier results are untouched; free some space and try again.\n{error}",
        )
    if is_outage(error) and getattr(error, "filename", None):
        return ExitStatus.FAILED, f"A disk or network share does not answer. Try again once it is back.\n{error}"
    if isinstance(error, OSError | ServiceError | InterruptedRunError) or _is_flow_state(error):
        return ExitStatus.FAILED, str(error)
    if isinstance(error, MemoryError):
        return ExitStatus.FAILED, "Out of memory. Try fewer --workers or a shorter --horizon."
    return None


def _is_flow_state(error: BaseException) -> bool:
    """Whether a flow ended itself as cancelled or failed. Commands without flows should not wait for Prefect."""
    exceptions = sys.modules.get("prefect.exceptions")
    return exceptions is not None and isinstance(error, exceptions.CancelledRun | exceptions.FailedRun)
