"""Check a schedule against a problem. It sums the work itself, and not through the ledger or the search's state."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.problem import ALWAYS_NEEDED, CAPACITY_TOLERANCE, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.targets import Attainment, Target
from orepass.rules.timing import NO_SOURCE, PACE_TOLERANCE, Flows, Plan, Timing

Kind = Literal[
    "mandatory",
    "too_early",
    "too_late",
    "time_off",
    "pace",
    "missing_predecessor",
    "link",
    "max_lag",
    "max_wait",
    "apart",
    "capacity",
    "target",
    "material",
]
_FLOW_TOLERANCE = 2e-8


class Violation(NamedTuple):
    kind: Kind
    message: str


class LinkFaults(NamedTuple):
    """Per link."""

    broken: Flags
    """Its successor is scheduled, and neither it nor an alternative holds. Only the first of a group is marked."""
    early: Ints
    """By how many periods the successor is too early for it, or for those that stand in for its predecessor."""
    unfollowed: Flags
    """It has a `max_lag`, and its predecessor is scheduled without its successor."""
    late: Ints
    """By how many periods its `max_lag` is exceeded."""
    overdue: Ints
    """By how many periods a `max_wait` without a penalty is exceeded."""


def _periods_of_work(problem: Problem, timing: Timing) -> tuple[Ints, Ints, Floats]:
    """Each scheduled activity, each working period of the horizon from its start to its finish, and its pace."""
    finish, paces = timing.finish, timing.paces
    first, last = np.maximum(problem.start(finish), 1), np.minimum(finish, problem.horizon)
    span = np.maximum(last - first + 1, 0) * (timing.scheduled & ~paces.slowed(problem.size))
    activity = np.repeat(np.arange(problem.size), span)
    period = np.repeat(last - np.cumsum(span), span) + np.arange(1, span.sum() + 1)
    works = problem.working[problem.calendar[activity], period - 1]
    within = (paces.period >= 1) & (paces.period <= problem.horizon)
    return (
        np.append(activity[works], paces.activity[within]),
        np.append(period[works], paces.period[within]),
        np.append(np.ones(np.count_nonzero(works)), paces.pace[within]),
    )


def _shares_of_work(problem: Problem, timing: Timing, held: bool = False) -> tuple[Ints, Ints, Floats]:
    """As `_periods_of_work`, with the share of a quantity in place of the pace, and with the milestones."""
    activity, period, pace = _periods_of_work(problem, timing)
    milestone = np.flatnonzero(timing.scheduled & (problem.duration == 0))
    share = np.append((1 if held else pace) / problem.duration[activity], np.ones(len(milestone)))
    return np.append(activity, milestone), np.append(period, np.maximum(timing.finish[milestone], 1)), share


def resource_use(problem: Problem, plan: Plan) -> Floats:
    """[resource, period - 1]: what the schedule draws within the horizon."""
    # Summed period by period, as a running total of differences would leave rounding dust in idle periods.
    (activity, period, pace), used = _periods_of_work(problem, Timing.of(plan)), np.zeros_like(problem.capacity)
    for resource, row in enumerate(used):
        drawn = problem.use[activity, resource] * (1 if problem.held[resource] else pace)
        row[:] = np.bincount(period - 1, drawn, problem.horizon)
    return used


def capacity_with(problem: Problem, finish: Ints) -> Floats:
    """[resource, period - 1]: the capacities, with the expansions that the schedule builds."""
    capacity = problem.capacity.copy()
    for activity, resource, amount in zip(*problem.expansions, strict=True):
        if finish[activity] != LEFT_OUT:
            capacity[resource, finish[activity] :] += amount
    return capacity


def _link_ends(problem: Problem, start: Ints, finish: Ints) -> tuple[Ints, Ints]:
    """Per link: the periods elapsed when its lag begins, and at the event that waits for it."""
    before, after = problem.predecessor, problem.successor
    trigger = np.where(problem.from_start, start[before] - 1, finish[before])
    return trigger, np.where(problem.to_start, start[after] - 1, finish[after])


def periods_early(problem: Problem, start: Ints, finish: Ints) -> Ints:
    """Per link: by how much its successor is too early for it, were both ends scheduled so."""
    (trigger, event), lag = _link_ends(problem, start, finish), problem.lag
    waited = problem.calendars.nth(
        problem.lag_calendar, problem.calendars.worked_by(problem.lag_calendar, trigger) + lag
    )
    return np.maximum(np.where(lag == 0, trigger, waited) - event, 0)


def with_stand_ins(problem: Problem, period: Ints, scheduled: Flags) -> Ints:
    """A period per activity. One that is left out gets the latest of its nearest scheduled ancestors', if any."""
    period = np.where(scheduled, period, -(2**40))
    passed = np.flatnonzero((problem.any_of == ALWAYS_NEEDED) & ~scheduled[problem.successor])
    before, after = problem.predecessor[passed], problem.successor[passed]
    while len(later := np.flatnonzero(period[before] > period[after])):
        np.maximum.at(period, after[later], period[before[later]])
    return period


