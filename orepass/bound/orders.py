"""`order_only` links in the bound. They are no arcs, as the predecessor may be left out.

So it gets a milestone, its *clearance*: when it has finished or, if it is left out, when all that stand in for it have.
The successors need the clearance by arcs, and so does the next clearance, which keeps the order around a pillar.

What is left is a series. In no period can it be both that an activity is cleared, and that it is still to finish. A
row sums that over a window, which keeps the order of two finishes within it.
"""

import math
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.bound.geometric import marks, widths
from orepass.core.graph import adjacency, all_links, spread
from orepass.core.limits import AFTERWARDS, Limits, hard_limits
from orepass.preprocess.instance import Instance
from orepass.preprocess.windows import latest_finishes
from orepass.problem import ALWAYS_NEEDED, Problem
from orepass.rules.stand_ins import nearest_ancestors

WINDOWS = 12  # more slow the LP down by more than they tighten it


class Clearances(NamedTuple):
    activity: Ints
    milestone: Ints
    in_order: Ints
    """[2, pair]: positions in those, of one clearance and the next."""
    series: list[Limits]

    def last_within(self, member: Ints) -> Ints:
        """The milestones that wait for none but these activities, less those that another of them waits for."""
        before, after = self.in_order
        inside = ~spread(adjacency(len(self.activity), before, after, after), ~np.isin(self.activity, member))
        inside[before[inside[after]]] = False
        return self.milestone[inside]


def with_clearances(instance: Instance) -> tuple[Instance, Clearances]:
    """With a milestone after each activity whose finish an `order_only` link hangs on.

    A link that hangs on a start has no use for a clearance, so its series ties its own two ends.
    """
    problem = instance.problem
    ordering = problem.order_only & (problem.any_of == ALWAYS_NEEDED)
    if not ordering.any():
        none = np.zeros(0, np.int64)
        return instance, Clearances(none, none, none.reshape(2, 0), [])
    link, direct = np.flatnonzero(ordering & ~problem.from_start), all_links(problem)[ordering & problem.from_start]
    cleared = np.unique(problem.predecessor[link])
    clearance = np.full(problem.size, -1)
    clearance[cleared] = milestones = problem.size + np.arange(len(cleared))
    in_order = clearance[_in_order(problem, clearance >= 0)]
    longer = problem.with_milestones(len(cleared), *in_order)
    longer = longer.with_more_links(
        clearance[problem.predecessor[link]],
        problem.successor[link],
        problem.delay[link],
        to_start=problem.to_start[link],
        lag_calendar=problem.lag_calendar[link],
    )
    # Nothing gains by a clearance before its first successor could follow, and from there their grids are in step.
    last = np.full(len(cleared), problem.horizon)
    first = latest_finishes(longer, all_links(longer)[len(problem.delay) :], np.append(instance.earliest, last))
    series = _orders(
        problem,
        np.append(cleared, direct["before"]),
        np.append(milestones, direct["after"]),
        np.append(0 * cleared, direct["delay"]),
    )
    clearances = Clearances(cleared, milestones, in_order - problem.size, [series])
    return instance.with_milestones(longer, first[milestones].clip(0), last), clearances


def _in_order(problem: Problem, is_cleared: Flags) -> Ints:
    """[2, pair]: an activity with a clearance and the next, by links on which no finish comes before the last."""
    onward = (problem.any_of == ALWAYS_NEEDED) & ~problem.from_start & (problem.delay >= 0)
    before, after = problem.predecessor[onward], problem.successor[onward]
    last = np.flatnonzero(is_cleared[after])
    which, earlier = nearest_ancestors(before, after, ~is_cleared, before[last])
    return np.unique(np.vstack((earlier, after[last[which]])), axis=1)


def _orders(problem: Problem, before: Ints, after: Ints, delay: Ints) -> Limits:
    series, ones, horizon = np.arange(len(before)), np.ones(len(before)), problem.horizon
    closes = np.union1d(marks(widths(problem, math.ceil(horizon / WINDOWS))), [horizon])
    draws = after, series, ones, np.full(len(before), AFTERWARDS)
    rows = hard_limits(closes, np.outer(ones, np.diff(closes, prepend=0)), ones < 0, draws)
    rows = rows.with_more_draws(before, series, ones, AFTERWARDS, -horizon)
    return rows.with_more_draws(before, series, -ones, AFTERWARDS, delay.clip(max=horizon))
