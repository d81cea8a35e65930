"""What an activity is worth at each finish, for kernels."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import Clock, last_finish, opening
from orepass.core.graph import longest_span
from orepass.core.jit import index, inline, kernel
from orepass.problem import Problem


class Cash(NamedTuple):
    amount: Floats
    """[activity, curve]: its value, then its priced quantities."""
    unit: Floats
    """[curve, period]: what a unit is worth today, if it falls in that period."""
    later: Floats
    """[curve, calendar, period]: `unit` summed over the later working periods. Empty unless cash is spread."""


def cash_of(problem: Problem, discount: Floats) -> Cash:
    unit = np.pad(np.vstack((np.ones(problem.horizon), problem.price)), ((0, 0), (1, 0)), "edge") * discount
    later = np.zeros((0, 0, 0))
    if problem.spread_cash:
        # Summed from the end, so that steep discounting loses no digits.
        later = np.cumsum((unit[:, None, 1:] * problem.working)[:, :, ::-1], axis=2)[:, :, ::-1]
        later = np.ascontiguousarray(np.pad(later, ((0, 0), (0, 0), (0, 1))))
    return Cash(np.ascontiguousarray(np.c_[problem.value, problem.sales]), np.ascontiguousarray(unit), later)


@inline
def worth(cash: Cash, clock: Clock, activity: int, finish: int) -> float:
    total, duration = 0.0, clock.duration[index(activity)]
    for curve in range(len(cash.unit)):
        unit = cash.unit[curve, index(finish)]
        if len(cash.later) and duration > 0:
            calendar, opens = clock.calendar[activity], max(opening(clock, activity, finish), 0)
            unit = (cash.later[curve, calendar, opens] - cash.later[curve, calendar, finish]) / duration
        total += cash.amount[index(activity), curve] * unit
    return total


@kernel
def best_worth(cash: Cash, clock: Clock, activity: Ints, soonest: Ints, latest: Ints) -> Floats:
    """The most that each of these activities is worth, finishing in its `soonest..latest`."""
    best = np.full(len(activity), -np.inf)
    # A constant value is best at one end or the other.
    constant = len(cash.unit) == 1 and len(cash.later) == 0
    for at, each in enumerate(activity):
        for period in range(soonest[at], latest[at] + 1, max(latest[at] - soonest[at], 1) if constant else 1):
            best[at] = max(best[at], worth(cash, clock, each, last_finish(clock, each, period)))
    return best


def greatest_value(problem: Problem) -> Floats:
    """Per activity: a value that, discounted from any finish, is no less than what the activity earns there."""
    if not problem.sales.any() and not problem.spread_cash:
        return problem.value
    sales = np.maximum(problem.sales * problem.price.max(axis=1), problem.sales * problem.price.min(axis=1))
    value = problem.value + sales.sum(axis=1)
    if not problem.spread_cash:
        return value
    growth = np.minimum(
        longest_span(problem, problem.calendar, problem.duration) * np.log1p(problem.discount_rate), 600
    )
    return np.where(value > 0, value * np.exp(growth), value)
