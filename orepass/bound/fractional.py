"""An LP's solution: shares of activities at finishes."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock
from orepass.core.demand import demand_of
from orepass.core.limits import Limits
from orepass.core.profile import book_all, empty_profile
from orepass.problem import LEFT_OUT, Problem


class Fractional(NamedTuple):
    """An entry for each activity and finish that the LP takes some of."""

    activity: Ints
    finish: Ints
    share: Floats
    price: Floats
    """Of a unit drawn in each cell of the instance's limits."""

    @classmethod
    def whole(cls, activity: Ints, finish: Ints) -> "Fractional":
        """All of each activity that is not left out, with no prices."""
        return cls(activity, finish, np.ones(len(activity)), np.zeros(0)).only(finish != LEFT_OUT)

    def only(self, kept: Flags) -> "Fractional":
        return Fractional(self.activity[kept], self.finish[kept], self.share[kept], self.price)

    def joined(self, other: "Fractional") -> "Fractional":
        activity, finish = np.append(self.activity, other.activity), np.append(self.finish, other.finish)
        return Fractional(activity, finish, np.append(self.share, other.share), self.price)

    def load(self, clock: Clock, limits: Limits) -> Floats:
        """Per cell: what counts against it."""
        demand = demand_of(clock, limits)
        profile = empty_profile(limits, demand)
        profile.free[:] = 0
        book_all(demand, profile, self.activity, self.finish, self.share)
        return -profile.free

    def daily_load(self, problem: Problem, use: Floats) -> Floats:
        """[column, period - 1]: what it draws of `use[activity, column]`."""
        calendar, (worked, _) = problem.calendar[self.activity], problem.calendars
        last, drawn = worked[calendar, self.finish], use[self.activity] * self.share[:, None]
        change = np.zeros((*worked.shape, use.shape[1]))
        np.add.at(change, (calendar, last - problem.duration[self.activity]), drawn)
        np.add.at(change, (calendar, last), -drawn)
        by_count = np.cumsum(change, axis=1)
        load = by_count[np.arange(len(worked))[:, None], worked[:, :-1]] * problem.working[:, :, None]
        return load.sum(axis=0).T


NOTHING = Fractional.whole(np.zeros(0, np.int64), np.zeros(0, np.int64))
