"""The order in which a plan's activities are placed, and the links that each of them waits for."""

import heapq
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.demand import Records
from orepass.planning.rigid import past_pillars
from orepass.problem import ALWAYS_NEEDED, Problem
from orepass.rules.timing import Timing
from orepass.verify import periods_early

LINK = np.dtype(
    [
        ("before", np.int64),
        ("after", np.int64),
        ("delay", np.int64),
        ("lag", np.int64),
        ("max_lag", np.int64),
        ("max_wait", np.int64),
        ("wait_penalty", np.float64),
        ("lag_calendar", np.int64),
        ("from_start", np.bool_),
        ("to_start", np.bool_),
        ("order_only", np.bool_),
        ("passes_on", np.bool_),  # whether its predecessor may stand in for its successor
        ("constant", np.bool_),  # never, as durations vary
        ("ends_group", np.bool_),  # a firm link is a group of one
        ("awaited", np.bool_),  # if not, its group is only checked afterwards
    ],
    align=True,
)
"""It has the fields that `clock.ready_after` reads."""


class Order(NamedTuple):
    activities: Ints
    links: Records
    """Those between scheduled activities, by successor and group."""
    first_link: Ints
    """[activity], and then their number."""


def order_of(problem: Problem, plan: Timing, started: Flags, is_feasible: bool = True) -> Order:
    """Started work, then the rest by planned start, but each after its links: in a feasible plan, those that hold."""
    done = plan.scheduled
    problem = past_pillars(problem, plan)
    problem = problem.with_links(done[problem.predecessor] & done[problem.successor])
    start, before, after = problem.start(plan), problem.predecessor, problem.successor
    label = np.where(problem.any_of == ALWAYS_NEEDED, -1 - np.arange(len(after)), problem.any_of)
    group = np.unique(np.c_[after, label], axis=0, return_inverse=True)[1].ravel()
    holds = (periods_early(problem, start, plan.finish) == 0) | (not is_feasible)
    by_start = np.lexsort((plan.finish, start, ~started))
    waiting = holds & ~started[after]
    activities = _in_order(
        by_start[done[by_start]], problem.size, before[waiting], after[waiting], group[waiting], label[waiting] < 0
    )
    turn = np.zeros(problem.size, np.int64)
    turn[activities] = np.arange(len(activities))

    links = np.zeros(len(after), LINK)
    links["before"], links["after"], links["passes_on"] = before, after, label < 0
    for name in ("lag", "max_lag", "max_wait", "wait_penalty", "lag_calendar", "from_start", "to_start", "order_only"):
        links[name] = getattr(problem, name)
    links["awaited"] = np.isin(group, group[waiting & (turn[before] < turn[after])])
    links = links[np.argsort(group, kind="stable")]
    links["ends_group"] = np.diff(np.sort(group), append=-1) != 0
    return Order(activities, links, np.searchsorted(links["after"], np.arange(problem.size + 1)))


def _in_order(preferred: Ints, size: int, before: Ints, after: Ints, group: Ints, firm: Flags) -> Ints:
    """Where alternatives wait for each other in a ring, the first activity that lacks no firm link goes ahead."""
    rank = np.zeros(size, np.int64)
    rank[preferred] = np.arange(len(preferred))
    leaving: list[list[tuple[int, int, bool]]] = [[] for _ in preferred]
    for source, *link in zip(rank[before].tolist(), rank[after].tolist(), group.tolist(), firm.tolist(), strict=True):
        leaving[source].append(tuple(link))
    unmet = np.bincount(rank[after[np.unique(group, return_index=True)[1]]], minlength=len(preferred))
    firm_unmet = np.bincount(rank[after[firm]], minlength=len(preferred))
    ready, placed, met, order = np.flatnonzero(unmet == 0).tolist(), np.zeros(len(preferred), bool), set(), []
    for _ in preferred:
        each = heapq.heappop(ready) if ready else int(np.argmin(2 * placed + (firm_unmet > 0)))
        placed[each] = True
        order.append(each)
        for successor, number, is_firm in leaving[each]:
            if number not in met and not placed[successor]:
                met.add(number)
                unmet[successor] -= 1
                firm_unmet[successor] -= is_firm
                if unmet[successor] == 0:
                    heapq.heappush(ready, successor)
    return preferred[np.array(order, np.int64)]
