"""The last round of an unfinished refine stage, for the next run of the same thing to go on from."""

from dataclasses import dataclass, replace

from orepass.refine.snapshot import Snapshot
from storage.stages.cache import StageCache


@dataclass(frozen=True)
class Checkpoint:
    cache: StageCache
    key: str
    limit: float

    def save(self, snapshot: Snapshot) -> None:
        self.cache.put(self.key, (self.limit, snapshot))

    def load(self) -> Snapshot | None:
        """Under a larger limit there is more time left, and the proof may get further."""
        if (entry := self.cache.get(self.key)) is None:
            return None
        limit, snapshot = entry
        left = max(0.0, snapshot.left + (self.limit - limit))
        return replace(snapshot, left=left, proved=snapshot.proved and self.limit <= limit)

    def discard(self) -> None:
        self.cache.discard(self.key)
