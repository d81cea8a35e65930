"""Simulated annealing on the order of a list of jobs.

A sweep tries one move at each position in turn. The jobs before that position stay booked, so only those from there
on are decoded, and decoding stops at the end of the move if no finish has changed.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.jit import index, inline, kernel
from orepass.core.room import Room, book, copy_room
from orepass.search.random_stream import Stream, uniform
from orepass.search.sequence import Jobs, advance, decode, defer, fresh_room, place, sort_by_start

PLACEMENTS_PER_SECOND = 8e6
TEMPERATURES = 12


class Goal(NamedTuple):
    cost: Floats
    """[job, finish], to be minimised. The last column is for a job left out."""
    idle: Flags
    """Jobs to value as if done just in time for their successors, and not at all without any. May be empty."""
    kind: Ints
    """Jobs of one kind make good partners in a swap."""
    movable: int
    """Moves begin within this many positions of the head. The rest of the list only looks ahead."""
    reach: int
    """The longest move, in positions."""


class Lists(NamedTuple):
    order: Ints
    finish: Ints
    trial_order: Ints
    trial_finish: Ints
    best_order: Ints
    marked: Flags
    scratch: Ints


def anneal(jobs: Jobs, goal: Goal, order: Ints, hot: float, cold: float, stream: Stream, budget: Budget) -> Ints:
    """The best list met while cooling from `hot` to `cold` over the whole budget, sorted by start."""
    order, best_order, best = order.copy(), order.copy(), np.inf
    speed = PLACEMENTS_PER_SECOND / (1 + len(jobs.room.free) / 2)
    placements = int(speed * min(budget.amount / TEMPERATURES, 0.05)) + 1
    while not budget.exhausted:
        temperature = hot * (cold / hot) ** (budget.spent / budget.amount)
        best, placed = _run(jobs, goal, order, best_order, best, temperature, placements, stream)
        budget.charge(placed / speed + 1e-5)
    sort_by_start(jobs, best_order, decode(jobs, best_order))
    return best_order


@kernel
def _run(
    jobs: Jobs, goal: Goal, order: Ints, best_order: Ints, best: float, temperature: float, limit: int, stream: Stream
) -> tuple[float, int]:
    placed = 0
    marked, scratch = np.zeros(len(order), np.bool_), np.empty_like(order)
    while placed < limit:
        sort_by_start(jobs, order, decode(jobs, order))
        finish = decode(jobs, order)
        lists = Lists(order, finish, order.copy(), finish.copy(), best_order, marked, scratch)
        best, swept = _sweep(jobs, goal, lists, fresh_room(jobs), fresh_room(jobs), best, temperature, stream)
        placed += swept + 2 * len(order) + 10
    return best, placed


@inline
def _cost(jobs: Jobs, goal: Goal, order: Ints, finish: Ints, due: Ints) -> float:
    total = 0.0
    if len(goal.idle) == 0:
        for job in range(len(order)):
            total += goal.cost[index(job), index(finish[job])]
        return total
    for job in range(len(order)):
        due[job] = jobs.out
    for position in range(len(order) - 1, -1, -1):
        job = order[position]
        period = finish[job]
        if period != jobs.out and goal.idle[job]:
            period = jobs.out if due[job] == jobs.out else min(due[job], jobs.latest[job])
        total += goal.cost[job, index(period)]
        if period != jobs.out:
            for link in range(jobs.before.first[job], jobs.before.first[job + 1]):
                other = index(jobs.before.other[index(link)])
                due[other] = min(due[other], period - jobs.before.delay[index(link)], jobs.out - 1)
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
def _keep_if_best(lists: Lists, cost: float, best: float) -> float:
    if cost < best:
        for position in range(len(lists.order)):
            lists.best_order[position] = lists.order[position]
    return min(cost, best)


@inline
def _sweep(
    jobs: Jobs, goal: Goal, lists: Lists, head: Room, trial: Room, best: float, temperature: float, stream: Stream
) -> tuple[float, int]:
    order, finish, trial_order, trial_finish = lists.order, lists.finish, lists.trial_order, lists.trial_finish
    cost, placed = _cost(jobs, goal, order, finish, lists.scratch), 0
    best = _keep_if_best(lists, cost, best)
    for first in range(min(goal.movable, len(order) - 1)):
        last = _propose(jobs, goal, lists, first, stream)
        end, changed, opens, closes = first, False, jobs.out, 0
        while end < len(order) and (changed or end <= last):
            job = trial_order[index(end)]
            period = trial_finish[index(job)] = place(jobs, trial, trial_finish, job)
            if period != jobs.out:
                opens, closes = min(opens, period - jobs.duration[index(job)] + 1), max(closes, period + 1)
            changed |= period != finish[index(job)]
            end += 1
        placed += end - first

        trial_cost = _cost(jobs, goal, trial_order, trial_finish, lists.scratch) if changed else cost
        if trial_cost <= cost or trial_cost < cost - temperature * np.log(1.0 - uniform(stream)):
            for position in range(first, end):
                job = order[position] = trial_order[position]
                finish[job] = trial_finish[job]
            cost = trial_cost
            best = _keep_if_best(lists, cost, best)
        else:
            for position in range(first, end):
                job = trial_order[position] = order[position]
                trial_finish[job] = finish[job]

        job = order[first]
        if finish[job] != jobs.out:
            book(jobs.demand, head, job, finish[job], 1)
            opens, closes = min(opens, finish[job] - jobs.duration[job] + 1), max(closes, finish[job] + 1)
        copy_room(jobs.demand, head, trial, opens, closes)
    return best, placed
