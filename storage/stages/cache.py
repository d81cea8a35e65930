"""Finished stages, kept so that a crashed or extended run need not repeat them. Safe to delete at any time."""

import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from orepass.core.source import source_digest
from storage.stages.records import DamagedRecordError, digest, load_record, save_record

KEEP_DAYS = 30
_ENGINE_LIBRARIES = ("numba", "numpy", "scipy", "highspy", "gurobipy", "ortools")


@cache
def engine_version() -> str:
    """A hash of the engine's source and of its libraries' versions, so that any change to either empties the cache."""
    return digest(source_digest(), [version(name) for name in _ENGINE_LIBRARIES])


@dataclass(frozen=True)
class StageCache:
    """Each entry remembers the allowance it was made with, and serves no request for a larger one."""

    folder: Path

    def get(self, key: str, allowance: float = 0.0) -> Any | None:
        try:
            made_with, record = load_record(self._path(key))
        except (OSError, DamagedRecordError):
            return None
        if made_with < allowance:
            return None
        with suppress(OSError):
            self._path(key).touch()
        return record

    def put(self, key: str, record: object, allowance: float = float("inf")) -> None:
        """Leave `allowance` out where more time would change nothing."""
        with suppress(OSError):  # the run goes on without
            self.folder.mkdir(exist_ok=True)
            save_record(self._path(key), (allowance, record))

    def discard(self, key: str) -> None:
        with suppress(OSError):
            self._path(key).unlink()

    def forget_unused(self) -> None:
        oldest = time.time() - KEEP_DAYS * 24 * 3600
        with suppress(OSError):  # the next run goes on with it
            for entry in (*self.folder.glob("*.stage"), *self.folder.glob(".*.stage.*.partial")):
                if entry.stat().st_mtime < oldest:
                    entry.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{digest(engine_version(), key)}.stage"
