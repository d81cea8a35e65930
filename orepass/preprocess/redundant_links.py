"""Links that other links imply."""

import numpy as np

from orepass.arrays import Flags
from orepass.core.graph import Adjacency, adjacency, firm_links, topological_order
from orepass.core.heap import EMPTY, pop, push
from orepass.core.jit import kernel
from orepass.problem import NO_MAX_LAG, Problem

SEARCH_STEPS = 20_000_000
"""Links followed in all, about half a second. A search cut short leaves some redundant links in, which is harmless."""


def redundant_links(problem: Problem) -> Flags:
    """Links whose delay another path between their ends matches or exceeds. All can be dropped together.

    Only a firm link with a constant delay and no `max_lag` or `max_wait` says nothing more than that. Where work may
    slow or be passed over, a path stands in for a link only if all are finish-to-start, with no negative lag.
    """
    in_turn = np.all(problem.to_start & ~problem.from_start & (problem.lag >= 0))
    if not in_turn and (problem.may_slow.any() or problem.order_only.any()):
        return np.zeros(len(problem.delay), dtype=bool)
    firm, links = np.flatnonzero(problem.firm), firm_links(problem)
    rank = np.argsort(topological_order(problem)[::-1])
    own, other = rank[links["after"]], rank[links["before"]]
    by_pair = np.lexsort((-links["delay"], other, own))
    strongest = by_pair[np.diff((own * problem.size + other)[by_pair], prepend=-1) != 0]
    before = adjacency(problem.size, own[strongest], other[strongest], links["delay"][strongest])
    redundant = np.zeros(len(problem.delay), dtype=bool)
    redundant[firm] = True
    redundant[firm[strongest]] = _has_detour(before, max(8, SEARCH_STEPS // max(1, len(strongest))))
    redundant[firm] &= links["constant"]
    return redundant & (problem.max_lag == NO_MAX_LAG) & (problem.max_wait == NO_MAX_LAG)


@kernel
def _has_detour(before: Adjacency, steps_per_link: int) -> Flags:
    """Activities are numbered successors first, and each one's links are sorted by predecessor."""
    size = len(before.first) - 1
    found = np.zeros(len(before.other), np.bool_)
    unreached = -(2**62)
    heap, seen_from = np.empty(size, np.int64), np.full(size, -1)
    longest, detour = np.empty(size, np.int64), np.empty(size, np.int64)
    steps = 0
    for activity in range(size):
        first, end = before.first[activity], before.first[activity + 1]
        steps += steps_per_link * (end - first)
        if end - first < 2:
            continue
        waiting, farthest = EMPTY, before.other[end - 1]
        for link in range(first, end):
            other = before.other[link]
            seen_from[other], longest[other], detour[other] = activity, before.delay[link], unreached
            waiting = push(heap, waiting, other)
        while waiting > 0 and steps > 0:
            middle, waiting = pop(heap, waiting)
            for link in range(before.first[middle], before.first[middle + 1]):
                other = before.other[link]
                steps -= 1
                if other > farthest:
                    break
                if seen_from[other] != activity:
                    seen_from[other], longest[other], detour[other] = activity, unreached, unreached
                    waiting = push(heap, waiting, other)
                detour[other] = max(detour[other], longest[middle] + before.delay[link])
                longest[other] = max(longest[other], detour[other])
        for link in range(first, end):
            found[link] = detour[before.other[link]] >= before.delay[link]
    return found
