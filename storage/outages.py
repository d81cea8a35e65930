"""Faults that pass by themselves: a network share gone for a moment, or a file held by a virus scanner."""

import errno
import os
import sys
import time
from collections.abc import Callable
from typing import TypeVar

Returned = TypeVar("Returned")

RETRY_DELAYS = (1.0, 5.0)

_OUTAGES = {
    *(errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ENOTCONN),
    *(errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENETDOWN, errno.ENETRESET, errno.ENETUNREACH),
}
_WINDOWS_OUTAGES = {51, 53, 55, 59, 64, 67, 121, 1231}
_WINDOWS_FILE_HELD = {5, 32, 33}


def is_outage(error: BaseException) -> bool:
    """Whether the system says that the storage, not the file, is at fault."""
    return isinstance(error, OSError) and (
        isinstance(error, ConnectionError | TimeoutError)
        or error.errno in _OUTAGES
        or getattr(error, "winerror", None) in _WINDOWS_OUTAGES
    )


def is_passing(error: object) -> bool:
    """Whether a step on files known to be there may well work a moment later. Bad input and a full disk will not."""
    while isinstance(error, BaseException):
        if is_outage(error) or _is_missing_or_held(error):
            return True
        error = error.__cause__ or error.__context__
    return False


def patiently(step: Callable[[], Returned], passes: Callable[[Exception], bool] = is_passing) -> Returned:
    """Do `step`, and twice more while its fault is one that `passes`."""
    for delay in RETRY_DELAYS:
        try:
            return step()
        except Exception as error:
            if not passes(error):
                raise
        time.sleep(delay)
    return step()


def _is_missing_or_held(error: BaseException) -> bool:
    if isinstance(error, OSError):
        # Opening a held file on Windows gives no error code of Windows' own.
        is_held = sys.platform == "win32" and isinstance(error, PermissionError)
        return is_held or isinstance(error, FileNotFoundError) or getattr(error, "winerror", None) in _WINDOWS_FILE_HELD
    # DuckDB reports in the system's words, or its own.
    words = (*map(os.strerror, (errno.ENOENT, *_OUTAGES)), "database does not exist", "Cannot open file")
    return type(error).__name__ == "IOException" and any(phrase in str(error) for phrase in words)
