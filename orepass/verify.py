"""Check a schedule against a problem. It sums the work itself, and not through the ledger or the search's state."""

from typing import Literal, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.problem import ALWAYS_NEEDED, CAPACITY_TOLERANCE, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.rules.targets import Attainment, Target

Kind = Literal[
    "mandatory",
    "too_early",
    "too_late",
    "time_off",
    "missing_predecessor",
    "link",
    "max_lag",
    "apart",
    "capacity",
    "target",
]


class Violation(NamedTuple):
    kind: Kind
    message: str


class LinkFaults(NamedTuple):
    """Per link."""

    broken: Flags
    """Its successor is scheduled, and neither it nor an alternative holds. Only the first of a group is marked."""
    early: Ints
    """By how many periods the successor is too early for it, where both ends are scheduled."""
    unfollowed: Flags
    """It has a `max_lag`, and its predecessor is scheduled without its successor."""
    late: Ints
    """By how many periods its `max_lag` is exceeded."""


def _periods_of_work(problem: Problem, finish: Ints) -> tuple[Ints, Ints]:
    """Each scheduled activity and each period of the horizon in which it works. A milestone has none."""
    first, last = np.maximum(problem.start(finish), 1), np.minimum(finish, problem.horizon)
    span = np.maximum(last - first + 1, 0) * (finish != LEFT_OUT)
    activity = np.repeat(np.arange(problem.size), span)
    period = np.repeat(last - np.cumsum(span), span) + np.arange(1, span.sum() + 1)
    works = problem.working[problem.calendar[activity], period - 1]
    return activity[works], period[works]


def resource_use(problem: Problem, finish: Ints) -> Floats:
    """[resource, period - 1]: what the schedule draws within the horizon."""
    # Summed period by period, as a running total of differences would leave rounding dust in idle periods.
    (activity, period), used = _periods_of_work(problem, finish), np.zeros_like(problem.capacity)
    for resource, row in enumerate(used):
        row[:] = np.bincount(period - 1, problem.use[activity, resource], problem.horizon)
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


def link_faults(problem: Problem, finish: Ints) -> LinkFaults:
    before, after, start = problem.predecessor, problem.successor, problem.start(finish)
    has_before, has_after = finish[before] != LEFT_OUT, finish[after] != LEFT_OUT
    trigger, event = _link_ends(problem, start, finish)
    early = periods_early(problem, start, finish) * (has_before & has_after)
    broken = has_after & ~(has_before & (early == 0))
    if len(alternatives := np.flatnonzero(problem.any_of != ALWAYS_NEEDED)):
        keys = np.c_[after, problem.any_of][alternatives]
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        none_holds = np.bincount(group.ravel(), ~broken[alternatives]) == 0
        broken[alternatives] = False
        broken[alternatives[first[none_holds]]] = True
    owed = has_before & (problem.max_lag != NO_MAX_LAG)
    return LinkFaults(
        broken, early, owed & ~has_after, np.maximum(event - trigger - problem.max_lag, 0) * (owed & has_after)
    )


def too_close(problem: Problem, finish: Ints) -> Flags:
    """Per pair in `problem.apart`."""
    (first, second, gap), start = problem.apart, problem.start(finish)
    between = np.maximum(start[first] - finish[second], start[second] - finish[first]) - 1
    return (finish[first] != LEFT_OUT) & (finish[second] != LEFT_OUT) & (between < gap)


def violations(problem: Problem, finish: Ints) -> list[Violation]:
    """Everything that keeps `finish` from being a feasible schedule."""
    checks = (_timing_violations, _link_violations, _crowding, _overloads, _missed_targets)
    return [violation for check in checks for violation in check(problem, finish)]


def _timing_violations(problem: Problem, finish: Ints) -> list[Violation]:
    name, done, start = problem.activity_names, finish != LEFT_OUT, problem.start(finish)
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


def _link_violations(problem: Problem, finish: Ints) -> list[Violation]:
    faults, found = link_faults(problem, finish), []
    for link in np.flatnonzero(faults.broken | faults.unfollowed | (faults.late > 0)):
        first = problem.activity_names[problem.predecessor[link]]
        second = problem.activity_names[problem.successor[link]]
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
    return found


def _crowding(problem: Problem, finish: Ints) -> list[Violation]:
    name, (first, second, gap) = problem.activity_names, problem.apart
    return [
        Violation("apart", f"{name[first[pair]]} and {name[second[pair]]} are not {gap[pair]} period(s) apart")
        for pair in np.flatnonzero(too_close(problem, finish))
    ]


def _overloads(problem: Problem, finish: Ints) -> list[Violation]:
    found, capacity = [], capacity_with(problem, finish)
    for resource, need in enumerate(resource_use(problem, finish)):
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


def _missed_targets(problem: Problem, finish: Ints) -> list[Violation]:
    found: list[Violation] = []
    if not (hard := [target for target in problem.targets if target.penalty is None]):
        return found
    (activity, period), done = _periods_of_work(problem, finish), np.flatnonzero(finish != LEFT_OUT)
    milestone = done[problem.duration[done] == 0]
    activity, period = np.append(activity, milestone), np.append(period, np.maximum(finish[milestone], 1))
    over_the_work = activity, period, 1 / np.maximum(problem.duration[activity], 1)
    at_the_finish = done, np.maximum(finish[done], 1), np.ones(len(done))
    for target in hard:
        attainment = _attainment(target, problem.size, *(at_the_finish if target.at_finish else over_the_work))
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
    return Attainment.against(summed(target.amount[member] * weight, target.done), weights, target.lower, target.upper)
