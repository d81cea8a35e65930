"""Working periods."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints


class Calendars(NamedTuple):
    """Calendar 0 has no time off, and nor has any other outside the horizon."""

    worked: Ints
    """[calendar, period]: the working periods up to and including this one."""
    period: Ints
    """[calendar, n]: the nth working period, or 0 for n = 0. It runs on past the horizon."""

    @classmethod
    def of(cls, working: Flags) -> "Calendars":
        horizon = working.shape[1]
        worked = np.pad(np.cumsum(working, axis=1), ((0, 0), (1, 0))).astype(np.int64)
        period = np.array(
            [np.r_[0, np.flatnonzero(row) + 1, horizon + 1 : 2 * horizon + 1][: horizon + 1] for row in working]
        )
        return cls(worked, period.astype(np.int64))

    def worked_by(self, calendar: Ints, period: Ints) -> Ints:
        within = np.clip(period, 0, self.worked.shape[1] - 1)
        return self.worked[calendar, within] + period - within

    def nth(self, calendar: Ints, count: Ints) -> Ints:
        within = np.clip(count, 0, self.period.shape[1] - 1)
        return self.period[calendar, within] + count - within
