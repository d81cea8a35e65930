"""A run's private folder while it is being made. Its tasks, on any machine, share files and signals through it."""

import hashlib
import json
import os
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from orepass.result import Progress
from storage.outages import patiently
from storage.workspace import Workspace

_POLL_SECONDS = 0.1
_STALE_SECONDS = 7 * 24 * 3600
_HOST = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]


@dataclass(frozen=True)
class Scratch:
    folder: Path
    owner_pid: int

    @property
    def stop_requested(self) -> bool:
        """Only a listing that lacks our file, or our folder, counts. A share that is out of reach asks for nothing."""
        for entry in (self.running, self.folder):
            with suppress(OSError):
                return entry not in entry.parent.iterdir()
        return False

    def request_stop(self) -> None:
        # A deletion, because that works on a full disk.
        with suppress(OSError):
            self.running.unlink()

    def within(self, name: str) -> "Scratch":
        """A folder inside, for work that can be stopped on its own."""
        inner = Scratch(self.folder / name, self.owner_pid)
        inner.folder.mkdir(exist_ok=True)
        inner.running.touch()
        return inner

    @contextmanager
    def stop_signal(self, is_over: Callable[[], bool] = lambda: False) -> Iterator[threading.Event]:
        """An event that is set once a stop is requested, the run's owner is found dead, or the work `is_over`."""
        stop, finished = threading.Event(), threading.Event()

        def watch() -> None:
            while not finished.wait(_POLL_SECONDS):
                if self.stop_requested or is_over() or (os.getpid() != self.owner_pid and _is_abandoned(self.folder)):
                    stop.set()
                    return

        if self.stop_requested or is_over():
            stop.set()
        threading.Thread(target=watch, name="stop-signal", daemon=True).start()
        try:
            yield stop
        finally:
            finished.set()

    def post_progress(self, progress: Progress) -> None:
        with suppress(OSError):  # never worth a run
            self._progress.write_text(json.dumps(progress, default=float), encoding="utf-8")

    def latest_progress(self) -> Progress | None:
        """None if there is none yet, or it is being written."""
        try:
            return Progress(*json.loads(self._progress.read_bytes()))
        except (OSError, ValueError):
            return None

    @property
    def running(self) -> Path:
        return self.folder / "running"

    @property
    def _progress(self) -> Path:
        return self.folder / "progress.json"


@contextmanager
def open_scratch(workspace: Workspace) -> Iterator[Scratch]:
    """A new scratch folder, removed afterwards. Its lock tells other processes that its owner lives."""
    patiently(lambda: sweep(workspace))
    scratch = Scratch(workspace.staging / f"{_HOST}-{secrets.token_hex(4)}", os.getpid())
    try:
        with _lock(scratch.folder):
            try:
                scratch.folder.mkdir()
                scratch.running.touch()
                yield scratch
            finally:
                scratch.request_stop()
    finally:
        _remove(scratch.folder)


def sweep(workspace: Workspace) -> None:
    """Remove what killed runs left behind."""
    for folder in workspace.staging.iterdir():
        if folder.is_dir() and (_is_abandoned(folder) or (not folder.name.startswith(_HOST) and _is_stale(folder))):
            _remove(folder)
    drafts = (*workspace.root.glob(".*.partial"), *workspace.designs.glob(".*.partial*"))
    for draft in (*drafts, *workspace.staging.glob("*.duckdb*")):
        if _is_stale(draft):
            with suppress(OSError):
                draft.unlink()


def _lock(folder: Path) -> FileLock:
    return FileLock(folder.with_suffix(".lock"), blocking=False)


def _is_abandoned(folder: Path) -> bool:
    # Some network file systems keep locks to one machine, so only our own machine's are believed.
    if not folder.name.startswith(_HOST):
        return False
    try:
        folder.stat()  # taking the lock would make the folders of a share that has dropped out
        with _lock(folder):
            return True
    except OSError:
        return False


def _is_stale(path: Path) -> bool:
    try:
        return time.time() - path.stat().st_mtime > _STALE_SECONDS
    except OSError:
        return False


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()
