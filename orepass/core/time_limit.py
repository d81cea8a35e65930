"""How one run's limit is shared among its stages."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from orepass.settings import Settings

FAN_OUT_SHARE = {"paper": 0.85, "best": 0.08}
LARGE_INPUT = 20_000
"""Past this many activities the refine stage needs nearly all the time, and the fan-out's share under `best` falls."""
STEADYING_SHARE, LEAST_STEADYING = 0.15, 1.0


class Spending(Protocol):
    """What a stage took, by the clock and in counted work."""

    @property
    def seconds(self) -> float: ...

    @property
    def work(self) -> float: ...


@dataclass(frozen=True)
class TimeLimit:
    """What is left of the limit. Stages are charged what they took: orchestration and a cluster's queue are free."""

    settings: Settings
    slots: int
    """How many solves run at once."""
    seconds: float = 0.0
    work: float = 0.0

    @property
    def repeatable(self) -> bool:
        return self.settings.work_limit is not None

    @property
    def remaining(self) -> float:
        """In seconds or, if `repeatable`, in units of work."""
        return max(0.0, self.settings.limit - (self.work if self.repeatable else self.seconds))

    @property
    def for_steadying(self) -> float:
        """The most for repairing a freeze, and again for moving less after the search."""
        return max(STEADYING_SHARE * self.settings.limit, LEAST_STEADYING)

    @property
    def for_refining(self) -> float:
        reserved = 0.0 if self.settings.max_npv_loss is None else STEADYING_SHARE * self.settings.limit
        return max(self.remaining - reserved, 0.0)

    @property
    def unspent(self) -> "TimeLimit":
        return TimeLimit(self.settings, self.slots)

    def for_fan_out(self, activities: int) -> float:
        share = FAN_OUT_SHARE[self.settings.method]
        if self.settings.method == "best" and activities > LARGE_INPUT:
            share *= LARGE_INPUT / activities
        return share * self.remaining

    def per_epsilon(self, activities: int) -> float:
        """Where they are solved side by side, as the paper's are."""
        # A repeatable run must not depend on how many workers happen to be up.
        at_once = self.settings.cores if self.repeatable else self.slots
        return self.for_fan_out(activities) / max(1, math.ceil(len(set(self.settings.epsilon)) / at_once))

    def after(self, *stages: Spending) -> "TimeLimit":
        """What is left after stages that ran one by one."""
        seconds, work = sum(stage.seconds for stage in stages), sum(stage.work for stage in stages)
        return replace(self, seconds=self.seconds + seconds, work=self.work + work)

    def after_fan_out(self, solves: Sequence[Spending], activities: int) -> "TimeLimit":
        """What is left after solves that ran `slots` at a time."""
        ends = [0.0] * min(self.slots, len(solves))
        for solve in solves:
            heapq.heapreplace(ends, ends[0] + solve.seconds)
        work = sum(min(solve.work, self.per_epsilon(activities)) for solve in solves)
        work /= max(1, min(self.settings.cores, len(solves)))
        return replace(self, seconds=self.seconds + max(ends, default=0.0), work=self.work + work)
