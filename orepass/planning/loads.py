"""What moving one activity of a schedule does to the capacities and targets."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints, sum_by
from orepass.core.graph import ranges
from orepass.core.limits import AFTERWARDS, AT_FINISH, WORKING, limits_of
from orepass.planning.ties import shifted
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem


class Overruns(NamedTuple):
    """An entry for each move and cell of `Limits` whose overrun it changes."""

    move: Ints
    cell: Ints
    cost: Floats
    """The change in penalties. Infinite where a hard limit is broken."""


class Loads:
    """A *pair* is a scheduled activity and a series that it draws on."""

    def __init__(self, problem: Problem, finish: Ints) -> None:
        self.problem, self.finish, self.start = problem, finish, problem.start(finish)
        self.limits = limits = limits_of(problem)
        drawn, series = finish[limits.activity] != LEFT_OUT, max(len(limits.windowing), 1)
        pairs, pair = np.unique((limits.activity * series + limits.series)[drawn], return_inverse=True)
        self.activity, self.series = np.divmod(pairs, series)
        self.rate = sum_by(3 * pair + limits.kind[drawn], limits.rate[drawn], 3 * len(pairs)).reshape(-1, 3).T
        self._first_pair = np.searchsorted(self.activity, np.arange(problem.size + 1))
        self._window_of = np.array([np.searchsorted(each, np.arange(problem.horizon + 1)) for each in limits.closes])
        self._opens = limits.last_period - limits.periods
        self._expands = self.rate[AFTERWARDS] != 0

        start, end = self.start[self.activity], finish[self.activity]
        last = np.where(self._expands, problem.horizon, end)
        pair, cell = _each(*self._cells(np.arange(len(pairs)), np.minimum(start, end), last))
        self._room = limits.limit - sum_by(cell, self._drawn(pair, cell, start[pair], end[pair]), len(limits.limit))
        self._room += 4 * CAPACITY_TOLERANCE * np.abs(limits.limit)
        for stocked in np.flatnonzero(limits.cumulative):
            cells = slice(*limits.first_cell[stocked : stocked + 2])
            self._room[cells], self._opens[cells] = np.cumsum(self._room[cells]), 0

    def overruns(self, activity: Ints, finish: Ints, checked: Ints) -> Overruns:
        """Of moving each activity alone to this finish, in the cells where that differs from finishing at `checked`."""
        problem = self.problem
        move, pair = _each(self._first_pair[activity], self._first_pair[activity + 1])
        start, checked_start = (
            shifted(problem, activity, each, 1 - problem.duration[activity]) for each in (finish, checked)
        )
        head = self._cells(pair, np.minimum(start, checked_start)[move], np.maximum(start, checked_start)[move])
        tail = self._cells(pair, np.minimum(finish, checked)[move], np.maximum(finish, checked)[move])
        stocked = self.limits.cumulative[self.series[pair]]
        first = np.minimum(head[0], tail[0])
        end = np.where(stocked & self._expands[pair], self.limits.first_cell[self.series[pair] + 1], tail[1])
        # The cells between the two ends stay as they are, unless they hold a running total.
        resume = np.clip(np.where(stocked, 0, tail[0]), head[1], np.maximum(end, head[1]))
        entry, cell = _each(np.append(first, resume), np.append(head[1], np.maximum(end, resume)))
        move, pair = np.tile(move, 2)[entry], np.tile(pair, 2)[entry]
        own, room = self.activity[pair], self._room[cell]
        added = self._drawn(pair, cell, start[move], finish[move])
        added -= self._drawn(pair, cell, self.start[own], self.finish[own])
        change, penalty = np.maximum(added - room, 0) - np.maximum(-room, 0), self.limits.penalty[cell]
        kept = np.where(np.isinf(penalty), change > 0, change != 0)
        return Overruns(move[kept], cell[kept], change[kept] * penalty[kept])

    def last_tight_period(self) -> Ints:
        """Per activity: after this period, every hard limit has room for it to come or go. -1 if all always have."""
        limits, size = self.limits, np.abs(self.rate)
        span = np.zeros(len(limits.windowing), np.int64)
        np.maximum.at(span, limits.series_of_cell, limits.last_period - self._opens)
        span = span[self.series]
        most = size[WORKING] * np.minimum(span, self.problem.duration[self.activity]) + size[AT_FINISH]
        # A delay leaves more of a stock, unless it puts off an expansion.
        most = np.where(limits.cumulative[self.series] & ~self._expands, 0, most + size[AFTERWARDS] * span)
        largest, last = np.zeros(len(limits.windowing)), np.full(len(limits.windowing), -1)
        np.maximum.at(largest, self.series, most)
        tight = np.isinf(limits.penalty) & (self._room < largest[limits.series_of_cell])
        np.maximum.at(last, limits.series_of_cell[tight], limits.last_period[tight])
        period = np.full(self.problem.size, -1)
        np.maximum.at(period, self.activity, last[self.series])
        return period

    def _cells(self, pair: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """The cell that holds each pair's first period, and the one after that of its last."""
        series = self.series[pair]
        own, windowing = self.limits.first_cell[series], self.limits.windowing[series]
        first, last = (self._window_of[windowing, np.clip(each, 1, self.problem.horizon)] for each in (first, last))
        return own + first, own + last + 1

    def _drawn(self, pair: Ints, cell: Ints, start: Ints, finish: Ints) -> Floats:
        opens, closes, worked = self._opens[cell], self.limits.last_period[cell], self.problem.calendars.worked
        calendar, falls = self.problem.calendar[self.activity[pair]], np.maximum(finish, 1)
        periods = worked[calendar, np.minimum(closes, finish)] - worked[calendar, np.maximum(opens, start - 1)]
        return (
            self.rate[WORKING, pair] * np.maximum(periods, 0)
            + self.rate[AT_FINISH, pair] * ((opens < falls) & (falls <= closes))
            + self.rate[AFTERWARDS, pair] * np.maximum(closes - np.maximum(opens, finish), 0)
        )


def _each(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """An entry for each number in each `first[i]:end[i]`: its i, and the number."""
    return np.repeat(np.arange(len(first)), end - first), ranges(first, end - first)
