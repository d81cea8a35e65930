"""Simulated annealing on an activity list.

A sweep tries one move at each position in turn. The bundles before that position stay booked, so only those from there
on are decoded, and decoding stops at the end of the move if no finish has changed, or once the cost has risen too
far for the rest to make up.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.clock import opening
from orepass.core.jit import index, inline, kernel, step
from orepass.core.pacing import unslowed
from orepass.core.profile import Profile, book, copied, copy_profile
from orepass.search.objective import Goal, total_cost
from orepass.search.random_stream import Stream, uniform
from orepass.search.sequence import Jobs, advance, decode, decode_into, defer, place, sort_by_start, toggle

PLACEMENTS_PER_SECOND = 1e7
SLOWED_COST = 2.5  # of a placement that takes what is free, against one at full pace
TEMPERATURES = 12  # at least, however short the budget
HOPELESS = 15  # first temperatures: a move that has cost so much part of the way is next to never kept
SKIPS = 0.15  # of the moves of an optional bundle


class Heat(NamedTuple):
    temperature: float
    hopeless: float
    """The rise in cost at which a move is given up."""


class Lists(NamedTuple):
    order: Ints
    finish: Ints
    trial_order: Ints
    trial_finish: Ints
    head_start: Floats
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
    speed /= SLOWED_COST if len(jobs.runs.min_pace) else 1
    marked, scratch = np.zeros(len(order), np.bool_), np.empty_like(jobs.release)
    finish = decode(jobs, order)
    lists = Lists(
        order,
        finish,
        order.copy(),
        finish.copy(),
        jobs.runs.head_start.copy(),
        best_order,
        jobs.latest.copy(),
        marked,
        scratch,
    )
    placements = int(speed * min(budget.amount / TEMPERATURES, 0.05)) + 1
    hopeless = (
        np.inf if len(goal.idle) + len(goal.openings.last) else HOPELESS * hot
    )  # an idle job's cost is known only at the end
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
    placed, trial, head = 0, copied(jobs.profile), copied(jobs.profile)
    while placed < limit:
        sort_by_start(jobs, lists.order, lists.finish)
        for profile in (trial, head):
            copy_profile(jobs.demand, jobs.profile, profile, 0, jobs.out - 1)
        decode_into(jobs, trial, lists.finish, lists.order)
        for position in range(len(lists.order)):
            lists.trial_order[position] = lists.order[position]
        for job in range(len(lists.finish)):
            lists.trial_finish[job] = lists.finish[job]
        for job in range(len(lists.head_start)):
            lists.head_start[job] = jobs.runs.head_start[job]
        best, swept = _sweep(jobs, goal, lists, trial, head, best, heat, stream)
        placed += swept + len(lists.finish) + 10
    return best, placed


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
    jobs: Jobs, goal: Goal, lists: Lists, trial: Profile, head: Profile, best: float, heat: Heat, stream: Stream
) -> tuple[float, int]:
    """`trial` comes with the whole list booked, and `head` with none of it."""
    order, finish, trial_order, trial_finish = lists.order, lists.finish, lists.trial_order, lists.trial_finish
    cost, placed, clock = total_cost(jobs, goal, trial, order, finish, lists.scratch), 0, jobs.demand.clock
    best = _keep_if_best(jobs, lists, cost, best)
    opens, closes, runs = 0, jobs.out - 1, jobs.runs
    for first in range(len(order)):
        copy_profile(jobs.demand, head, trial, opens, closes)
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
                    opens, closes = (
                        min(opens, opening(clock, job, unslowed(runs, trial_finish, job))),
                        max(closes, period),
                    )
                changed |= period != finish[index(job)]
                rise += goal.cost[index(job), index(period)] - goal.cost[index(job), index(finish[index(job)])]
                gained = runs.head_start[job] - lists.head_start[job] if len(runs.head_start) else 0.0
                if abs(gained) > 1e-9:
                    changed, rise = True, rise - goal.hurry[job] * gained
                job, placed = job + 1, placed + 1
            end += 1

        trial_cost = np.inf if rise > heat.hopeless else cost
        if changed and rise <= heat.hopeless:
            trial_cost = total_cost(jobs, goal, trial, trial_order, trial_finish, lists.scratch)
        kept = trial_cost <= cost or trial_cost < cost - heat.temperature * np.log(1.0 - uniform(stream))
        source, target = (trial_order, order) if kept else (order, trial_order)
        for position in range(first, max(end, last + 1)):
            target[index(position)] = source[index(position)]
        source, target = (trial_finish, finish) if kept else (finish, trial_finish)
        for job in range(len(finish) if changed else 0):
            target[index(job)] = source[index(job)]
        if kept:
            cost = trial_cost
            for job in range(len(runs.head_start) if changed else 0):
                lists.head_start[job] = runs.head_start[job]
            best = _keep_if_best(jobs, lists, cost, best)
        elif toggled:
            toggle(jobs, order[first])

        if len(runs.min_pace):  # the same profile gives the same paces again
            _place_again(jobs, head, finish, order[first])
        for job in range(jobs.first_job[order[first]], jobs.first_job[order[first] + 1]):
            if finish[job] != jobs.out:
                if len(runs.min_pace) == 0:
                    book(jobs.demand, head, job, finish[job], 1.0)
                opens, closes = min(opens, opening(clock, job, unslowed(runs, finish, job))), max(closes, finish[job])
    return best, placed


@step
def _place_again(jobs: Jobs, profile: Profile, finish: Ints, bundle: int) -> None:
    place(jobs, profile, finish, bundle)
