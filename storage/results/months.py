"""How periods fall into months."""

from dataclasses import dataclass
from datetime import date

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
    year_start_month: int

    @classmethod
    def of(cls, calendar: Calendar, horizon: int, begin: int = 0) -> "Months":
        """A negative `begin` takes in so many periods before the plan."""
        earliest, latest = (int(each * calendar.period_days / _SHORTEST_MONTH) for each in (begin, horizon))
        count = np.arange(earliest - 1, latest + 2)
        if calendar.start_date is None:
            index, days = count + 12, count * DAYS_PER_YEAR / 12
            # Short periods get months of whole days; long ones must not leave slivers in the next month.
            days = np.round(days) if calendar.period_days < _SHORTEST_MONTH else days
            edges = np.round(days / calendar.period_days, 9)
        else:
            days_at_ends = np.array([calendar.first_day(begin + 1), calendar.last_day(horizon)], "datetime64[D]")
            first, last = days_at_ends.astype("datetime64[M]").astype(np.int64).tolist()
            index = np.arange(first, last + 1) + 1970 * 12
            starts = [date(each // 12, each % 12 + 1, 1) for each in index[1:].tolist()]
            edges = np.array([begin, *map(calendar.elapsed, starts)], float)
        touched = (edges < horizon) & (np.append(edges[1:], np.inf) > begin)
        index = index[touched]
        return cls(
            index // 12,
            index % 12 + 1,
            np.append(np.maximum(edges[touched], begin), horizon),
            calendar.year_start_month,
        )

    @property
    def financial_year(self) -> Ints:
        """Named for the calendar year in which it ends."""
        return self.year + ((self.month >= self.year_start_month) & (self.year_start_month > 1))

    def columns(self) -> dict[str, Ints]:
        """Those that name a month in the result tables."""
        quarter = (self.month - self.year_start_month) % 12 // 3 + 1
        return {
            "year": self.year,
            "month": self.month,
            "financial_year": self.financial_year,
            "financial_quarter": quarter,
        }

    def at_end_of(self, periods: Ints) -> Ints:
        """The position of the month in which each period ends."""
        return np.maximum(np.searchsorted(self.edges, periods) - 1, 0)

    def pieces(self) -> tuple[Ints, Ints, Floats]:
        """Each part of a period that lies in one month: the positions of both, and its share of the period."""
        cuts = np.union1d(self.edges, np.arange(self.edges[0], self.edges[-1]))
        month = np.searchsorted(self.edges, cuts[:-1], side="right") - 1
        return (cuts[:-1] - cuts[0]).astype(np.int64), month, np.diff(cuts)

    def totals(self, per_period: Floats) -> Floats:
        """Monthly sums of an amount that flows evenly within each of the periods 1..horizon."""
        period, month, share = self.pieces()
        return np.bincount(month, share * per_period[period], len(self.year)).astype(np.float64)
