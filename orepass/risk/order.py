"""The order in which a plan's activities are replayed, and the links that each of them waits for."""

import heapq
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.demand import Records
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT
from orepass.risk.plan import Plan
from orepass.verify import periods_early

LINK = np.dtype(
    [
        ("before", np.int64),
        ("after", np.int64),
        ("delay", np.int64),
        ("lag", np.int64),
        ("max_lag", np.int64),
        ("lag_calendar", np.int64),
        ("from_start", np.bool_),
        ("to_start", np.bool_),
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


def order_of(plan: Plan) -> Order:
    """Started work, then the rest by planned start, but each after the links that hold it in the plan."""
    problem, done = plan.problem, plan.finish != LEFT_OUT
    problem = problem.with_links(done[problem.predecessor] & done[problem.successor])
    start, before, after = problem.start(plan.finish), problem.predecessor, problem.successor
    label = np.where(problem.any_of == ALWAYS_NEEDED, -1 - np.arange(len(after)), problem.any_of)
    group = np.unique(np.c_[after, label], axis=0, return_inverse=True)[1].ravel()
    holds = periods_early(problem, start, plan.finish) == 0
    by_start = np.lexsort((plan.finish, start, ~plan.started))
    waiting = holds & ~plan.started[after]
    activities = _in_order(
        by_start[done[by_start]], problem.size, before[waiting], after[waiting], group[waiting], label[waiting] < 0
    )
    turn = np.zeros(problem.size, np.int64)
    turn[activities] = np.arange(len(activities))

    links = np.zeros(len(after), LINK)
    links["before"], links["after"] = before, after
    for name in ("lag", "max_lag", "lag_calendar", "from_start", "to_start"):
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
        each = heapq.heappop(ready) if ready else int(np.argmax(~placed & (firm_unmet == 0)))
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
