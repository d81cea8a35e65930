"""What holds each activity of a feasible schedule where it is: what stops it from being one working period sooner.

An activity moves as a whole: it keeps its paces, and its material goes where it went.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.limits import AFTERWARDS, NO_TARGET, series_name
from orepass.planning.loads import Loads
from orepass.planning.pulling import NOBODY as NOBODY
from orepass.planning.rigid import moved, rigid, shifted
from orepass.planning.site_drivers import Charge, charges, sales_of_flows
from orepass.planning.ties import TIE_KINDS, Ties, least_by, throughout_group
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Freeze
from orepass.rules.timing import Plan, Timing
from orepass.schedule import Schedule

NO_MONEY = 1e-6


class Drivers(NamedTuple):
    """Per activity. They mean nothing for one that is left out."""

    kind: NDArray[np.object_]
    """One of TIE_KINDS, or date, calendar, resource, target, destination, overhead, price, interest or none."""
    name: NDArray[np.object_]
    """Of the resource, target, destination or overhead."""
    activity: Ints
    """The one it waits for or, failing that, the predecessor that it follows most closely. NOBODY for a date."""


def drivers(loads: Loads, ties: Ties) -> Drivers:
    """Each step overrules those before it, so that a rule comes before a preference, and a link before a limit."""
    problem, finish, size = loads.rigid, loads.finish, loads.problem.size
    sooner = shifted(problem, np.arange(size), finish, -1)
    too_soon = (finish != LEFT_OUT) & (problem.start(sooner) < problem.earliest_start)
    movable = (finish != LEFT_OUT) & ~too_soon
    found = Drivers(np.full(size, "none", object), np.full(size, None, object), np.full(size, NOBODY))

    def hold(which: Ints | Flags, kind: object, activity: Ints | int) -> None:
        found.kind[which], found.name[which], found.activity[which] = kind, None, activity

    ties = pulling_ties(problem, finish, sooner, ties)
    slack = ties.slack(problem, finish)
    links = np.flatnonzero(ties.kind == TIE_KINDS.index("link"))
    closest = links[least_by(ties.after[links], slack[links])]
    hold(ties.after[closest], "none", ties.before[closest])

    now = Schedule(loads.problem, loads.timing)
    then = Schedule(loads.problem, moved(problem, loads.timing, np.where(movable, sooner, finish)))
    limited = _by_limits(loads, then.finish, _by_cash(now, then, found), list(charges(now, then)), found)

    # Two activities that a `max_lag` locks together would each name the other, which explains neither.
    breaks = ties.slack(problem, finish, sooner) < 0
    mutual = np.isin(ties.before * size + ties.after, (ties.after * size + ties.before)[breaks])
    breaking = np.flatnonzero(breaks & ~(mutual & (limited | too_soon)[ties.after]))
    tie = breaking[least_by(ties.after[breaking], mutual[breaking], slack[breaking], ties.kind[breaking])]
    on_the_day = problem.start(finish) == problem.earliest_start
    hold(too_soon, "calendar", NOBODY)
    kind = np.where(slack[tie] > 0, "calendar", np.array(TIE_KINDS)[ties.kind[tie]])
    hold(ties.after[tie], kind.astype(object), ties.before[tie])
    hold(too_soon & on_the_day & (found.kind != "link"), "date", NOBODY)
    return found


def pulling_ties(problem: Problem, finish: Ints, sooner: Ints, ties: Ties) -> Ties:
    """Of each group of alternatives, the tie that asks least of an activity that is to be `sooner`."""
    ties = ties.only(throughout_group(ties, ties.after))
    return ties.only(least_by(ties.group, -ties.slack(problem, finish, sooner)))


def savings(now: Schedule, then: Schedule) -> tuple[Floats, Floats]:
    """Per activity: how much more it is worth now than then, as the cash falls and discounted. Rounding counts as 0."""
    worth, worth_then = (np.add((each.cash(), each.discounted_cash()), sales_of_flows(each)) for each in (now, then))
    cash, saving = (worth - worth_then) * (np.abs(worth - worth_then) > np.c_[[1e-9, 1e-12]] * np.abs(worth))
    return cash, saving


def blame_freeze(problem: Problem, plan: Plan, kept: Freeze, found: Drivers) -> None:
    """Overrule the drivers of the problem without its freeze. The end of the freeze is a date like any other."""
    problem, finish = rigid(problem, Timing.of(plan)), Timing.of(plan).finish
    enters = problem.start(shifted(problem, np.arange(problem.size), finish, -1)) <= kept.last_period
    waits = enters & ~np.isin(found.kind, (*TIE_KINDS, "date", "calendar"))
    found.kind[waits], found.name[waits] = "date", "freeze"
    found.activity[(waits & ~kept.pinned) | (kept.pinned & np.isin(found.kind, ("max_lag", "max_wait")))] = NOBODY
    found.kind[kept.pinned], found.name[kept.pinned] = "freeze", None


def _by_cash(now: Schedule, then: Schedule, found: Drivers) -> Floats:
    """Marks the activities that are worth less sooner, and returns by how much."""
    cash, saving = savings(now, then)
    found.kind[saving > 0] = "interest"
    found.kind[(saving > 0) & (cash > 0)] = "price"
    return saving


def _by_limits(loads: Loads, sooner: Ints, saving: Floats, others: list[Charge], found: Drivers) -> Flags:
    """Marks those that would break a rule sooner, or lose by its charge. Returns which would break one."""
    limits, (penalty, cell, *_) = loads.limits, loads.overruns(sooner)
    costs = np.array([penalty, *(charge.cost for charge in others)])
    charged, dearest = costs.sum(axis=0), costs.argmax(axis=0)
    # A charge that being sooner avoids can outweigh the interest.
    found.kind[(charged < 0) & (charged + saving <= 0)] = "none"
    is_held = charged > np.abs(saving) + NO_MONEY
    for number, charge in enumerate(others, 1):
        held = is_held & (dearest == number)
        found.kind[held], found.name[held] = charge.kind, charge.name
        if charge.other is not None:
            found.activity[held] = charge.other[held]
    waiting = np.flatnonzero(is_held & (dearest == 0))
    series = limits.series_of_cell[cell[waiting]]
    found.kind[waiting] = np.where(limits.target[series] == NO_TARGET, "resource", "target").astype(object)
    # No one activity makes room in a stock, or in a month's total.
    by_the_period = np.isinf(penalty[waiting]) & (limits.periods[cell[waiting]] == 1) & ~limits.cumulative[series]
    for each in np.unique(series):
        found.name[waiting[series == each]] = series_name(loads.problem, limits, each)
        blocked = waiting[(series == each) & by_the_period]
        freeing = _freeing(loads, each, blocked)
        found.activity[blocked[freeing != NOBODY]] = freeing[freeing != NOBODY]
    return np.isinf(charged)


def _freeing(loads: Loads, series: int, waiting: Ints) -> Ints:
    """For each: the largest user or expansion of the series that finishes in the working period before it starts."""
    problem, limits, finish = loads.rigid, loads.limits, loads.finish
    draws = np.flatnonzero((limits.series == series) & (finish[limits.activity] != LEFT_OUT))
    users, user = np.unique(limits.activity[draws], return_inverse=True)
    frees = sum_by(user, np.where(limits.kind[draws] == AFTERWARDS, -1, 1) * limits.rate[draws], len(users))
    users = users[frees > 0]
    users = np.append(NOBODY, users[np.lexsort((frees[frees > 0], finish[users]))])
    start = np.minimum(shifted(problem, waiting, finish[waiting], 1 - problem.duration[waiting]), finish[waiting])
    last = users[np.searchsorted(finish[users[1:]], start)]
    return np.where(finish[last] >= shifted(problem, waiting, start, -1), last, NOBODY)
