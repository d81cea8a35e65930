"""All that a schedule decides: when each activity finishes, how fast it runs, and where its material goes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints

LEFT_OUT = -1
"""In an array of finish periods, one per activity, this marks an activity that is not done."""
NO_SOURCE = -1
"""In `Flows`: the activity of a flow that is reclaimed, and the stockpile of one that is mined."""
PACE_TOLERANCE = 1e-8


class Paces(NamedTuple):
    """An entry for every working period, from start to finish, of each activity that is not at full pace throughout.

    They are in order of activity and then period. A period in which the activity stands has a pace of 0.
    """

    activity: Ints
    period: Ints
    pace: Floats

    @classmethod
    def of(cls, activity: Ints, period: Ints, pace: Floats) -> "Paces":
        """From entries in any order, which may include activities at full pace."""
        slowed = np.flatnonzero(np.isin(activity, activity[pace < 1 - 1e-12]))
        order = slowed[np.lexsort((period[slowed], activity[slowed]))]
        return cls(activity[order].astype(np.int64), period[order].astype(np.int64), pace[order].astype(np.float64))

    @property
    def firsts(self) -> Ints:
        """Each activity's first entry."""
        return np.flatnonzero(np.diff(self.activity, prepend=-1))

    def slowed(self, size: int) -> Flags:
        """Per activity: whether it has entries."""
        return np.bincount(self.activity, minlength=size) > 0

    def only(self, activities: Flags) -> "Paces":
        kept = activities[self.activity]
        return Paces(self.activity[kept], self.period[kept], self.pace[kept])

    def renumbered(self, number: Ints) -> "Paces":
        return self._replace(activity=number[self.activity])

    def joined(self, other: "Paces") -> "Paces":
        """With the entries of other activities."""
        columns: list[Any] = [np.append(*pair) for pair in zip(self, other, strict=True)]
        return Paces.of(*columns)


class Flows(NamedTuple):
    """An entry for each amount of material that moves: from an activity or else a stockpile, to a destination."""

    period: Ints
    activity: Ints
    stockpile: Ints
    destination: Ints
    amount: Floats

    def renumbered(self, number: Ints) -> "Flows":
        return self._replace(activity=np.append(number, NO_SOURCE)[self.activity])


_NONE = np.zeros(0, np.int64)
FULL_PACE = Paces(_NONE, _NONE, np.zeros(0))
NO_FLOWS = Flows(_NONE, _NONE, _NONE, _NONE, np.zeros(0))


@dataclass(frozen=True, eq=False)
class Timing:
    finish: Ints
    """Per activity: its last period, or LEFT_OUT."""
    paces: Paces = FULL_PACE
    flows: Flows = NO_FLOWS

    @classmethod
    def of(cls, plan: "Plan") -> "Timing":
        return plan if isinstance(plan, Timing) else cls(np.asarray(plan, np.int64))

    @property
    def scheduled(self) -> Flags:
        return self.finish != LEFT_OUT

    def only(self, kept: Flags) -> "Timing":
        """With every other activity left out. Its material must be routed again."""
        return Timing(np.where(kept, self.finish, LEFT_OUT), self.paces.only(kept))

    def subset(self, keep: Flags) -> "Timing":
        """For `problem.subset(keep)`. The flows stay only if all of their activities do."""
        position = np.cumsum(keep) - 1
        flows = self.flows.renumbered(position) if np.append(keep, True)[self.flows.activity].all() else NO_FLOWS
        return Timing(self.finish[keep], self.paces.only(keep).renumbered(position), flows)

    def widened(self, keep: Flags) -> "Timing":
        """From one of `problem.subset(keep)` to one of `problem`."""
        number = np.flatnonzero(keep)
        return Timing(widen(self.finish, keep), self.paces.renumbered(number), self.flows.renumbered(number))


Plan = Timing | Ints
"""An array of finishes stands for work at full pace, with no material routed."""


def widen(finish: Ints, keep: Flags) -> Ints:
    """Turn the finishes of `problem.subset(keep)` into those of `problem`."""
    whole = np.full(len(keep), LEFT_OUT, dtype=np.int64)
    whole[keep] = finish
    return whole
