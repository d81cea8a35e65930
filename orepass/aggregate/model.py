"""Put a model together, in "finished by" variables: `y[j, s]` is 1 if activity j is done by the end of interval s."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orepass.aggregate.paced import fractional
from orepass.aggregate.precedences import UNLIMITED, interval_precedences
from orepass.aggregate.printed_rows import printed_rows
from orepass.aggregate.timeline import Timeline
from orepass.arrays import Flags, Floats, Ints
from orepass.bound.entries import Options, row_entries
from orepass.bound.fractional import Fractional
from orepass.bound.rows import make_rows
from orepass.core.budget import Budget
from orepass.core.cash import best_worth, cash_of
from orepass.core.clock import clock_of
from orepass.core.graph import required
from orepass.core.limits import limits_of
from orepass.mip.program import Program, closure_program
from orepass.problem import LEFT_OUT, NO_MAX_LAG, Problem

MAX_ENTRIES = 30_000_000
"""Of the resource rows. With the solver's copies, a few GiB."""


@dataclass(frozen=True, eq=False)
class IntervalModel:
    """Maximise `objective @ y` with `y[tail] <= y[head]`, `rows @ y <= limit`, and 1 where `forced`."""

    timeline: Timeline
    activity: Ints
    interval: Ints
    cash: Floats
    """Per variable: the discounted value credited for finishing in its interval."""
    objective: Floats
    tail: Ints
    head: Ints
    rows: sparse.csr_array
    limit: Floats
    penalty: Floats
    forced: Flags

    @property
    def variable_count(self) -> int:
        return len(self.activity)

    @property
    def row_count(self) -> int:
        return len(self.tail) + len(self.limit)

    def program(self) -> Program:
        return closure_program(self.objective, self.tail, self.head, self.rows, self.limit, self.penalty, self.forced)

    def intervals(self, solution: Floats) -> Ints:
        """Per activity: the first interval by which it is done, or LEFT_OUT."""
        never = len(self.timeline.ends)
        chosen = np.full(len(self.timeline.first), never)
        np.minimum.at(chosen, self.activity[solution >= 0.5], self.interval[solution >= 0.5])
        return np.where(chosen == never, LEFT_OUT, chosen)

    def solution(self, finish: Ints) -> Floats:
        """A schedule in the model's variables."""
        own = finish[self.activity]
        return ((own != LEFT_OUT) & (own <= self.timeline.ends[self.interval])).astype(float)

    def curve(self, solution: Floats) -> tuple[Floats, Floats]:
        """The end of each interval, and the discounted cash credited up to it."""
        cash = np.bincount(self.interval, self.cash * self._shares(solution), len(self.timeline.ends))
        return self.timeline.ends, np.cumsum(cash, dtype=float)

    def fractional(self, solution: Floats) -> Fractional:
        """With each share of an activity in the middle of its interval."""
        timeline = self.timeline
        soonest = np.maximum(timeline.opens[self.interval], timeline.earliest[self.activity])
        latest = np.minimum(timeline.ends[self.interval], timeline.latest[self.activity])
        return fractional(self.activity, ((soonest + latest) // 2).astype(np.int64), self._shares(solution))

    def _shares(self, solution: Floats) -> Floats:
        return solution - np.where(np.diff(self.activity, prepend=-1) == 0, np.roll(solution, 1), 0.0)


def build_work(problem: Problem, timeline: Timeline) -> float:
    """Rough seconds to build the model, the search for precedences aside. Infinite if memory would not allow it."""
    variables, intervals = timeline.variables, len(timeline.ends)
    # An activity's entries fill the windows it can span: all of them early on, when intervals are short.
    spanned = np.minimum(problem.duration + 2, intervals) if problem.cumulative.any() else np.full(problem.size, 4)
    if timeline.as_printed:
        spanned = np.maximum(spanned, intervals // 4)
    draws = np.count_nonzero(problem.use, axis=1)
    for target in problem.targets:
        draws[target.member] += 1
    per_variable = spanned * np.maximum(draws, 1)
    entries = float(per_variable @ np.maximum(timeline.last - timeline.first + 1.0, 0))
    if entries > MAX_ENTRIES:
        return np.inf
    return 5e-7 * variables + 1e-8 * variables * intervals + 3e-8 * entries


def build_model(problem: Problem, timeline: Timeline, budget: Budget, reach: int = UNLIMITED) -> IntervalModel | None:
    """None if it cannot be built within the budget. Every required activity must have a finish window."""
    work = build_work(problem, timeline)
    if work >= budget.remaining:
        return None
    precedences = interval_precedences(problem, timeline, budget, reach)
    if precedences is None or work >= budget.remaining:
        return None
    budget.charge(work)
    timeline = timeline._replace(first=precedences.first)
    count = np.maximum(timeline.last - timeline.first + 1, 0)
    offset = np.cumsum(count) - count - timeline.first
    activity = np.repeat(np.arange(problem.size), count)
    interval = np.arange(len(activity)) - offset[activity]
    is_last = interval == timeline.last[activity]

    terms = _printed_terms if timeline.as_printed else _tightened_terms
    cash, rows, limit, penalty = terms(problem, timeline, activity, interval, is_last)
    can_bind = np.flatnonzero(rows.maximum(0).sum(axis=1) > limit)
    rows = rows[can_bind]
    # The decomposition's kernels are compiled for 32-bit indices.
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    arcs, carried_on = precedences.arcs, np.flatnonzero(~is_last)
    # Of a `max_lag`, only that the successor must be done at all.
    owed = (problem.max_lag != NO_MAX_LAG) & (count[problem.predecessor] > 0) & (count[problem.successor] > 0)
    owing, follower = ((offset + timeline.last)[end[owed]] for end in (problem.predecessor, problem.successor))
    return IntervalModel(
        timeline=timeline,
        activity=activity,
        interval=interval,
        cash=cash,
        objective=cash - np.where(is_last, 0.0, np.roll(cash, -1)),
        tail=np.concatenate((carried_on, offset[arcs[:, 0]] + arcs[:, 1], owing)),
        head=np.concatenate((carried_on + 1, offset[arcs[:, 2]] + arcs[:, 3], follower)),
        rows=rows,
        limit=limit[can_bind],
        penalty=penalty[can_bind],
        forced=is_last & required(problem)[activity],
    )


_Terms = tuple[Floats, sparse.csr_array, Floats, Floats]
"""Each variable's cash, and the rows with their limits and penalties."""


def _printed_terms(problem: Problem, timeline: Timeline, activity: Ints, interval: Ints, is_last: Flags) -> _Terms:
    soonest = np.maximum(np.append(0.0, timeline.ends[:-1])[interval], timeline.earliest[activity])
    value = problem.value[activity]
    cash = value * (1 + problem.discount_rate) ** -np.where(value > 0, soonest, timeline.ends[interval])
    rows, limit = printed_rows(problem, timeline.ends, activity, interval, is_last)
    return cash, rows, limit, np.full(len(limit), np.inf)


def _tightened_terms(problem: Problem, timeline: Timeline, activity: Ints, interval: Ints, is_last: Flags) -> _Terms:
    """An interval has the best cash and the least draws of any finish in it.

    A long interval's own row is then weak, so each hard ceiling also limits its running total from period 0.
    """
    calendars, calendar = problem.calendars, problem.calendar[activity]
    soonest = np.maximum(timeline.opens[interval], timeline.earliest[activity]).astype(np.int64)
    latest = np.minimum(timeline.ends[interval], timeline.latest[activity]).astype(np.int64)
    latest = calendars.nth(calendar, calendars.worked_by(calendar, latest))
    soonest = np.minimum(calendars.nth(calendar, calendars.worked_by(calendar, soonest - 1) + 1), latest)
    cash = best_worth(cash_of(problem, problem.discount), clock_of(problem), activity, soonest, latest)

    limits = limits_of(problem)
    totals = limits.only(np.flatnonzero(limits.hard & limits.ceiling & ~limits.cumulative))
    limits = limits.joined(replace(totals, cumulative=~totals.cumulative))
    rows = make_rows(problem, limits, timeline.ends.astype(np.int64), by_calendar=False)
    entries = row_entries(rows, Options(activity, soonest, latest, is_last))
    return cash, sparse.csr_array(entries), rows.limit, rows.penalty
