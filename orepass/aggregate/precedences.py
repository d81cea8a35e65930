"""Longest-path precedences between intervals, less those that the others imply.

Node (j, s) says "j has finished by the end of interval s". It needs node (k, I(end - Δ)) of each ancestor k, where Δ
is the longest path from k to j and I finds a time's interval. Rounding up to an interval loses time at every link,
so the direct links do not imply the rest.

A search walks up from each node and carries two times to each ancestor: when it is `due`, and when the arcs kept so
far already have it `promised`. An arc is kept only if the first falls in an earlier interval than the second. The
invariant: the kept arcs imply every precedence of each node searched so far. So the search can stop at an ancestor
promised no later than it is due, and no table of all pairs is ever built.

Times are whole numbers of ticks, so that `end - Δ + Δ` is exactly `end` on every processor.
"""

from typing import NamedTuple

import numpy as np

from orepass.aggregate.timeline import Timeline
from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.core.graph import Adjacency, adjacency, firm_links, topological_order
from orepass.core.heap import EMPTY, pop, push
from orepass.core.jit import kernel
from orepass.problem import Problem

STEPS_PER_CALL = 2_000_000
STEPS_PER_SECOND = 3e7
MAX_ARCS = 20_000_000
UNLIMITED = 2**62


class Precedences(NamedTuple):
    arcs: Ints
    """A row per arc: the activity and interval of a node, then those of the node it needs."""
    first: Ints
    """Per activity: the first interval that leaves time for all its ancestors."""


class _Ticks(NamedTuple):
    """A timeline in ticks. A period has one for each fraction at which an interval ends, so their order is kept."""

    ends: Ints
    first: Ints
    last: Ints
    latest: Ints


class _Search(NamedTuple):
    """Per activity. `due` and `promised` hold where `seen_in` is the current search."""

    heap: Ints
    seen_in: Ints
    due: Ints
    promised: Ints
    needed_by: Ints
    needed_in: Ints
    """With `needed_by`: the interval that a later node of that activity already needs this one in."""


def interval_precedences(problem: Problem, timeline: Timeline, budget: Budget, reach: int) -> Precedences | None:
    """None if the budget or the memory runs out. A search that meets `reach` ancestors ends, relaxing the model."""
    # Numbered successors first, so that a min-heap yields an ancestor only after all paths to it.
    order = topological_order(problem)[::-1]
    rank = np.argsort(order)
    fraction, whole = np.modf(timeline.ends)
    fractions = np.union1d(fraction, [0.0])
    ticks = len(fractions)
    ends = whole.astype(np.int64) * ticks + np.searchsorted(fractions, fraction)
    latest = np.minimum(timeline.latest[order], whole[-1] + 1).astype(np.int64) * ticks
    links = firm_links(problem)
    before = adjacency(problem.size, rank[links["after"]], rank[links["before"]], links["delay"] * ticks)
    ranked = _Ticks(ends, timeline.first[order], timeline.last[order], latest)
    search = _Search(*np.full((6, problem.size), -1))
    reach = max(reach, int(np.diff(before.first).max(initial=0)))
    most_per_activity = min(problem.size, reach) * len(timeline.ends)
    space = np.empty((min(most_per_activity, MAX_ARCS) + 100_000, 4), np.int64)
    found, activity = [np.empty((0, 4), np.int64)], problem.size - 1
    while activity >= 0:
        if budget.exhausted or sum(map(len, found)) + most_per_activity > MAX_ARCS:
            return None
        activity, count, steps = _search_activities(before, ranked, search, reach, activity, space)
        found.append(space[:count].copy())
        budget.charge(steps / STEPS_PER_SECOND)
    arcs = np.concatenate(found)
    arcs[:, ::2] = order[arcs[:, ::2]]
    return Precedences(arcs, ranked.first[rank])


@kernel
def _search_activities(
    before: Adjacency, timeline: _Ticks, search: _Search, reach: int, activity: int, arcs: Ints
) -> tuple[int, int, int]:
    """Go on from `activity` downwards for a while. Returns the next activity, the arcs written and the steps taken."""
    count, steps = EMPTY, 0
    most_per_activity = min(len(search.heap), reach) * len(timeline.ends)
    while activity >= 0 and steps < STEPS_PER_CALL and count + most_per_activity <= len(arcs):
        for interval in range(timeline.last[activity], timeline.first[activity] - 1, -1):
            written, taken = _search_node(before, timeline, search, reach, activity, interval, arcs, count)
            steps += taken
            if written < 0:
                timeline.first[activity] = interval + 1
                break
            count = written
        activity -= 1
    return activity, count, steps


@kernel
def _search_node(
    before: Adjacency,
    timeline: _Ticks,
    search: _Search,
    reach: int,
    activity: int,
    interval: int,
    arcs: Ints,
    count: int,
) -> tuple[int, int]:
    """Append one node's arcs. Returns the new count, or -1 if an ancestor cannot be ready, and the steps taken."""
    ends, this_search = timeline.ends, activity * len(timeline.ends) + interval
    current, due, promised = activity, min(ends[interval], timeline.latest[activity]), UNLIMITED
    waiting, steps = EMPTY, 1
    while True:
        for link in range(before.first[current], before.first[current + 1] if due < promised else 0):
            other, delay = before.other[link], before.delay[link]
            steps += 1
            if search.seen_in[other] != this_search:
                if reach == 0:
                    continue
                reach -= 1
                search.seen_in[other], search.due[other], search.promised[other] = this_search, UNLIMITED, UNLIMITED
                waiting = push(search.heap, waiting, other)
            search.due[other] = min(search.due[other], due - delay)
            search.promised[other] = min(search.promised[other], promised - delay)
        if waiting == 0:
            return count, steps
        current, waiting = pop(search.heap, waiting)
        due, promised = search.due[current], search.promised[current]
        needed = min(_interval_of(ends, due, interval), timeline.last[current])
        if due < 0 or needed < timeline.first[current]:
            return -1, steps
        by_a_later_node = search.needed_by[current] == activity and search.needed_in[current] <= needed
        by_a_path = promised <= ends[needed] or (needed == timeline.last[current] and promised < UNLIMITED // 2)
        if not by_a_path and not by_a_later_node:
            arcs[count, 0], arcs[count, 1], arcs[count, 2], arcs[count, 3] = activity, interval, current, needed
            count += 1
        search.needed_by[current], search.needed_in[current] = activity, needed
        promised = min(promised, min(ends[needed], timeline.latest[current]))


@kernel
def _interval_of(ends: Ints, time: int, near: int) -> int:
    """The interval that holds `time`, or the last."""
    while near > 0 and time <= ends[near - 1]:
        near -= 1
    while near < len(ends) - 1 and time > ends[near]:
        near += 1
    return near
