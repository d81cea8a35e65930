"""Algorithm 1 of the paper: from an interval per activity to a feasible schedule."""

import time
from dataclasses import replace

import numpy as np

from orepass.aggregate.solve import Aggregation
from orepass.arrays import Ints
from orepass.core.graph import Adjacency, successors
from orepass.core.heap import EMPTY, pop, push
from orepass.core.jit import kernel
from orepass.core.room import Demand, Room, book, demand_of, empty_room, first_fit
from orepass.preprocess.windows import release
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Preprocessing, Solve
from orepass.settings import Settings


def reconstruct(problem: Problem, preprocessing: Preprocessing, aggregation: Aggregation, settings: Settings) -> Solve:
    """The best schedule that the aggregation's choices give. It has none if they all miss a mandatory activity."""
    started, solve = time.monotonic(), aggregation.solve
    assert solve.epsilon is not None
    solve = replace(solve, gamma=gamma(problem, solve.epsilon))
    if not aggregation.choices:
        return solve
    attempts = [(place_in_intervals(problem, opens), opens) for opens in aggregation.choices]
    complete = [attempt for attempt in attempts if np.all(attempt[0][problem.mandatory] != LEFT_OUT)]
    if complete:
        finish, opens = max(complete, key=lambda attempt: problem.npv(attempt[0]))
        spilled = np.count_nonzero((opens != LEFT_OUT) & (finish == LEFT_OUT))
        note = f"activities dropped for finishing too late, with their successors: {spilled:,}" if spilled else ""
        solve = replace(solve, finish=finish, npv=problem.npv(finish))
        solve = replace(solve, gamma_guaranteed=not spilled and _theorem_holds(problem, preprocessing, solve))
    else:
        note = "the reconstruction could not fit every mandatory activity"
    message = "; ".join(filter(None, (solve.message, note)))
    return replace(solve, message=message, reconstruct_seconds=time.monotonic() - started)


def gamma(problem: Problem, epsilon: float) -> float:
    """The share of the optimum that Theorem 1 promises, where its conditions hold."""
    return float((1 + problem.discount_rate) ** (-problem.horizon * 2 * epsilon / (1 + epsilon)))


def place_in_intervals(problem: Problem, opens: Ints) -> Ints:
    """Place each chosen activity as early as it fits, finishing no sooner than its interval `opens`.

    Of the activities whose predecessors are placed, the earliest interval goes first, then the highest value. One
    that would pass its deadline or the horizon is dropped, and so are its successors.
    """
    by_priority = np.lexsort((-problem.value, opens))
    ready = np.where(opens == LEFT_OUT, problem.horizon + 1, np.maximum(opens, release(problem)))
    waiting = np.bincount(problem.successor, minlength=problem.size)
    return _place(
        successors(problem),
        by_priority,
        np.argsort(by_priority),
        waiting,
        ready,
        problem.deadline,
        demand_of(problem.duration, problem.use, problem.cumulative),
        empty_room(problem),
    )


def _theorem_holds(problem: Problem, preprocessing: Preprocessing, solve: Solve) -> bool:
    """Its conditions, and its conclusion too: the proof covers neither lags nor changing supply."""
    return bool(
        solve.status == "optimal"
        and solve.true_bound is not None
        and solve.npv is not None
        and solve.gamma is not None
        and problem.cumulative.all()
        and np.all(problem.value[preprocessing.kept] >= 0)
        and solve.npv >= solve.gamma * solve.true_bound * (1 - 1e-9)
    )


@kernel
def _place(
    after: Adjacency,
    by_priority: Ints,
    priority: Ints,
    waiting: Ints,
    ready: Ints,
    deadline: Ints,
    demand: Demand,
    room: Room,
) -> Ints:
    finish = np.full(len(waiting), LEFT_OUT)
    queue, queued = np.empty_like(waiting), EMPTY
    for activity in range(len(waiting)):
        if waiting[activity] == 0:
            queued = push(queue, queued, priority[activity])
    while queued > 0:
        rank, queued = pop(queue, queued)
        activity = by_priority[rank]
        period = first_fit(demand, room, activity, ready[activity], deadline[activity])
        if period == LEFT_OUT:
            continue
        book(demand, room, activity, period, 1)
        finish[activity] = period
        for link in range(after.first[activity], after.first[activity + 1]):
            successor = after.other[link]
            ready[successor] = max(ready[successor], period + after.delay[link])
            waiting[successor] -= 1
            if waiting[successor] == 0:
                queued = push(queue, queued, priority[successor])
    return finish
