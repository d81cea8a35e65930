"""What moving some work of a schedule, with all else in place, would do to waits, overheads and destinations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.planning.pulling import NOBODY
from orepass.rules.destinations import MATERIAL
from orepass.rules.targets import Attainment, Target, beyond_rounding
from orepass.rules.timing import NO_SOURCE, Flows
from orepass.schedule import Schedule

_FULL = 1e-7
_CELLS_AT_ONCE = 2_000_000  # of trials by windows: all of them can take GiB


class Charge(NamedTuple):
    """What one rule costs each activity that moves: discounted, and infinite where the move is forbidden."""

    kind: str
    name: str | None
    cost: Floats
    other: Ints | None = None
    """Per activity: the one at the rule's other end."""


class Shift(NamedTuple):
    """A part of each of several trials, in which some activities move together."""

    who: csr_array
    """[trial, activity]: 1 for those that go to where `then` has them."""
    then: Schedule


def charges(now: Schedule, then: Schedule) -> Iterator[Charge]:
    """`then` has every activity at its new place, and each is charged as if it alone had moved."""
    if now.problem.wait_penalty.any():
        yield _waiting(now, then)
    yield from _overheads(now, then)
    yield from charges_at_destinations(now, [Shift(eye_array(now.problem.size, format="csr"), then)])


def charges_at_destinations(now: Schedule, shifts: list[Shift]) -> Iterator[Charge]:
    """With a cost per trial."""
    if now.problem.destinations is not None:
        yield from _crowded_destinations(now, shifts)
        for target, attainment in zip(now.problem.targets, now.attainments, strict=True):
            if target.at and target.shape[1]:
                yield Charge("target", target.name, _missed_at_destinations(now, shifts, target, attainment))


def sales_of_flows(schedule: Schedule) -> tuple[Floats, Floats]:
    """Per activity: what plants pay for the material that it sends straight to them, as it falls and discounted."""
    problem, flows = schedule.problem, _mined(schedule)
    if (site := problem.destinations) is None:
        return np.zeros(problem.size), np.zeros(problem.size)
    paid = flows.amount * (site.grade[flows.activity] * site.net_price[flows.destination, :, flows.period]).sum(axis=1)
    worth = paid * problem.discount[flows.period]
    return sum_by(flows.activity, paid, problem.size), sum_by(flows.activity, worth, problem.size)


def feeds_a_limit(schedule: Schedule) -> Flags:
    """Per activity: whether it sends material to a stockpile, or to a plant that has a capacity or a hard target."""
    problem, flows = schedule.problem, _mined(schedule)
    if (site := problem.destinations) is None:
        return np.zeros(problem.size, bool)
    limited = np.isfinite(site.capacity) | site.is_stockpile
    limited[[place for target in problem.targets if target.penalty is None for place in target.at]] = True
    return np.bincount(flows.activity[limited[flows.destination]], minlength=problem.size) > 0


def _mined(schedule: Schedule) -> Flows:
    flows = schedule.timing.flows
    return Flows._make(column[(flows.activity != NO_SOURCE) & (flows.amount > 0)] for column in flows)


def _waiting(now: Schedule, then: Schedule) -> Charge:
    problem, before, after = now.problem, now.problem.predecessor, now.problem.successor
    price = problem.wait_penalty * now.scheduled[before] * now.scheduled[after]

    def penalty(first: Schedule, second: Schedule) -> Floats:
        trigger = np.where(problem.from_start, first.start[before] - 1, first.finish[before])
        event = np.where(problem.to_start, second.start[after] - 1, second.finish[after])
        return price * np.maximum(event - trigger - problem.max_wait, 0) * problem.discount[np.maximum(event, 0)]

    longer, shorter = penalty(then, now) - penalty(now, now), penalty(now, then) - penalty(now, now)
    other, by_cost = np.full(problem.size, NOBODY), np.argsort(longer, kind="stable")
    other[before[by_cost]] = after[by_cost]
    return Charge("max_wait", None, sum_by(before, longer, problem.size) + sum_by(after, shorter, problem.size), other)


