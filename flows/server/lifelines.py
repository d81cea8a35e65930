"""A lifeline is a file with a lock beside it. However its process ends, the system lets go of the lock."""

import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from flows.server.home import make_private_folder
from storage.workspace import run_slug

_OWNER = "OREPASS_OWNER_LIFELINE"
_POLL_SECONDS = 0.2
_LOOK_SECONDS = 0.3

_ours: set[Path] = set()


def lifeline_of(kind: str, name: object) -> Path:
    # A home folder may be shared between machines whose locks are not.
    return make_private_folder() / f"{kind}-{run_slug(socket.gethostname())}.{name}.alive"


@contextmanager
def holding(lifeline: Path) -> Iterator[None]:
    """The file is left behind only if this process dies."""
    try:
        with FileLock(lifeline.with_suffix(".lock")):
            _ours.add(lifeline)
            lifeline.touch()
            try:
                yield
            finally:
                with suppress(OSError):
                    lifeline.unlink()  # before the lock goes, or an orderly end would look like a death
    finally:
        forget(lifeline)
        _ours.discard(lifeline)


def forget(lifeline: Path) -> None:
    for file in (lifeline, lifeline.with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()


def is_held(lifeline: Path) -> bool:
    """Waits a moment, so as not to mistake another process that is only looking for the holder."""
    if not lifeline.exists():
        return False
    try:
        with FileLock(lifeline.with_suffix(".lock"), timeout=_LOOK_SECONDS):
            return False
    except Timeout:
        return True


def left_by_the_dead(kind: str) -> list[Path]:
    pattern = lifeline_of(kind, "*")
    found = set(pattern.parent.glob(pattern.name)) - _ours
    return [lifeline for lifeline in found if not is_held(lifeline) and lifeline.exists()]


@contextmanager
def owning_children() -> Iterator[None]:
    """Processes started meanwhile that call `end_with_owner` do not outlive this one."""
    for earlier in left_by_the_dead("serve"):
        forget(earlier)
    lifeline = lifeline_of("serve", secrets.token_hex(4))
    with holding(lifeline):
        os.environ[_OWNER] = str(lifeline)
        try:
            yield
        finally:
            del os.environ[_OWNER]


def end_with_owner() -> None:
    def watch(lifeline: Path) -> None:
        with suppress(OSError):
            while is_held(lifeline):
                time.sleep(_POLL_SECONDS)
            os._exit(1)

    if (lifeline := os.environ.get(_OWNER)) and Path(lifeline) not in _ours:
        threading.Thread(target=watch, args=(Path(lifeline),), name="owner", daemon=True).start()
