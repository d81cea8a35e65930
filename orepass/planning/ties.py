"""Links, maximum lags and pairs kept apart, as the ties that hold a given schedule together."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG, Problem

TIE_KINDS = ("link", "max_lag", "apart")


class Ties(NamedTuple):
    """`after` waits for `before`. Of the ties in a group, one must hold."""

    before: Ints
    after: Ints
    lag: Ints
    lag_calendar: Ints
    from_start: Ints
    to_start: Ints
    group: Ints
    kind: Ints
    """Its place in TIE_KINDS."""

    def only(self, which: Ints | Flags) -> "Ties":
        return Ties(*(column[which] for column in self))

    def slack(self, problem: Problem, finish: Ints, finish_after: Ints | None = None) -> Ints:
        """The periods to spare in each tie. With `finish_after`, its waiting end takes its finish from there."""
        calendars, waiting = problem.calendars, finish if finish_after is None else finish_after
        trigger = np.where(self.from_start, problem.start(finish)[self.before] - 1, finish[self.before])
        event = np.where(self.to_start, problem.start(waiting)[self.after] - 1, waiting[self.after])
        ready = calendars.nth(self.lag_calendar, calendars.worked_by(self.lag_calendar, trigger) + self.lag)
        return event - np.where(self.lag == 0, trigger, ready)

    def due(self, problem: Problem, finish: Ints) -> Ints:
        """The latest finish of each tie's `before`, given the finish of its `after`."""
        duration, calendar, worked_by = problem.duration, problem.calendar, problem.calendars.worked_by
        opening = shifted(problem, self.after, finish[self.after], 1 - duration[self.after]) - 1
        event = np.where(self.to_start, opening, finish[self.after])
        lagged = problem.calendars.nth(self.lag_calendar, worked_by(self.lag_calendar, event) - self.lag + 1) - 1
        trigger = np.where(self.lag == 0, event, lagged) + self.from_start
        worked = worked_by(calendar[self.before], trigger) + self.from_start * (duration[self.before] - 1)
        return problem.calendars.nth(calendar[self.before], worked)


def shifted(problem: Problem, activity: Ints, period: Ints, steps: Ints | int) -> Ints:
    """So many of each activity's working periods on from the last one up to `period`."""
    calendar = problem.calendar[activity]
    return problem.calendars.nth(calendar, problem.calendars.worked_by(calendar, period) + steps)


def ties_of(problem: Problem, finish: Ints) -> Ties:
    """Those that hold between scheduled activities. A `max_lag` makes the predecessor wait for its successor."""
    before, after, (first, second, gap) = problem.predecessor, problem.successor, problem.apart
    links, owed = len(before), np.flatnonzero(problem.max_lag != NO_MAX_LAG)
    label = np.where(problem.any_of == ALWAYS_NEEDED, -1 - np.arange(links), problem.any_of)
    group = np.unique(after * (2 * links + 1) + np.unique(label, return_inverse=True)[1], return_inverse=True)[1]
    from_start, to_start, pair = problem.from_start, problem.to_start, 2 * links + np.arange(len(gap))
    parts = (
        (before, after, problem.lag, problem.lag_calendar, from_start, to_start, group, 0),
        (after[owed], before[owed], -problem.max_lag[owed], 0, to_start[owed], from_start[owed], links + owed, 1),
        (first, second, gap, 0, 0, 1, pair, 2),
        (second, first, gap, 0, 0, 1, pair, 2),
    )
    ties = Ties(*np.hstack([np.array(np.broadcast_arrays(*part), np.int64) for part in parts]))
    done = finish != LEFT_OUT
    return ties.only(done[ties.before] & done[ties.after] & (ties.slack(problem, finish) >= 0))


def least_by(key: Ints, *ranks: Ints | Floats | Flags) -> Ints:
    """For each distinct key, the position of its entry that ranks lowest."""
    order = np.lexsort((*ranks[::-1], key))
    return order[np.diff(key[order], prepend=-1) != 0]


def throughout_group(ties: Ties, end: Ints) -> Flags:
    """Per tie: whether all the ties of its group have the same activity at this end."""
    size = ties.group.max(initial=0) + 1
    sample = np.zeros(size, np.int64)
    sample[ties.group] = end
    return (np.bincount(ties.group, end != sample[ties.group], size) == 0)[ties.group]
