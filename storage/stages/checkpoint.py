"""The last round of an unfinished refine stage, for the next run of the same thing to go on from."""

from dataclasses import dataclass, replace

from orepass.refine.standing import Standing
from storage.stages.cache import StageCache


@dataclass(frozen=True)
class Checkpoint:
    cache: StageCache
    key: str
    limit: float

    def save(self, standing: Standing) -> None:
        self.cache.put(self.key, (self.limit, standing))

    def load(self) -> Standing | None:
        """Under a larger limit there is more time left, and the proof may get further."""
        if (entry := self.cache.get(self.key)) is None:
            return None
        limit, standing = entry
        left = max(0.0, standing.left + (self.limit - limit))
        return replace(standing, left=left, proved=standing.proved and self.limit <= limit)

    def discard(self) -> None:
        self.cache.discard(self.key)
