"""The folder through which the machines of one run share their snapshots, and learn that their turn is over."""

import os
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from orepass.refine.snapshot import Snapshot
from storage.stages.board import BoardFolder
from storage.stages.records import DamagedRecordError, load_record, save_record
from storage.stages.scratch import Scratch

MOST_LP_BYTES = 64 * 2**20  # every other machine reads it
LEASE_SECONDS = 120.0


@dataclass(frozen=True)
class ExchangeFolder:
    scratch: Scratch

    @property
    def board(self) -> BoardFolder:
        return BoardFolder(self.scratch.folder)

    def post(self, machine: int, snapshot: Snapshot) -> None:
        if snapshot.best_lp is not None and _pickled_bytes(snapshot.best_lp) > MOST_LP_BYTES:
            snapshot = replace(snapshot, best_lp=None)
        with suppress(OSError):  # the next round tries again
            save_record(self.scratch.folder / f"{machine}.post", snapshot)

    def read(self) -> dict[int, Snapshot]:
        posts = {}
        with suppress(OSError):
            for path in sorted(self.scratch.folder.glob("[0-9]*.post")):
                with suppress(OSError, DamagedRecordError):
                    posts[int(path.stem)] = load_record(path)
        return posts

    def renew(self) -> None:
        """Show that the run's owner lives. Other machines cannot tell that from its lock."""
        with suppress(OSError):
            os.utime(self.scratch.running)

    def watch(self) -> Callable[[], bool]:
        """A test of whether the turn is over, or its owner has long been silent. It compares no two clocks."""
        renewal, seen_at = None, time.monotonic()

        def is_over() -> bool:
            nonlocal renewal, seen_at
            try:
                latest = self.scratch.running.stat().st_mtime_ns
            except OSError:
                latest = None  # the share is out of reach, and the owner cannot renew
            if latest is None or latest != renewal:
                renewal, seen_at = latest, time.monotonic()
            return self.scratch.stop_requested or time.monotonic() - seen_at > LEASE_SECONDS

        return is_over


def _pickled_bytes(record: object) -> int:
    """Its arrays are not copied: a large mine's LP has more than a GiB of them."""
    arrays: list[pickle.PickleBuffer] = []
    return len(pickle.dumps(record, 5, buffer_callback=arrays.append)) + sum(memoryview(each).nbytes for each in arrays)
