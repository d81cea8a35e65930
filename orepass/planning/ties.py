"""Links, maximum lags and waits, and pairs kept apart, as the ties that hold a given schedule together."""

from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.planning.rigid import rigid, shifted
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem
from orepass.rules.timing import Plan, Timing

TIE_KINDS = ("link", "max_lag", "max_wait", "apart")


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


def ties_of(problem: Problem, plan: Plan) -> Ties:
    """Those that hold between scheduled activities. Their methods take the schedule's `rigid` problem.

    A `max_lag`, or a `max_wait` without a penalty, makes the predecessor wait for its successor.
    """
    timing = Timing.of(plan)
    own, problem, finish = problem, rigid(problem, timing), timing.finish
    before, after, (first, second, gap) = problem.predecessor, problem.successor, problem.apart
    links = len(before)
    label = np.where(problem.any_of == ALWAYS_NEEDED, -1 - np.arange(links), problem.any_of)
    group = np.unique(after * (2 * links + 1) + np.unique(label, return_inverse=True)[1], return_inverse=True)[1]
    pair = links + np.arange(len(gap))
    parts: list[tuple[Any, ...]] = [
        (before, after, problem.lag, problem.lag_calendar, problem.from_start, problem.to_start, group, 0),
        (first, second, gap, 0, 0, 1, pair, TIE_KINDS.index("apart")),
        (second, first, gap, 0, 0, 1, pair, TIE_KINDS.index("apart")),
    ]
    for number, (kind, most) in enumerate((("max_lag", own.max_lag), ("max_wait", hard_waits(own)))):
        at = np.flatnonzero(most != NO_MAX_LAG)
        ends, alone = (own.successor[at], own.predecessor[at]), links + len(gap) + number * len(most) + at
        parts.append((*ends, -most[at], 0, own.to_start[at], own.from_start[at], alone, TIE_KINDS.index(kind)))
    ties = Ties(*np.hstack([np.array(np.broadcast_arrays(*part), np.int64) for part in parts]))
    done = timing.scheduled
    return ties.only(done[ties.before] & done[ties.after] & (ties.slack(problem, finish) >= 0))


def hard_waits(problem: Problem) -> Ints:
    """Per link: its `max_wait`, if that has no penalty."""
    return np.where(problem.wait_penalty == 0, problem.max_wait, NO_MAX_LAG)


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
