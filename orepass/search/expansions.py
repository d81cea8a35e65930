"""Deciding the expansions before the search. An LP builds half a mill line, and then plans as no schedule can."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orepass.bound.fractional import Fractional
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS
from orepass.preprocess.instance import Instance

LP_TOLERANCE = 5e-4  # well below what one LP differs from the next
NEARLY = 0.1  # a share this near to none or all needs no second look


def decide_expansions(instance: Instance, cautious: Callable[[Instance], Instance], budget: Budget) -> Instance:
    """With each expansion required by some period, or adding nothing.

    The one that a coarse LP is least sure of is tried both ways, and so on while there is time. The rest are rounded.
    """
    allowance, waiting = budget.remaining / 8, set(instance.problem.expansions.activity.tolist())
    _, lp = _coarse_lp(cautious(instance), allowance, budget)
    while waiting:
        share = np.bincount(lp.activity, lp.share, instance.problem.size)
        activity = min(waiting, key=lambda each: abs(share[each] - 0.5))
        waiting.remove(activity)
        built, unbuilt = _built(instance, lp, activity), _unbuilt(instance, activity)
        if NEARLY < share[activity] < 1 - NEARLY and budget.remaining > budget.amount / 3:
            tried = [(*_coarse_lp(cautious(each), allowance, budget), each) for each in (built, unbuilt)]
            _, lp, instance = max(tried, key=lambda outcome: outcome[0])
        else:
            instance = built if share[activity] > 0.5 else unbuilt
    return instance


def _coarse_lp(instance: Instance, allowance: float, budget: Budget) -> tuple[float, Fractional]:
    relaxation = Relaxation(instance, allowance)
    relaxation.solve(budget, LP_TOLERANCE)
    assert relaxation.fractional is not None
    return relaxation.value, relaxation.fractional


def _built(instance: Instance, lp: Fractional, activity: int) -> Instance:
    """By the time at which the LP has built half of what it builds."""
    finish, share = lp.finish[lp.activity == activity], np.cumsum(lp.share[lp.activity == activity])
    required, latest = instance.required.copy(), instance.latest.copy()
    if len(finish):
        required[activity], latest[activity] = True, finish[np.searchsorted(share, share[-1] / 2)]
    return replace(instance, required=required, latest=latest)


def _unbuilt(instance: Instance, activity: int) -> Instance:
    limits = instance.limits
    rate = np.where((limits.activity == activity) & (limits.kind == AFTERWARDS), 0.0, limits.rate)
    return replace(instance, limits=replace(limits, rate=rate))
