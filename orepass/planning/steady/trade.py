"""Give up at most a share of the NPV, to move as little as possible from the earlier plan."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.planning.steady.distance import churn
from orepass.planning.steady.nearest import Nearest
from orepass.problem import Problem
from orepass.result import Result, Solve
from orepass.settings import Settings
from orepass.verify import violations

_HEAT = 0.3
"""At first, as a share of what changing one activity costs."""


def steady(problem: Problem, result: Result, planned: Ints, settings: Settings, budget: Budget) -> Result:
    """The result with one more solve as its best, within the settings' `max_npv_loss` of the best so far."""
    finish = steadiest(problem, planned, result.finish, settings.max_npv_loss or 0.0, settings.seed, budget)
    npv, seconds = problem.npv(finish), budget.seconds
    solve = Solve("steady", "steady", "feasible", finish, npv, solve_seconds=seconds)
    # The bound may be below the NPV by rounding alone.
    bound = max(result.upper_bound, npv)
    return replace(
        result, best=solve, upper_bound=bound, solves=[*result.solves, solve], seconds=result.seconds + seconds
    )


def steadiest(problem: Problem, planned: Ints, best: Ints, share: float, seed: int, budget: Budget) -> Ints:
    """A verified schedule near `planned` that is worth no less than `best`, less this share of its size."""
    floor = problem.npv(best) - share * abs(problem.npv(best))
    if np.array_equal(planned, best) or (not violations(problem, planned) and problem.npv(planned) >= floor):
        return planned
    search = Nearest(problem, churn(problem, planned), seed, floor)
    search.offer(best)
    heat = _HEAT * search.distance.change
    # From both ends: the earlier plan, made feasible and then richer; and the nearest so far that is rich enough.
    if (repaired := search.lay_out(planned)) is not None:
        with budget.portion(0.5) as half:
            search.anneal(repaired, best, heat, half)
    assert search.finish is not None
    search.anneal(search.finish, best, heat, budget)
    search.polish()
    return search.finish
