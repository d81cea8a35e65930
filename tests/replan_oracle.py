"""Running mines, and their possible futures worked out from the rules in docs/planning.md."""

from dataclasses import dataclass, replace
from itertools import accumulate, product

import numpy as np

from orepass.planning.replan import Actual, replan
from orepass.problem import LEFT_OUT, Problem
from tests.oracles import random_problem


@dataclass
class RunningMine:
    problem: Problem
    link_types: list[str]
    actuals: list[Actual]
    status: int

    def replan(self):
        return replan(self.problem, self.actuals, self.status, self.link_types)

    def links(self):
        """(predecessor, successor, type, lag)"""
        duration = self.problem.duration
        ends = zip(self.problem.predecessor, self.problem.successor, self.link_types, self.problem.delay, strict=True)
        return [
            (before, after, kind, delay - duration[after] * (kind[1] == "S") + duration[before] * (kind[0] == "S"))
            for before, after, kind, delay in ends
        ]


def random_mine(rng, *, commitments=False):
    """A mine that has not started. Any delay can be read as any link type, given the right lag."""
    problem = random_problem(rng, commitments=commitments)
    problem = replace(problem, held=rng.random(len(problem.capacity)) < 0.5)
    return RunningMine(problem, list(rng.choice(["FS", "SS", "FF", "SF"], len(problem.delay))), [], 1)


def random_running_mine(rng, *, commitments=False):
    """Its actuals pay no heed to links, durations or capacities."""
    mine = random_mine(rng, commitments=commitments)
    status, actuals = int(rng.integers(1, 6)), []
    for activity in np.flatnonzero(rng.random(mine.problem.size) < 0.45).tolist():
        start = int(rng.integers(-2, status + 1))
        if rng.random() < 0.5 or mine.problem.duration[activity] == 0:
            actuals.append(Actual(activity, start, finish=int(rng.integers(start, status + 1))))
        else:
            actuals.append(Actual(activity, start, remaining=[None, 1, 2, 3, 9][rng.integers(5)]))
    return replace(mine, actuals=actuals, status=status)


def _periods_worked(mine):
    worked = {}
    for activity, start, finish, remaining, _ in mine.actuals:
        duration = mine.problem.duration[activity]
        if duration == 0:
            start = finish + 1
        elif finish is None:
            finish = mine.status - 1 + (remaining or max(duration - (mine.status - start), 1))
        worked[activity] = (start, finish)
    return worked


def _pace(mine, activity, period):
    """What remains is done at full pace, or slower if it takes longer than the whole. The rest was done evenly."""
    if (actual := next((each for each in mine.actuals if each.activity == activity), None)) is None:
        return 1
    (start, end), duration = _periods_worked(mine)[activity], mine.problem.duration[activity]
    if actual.finish is not None:
        return duration / (end - start + 1)
    remaining = end - mine.status + 1
    left = min(remaining, duration) if start < mine.status else duration
    return left / remaining if period >= mine.status else (duration - left) / (mine.status - start)


def _load(mine, periods, resource):
    problem = mine.problem
    load = [
        sum(
            problem.use[activity, resource] * (1 if problem.held[resource] else _pace(mine, activity, period))
            for activity, (start, end) in periods.items()
            if start <= period <= end
        )
        for period in range(1, problem.horizon + 1)
    ]
    return list(accumulate(load)) if problem.cumulative[resource] else load


def _holds(link, periods):
    before, after, kind, lag = link
    if before not in periods:
        return False
    trigger = periods[before][1] if kind[0] == "F" else periods[before][0] - 1
    event = periods[after][1] if kind[1] == "F" else periods[after][0] - 1
    return event >= trigger + lag


def futures(mine, set_aside):
    """The NPV of each allowed plan, by the finishes of the unstarted activities in their order.

    `set_aside(link)` says whether a link from unstarted to started work was given up.
    """
    problem, worked = mine.problem, _periods_worked(mine)
    unstarted = [activity for activity in range(problem.size) if activity not in worked]
    links = [link for link in mine.links() if link[1] not in worked or not (link[0] in worked or set_aside(link))]
    under_way = [actual.activity for actual in mine.actuals if actual.finish is None]
    room = []
    for resource, supply in enumerate(problem.capacity):
        supply = np.cumsum(supply) if problem.cumulative[resource] else supply
        room.append(np.maximum(supply - _load(mine, worked, resource), 0) + 1e-7)

    def choices(activity):
        first = max(mine.status, problem.earliest_start[activity]) + problem.duration[activity] - 1
        return [LEFT_OUT] * (not problem.mandatory[activity]) + list(range(first, problem.deadline[activity] + 1))

    plans = {}
    for finishes in product(*map(choices, unstarted)):
        planned = {
            activity: (finish - problem.duration[activity] + 1, finish)
            for activity, finish in zip(unstarted, finishes, strict=True)
            if finish != LEFT_OUT
        }
        periods = worked | planned
        if all(_holds(link, periods) for link in links if link[1] in periods) and all(
            np.all(_load(mine, planned, resource) <= left) for resource, left in enumerate(room)
        ):
            plans[finishes] = sum(
                problem.value[activity] / (1 + problem.discount_rate) ** periods[activity][1]
                for activity in [*planned, *under_way]
                if periods[activity][1] <= problem.horizon
            )
    return plans


def futures_as_warned(mine, warnings):
    """`futures`, where only the links that a warning names are given up. None if the warnings cannot tell."""
    named = [link[:3] for link in mine.links()]
    if len(set(named)) < len(named):
        return None

    def set_aside(link):
        before, after, kind, _ = link
        return f"{after} has started but its predecessor {before} has not: their {kind} link is set aside" in warnings

    return futures(mine, set_aside)
