"""How far a schedule is from an earlier plan."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.jit import inline, kernel
from orepass.planning.rigid import shifted
from orepass.problem import LEFT_OUT, Problem

_CHANGE_IN_HORIZONS = 0.02
_UNFROZEN_WEIGHT = 1e-6


class Distance(NamedTuple):
    """An activity that differs costs `weight` × (`change` + the periods it moves), and any surcharge."""

    planned: Ints
    """The earlier plan's finishes, which may lie past the horizon."""
    beyond: int
    """The finish that being left out counts as."""
    change: float
    weight: Floats
    not_before: Ints
    sooner: Floats
    """The surcharge for a finish before `not_before`."""
    dropped: Floats
    """The surcharge for being left out."""


def churn(problem: Problem, planned: Ints) -> Distance:
    """Changing an activity at all counts as much as moving it by a fiftieth of the horizon."""
    change, none = max(_CHANGE_IN_HORIZONS * problem.horizon, 1.0), np.zeros(problem.size)
    return Distance(planned, problem.horizon + 1, change, none + 1, np.zeros_like(planned), none, none)


def thaw(problem: Problem, planned: Ints, frozen: Flags, last_period: int) -> Distance:
    """From the worst down: new work in the frozen periods, frozen work dropped, brought forward, and put off."""
    rank, after = frozen.sum() + 1.0, shifted(problem, np.arange(problem.size), np.array(last_period), problem.duration)
    sooner = rank * (problem.horizon + 2)
    return Distance(
        planned,
        problem.horizon + 1,
        change=1.0,
        weight=np.where(frozen, 1.0, _UNFROZEN_WEIGHT),
        not_before=np.where(frozen, planned, after),
        sooner=np.where(frozen, sooner, sooner * rank**2),
        dropped=frozen * sooner * rank,
    )


@inline
def surcharge(distance: Distance, activity: int, finish: int) -> float:
    if finish == LEFT_OUT:
        return distance.dropped[activity]
    return distance.sooner[activity] if finish < distance.not_before[activity] else 0.0


@inline
def periods_between(distance: Distance, one: int, other: int) -> int:
    return abs((distance.beyond if one == LEFT_OUT else one) - (distance.beyond if other == LEFT_OUT else other))


@inline
def cost(distance: Distance, activity: int, finish: int) -> float:
    if finish == distance.planned[activity]:
        return 0.0
    moved = distance.change + periods_between(distance, finish, distance.planned[activity])
    return distance.weight[activity] * moved + surcharge(distance, activity, finish)


@kernel
def costs(distance: Distance, finish: Ints) -> Floats:
    found = np.empty(len(finish))
    for activity in range(len(finish)):
        found[activity] = cost(distance, activity, finish[activity])
    return found
