"""The periods in which each activity can finish."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import Clock, clock_of, due_before, last_finish, ready_after
from orepass.core.demand import Demand, demand_of
from orepass.core.graph import (
    Adjacency,
    Links,
    all_links,
    into,
    needed_alternatives,
    needs,
    out_of,
    spread,
    topological_order,
)
from orepass.core.jit import inline, kernel
from orepass.core.limits import Limits, limits_of
from orepass.core.profile import Profile, empty_profile, first_fit
from orepass.memo import per_problem
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.rules.pairs import NO_EXPANSIONS

NO_LINK = -1


class Earliest(NamedTuple):
    ready: Ints
    """The first finish that the links allow."""
    finish: Ints
    """The first from then on at which the activity fits, with the whole mine to itself."""
    waits_for: Ints
    """The activity that sets `ready`, or NO_LINK."""


class Alone(NamedTuple):
    """The most room that an activity could ever have. Only what it holds can keep a slowable one from starting."""

    limits: Limits
    demand: Demand
    profile: Profile


def finish_windows(problem: Problem, links: Links | None = None) -> tuple[Ints, Ints]:
    """The earliest and the latest finish of each activity, in any feasible schedule that has it.

    The earliest follows the longest path, each activity on it waiting until it fits the limits on its own. It is
    the horizon + 1 where that is never, or something it needs cannot be scheduled. The latest is the deadline, pulled
    forward by the links to required activities. Where earliest > latest, the activity cannot be scheduled.
    `links` replace the needs and the alternatives. Runs are at full pace, so a proof needs `full_pace.relaxed` first.
    """
    with_alternatives, links = links is None, needs(problem) if links is None else links
    earliest = earliest_finishes(problem, release(problem), links, with_alternatives).finish
    needed = spread(into(problem.size, links), problem.mandatory)
    pulling = (
        links[needed[links["after"]]],
        all_links(problem)[(problem.max_lag != NO_MAX_LAG) & (problem.any_of == ALWAYS_NEEDED)],
    )
    latest = latest_finishes(problem, np.concatenate(pulling, dtype=links.dtype), problem.deadline)
    return np.minimum(earliest, problem.horizon + 1), latest


def latest_finishes(problem: Problem, links: Links, deadline: Ints) -> Ints:
    """The greatest finishes, none past its `deadline`, that keep these links."""
    order = topological_order(problem)[::-1].copy()
    return _pull_latest(clock_of(problem), into(problem.size, links), order, deadline)


def release(problem: Problem) -> Ints:
    """The earliest finish of each activity, links and capacities aside."""
    waited = problem.calendars.worked_by(problem.calendar, problem.earliest_start - 1)
    return problem.calendars.nth(problem.calendar, waited + problem.duration)


def most_capacity(problem: Problem) -> Floats:
    """[resource, period - 1]: the capacities, were every expansion built as soon as it is released."""
    capacity, soonest = problem.capacity.copy(), release(problem)
    for activity, resource, amount in zip(*problem.expansions, strict=True):
        capacity[resource, soonest[activity] :] += amount
    return capacity


@per_problem
def alone(problem: Problem) -> Alone:
    if len(problem.expansions.amount):
        problem = replace(problem, capacity=most_capacity(problem), expansions=NO_EXPANSIONS)
    limits = limits_of(problem)
    limits = limits.with_draws(limits.held | (limits.rate < 0) | ~problem.may_slow[limits.activity])
    demand = demand_of(clock_of(problem), limits)
    return Alone(limits, demand, empty_profile(limits, demand))


def earliest_finishes(
    problem: Problem, floor: Ints, links: Links, with_alternatives: bool = True, past_deadlines: bool = False
) -> Earliest:
    """The least finishes, none below `floor`, that keep these links and fit alone.

    What needs an activity that misses its deadline can never finish, unless `past_deadlines`: that goes on as if
    there were no deadlines and, for links that form no cycle, no horizon, to show how late things would be.
    """
    link, group = needed_alternatives(problem) if with_alternatives else np.zeros((2, 0), np.int64)
    # Each link that must hold is a group of its own.
    every = np.concatenate((links, all_links(problem)[link]), dtype=links.dtype)
    group = np.append(-1 - np.arange(len(links)), group)[np.argsort(every["after"], kind="stable")]
    last = np.full(problem.size, 2**50) if past_deadlines else problem.deadline
    earliest, (_, demand, room) = Earliest(floor.copy(), floor - 1, np.full(problem.size, NO_LINK)), alone(problem)
    before, after = into(problem.size, every), out_of(problem.size, every)
    _push_earliest(demand, room, before, group, after, topological_order(problem), last, earliest)
    return earliest


@kernel
def longest_paths(before: Adjacency, order: Ints, floor: Ints) -> Ints:
    """The least times, none below `floor`, that keep every link's delay."""
    time = floor.copy()
    for activity in order:
        for link in range(before.first[activity], before.first[activity + 1]):
            time[activity] = max(time[activity], time[before.other[link]] + before.delay[link])
    return time


@kernel
def fit_or_never(demand: Demand, profile: Profile, activity: int, ready: int) -> int:
    """The first fit from `ready` on, or a period past the horizon."""
    never = demand.window_of.shape[1]
    fit = first_fit(demand, profile, activity, ready, never - 1)
    return max(never, ready) if fit == LEFT_OUT else fit


@inline
def _wait_for_links(
    clock: Clock, before: Adjacency, group: Ints, last: Ints, earliest: Earliest, activity: int, never: int
) -> None:
    soonest, cause = 2**60, NO_LINK
    for link in range(before.first[activity], before.first[activity + 1]):
        other = before.other[link]
        finish = max(earliest.finish[other], earliest.ready[other])
        ready = never if finish > last[other] else ready_after(clock, before.link[link], finish)
        if ready < soonest:
            soonest, cause = ready, other
        if link + 1 == before.first[activity + 1] or group[link + 1] != group[link]:
            if soonest > earliest.ready[activity]:
                earliest.ready[activity], earliest.waits_for[activity] = soonest, cause
            soonest = 2**60


@kernel
def _push_earliest(
    demand: Demand,
    profile: Profile,
    before: Adjacency,
    group: Ints,
    after: Adjacency,
    order: Ints,
    last: Ints,
    earliest: Earliest,
) -> None:
    """Each activity is visited in `order`, and again whenever one that it needs has moved."""
    size, never = len(order), demand.window_of.shape[1]
    queue, queued, head, waiting = order.copy(), np.ones(size, np.bool_), 0, size
    while waiting:
        activity, head, waiting = queue[head], (head + 1) % size, waiting - 1
        queued[activity] = False
        _wait_for_links(demand.clock, before, group, last, earliest, activity, never)
        if earliest.ready[activity] <= earliest.finish[activity]:
            continue
        earliest.finish[activity] = fit_or_never(demand, profile, activity, earliest.ready[activity])
        for other in after.other[after.first[activity] : after.first[activity + 1]]:
            if not queued[other]:
                queue[(head + waiting) % size], queued[other], waiting = other, True, waiting + 1


@kernel
def _pull_latest(clock: Clock, before: Adjacency, order: Ints, deadline: Ints) -> Ints:
    latest, moved = deadline.copy(), True
    for activity in order:
        latest[activity] = last_finish(clock, activity, latest[activity])
    while moved:
        moved = False
        for activity in order:
            for link in range(before.first[activity], before.first[activity + 1]):
                due = max(due_before(clock, before.link[link], latest[activity]), LEFT_OUT)
                if due < latest[before.other[link]]:
                    latest[before.other[link]], moved = due, True
    return latest
