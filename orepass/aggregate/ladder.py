"""Which ε to solve under `best`, from coarse to fine, and how they share their time."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from orepass.aggregate.paced import FIRST_STRETCH
from orepass.core.time_limit import LARGE_INPUT, Spending, TimeLimit
from orepass.settings import Settings

LADDERS = ((1.0, 0.5, 0.2, 0.1), (1.0, 0.5, 0.2), (2.0, 1.0, 0.5), (4.0, 2.0, 1.0))
"""Finer ε give no better list, and coarser ones no useful order."""
ONE_RUNG = (1.0,)
"""On a large input, building three models would leave no time to solve any."""


Climbed = TypeVar("Climbed", bound=Spending)


class Rung(NamedTuple):
    epsilon: float
    allowance: float
    nominal: float
    """What it gets if each coarser one takes just its own, free of the clock's noise."""


def climb(
    activities: int, limit: TimeLimit, attempt: Callable[[Rung, list[Climbed]], Climbed]
) -> tuple[list[Climbed], TimeLimit]:
    """Attempt each ε in turn, given the coarser ones' outcomes. Return the outcomes, and what is left of the limit."""
    nominal, reserved = limit.unspent.for_fan_out(activities), limit.remaining - limit.for_fan_out(activities)
    epsilons = choose_ladder(activities, nominal, limit.settings)
    work, outcomes = [_work(activities, epsilon) for epsilon in epsilons], list[Climbed]()
    for number, epsilon in enumerate(epsilons):
        allowance = max(0.0, limit.remaining - reserved) * work[number] / sum(work[number:])
        outcomes.append(attempt(Rung(epsilon, allowance, nominal * work[number] / sum(work)), outcomes))
        limit = limit.after(outcomes[-1])
    return outcomes, limit


def choose_ladder(activities: int, allowance: float, settings: Settings) -> list[float]:
    """The ε that the user names, or else the finest that fit."""
    if settings.names_epsilon:
        return sorted(set(settings.epsilon), reverse=True)
    ladders = LADDERS if activities <= LARGE_INPUT else (*LADDERS[:-1], ONE_RUNG)
    fitting = (ladder for ladder in ladders if sum(_work(activities, each) for each in ladder) <= allowance)
    return list(next(fitting, ladders[-1]))


def _work(activities: int, epsilon: float) -> float:
    """Rough seconds for one ε's two models and its lists."""
    intervals = 1 + math.log1p(1 / FIRST_STRETCH) / math.log1p(epsilon)
    return 0.02 + activities * (5e-6 * intervals**1.7 + 5e-5)