def link_faults(problem: Problem, plan: Plan) -> LinkFaults:
    before, after, start, finish = problem.predecessor, problem.successor, problem.start(plan), Timing.of(plan).finish
    has_before, has_after = finish[before] != LEFT_OUT, finish[after] != LEFT_OUT
    if problem.order_only.any():
        start, finish = (with_stand_ins(problem, each, finish != LEFT_OUT) for each in (start, finish))
    trigger, event = _link_ends(problem, start, finish)
    applies = has_after & (has_before | problem.order_only)
    early = periods_early(problem, start, finish) * applies
    broken = has_after & ~(applies & (early == 0))
    if len(alternatives := np.flatnonzero(problem.any_of != ALWAYS_NEEDED)):
        keys = np.c_[after, problem.any_of][alternatives]
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        none_holds = np.bincount(group.ravel(), ~broken[alternatives]) == 0
        broken[alternatives] = False
        broken[alternatives[first[none_holds]]] = True
    owed = has_before & (problem.max_lag != NO_MAX_LAG)
    lag = (event - trigger) * (has_before & has_after)
    late = np.maximum(lag - problem.max_lag, 0) * (owed & has_after)
    overdue = np.maximum(lag - problem.max_wait, 0) * (has_before & has_after & (problem.wait_penalty == 0))
    return LinkFaults(broken, early, owed & ~has_after, late, overdue)


def too_close(problem: Problem, plan: Plan) -> Flags:
    """Per pair in `problem.apart`."""
    (first, second, gap), start, finish = problem.apart, problem.start(plan), Timing.of(plan).finish
    between = np.maximum(start[first] - finish[second], start[second] - finish[first]) - 1
    return (finish[first] != LEFT_OUT) & (finish[second] != LEFT_OUT) & (between < gap)


def violations(problem: Problem, plan: Plan) -> list[Violation]:
    """Everything that keeps the plan from being a feasible schedule."""
    checks = (_timing_violations, pace_violations, _link_violations, _crowding, _overloads, _missed_limits)
    return [violation for check in checks for violation in check(problem, Timing.of(plan))]


def _timing_violations(problem: Problem, timing: Timing) -> list[Violation]:
    finish = timing.finish
    name, done, start = problem.activity_titles, timing.scheduled, problem.start(timing)
    found = [
        Violation("mandatory", f"{name[j]} is mandatory but left out")
        for j in np.flatnonzero(problem.mandatory & ~done)
    ]
    found += [
        Violation("too_early", f"{name[j]} starts in period {start[j]}, before period {problem.earliest_start[j]}")
        for j in np.flatnonzero(done & (start < problem.earliest_start))
    ]
    found += [
        Violation("too_late", f"{name[j]} finishes in period {finish[j]}, after period {problem.deadline[j]}")
        for j in np.flatnonzero(done & (finish > problem.deadline))
    ]
    within = np.flatnonzero((finish >= 1) & (finish <= problem.horizon))
    found += [
        Violation("time_off", f"{name[j]} finishes in period {finish[j]}, in which it does not work")
        for j in within[~problem.working[problem.calendar[within], finish[within] - 1]]
    ]
    return found


def pace_violations(problem: Problem, timing: Timing) -> list[Violation]:
    (activity, period, pace), fixed, size = timing.paces, problem.fixed_paces, problem.size
    first, last = np.diff(activity, prepend=-1) != 0, np.diff(activity, append=-1) != 0
    calendar, least = problem.calendar[activity], problem.min_pace[activity]
    count = problem.calendars.worked_by(calendar, period)
    in_step = (first | (np.diff(count, prepend=0) == 1)) & (problem.calendars.nth(calendar, count) == period)
    work = sum_by(activity, pace, size)[activity]
    faults = {
        "does not have a pace for each of its working periods": ~in_step | (last & (period != timing.finish[activity])),
        "does no work in its first or last period": (first | last) & (pace <= 0),
        "runs faster than its full pace": pace > 1 + PACE_TOLERANCE,
        "runs slower than its min_pace": (pace < least - PACE_TOLERANCE) & (~(first | last) | (least == 1))
        | (pace < 0),
        "does not do all of its work, and no more": np.abs(work / np.maximum(problem.duration[activity], 1) - 1)
        > PACE_TOLERANCE,
    }
    found = [
        Violation("pace", f"{problem.activity_titles[each]} {fault}")
        for fault, entries in faults.items()
        for each in np.unique(activity[entries])
    ]
    if len(fixed.pace) and not all(map(np.array_equal, timing.paces.only(fixed.slowed(size)), fixed)):
        found.append(Violation("pace", "frozen work does not keep its paces"))
    return found


