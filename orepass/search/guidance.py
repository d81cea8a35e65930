"""The LP that the search follows. It is made cautious, since a real schedule falls behind the true LP."""

from dataclasses import replace

import numpy as np

from orepass.bound.fractional import Fractional
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem
from orepass.verify import resource_use

WASTE = 0.3  # the share of a typical draw that packing whole activities leaves unused
FADE_DURATIONS = 6  # over so many average durations before the horizon, cash fades
FADE = 0.5
MARGIN_DURATIONS = 3  # deadlines are brought forward by so many average durations
GRIDS = 4
DEAREST = 5  # a unit's price, against all the value divided among all the units used


def cautious_lp(problem: Problem, instance: Instance, waste: float, fade: float, budget: Budget) -> Fractional:
    """Solve with less capacity, and with cash fading near the horizon, so that rich work is not left to the last day.

    `waste` and `fade` scale the usual amounts. Stocks need no packing, so with only those the LP is the true one.
    """
    if not problem.cumulative.all():
        periods = min(fade * FADE_DURATIONS * float(problem.duration.mean()), problem.horizon / 8)
        nearness = 1 - (problem.horizon - np.arange(problem.horizon + 1) + 1) / max(periods, 1)
        instance = instance._replace(discount=instance.discount * (1 - FADE * np.maximum(nearness, 0)))
    committed = instance.required | (instance.latest < problem.horizon)
    margin = np.minimum(fade * MARGIN_DURATIONS * problem.duration.mean(), (instance.latest - instance.earliest) / 2)
    instance = instance._replace(latest=instance.latest - committed * margin.astype(np.int64))
    relaxation = Relaxation(_derated(problem, instance, waste * WASTE), instance, 0.4 * budget.remaining)
    for _ in range(GRIDS):
        began = budget.spent
        if not relaxation.solve(budget, 5e-4) or _fine_enough(problem, relaxation.step):
            break
        if not relaxation.sharpen(budget.spent - began, 0.8 * budget.remaining):
            break
    assert relaxation.fractional is not None
    # Commitments that the cautious capacities cannot meet make their prices soar.
    work = np.maximum(problem.duration @ problem.use, 1e-100)
    dearest = DEAREST * float(np.abs(problem.value).sum()) / work
    return relaxation.fractional._replace(price=np.minimum(relaxation.fractional.price, dearest[:, None]))


def _fine_enough(problem: Problem, step: int) -> bool:
    return problem.horizon > 100 and step < 0.7 * problem.duration.mean()


def _derated(problem: Problem, instance: Instance, waste: float) -> Problem:
    work = problem.use * problem.duration[:, None]
    typical = (work * problem.use).sum(axis=0) / np.maximum(work.sum(axis=0), 1e-300)
    loss = np.minimum(np.where(problem.cumulative, 0, waste * typical)[:, None], waste / 2 * problem.capacity)
    pinned = resource_use(problem, np.where(instance.pinned, instance.earliest, LEFT_OUT))
    return replace(problem, capacity=np.maximum(problem.capacity - loss, np.minimum(pinned, problem.capacity)))
