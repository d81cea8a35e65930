"""Links that leave time for all the work between an activity and its ancestor (diamond cuts).

An LP drives a third of a heading three times as fast as the crews can. A link holds a share of an activity as it does
the whole.
"""

import math
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import UNREACHED, Adjacency, firm_links, into, topological_order
from orepass.core.jit import inline, kernel
from orepass.preprocess.ancestors import STEPS_PER_CALL, with_multiples
from orepass.preprocess.windows import most_capacity
from orepass.problem import Problem

STEPS_PER_SECOND = 6e8
MOST_PAIRS = 4_000_000  # of an activity and an ancestor. Later activities get no links


class _Ancestry(NamedTuple):
    """Per position in the topological order: the activity and its ancestors, and the least delay from each."""

    first: Ints
    ancestor: Ints
    lead: Ints


def with_diamonds(problem: Problem, budget: Budget) -> Problem:
    """With further links that every feasible schedule keeps, for as many activities as the budget allows."""
    order, links = topological_order(problem), firm_links(problem)
    # Along these links no start and no finish goes backwards, so the work between two activities lies between them.
    longer = problem.duration[links["after"]] - problem.duration[links["before"]]
    links, position = links[links["delay"] >= np.maximum(longer, 0)], np.argsort(order)
    if problem.pauses or problem.operating_rules or problem.cumulative.all() or len(links) == 0:
        return problem
    links["before"], links["after"] = position[links["before"]], position[links["after"]]
    use, capacity = with_multiples(problem, most_capacity(problem))
    peak = np.maximum(capacity.max(axis=1), 1e-9 * use.max(axis=0) + 1e-300)
    measures = np.setdiff1d(np.arange(len(peak)), np.flatnonzero(problem.cumulative))
    duration = problem.duration[order]
    periods = np.ascontiguousarray((use[:, measures] / peak[measures])[order] * duration[:, None] * (1 - 1e-7))
    before, gain = into(problem.size, links), max(1, round(float(duration.mean())))
    # More new links than old ones slow the LP by more than they tighten it.
    while len(found := _links(before, duration, periods, gain, budget)) == len(links) and not budget.exhausted:
        gain *= 2
    return problem.with_more_links(order[found[:, 0]], order[found[:, 1]], found[:, 2])


def _links(before: Adjacency, duration: Ints, periods: Floats, gain: int, budget: Budget) -> Ints:
    """Rows of both ends and a delay that is `gain` longer than any path. At most as many as there are links."""
    size, found, count, done = len(duration), np.empty((len(before.other), 3), np.int64), 0, 0
    pairs = min(MOST_PAIRS, size**2) + size
    known = _Ancestry(np.zeros(size + 1, np.int64), np.empty(pairs, np.int64), np.empty(pairs, np.int64))
    while done < size and known.first[done] + size <= pairs and count < len(found) and not budget.exhausted:
        done, count, steps = _find_links(before, duration, periods, gain, known, found, done, count)
        budget.charge(steps / STEPS_PER_SECOND)
    return found[:count]


@inline
def _follow(known: _Ancestry, before: int, delay: int, lead: Ints) -> int:
    for at in range(known.first[before], known.first[before + 1]):
        lead[known.ancestor[at]] = max(lead[known.ancestor[at]], known.lead[at] + delay)
    return known.first[before + 1] - known.first[before]


@inline
def _pass_on(known: _Ancestry, member: int, periods: Floats, between: Floats) -> int:
    """Count its work for each of its ancestors."""
    steps = 0
    for measure in range(periods.shape[1]):
        for at in range(known.first[member], known.first[member + 1] if periods[member, measure] > 0 else 0):
            between[known.ancestor[at], measure] += periods[member, measure]
            steps += 1
    return steps


@kernel
def _find_links(
    before: Adjacency, duration: Ints, periods: Floats, gain: int, known: _Ancestry, found: Ints, done: int, count: int
) -> tuple[int, int, int]:
    """`periods` is [activity, measure]: how long its work takes at the full capacity."""
    size, steps = len(duration), 0
    lead, between, position = np.full(size, UNREACHED), np.zeros_like(periods), done
    while position < size and known.first[position] + size <= len(known.lead) and steps < STEPS_PER_CALL:
        lead[position] = 0
        for link in range(before.first[position], before.first[position + 1]):
            steps += _follow(known, before.other[link], before.delay[link], lead)
        members = np.flatnonzero(lead[: position + 1] != UNREACHED)
        first, end = known.first[position], known.first[position] + len(members)
        known.ancestor[first:end], known.first[position + 1] = members, end
        for at in range(first, end):
            steps += _pass_on(known, known.ancestor[at], periods, between)
        for at in range(end - 1, first - 1, -1):  # the nearest first, as its link may imply the others
            member = known.ancestor[at]
            delay = math.ceil(between[member].max()) - duration[member]
            if member != position and delay >= lead[member] + gain and count < len(found):
                found[count, 0], found[count, 1], found[count, 2] = member, position, delay
                count, steps = count + 1, steps + _follow(known, member, delay, lead)
            between[member] = 0.0
        known.lead[first:end] = lead[members]
        lead[members] = UNREACHED
        position, steps = position + 1, steps + position // 4 + 20 * len(members)
    return position, count, steps