def _overheads(now: Schedule, then: Schedule) -> Iterator[Charge]:
    """Only the first work of a group can open it sooner, and only the last can close it sooner."""
    problem, flows = now.problem, now.timing.flows
    works, last_moved = now.scheduled & (problem.duration > 0), flows.period[flows.amount > 0]
    for overhead, span in zip(problem.overheads, now.open_spans, strict=True):
        if span is None:
            continue
        member, cost = overhead.member[works[overhead.member]], np.zeros(problem.size)
        opens = overhead.from_first_work & (then.start[member] < span.first)
        paid = overhead.due(span, problem.horizon).sum(axis=0) @ problem.discount
        for each in member[opens | (now.finish[member] == span.last)]:
            alone = np.arange(problem.size) == each
            start, finish = np.where(alone, then.start, now.start), np.where(alone, then.finish, now.finish)
            moves = last_moved[flows.activity[flows.amount > 0] != each].max(initial=0)
            due = overhead.due(overhead.open_span(start, finish, works, int(moves)), problem.horizon)
            cost[each] = due.sum(axis=0) @ problem.discount - paid
        yield Charge("overhead", overhead.title, cost)


def _changes(
    now: Schedule, shifts: list[Shift], places: tuple[int, ...], edges: Ints, grade: Floats
) -> tuple[Ints, csr_array]:
    """The trials that feed these places, and [trial, window]: how much more each brings, at a grade per activity.

    The first window is all before the `edges`, and the last all after them.
    """
    old = _mined(now)
    sent, shape = np.isin(old.destination, places), (now.problem.size, len(edges) + 1)
    activity, amount = old.activity[sent], (old.amount * grade[old.activity])[sent]

    def brought(flows: Flows) -> csr_array:
        return csr_array((amount, (activity, np.searchsorted(edges, flows.period[sent]))), shape)

    trials = np.flatnonzero(np.sum([who @ np.bincount(activity, minlength=shape[0]) for who, _ in shifts], axis=0))
    first, *rest = (who[trials] @ (brought(_mined(then)) - brought(old)) for who, then in shifts)
    return trials, csr_array(sum(rest, first)).sorted_indices()


def _crowded_destinations(now: Schedule, shifts: list[Shift]) -> Iterator[Charge]:
    problem, site = now.problem, now.problem.destinations
    assert site is not None
    for place in np.flatnonzero(np.isfinite(site.capacity)).tolist():
        trials, added = _changes(now, shifts, (place,), np.arange(problem.horizon + 1), np.ones(problem.size))
        trial, more, period = np.repeat(trials, np.diff(added.indptr)), added.data, added.indices
        if site.is_stockpile[place]:
            # A change lasts until the trial's next one. As it only moves material, its last leaves nothing over.
            more = np.cumsum(more) * (np.diff(trial, append=-1) == 0)
            held = np.maximum.reduceat(_material(now.movement.stock[place]), period)
        else:
            held = _material(now.movement.arrivals[place])[period]
        cost = np.zeros(shifts[0].who.shape[0])
        cost[trial[(more > _FULL) & (held + more > site.capacity[place] * (1 + _FULL) + _FULL)]] = np.inf
        yield Charge("destination", site.names[place], cost)


def _material(contents: Floats) -> Floats:
    """Per period. Outside the horizon no amount is too much."""
    return np.pad(contents[MATERIAL, 1:], 1, constant_values=-np.inf)


def _missed_at_destinations(now: Schedule, shifts: list[Shift], target: Target, got: Attainment) -> Floats:
    """What is reclaimed is taken to keep its grade."""
    problem, site = now.problem, now.problem.destinations
    assert site is not None
    trials, added = _changes(now, shifts, target.at, target.edges, site.grade[:, target.content])
    _, weighed = _changes(now, shifts, target.at, target.edges, site.grade[:, target.weight_content])
    cost, at_once = np.zeros(shifts[0].who.shape[0]), _CELLS_AT_ONCE // len(target.edges) + 1
    for some in (slice(first, first + at_once) for first in range(0, len(trials), at_once)):
        total, weight = (each[some].toarray()[:, 1:-1] for each in (added, weighed))
        after = target.against(got.total + total, got.weight + weight * (target.weight is not None))
        more = target.unexcused(after) - target.unexcused(got)
        if target.penalty is None:
            cost[trials[some]] = np.where(beyond_rounding(more, after.total).any(axis=1), np.inf, 0.0)
        else:
            cost[trials[some]] = target.penalty * more @ problem.discount[target.edges[1:]]
    return cost
