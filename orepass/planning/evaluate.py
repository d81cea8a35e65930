"""Score a schedule that was made elsewhere, and say what it breaks in a planner's words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.core.wording import PeriodName, counted, listed, numbered, overloads, span
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, Problem
from orepass.rules.targets import Attainment, Target
from orepass.schedule import Schedule
from orepass.verify import Violation, link_faults, too_close


class Evaluation(NamedTuple):
    npv: float
    """Of the work that finishes within the horizon, which is all that a schedule of ours can earn, less penalties."""
    npv_past_horizon: float
    scheduled: int
    violations: list[Violation]
    """Empty exactly when the schedule is feasible."""


class Miss(NamedTuple):
    """A window in which a soft target is missed."""

    message: str
    penalty: float
    """Discounted."""


def evaluate(problem: Problem, finish: Ints, when: PeriodName = numbered) -> Evaluation:
    """Score `finish`: a finish period per activity, or LEFT_OUT."""
    finish = np.asarray(finish)
    if finish.shape != (problem.size,) or np.any(finish < LEFT_OUT):
        raise ValueError(f"a schedule holds, for each of {problem.size} activities, a period from 0 on or LEFT_OUT")
    checks = (_dates, _links, _max_lags, _crowding, _capacities, _hard_targets)
    past_horizon = finish > problem.horizon
    return Evaluation(
        npv=problem.npv(np.where(past_horizon, LEFT_OUT, finish)),
        npv_past_horizon=float(problem.discounted_cash(finish)[past_horizon].sum()),
        scheduled=int(np.count_nonzero(finish != LEFT_OUT)),
        violations=[violation for check in checks for violation in check(problem, finish, when)],
    )


def soft_misses(problem: Problem, finish: Ints, when: PeriodName = numbered) -> list[Miss]:
    """What the penalties in `Evaluation.npv` are for, the dearest first."""
    found: list[Miss] = []
    within = np.where(finish > problem.horizon, LEFT_OUT, finish)
    for target, attainment in zip(problem.targets, problem.attainments(within), strict=True):
        if target.penalty is not None:
            penalties = (target.penalties(attainment) * problem.discount[target.edges[1:]])[target.breaches(attainment)]
            found += map(Miss, _misses_in_words(target, attainment, when), penalties.tolist())
    return sorted(found, key=lambda miss: -miss.penalty)


def _dates(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, starts = [], problem.start(finish)
    for activity, name in enumerate(problem.activity_names):
        end, earliest, deadline = (int(row[activity]) for row in (finish, problem.earliest_start, problem.deadline))
        start = int(starts[activity])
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
        if 1 <= end <= problem.horizon and not problem.working[problem.calendar[activity], end - 1]:
            found.append(Violation("time_off", f"{name} finishes in {when(end)}, which its calendar has off"))
    return found


def _links(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, name, start, faults = [], problem.activity_names, problem.start(finish), link_faults(problem, finish)
    # Work that ended before period 1 is given as period 0, so its links cannot be judged. It is too early anyway.
    dated = (finish > 0) | (problem.duration == 0)
    for link in np.flatnonzero(faults.broken):
        before, after, others = problem.predecessor[link], problem.successor[link], ""
        if problem.any_of[link] != ALWAYS_NEEDED:
            alternatives = (problem.successor == after) & (problem.any_of == problem.any_of[link])
            if len(rest := problem.predecessor[alternatives][1:]):
                others = f"; nor does a link from {listed(problem, rest, most=4)} hold instead"
        if finish[before] == LEFT_OUT:
            message = f"{name[after]} needs {name[before]}, which is not in the schedule{others}"
            found.append(Violation("missing_predecessor", message))
        elif dated[before] and dated[after]:
            message = (
                f"{name[after]} starts in {when(start[after])}, {counted(faults.early[link], 'period')} too early for "
                f"its link from {name[before]}, {_planned(start[before], finish[before], when)}{others}"
            )
            found.append(Violation("link", message))
    return found


def _max_lags(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, name, start, faults = [], problem.activity_names, problem.start(finish), link_faults(problem, finish)
    for link in np.flatnonzero(faults.unfollowed | (faults.late > 0)):
        before, after = problem.predecessor[link], problem.successor[link]
        fault = "is not in the schedule"
        if not faults.unfollowed[link]:
            fault = f"is {counted(faults.late[link], 'period')} late, {_planned(start[after], finish[after], when)}"
        rule = f"{name[after]} must follow {name[before]} within {counted(problem.max_lag[link], 'period')}"
        found.append(Violation("max_lag", f"{rule}, but {fault}"))
    return found


def _crowding(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, start = [], problem.start(finish)
    for pair in np.flatnonzero(too_close(problem, finish)):
        one, other = (
            f"{problem.activity_names[side[pair]]}, {_planned(start[side[pair]], finish[side[pair]], when)},"
            for side in (problem.apart.first, problem.apart.second)
        )
        gap = problem.apart.gap[pair]
        rule = f"must be {counted(gap, 'period')} apart" if gap else "must not overlap"
        found.append(Violation("apart", f"{one} and {other} {rule}"))
    return found


def _capacities(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    found, start, schedule = [], problem.start(finish), Schedule(problem, finish)
    expanded = replace(problem, capacity=schedule.capacity())
    for resource, period, sentence in overloads(expanded, schedule.resource_use(), when):
        use, at_work = problem.use[:, resource], problem.working[problem.calendar, period - 1]
        working = np.flatnonzero((start <= period) & (period <= finish) & at_work & (use > 0))
        users = listed(problem, working[np.argsort(-use[working], kind="stable")], most=4)
        found.append(Violation("capacity", f"{sentence}, used by {users}" if users else sentence))
    return found


def _hard_targets(problem: Problem, finish: Ints, when: PeriodName) -> list[Violation]:
    return [
        Violation("target", message)
        for target, attainment in zip(problem.targets, problem.attainments(finish), strict=True)
        if target.penalty is None
        for message in _misses_in_words(target, attainment, when)
    ]


def _misses_in_words(target: Target, attainment: Attainment, when: PeriodName) -> list[str]:
    found, achieved = [], attainment.achieved
    for group, window in np.argwhere(target.breaches(attainment)):
        is_short = attainment.short[group, window] > 0
        side, limit = ("below its minimum", target.lower) if is_short else ("above its maximum", target.upper)
        periods = span(target.edges[window] + 1, target.edges[window + 1], when)
        found.append(
            f"{target.title(group)} is {achieved[group, window]:,.8g} {periods}, {side} of {limit[window]:,.8g}"
        )
    return found


def _planned(start: int, finish: int, when: PeriodName) -> str:
    return f"planned {span(min(start, finish), finish, when)}"
