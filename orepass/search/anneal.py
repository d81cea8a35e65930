"""Simulated annealing on the order of a list of bundles.

A sweep tries one move at each position in turn. The bundles before that position stay booked, so only those from there
on are decoded, and decoding stops at the end of the move if no finish has changed, or once the cost has risen too
far for the rest to make up.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.clock import opening
from orepass.core.jit import index, inline, kernel
from orepass.core.room import Room, book, copied, copy_room
from orepass.search.random_stream import Stream, uniform
from orepass.search.sequence import Jobs, advance, decode, decode_into, defer, place, sort_by_start, toggle

PLACEMENTS_PER_SECOND = 1e7
TEMPERATURES = 12  # at least, however short the budget
HOPELESS = 15  # first temperatures: a move that has cost so much part of the way is next to never kept
SKIPS = 0.15  # of the moves of an optional bundle


class Goal(NamedTuple):
    cost: Floats
    """[job, finish], to be minimised. The last column is for a job left out."""
    idle: Flags
    """Jobs to value as if done just in time for their successors, and not at all without any. May be empty."""
    kind: Ints
    """Bundles of one kind make good partners in a swap."""
    reach: int
    """The longest move, in positions."""
    optional: Flags
    """Bundles that a move may leave out although they fit, or take in again."""
    fined: Ints
    fine: Floats
    """What a unit of overrun costs in each of the `fined` cells."""


class Heat(NamedTuple):
    temperature: float
    hopeless: float
    """The rise in cost at which a move is given up."""


class Lists(NamedTuple):
    order: Ints
    finish: Ints
    trial_order: Ints
    trial_finish: Ints
    best_order: Ints
    best_latest: Ints
    marked: Flags
    scratch: Ints


def anneal(jobs: Jobs, goal: Goal, order: Ints, hot: float, cold: float, stream: Stream, budget: Budget) -> Ints:
    """The best list met while cooling from `hot` to `cold` over the whole budget, sorted by start.

    The jobs are left with the bundles skipped that it skips.
    """
    order, best_order, best = order.copy(), order.copy(), np.inf
    speed = PLACEMENTS_PER_SECOND / (1 + len(jobs.demand.draws) / len(jobs.release) / 2)
    marked, scratch = np.zeros(len(order), np.bool_), np.empty_like(jobs.release)
    finish = decode(jobs, order)
    lists = Lists(order, finish, order.copy(), finish.copy(), best_order, jobs.latest.copy(), marked, scratch)
    placements = int(speed * min(budget.amount / TEMPERATURES, 0.05)) + 1
    hopeless = np.inf if len(goal.idle) else HOPELESS * hot  # an idle job's cost is known only at the end
    while not budget.exhausted:
        heat = Heat(hot * (cold / hot) ** (budget.spent / budget.amount), hopeless)
        best, placed = _run(jobs, goal, lists, best, heat, placements, stream)
        budget.charge(placed / speed + 1e-5)
    jobs.latest[:] = lists.best_latest
    sort_by_start(jobs, best_order, decode(jobs, best_order))
    return best_order


@kernel
def _run(
    jobs: Jobs, goal: Goal, lists: Lists, best: float, heat: Heat, limit: int, stream: Stream
) -> tuple[float, int]:
    placed, trial, head = 0, copied(jobs.room), copied(jobs.room)
    while placed < limit:
        sort_by_start(jobs, lists.order, lists.finish)
        for room in (trial, head):
            copy_room(jobs.demand, jobs.room, room, 0, jobs.out - 1)
        decode_into(jobs, trial, lists.finish, lists.order)
        for position in range(len(lists.order)):
            lists.trial_order[position] = lists.order[position]
        for job in range(len(lists.finish)):
            lists.trial_finish[job] = lists.finish[job]
        best, swept = _sweep(jobs, goal, lists, trial, head, best, heat, stream)
        placed += swept + len(lists.finish) + 10
    return best, placed


@kernel
def list_cost(jobs: Jobs, goal: Goal, order: Ints) -> float:
    room, finish = copied(jobs.room), np.empty_like(jobs.release)
    decode_into(jobs, room, finish, order)
    return _cost(jobs, goal, room, order, finish, np.empty_like(finish))


@inline
def _cost(jobs: Jobs, goal: Goal, room: Room, order: Ints, finish: Ints, due: Ints) -> float:
    total = 0.0
    for at in range(len(goal.fined)):
        total += goal.fine[at] * max(-room.free[index(goal.fined[at])], 0.0)
    if len(goal.idle) == 0:
        for job in range(len(finish)):
            total += goal.cost[index(job), index(finish[job])]
        return total
    for job in range(len(finish)):
        due[job] = jobs.out
    for position in range(len(order) - 1, -1, -1):
        for job in range(jobs.first_job[order[position]], jobs.first_job[order[position] + 1]):
            period = finish[job]
            if period != jobs.out and goal.idle[job]:
                period = jobs.out if due[job] == jobs.out else max(min(due[job], jobs.latest[job]), period)
            total += goal.cost[job, index(period)]
            for link in range(jobs.needs.first[job], jobs.needs.first[job + 1] if period != jobs.out else 0):
                other = index(jobs.needs.other[index(link)])
                due[other] = min(due[other], period - jobs.needs.delay[index(link)], jobs.out - 1)
    return total


@inline
def _propose(jobs: Jobs, goal: Goal, lists: Lists, first: int, stream: Stream) -> int:
    """Rearrange the trial list from `first` on, and return the last position touched."""
    order, choice, last = lists.trial_order, uniform(stream), first
    for _ in range(5):
        last = min(first + 1 + int(uniform(stream) ** 2 * goal.reach), len(order) - 1)
        if choice < 0.6 or goal.kind[order[first]] == goal.kind[order[last]]:
            break
    partner, position = order[last], last
    if choice >= 0.3:
        defer(jobs.before, order, first, last, lists.marked, lists.scratch)
    if not 0.3 <= choice < 0.6:
        while order[position] != partner:
            position -= 1
        advance(jobs.before, order, first, position, lists.marked, lists.scratch)
    return last


@inline
def _keep_if_best(jobs: Jobs, lists: Lists, cost: float, best: float) -> float:
    if cost < best:
        for position in range(len(lists.order)):
            lists.best_order[position] = lists.order[position]
        for job in range(len(jobs.latest)):
            lists.best_latest[job] = jobs.latest[job]
    return min(cost, best)


@inline
def _sweep(
    jobs: Jobs, goal: Goal, lists: Lists, trial: Room, head: Room, best: float, heat: Heat, stream: Stream
) -> tuple[float, int]:
    """`trial` comes with the whole list booked, and `head` with none of it."""
    order, finish, trial_order, trial_finish = lists.order, lists.finish, lists.trial_order, lists.trial_finish
    cost, placed, clock = _cost(jobs, goal, trial, order, finish, lists.scratch), 0, jobs.demand.clock
    best = _keep_if_best(jobs, lists, cost, best)
    opens, closes = 0, jobs.out - 1
    for first in range(len(order)):
        copy_room(jobs.demand, head, trial, opens, closes)
        toggled = goal.optional[order[first]] and uniform(stream) < SKIPS
        if toggled:
            toggle(jobs, order[first])
        last = first if toggled or first == len(order) - 1 else _propose(jobs, goal, lists, first, stream)
        end, changed, rise, opens, closes = first, False, 0.0, jobs.out - 1, 1
        while end < len(order) and (changed or end <= last) and rise <= heat.hopeless:
            bundle = trial_order[index(end)]
            place(jobs, trial, trial_finish, bundle)
            job, end_job = (
                (bundle, bundle + 1)
                if jobs.plain
                else (jobs.first_job[index(bundle)], jobs.first_job[index(bundle + 1)])
            )
            while job < end_job:
                period = trial_finish[index(job)]
                if period != jobs.out:
                    opens, closes = min(opens, opening(clock, job, period)), max(closes, period)
                changed |= period != finish[index(job)]
                rise += goal.cost[index(job), index(period)] - goal.cost[index(job), index(finish[index(job)])]
                job, placed = job + 1, placed + 1
            end += 1

        trial_cost = np.inf if rise > heat.hopeless else cost
        if changed and rise <= heat.hopeless:
            trial_cost = _cost(jobs, goal, trial, trial_order, trial_finish, lists.scratch)
        kept = trial_cost <= cost or trial_cost < cost - heat.temperature * np.log(1.0 - uniform(stream))
        source, target = (trial_order, order) if kept else (order, trial_order)
        for position in range(first, max(end, last + 1)):
            target[index(position)] = source[index(position)]
        source, target = (trial_finish, finish) if kept else (finish, trial_finish)
        for job in range(len(finish) if changed else 0):
            target[index(job)] = source[index(job)]
        if kept:
            cost = trial_cost
            best = _keep_if_best(jobs, lists, cost, best)
        elif toggled:
            toggle(jobs, order[first])

        for job in range(jobs.first_job[order[first]], jobs.first_job[order[first] + 1]):
            if finish[job] != jobs.out:
                book(jobs.demand, head, job, finish[job], 1.0)
                opens, closes = min(opens, opening(clock, job, finish[job])), max(closes, finish[job])
    return best, placed
