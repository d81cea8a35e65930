"""Score a schedule that was made elsewhere, and say what it breaks in a planner's words."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.core.wording import PeriodName, counted, listed, numbered, overloads, span
from orepass.problem import LEFT_OUT, Problem
from orepass.verify import Violation, resource_use


class Evaluation(NamedTuple):
    npv: float
    """Of the work that finishes within the horizon, which is all that a schedule of ours can earn."""
    npv_past_horizon: float
    scheduled: int
    violations: list[Violation]
    """Empty exactly when the schedule is feasible."""


def evaluate(problem: Problem, finish: Ints, when: PeriodName = numbered) -> Evaluation:
    """Score `finish`: a finish period per activity, or LEFT_OUT."""
    finish = np.asarray(finish)
    if finish.shape != (problem.size,) or np.any(finish < LEFT_OUT):
        raise ValueError(f"a schedule holds, for each of {problem.size} activities, a period from 0 on or LEFT_OUT")
    past_horizon = finish > problem.horizon
    return Evaluation(
        npv=problem.npv(np.where(past_horizon, LEFT_OUT, finish)),
        npv_past_horizon=problem.npv(np.where(past_horizon, finish, LEFT_OUT)),
        scheduled=int(np.count_nonzero(finish != LEFT_OUT)),
        violations=_dates(problem, finish, when) + _links(problem, finish, when) + _capacities(problem, finish, when),
    )


def _dates(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found = []
    for activity, name in enumerate(problem.activity_names):
        end, earliest, deadline = (int(row[activity]) for row in (finish, problem.earliest_start, problem.deadline))
        start = end - int(problem.duration[activity]) + 1
        if end == LEFT_OUT:
            if problem.mandatory[activity]:
                found.append(Violation("mandatory", f"{name} is mandatory but is not in the schedule"))
            continue
        if start < earliest:
            # A start before period 1 may have been cut short on reading, so it is not quoted.
            given = f" in {when(start)}," if start >= 1 else ""
            found.append(Violation("too_early", f"{name} starts{given} before its earliest start, {when(earliest)}"))
        if end > deadline:
            limit = "the horizon" if deadline == problem.horizon else "its deadline"
            found.append(Violation("too_late", f"{name} finishes in {when(end)}, after {limit}, {when(deadline)}"))
    return found


def _links(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, name, start = [], problem.activity_names, finish - problem.duration + 1
    # Work that ended before period 1 is given as period 0, so its links cannot be judged. It is too early anyway.
    dated = (finish > 0) | (problem.duration == 0)
    for before, after, delay in zip(problem.predecessor, problem.successor, problem.delay, strict=True):
        if finish[after] == LEFT_OUT:
            continue
        if finish[before] == LEFT_OUT:
            message = f"{name[after]} needs {name[before]}, which is not in the schedule"
            found.append(Violation("missing_predecessor", message))
        elif (early := int(finish[before] + delay - finish[after])) > 0 and dated[before] and dated[after]:
            message = (
                f"{name[after]} starts in {when(start[after])}, {counted(early, 'period')} too early for its link "
                f"from {name[before]}, planned {span(min(start[before], finish[before]), finish[before], when)}"
            )
            found.append(Violation("link", message))
    return found


def _capacities(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found = []
    for resource, period, sentence in overloads(problem, resource_use(problem, finish), when):
        use = problem.use[:, resource]
        working = np.flatnonzero((finish - problem.duration < period) & (period <= finish) & (use > 0))
        users = listed(problem, working[np.argsort(-use[working], kind="stable")], most=4)
        found.append(Violation("capacity", f"{sentence}, used by {users}" if users else sentence))
    return found
