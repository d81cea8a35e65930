"""Overheads in the bound: a milestone that opens each, and one that closes it.

Opening pays for all the periods that follow, and closing gets back those that follow it. Work needs the opening by an
arc. It cannot need the closing so, as it is optional; instead its tightest limits exist only while the site is open.
That lets an LP close half of a zone and work the rest at half the rate, unless the closing needs the work's clearances.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.bound.orders import Clearances
from orepass.core.cash import make_cash
from orepass.core.limits import AFTERWARDS, NO_TARGET, WORKING, Limits
from orepass.preprocess.instance import Instance
from orepass.problem import NO_MAX_LAG, Problem
from orepass.rules.overheads import Overhead

SITE_LIMITS = 3  # that are tied to the dearest overhead. The others have one each, as each is a dense row
MOST_TIED = 30  # overheads


def merged_overheads(problem: Problem) -> list[Overhead]:
    """Those that are open at the same times, as one, and with no milestones among their members. The dearest first."""
    alike: dict[tuple[bytes, bool, bool, int], Overhead] = {}
    for each in problem.overheads:
        member = each.member[problem.duration[each.member] > 0]
        known = alike.get(key := (member.tobytes(), each.from_first_work, each.whole_site, each.from_period))
        costs = {name: getattr(each, name) + getattr(known, name, 0.0) for name in ("cost", "closing_cost")}
        alike[key] = replace(each, member=member, **costs)
    return sorted(alike.values(), key=lambda each: -each.cost)


def with_openings(instance: Instance, overheads: list[Overhead], clearances: Clearances) -> Instance:
    """With two more activities for each overhead: its opening, and then its closing."""
    problem, cash, links = instance.problem, instance.cash, []
    earliest, latest, required, amount = [], [], [], []
    for number, overhead in enumerate(overheads):
        opens, member, first = problem.size + 2 * number, overhead.member, overhead.from_period - 1
        needed = member[instance.required[member]]
        links += [(opens, opens + 1, problem.horizon), *((each, opens + 1, NO_MAX_LAG) for each in needed)]
        if overhead.from_first_work:  # its opening joins its work into one part of the proof already
            links += [(opens, each, NO_MAX_LAG) for each in _first_work(problem, overhead)]
            links += [(each, opens + 1, NO_MAX_LAG) for each in clearances.last_within(member)]
        earliest += [first, instance.earliest[needed].max(initial=first)]
        latest += [problem.horizon if overhead.from_first_work else first, problem.horizon]
        required += [not overhead.from_first_work or len(needed) > 0] * 2
        amount += [(-overhead.cost, 0.0), (overhead.cost, -overhead.closing_cost)]
    later = np.append(np.cumsum(problem.discount[:0:-1])[::-1], 0.0)
    amounts = np.zeros((problem.size + len(amount), len(cash.unit) + 2))
    amounts[: problem.size, :-2], amounts[problem.size :, -2:] = cash.amount, amount
    unit, held = np.vstack((cash.unit, later, problem.discount)), np.pad(cash.held, (0, 2))
    longer = problem.with_milestones(len(amount), *np.array(links, np.int64).T)
    return replace(
        instance.with_milestones(longer, np.array(earliest), np.array(latest), np.array(required)),
        cash=make_cash(amounts, unit, problem.working if problem.spread_cash else None, held),
    )


def _first_work(problem: Problem, overhead: Overhead) -> Ints:
    """Of the members that lie wholly in the periods that count, those that follow no other from finish to start."""
    member = overhead.member[problem.earliest_start[overhead.member] >= overhead.from_period]
    follows = problem.firm & np.isin(problem.predecessor, member) & problem.to_start & ~problem.from_start
    return np.setdiff1d(member, problem.successor[follows & (problem.lag >= 0)])


def open_limits(instance: Instance, overheads: list[Overhead]) -> list[tuple[int, Limits]]:
    """Copies of series, each with the number of its source, in which the usual room is there only while open."""
    limits, size, found = instance.limits, instance.problem.size - 2 * len(overheads), []
    usable = limits.hard & limits.ceiling & ~limits.cumulative & (limits.per_series(np.isinf(limits.limit)) == 0)
    usual = np.array([_usual_room(limits, series) if usable[series] else 0.0 for series in range(len(usable))])
    for number, overhead in enumerate(overheads[:MOST_TIED]):
        own = np.isin(limits.activity, overhead.member) & (limits.kind == WORKING)
        work = np.bincount(limits.series, limits.totals(instance.problem.duration) * own, len(usable))
        periods = work / np.where(usual > 0, usual, np.inf)
        for series in np.argsort(-periods, kind="stable")[
            : min(1 if number else SITE_LIMITS, np.count_nonzero(periods))
        ].tolist():
            copy = limits.with_draws(own | (limits.kind == AFTERWARDS)).only(np.array([series]))
            counted = copy.periods * (copy.last_period >= overhead.from_period)
            room, opens = np.maximum(copy.limit - usual[series] * counted, 0), size + 2 * number
            copy = replace(copy, limit=room + 1e-9 * usual[series], target=copy.target * 0 + NO_TARGET)
            copy = copy.with_draw_after(opens, 0, -usual[series])
            found.append((series, copy.with_draw_after(opens + 1, 0, usual[series])))
    return found


def closing_plants(limits: Limits, series: Ints, overheads: list[Overhead], size: int) -> Limits:
    """With the closing of the whole site taking up these series, as no material moves after it."""
    whole = [number for number, each in enumerate(overheads) if each.whole_site]
    for each in series[limits.hard[series]].tolist() if whole else ():
        cells = slice(limits.first_cell[each] + 1, limits.first_cell[each + 1])
        if 0 < (room := (limits.limit[cells] / limits.periods[cells]).min()) < np.inf:
            limits = limits.with_draw_after(size + 2 * whole[0] + 1, each, room)
    return limits


def _usual_room(limits: Limits, series: int) -> float:
    cells = slice(limits.first_cell[series] + 1, limits.first_cell[series + 1])
    return float(np.median(limits.limit[cells] / limits.periods[cells]))
