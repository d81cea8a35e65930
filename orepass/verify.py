"""Check a schedule against a problem. It shares no logic with the stages that build schedules."""

from typing import Literal, NamedTuple

import numpy as np

from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Floats, Ints, Problem

Kind = Literal["mandatory", "too_early", "too_late", "missing_predecessor", "link", "capacity"]


class Violation(NamedTuple):
    kind: Kind
    message: str


def resource_use(problem: Problem, finish: Ints) -> Floats:
    """[resource, period - 1]: what the schedule draws within the horizon."""
    done = np.flatnonzero(finish != LEFT_OUT)
    last = np.minimum(finish[done], problem.horizon)
    length = np.maximum(last - np.maximum(finish[done] - problem.duration[done], 0), 0)
    # Summed period by period, as a running total of differences would leave rounding dust in idle periods.
    activity = np.repeat(done, length)
    column = np.repeat(last - np.cumsum(length), length) + np.arange(length.sum())
    used = np.zeros_like(problem.capacity)
    for resource, row in enumerate(used):
        row[:] = np.bincount(column, problem.use[activity, resource], problem.horizon)
    return used


def violations(problem: Problem, finish: Ints) -> list[Violation]:
    """Everything that keeps `finish` from being a feasible schedule."""
    return _timing_violations(problem, finish) + _link_violations(problem, finish) + _overloads(problem, finish)


def _timing_violations(problem: Problem, finish: Ints) -> list[Violation]:
    name, done, start = problem.activity_names, finish != LEFT_OUT, finish - problem.duration + 1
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
    return found


def _link_violations(problem: Problem, finish: Ints) -> list[Violation]:
    before, after = finish[problem.predecessor], finish[problem.successor]
    shortfall = before + problem.delay - after
    found = []
    for link in np.flatnonzero((after != LEFT_OUT) & ((before == LEFT_OUT) | (shortfall > 0))):
        first = problem.activity_names[problem.predecessor[link]]
        second = problem.activity_names[problem.successor[link]]
        if before[link] == LEFT_OUT:
            found.append(Violation("missing_predecessor", f"{second} is scheduled without its predecessor {first}"))
        else:
            found.append(
                Violation("link", f"{second} is {shortfall[link]} period(s) too early for its link from {first}")
            )
    return found


def _overloads(problem: Problem, finish: Ints) -> list[Violation]:
    found = []
    for resource, need in enumerate(resource_use(problem, finish)):
        have = problem.capacity[resource]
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
