"""Put a model together, in "finished by" variables: `y[j, s]` is 1 if activity j is done by the end of interval s."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orepass.aggregate.precedences import UNLIMITED, interval_precedences
from orepass.aggregate.resources import Placements, resource_rows
from orepass.aggregate.timeline import Timeline
from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.mip.program import Program
from orepass.problem import LEFT_OUT, Problem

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
    forced: Flags

    @property
    def variable_count(self) -> int:
        return len(self.activity)

    @property
    def row_count(self) -> int:
        return len(self.tail) + len(self.limit)

    def program(self) -> Program:
        arcs = len(self.tail)
        order = sparse.csr_array(
            (np.tile([1.0, -1.0], arcs), np.column_stack((self.tail, self.head)).ravel(), 2 * np.arange(arcs + 1)),
            shape=(arcs, self.variable_count),
        )
        rows = sparse.vstack((self.rows, order), format="csr")
        return Program(self.objective, rows, np.append(self.limit, np.zeros(arcs)), self.forced)

    def intervals(self, solution: Floats, alpha: float = 0.5) -> Ints:
        """Per activity: the first interval by which the share `alpha` of it is done, or LEFT_OUT."""
        never = len(self.timeline.ends)
        chosen = np.full(len(self.timeline.first), never)
        np.minimum.at(chosen, self.activity[solution >= alpha], self.interval[solution >= alpha])
        return np.where(chosen == never, LEFT_OUT, chosen)

    def solution(self, finish: Ints) -> Floats:
        """A schedule in the model's variables."""
        own = finish[self.activity]
        return ((own != LEFT_OUT) & (own <= self.timeline.ends[self.interval])).astype(float)

    def curve(self, solution: Floats) -> tuple[Floats, Floats]:
        """The end of each interval, and the discounted cash credited up to it."""
        earlier = np.where(np.diff(self.activity, prepend=-1) == 0, np.roll(solution, 1), 0.0)
        cash = np.bincount(self.interval, self.cash * (solution - earlier), len(self.timeline.ends))
        return self.timeline.ends, np.cumsum(cash, dtype=float)


def build_work(problem: Problem, timeline: Timeline) -> float:
    """Rough seconds to build the model, the search for precedences aside. Infinite if memory would not allow it."""
    variables, intervals = timeline.variables, len(timeline.ends)
    # An activity's entries fill the windows it can span: all of them early on, when intervals are short.
    spanned = np.minimum(problem.duration + 2, intervals) if problem.cumulative.any() else np.full(problem.size, 4)
    if timeline.as_printed:
        spanned = np.maximum(spanned, intervals // 4)
    per_variable = spanned * np.maximum(np.count_nonzero(problem.use, axis=1), 1)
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

    begins = np.append(0.0, timeline.ends[:-1]) if timeline.as_printed else timeline.opens
    soonest = np.maximum(begins[interval], timeline.earliest[activity])
    latest = np.minimum(timeline.ends[interval], timeline.latest[activity])
    value = problem.value[activity]
    cash = value * (1 + problem.discount_rate) ** -np.where(value > 0, soonest, latest)

    arcs, carried_on = precedences.arcs, np.flatnonzero(~is_last)
    rows, limit = resource_rows(problem, timeline, Placements(activity, soonest, latest, is_last))
    return IntervalModel(
        timeline=timeline,
        activity=activity,
        interval=interval,
        cash=cash,
        objective=cash - np.where(is_last, 0.0, np.roll(cash, -1)),
        tail=np.concatenate((carried_on, offset[arcs[:, 0]] + arcs[:, 1])),
        head=np.concatenate((carried_on + 1, offset[arcs[:, 2]] + arcs[:, 3])),
        rows=rows,
        limit=limit,
        forced=is_last & required(problem)[activity],
    )