def _link_violations(problem: Problem, timing: Timing) -> list[Violation]:
    faults, found = link_faults(problem, timing), []
    for link in np.flatnonzero(faults.broken | faults.unfollowed | (faults.late > 0) | (faults.overdue > 0)):
        first = problem.activity_titles[problem.predecessor[link]]
        second = problem.activity_titles[problem.successor[link]]
        others = "" if problem.any_of[link] == ALWAYS_NEEDED else ", and no alternative holds"
        if faults.broken[link] and faults.early[link]:
            message = f"{second} is {faults.early[link]} period(s) too early for its link from {first}{others}"
            found.append(Violation("link", message))
        elif faults.broken[link]:
            message = f"{second} is scheduled without its predecessor {first}{others}"
            found.append(Violation("missing_predecessor", message))
        if faults.unfollowed[link]:
            found.append(Violation("max_lag", f"{first} is scheduled, and {second} does not follow it"))
        elif faults.late[link]:
            found.append(Violation("max_lag", f"{second} follows {first} {faults.late[link]} period(s) too late"))
        if faults.overdue[link]:
            found.append(Violation("max_wait", f"{second} waits {faults.overdue[link]} period(s) too long for {first}"))
    return found


def _crowding(problem: Problem, timing: Timing) -> list[Violation]:
    name, (first, second, gap) = problem.activity_titles, problem.apart
    return [
        Violation("apart", f"{name[first[pair]]} and {name[second[pair]]} are not {gap[pair]} period(s) apart")
        for pair in np.flatnonzero(too_close(problem, timing))
    ]


