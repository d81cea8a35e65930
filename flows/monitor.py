"""Keeps watch over a run while its tasks work: passes progress outwards, and requests to stop inwards."""

import threading
import time
from contextlib import suppress
from contextvars import copy_context
from typing import cast
from uuid import UUID

import httpx
from prefect import get_client
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.exceptions import CancelledRun, ObjectNotFound
from prefect.runtime import flow_run

from flows.observer import Observer
from tasks.records import Case
from tasks.wording import standing

_TICK_SECONDS = 0.1
_SERVER_SECONDS = 2.0
_SERVER_FAULTS = (httpx.HTTPError, ObjectNotFound)


class Monitor:
    def __init__(self, case: Case, observer: Observer) -> None:
        self.cancelled = False
        self._case = case
        self._observer = observer
        self._stage = "preparing"
        self._standing = ""
        self._started: float | None = None
        self._artifact: UUID | None = None
        self._done = threading.Event()
        # Two threads, so that a slow server cannot delay a stop.
        self._threads = [
            threading.Thread(target=copy_context().run, args=(watch,), daemon=True)
            for watch in (self._watch_here, self._watch_server)
        ]

    def __enter__(self) -> "Monitor":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._case.scratch.request_stop()
        self._done.set()
        for thread in self._threads:
            thread.join(timeout=5)
        self._observer.end_progress(self._case.run_id)
        if error_type is None:
            self._update_artifact(1.0)

    def begin(self, stage: str) -> None:
        """Note that a stage begins, or raise if the run has been cancelled."""
        if self.cancelled or self._observer.cancel.is_set():
            raise CancelledRun("Cancelled; nothing was published.")
        self._stage = stage
        self._started = self._started or time.monotonic()

    def finish(self, npv: float, bound: float) -> None:
        self._stage = "published"
        self._standing = standing(npv, bound)
        self._done.set()

    @property
    def _text(self) -> str:
        return f"{self._case.label}: {self._stage}" + (f", {self._standing}" if self._standing else "")

    @property
    def _share(self) -> float:
        if self._started is None:
            return 0.0
        return min(0.99, (time.monotonic() - self._started) / max(self._case.settings.limit, _TICK_SECONDS))

    def _watch_here(self) -> None:
        while not self._done.wait(_TICK_SECONDS):
            if self.cancelled or self._observer.stopping:
                self._case.scratch.request_stop()
            if (progress := self._case.scratch.latest_progress()) and not self._done.is_set():
                self._standing = standing(progress.npv, progress.upper_bound)
            self._observer.show_progress(self._case.run_id, self._text, self._share)

    def _watch_server(self) -> None:
        """Prefect stops the runs of a deployment itself. A run of `orepass run`, or a subflow, must look."""
        while not self._done.wait(_SERVER_SECONDS):
            self._update_artifact(self._share)
            with suppress(*_SERVER_FAULTS), get_client(sync_client=True) as client:
                state = client.read_flow_run(UUID(flow_run.id)).state
                self.cancelled |= bool(state and (state.is_cancelling() or state.is_cancelled()))

    def _update_artifact(self, share: float) -> None:
        with suppress(*_SERVER_FAULTS):
            if self._artifact:
                update_progress_artifact(self._artifact, 100 * share, self._text)
            else:
                self._artifact = cast(UUID, create_progress_artifact(100 * share, "progress", self._text))
