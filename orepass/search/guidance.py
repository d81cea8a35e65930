"""The LP that the search follows. It is made cautious, since a real schedule falls behind the true LP."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats
from orepass.bound.fractional import Fractional
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.cash import cash_of
from orepass.core.limits import NO_TARGET, Limits
from orepass.core.room import room_after
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem

WASTE = 0.3  # the share of a typical draw that packing whole activities leaves unused
FADE_DURATIONS = 6  # over so many average durations before the horizon, cash fades
FADE = 0.5
MARGIN_DURATIONS = 3  # deadlines are brought forward by so many average durations
GRIDS = 4
DEAREST = 5  # a unit's price, against all the value divided among all the units used


def cautious_lp(instance: Instance, waste: float, fade: float, budget: Budget) -> tuple[Fractional, int]:
    """Solve with less capacity, and with cash fading near the horizon, so that rich work is not left to the last day.

    `waste` and `fade` scale the usual amounts. Stocks need no packing, so with only those the LP is the true one.
    Returns the solution and the step of its grid.
    """
    problem, cash = instance.problem, instance.cash
    if not problem.cumulative.all():
        periods = min(fade * FADE_DURATIONS * float(problem.duration.mean()), problem.horizon / 8)
        nearness = 1 - (problem.horizon - np.arange(problem.horizon + 1) + 1) / max(periods, 1)
        cash = cash_of(problem, problem.discount * (1 - FADE * np.maximum(nearness, 0)))
    committed = instance.required | (problem.deadline < problem.horizon)
    margin = np.minimum(fade * MARGIN_DURATIONS * problem.duration.mean(), (instance.latest - instance.earliest) / 2)
    latest = instance.latest - committed * margin.astype(np.int64)
    cautious = replace(instance, limits=_derated(instance, waste * WASTE), cash=cash, latest=latest)
    relaxation = Relaxation(cautious, 0.4 * budget.remaining)
    for _ in range(GRIDS):
        began, step = budget.spent, relaxation.step
        if not relaxation.solve(budget, 5e-4) or _fine_enough(problem, relaxation.step):
            break
        if not relaxation.sharpen(budget.spent - began, 0.8 * budget.remaining):
            break
    assert relaxation.fractional is not None
    # Commitments that the cautious capacities cannot meet make their prices soar.
    dearest = DEAREST * unit_worth(instance)[instance.limits.series_of_cell]
    return relaxation.fractional._replace(price=np.minimum(relaxation.fractional.price, dearest)), step


def unit_worth(instance: Instance) -> Floats:
    """Per series: all the value at stake, divided among all the units drawn."""
    limits = instance.limits
    units = np.bincount(limits.series, np.abs(limits.totals(instance.problem.duration)), len(limits.windowing))
    return (float(np.abs(instance.value).sum()) or 1.0) / np.maximum(units, 1e-100)


def _fine_enough(problem: Problem, step: int) -> bool:
    return problem.horizon > 100 and step < 0.7 * problem.duration.mean()


def _derated(instance: Instance, waste: float) -> Limits:
    """A ceiling loses part of a period's typical draw; a hard minimum or grade keeps part of a whole one in hand."""
    limits, count = instance.limits, len(instance.limits.windowing)
    size, whole = np.abs(limits.rate), np.abs(limits.totals(instance.problem.duration))
    units = np.maximum(np.bincount(limits.series, whole, count), 1e-300)
    rate, total = (np.bincount(limits.series, each * whole, count) / units for each in (size, whole))
    counts_heads = (limits.target != NO_TARGET) & (np.bincount(limits.series, size != 1, count) == 0)
    series = limits.series_of_cell
    typical = np.where(limits.ceiling[series], rate[series], np.minimum(total[series], rate[series] * limits.periods))
    loss = waste * typical * (limits.hard & ~limits.cumulative & ~counts_heads)[series] * (limits.last_period > 0)
    loss = np.where(limits.ceiling[series], np.minimum(loss, waste / 2 * np.abs(np.nan_to_num(limits.limit))), loss)
    left = room_after(instance.demand, instance.room, np.where(instance.pinned, instance.earliest, LEFT_OUT)).free
    return replace(limits, limit=limits.limit - np.where(limits.ceiling[series], np.clip(left, 0, loss), loss))
