"""What each failure means to the user: a message and an exit status."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3


class UsageError(Exception):
    """The options given cannot be used."""


class ServiceError(Exception):
    """A server that the run needs cannot be reached or started."""


def explain(error: BaseException) -> tuple[ExitStatus, str] | None:
    """The status and message for a failure we expect, or None for a defect, which deserves its traceback."""
    from orepass.errors import NoScheduleError, SolverUnavailableError
    from storage.errors import InputError
    from storage.workspace import WorkspaceError

    if isinstance(error, InputError | SolverUnavailableError | WorkspaceError | UsageError):
        return ExitStatus.BAD_INPUT, str(error)
    if isinstance(error, NoScheduleError):
        return ExitStatus.NO_SCHEDULE, str(error)
    if isinstance(error, OSError | ServiceError):
        return ExitStatus.FAILED, str(error)
    if isinstance(error, MemoryError):
        return ExitStatus.FAILED, "Out of memory. Try fewer --workers or a shorter --horizon."
    return None
