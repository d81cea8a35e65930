"""How periods fall into months."""

from dataclasses import dataclass

import numpy as np

from orepass.arrays import Floats, Ints
from storage.scenario import DAYS_PER_YEAR, Calendar

_SHORTEST_MONTH = 28


@dataclass(frozen=True)
class Months:
    """The months that a horizon touches."""

    year: Ints
    month: Ints
    edges: Floats
    """The periods elapsed when each month begins, and then the horizon."""

    @classmethod
    def of(cls, calendar: Calendar, horizon: int) -> "Months":
        count = np.arange(int(horizon * calendar.period_days / _SHORTEST_MONTH) + 2)
        if calendar.start_date is None:
            index, days = count + 12, count * DAYS_PER_YEAR / 12
            # Short periods get months of whole days; long ones must not leave slivers in the next month.
            days = np.round(days) if calendar.period_days < _SHORTEST_MONTH else days
            edges = np.round(days / calendar.period_days, 9)
        else:
            first, last = calendar.start_date, calendar.last_day(horizon).astype("datetime64[M]")
            starts = np.arange(np.datetime64(first, "M"), last + 1).astype("datetime64[D]")
            index = first.year * 12 + first.month - 1 + np.arange(len(starts))
            edges = np.array([0.0, *(calendar.elapsed(day) for day in starts[1:].tolist())])
        index = index[edges < horizon]
        return cls(index // 12, index % 12 + 1, np.append(edges[edges < horizon], horizon))

    def at_end_of(self, periods: Ints) -> Ints:
        """The position of the month in which each period ends."""
        return np.maximum(np.searchsorted(self.edges, periods) - 1, 0)

    def totals(self, per_period: Floats) -> Floats:
        """Monthly sums of an amount that flows evenly within each of the periods 1..horizon."""
        cuts = np.union1d(self.edges, np.arange(len(per_period)))
        month = np.searchsorted(self.edges, cuts[:-1], side="right") - 1
        pieces = np.diff(cuts) * per_period[cuts[:-1].astype(np.int64)]
        return np.bincount(month, pieces, len(self.year)).astype(np.float64)
