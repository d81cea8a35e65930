"""The ledger of a schedule: the share of each activity that is done in each period."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.rules.calendars import Calendars
from orepass.rules.timing import Paces


class Accrual(IntEnum):
    """How an activity's total of something falls over its periods."""

    WITH_WORK = 0
    """In step with the work, as tonnes do. Slower work has the same total."""
    HELD = 1
    """The same in every period from its start to its finish, as a machine or airflow is. Slower work has more."""
    AT_FINISH = 2


class Ledger(NamedTuple):
    """An entry for each activity and each of its working periods from its start to its finish.

    An activity's shares add up to 1, and need not be equal: work at a lower pace has smaller ones, and a period in
    which it stands has a share of 0. A milestone has one entry, in its own period. Periods may lie outside the horizon.
    """

    activity: Ints
    period: Ints
    share: Floats
    ends: Flags
    """Whether the activity finishes with this entry."""
    actual: Flags
    """Whether it is a record of work done, and not a plan."""

    @classmethod
    def evenly(cls, calendars: Calendars, calendar: Ints, activity: Ints, periods: Ints, finish: Ints) -> "Ledger":
        """These activities, each done at one pace over so many working periods of its calendar, up to its finish."""
        length = np.maximum(periods, 1)
        last = np.cumsum(length)
        count = np.repeat(calendars.worked_by(calendar, finish) - last, length) + np.arange(1, length.sum() + 1)
        period = calendars.nth(np.repeat(calendar, length), count) if calendar.any() else count
        ends = np.zeros(len(count), np.bool_)
        ends[last - 1] = True
        return cls(np.repeat(activity, length), period, np.repeat(1 / length, length), ends, np.zeros_like(ends))

    @classmethod
    def paced(cls, paces: Paces, periods: Ints) -> "Ledger":
        """The slowed activities, which take so many `periods` at full pace."""
        ends = np.diff(paces.activity, append=-1) != 0
        return cls(paces.activity, paces.period, paces.pace / periods[paces.activity], ends, np.zeros_like(ends))

    def only(self, kept: Flags) -> "Ledger":
        return Ledger._make(column[kept] for column in self)

    def joined(self, other: "Ledger") -> "Ledger":
        return Ledger._make(map(np.concatenate, zip(self, other, strict=True)))

    def accrued(self, accrual: Accrual, duration: Ints) -> Floats:
        """Per entry: the part of a total that falls in it. A total is that of `duration` periods at full pace."""
        if accrual == Accrual.HELD:
            return 1 / np.maximum(duration, 1)[self.activity]
        return self.share if accrual == Accrual.WITH_WORK else self.ends.astype(np.float64)

    def quantity_period(self, duration: Ints) -> Ints:
        """Per entry: the period in which its quantities count. Those of a milestone in period 0 count in period 1."""
        at_once = np.flatnonzero(self.period == 0)
        period = self.period.copy()
        period[at_once] = duration[self.activity[at_once]] == 0
        return period