def _overloads(problem: Problem, timing: Timing) -> list[Violation]:
    found, capacity = [], capacity_with(problem, timing.finish)
    for resource, need in enumerate(resource_use(problem, timing)):
        have = capacity[resource]
        if problem.cumulative[resource]:
            need, have = np.cumsum(need), np.cumsum(have)
        over = need > have * (1 + 5 * CAPACITY_TOLERANCE)
        edges = np.flatnonzero(np.diff(over, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            worst = first + np.argmax((need - have)[first:end])
            message = (
                f"{problem.resource_names[resource]} is over capacity in periods {first + 1} to {end}: "
                f"{need[worst]:,.10g} of {have[worst]:,.10g} in period {worst + 1}"
            )
            found.append(Violation("capacity", message))
    return found


def _missed_limits(problem: Problem, timing: Timing) -> list[Violation]:
    """Of the destinations, and then of the hard targets."""
    found, arrivals = [], np.zeros((0, 0, 0))
    if (site := problem.destinations) is not None:
        if found := _stray_flows(problem, site, timing):
            return found
        found, arrivals = _follow_material(problem, site, timing.flows)
    hard, done = [target for target in problem.targets if target.penalty is None], np.flatnonzero(timing.scheduled)
    shares = {held: _shares_of_work(problem, timing, held) for held in {target.held for target in hard}}
    at_the_finish = done, np.maximum(timing.finish[done], 1), np.ones(len(done))
    for target in hard:
        if target.at:
            attainment = _attainment_at(target, arrivals)
        else:
            attainment = _attainment(
                target, problem.size, *(at_the_finish if target.at_finish else shares[target.held])
            )
        for group, window in np.argwhere(target.breaches(attainment)):
            periods = f"periods {target.edges[window] + 1} to {target.edges[window + 1]}"
            message = f"{target.title(group)} is {attainment.achieved[group, window]:,.10g} in {periods}"
            found.append(Violation("target", message))
    return found


def _attainment(target: Target, size: int, activity: Ints, period: Ints, share: Floats) -> Attainment:
    position = np.full(size, -1)
    position[target.member] = np.arange(len(target.member))
    counted = np.flatnonzero((position[activity] >= 0) & (period > target.edges[0]) & (period <= target.edges[-1]))
    member = position[activity[counted]]
    cell = target.group[member] * target.shape[1] + np.searchsorted(target.edges, period[counted]) - 1
    weight = share[counted] * (1.0 if target.weight is None else target.weight[member])

    def summed(amount: Floats, done: Floats | None) -> Floats:
        cells = sum_by(cell, amount, target.shape[0] * target.shape[1]).reshape(target.shape)
        return cells if done is None else cells + done

    weights = np.ones(target.shape) if target.weight is None else summed(weight, target.done_weight)
    return target.against(summed(target.amount[member] * weight, target.done), weights)


def _attainment_at(target: Target, arrivals: Floats) -> Attainment:
    arrived = arrivals[:, list(target.at)].sum(axis=1)

    def summed(content: int, done: Floats | None) -> Floats:
        cells = np.array([[arrived[first + 1 : last + 1, content].sum() for first, last in pairwise(target.edges)]])
        return cells if done is None else cells + done

    weights = np.ones(target.shape) if target.weight is None else summed(target.weight_content, target.done_weight)
    return target.against(summed(target.content, target.done), weights)


def _stray_flows(problem: Problem, site: Destinations, timing: Timing) -> list[Violation]:
    """Flows that the destinations do not allow, and material that is mined and not sent, or sent and not mined."""
    flows, (activity, period, share) = timing.flows, _shares_of_work(problem, timing)
    mined = flows.activity != NO_SOURCE
    allowed = site.feeds[flows.stockpile, flows.destination] & (flows.stockpile != NO_SOURCE)
    allowed[mined] = (site.takes & site.routed[:, None])[flows.activity[mined], flows.destination[mined]]
    allowed &= (flows.period >= site.from_period) & (flows.period <= problem.horizon) & (flows.amount >= 0)
    found = [
        Violation(
            "material", f"a flow to {site.names[flows.destination[at]]} in period {flows.period[at]} is not allowed"
        )
        for at in np.flatnonzero(~allowed)
    ]
    total, periods = site.content[:, MATERIAL] * site.routed, problem.horizon + 1
    due = (period >= site.from_period) & (period <= problem.horizon)
    mined &= allowed
    keys = np.append((activity * periods + period)[due], flows.activity[mined] * periods + flows.period[mined])
    parcel, which = np.unique(keys, return_inverse=True)
    unsent = sum_by(which, np.append((total[activity] * share)[due], -flows.amount[mined]), len(parcel))
    for at in np.flatnonzero(np.abs(unsent) > _FLOW_TOLERANCE * total[parcel // periods]):
        name, when = problem.activity_titles[parcel[at] // periods], parcel[at] % periods
        found.append(Violation("material", f"{unsent[at]:,.10g} of what {name} mines in period {when} goes nowhere"))
    return found


def _follow_material(problem: Problem, site: Destinations, flows: Flows) -> tuple[list[Violation], Floats]:
    """The stocks and capacities that the flows break, and their arrivals as [period, destination, content]."""
    places, mined = len(site.names), flows.activity != NO_SOURCE
    arrivals, taken = (
        np.zeros((problem.horizon + 1, *site.opening.shape)),
        np.zeros((problem.horizon + 1, places, places)),
    )
    content = site.content[flows.activity[mined]]
    moved = content * (flows.amount[mined] / content[:, MATERIAL])[:, None]
    np.add.at(arrivals, (flows.period[mined], flows.destination[mined]), moved)
    np.add.at(taken, (flows.period[~mined], flows.stockpile[~mined], flows.destination[~mined]), flows.amount[~mined])
    stocked = arrivals * site.is_stockpile[:, None]
    stocked[0] = site.opening
    added = np.cumsum(stocked[:, :, MATERIAL], axis=0)
    held = added - np.cumsum(taken.sum(axis=2), axis=0)
    ever, gone = np.cumsum(stocked, axis=0), np.zeros_like(site.opening)
    for period in np.unique(flows.period[~mined]):
        stock = ever[period - 1] - gone
        grade = stock / np.where(stock[:, [MATERIAL]] > 0, stock[:, [MATERIAL]], np.inf)
        grade[:, MATERIAL] = 1.0
        arrivals[period] += taken[period].T @ grade
        gone += taken[period].sum(axis=1)[:, None] * grade
    amount = np.where(site.is_stockpile, held, arrivals[:, :, MATERIAL])
    overdrawn = taken[1:].sum(axis=2) > held[:-1] + _FLOW_TOLERANCE * (1 + added[:-1])
    overfull = amount[site.from_period :] > site.capacity * (1 + _FLOW_TOLERANCE) + _FLOW_TOLERANCE
    faults = (overdrawn, 1, "gives up more than it holds"), (overfull, site.from_period, "is over its capacity")
    return [
        Violation("material", f"{site.names[place]} {fault} in period {first + np.argmax(periods[:, place])}")
        for periods, first, fault in faults
        for place in np.flatnonzero(periods.any(axis=0))
    ], arrivals
