"""Give up at most a share of the NPV, to move as little as possible from the earlier plan."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.planning.steady.distance import churn
from orepass.planning.steady.nearest import Nearest
from orepass.problem import Problem
from orepass.result import Result, Solve, Trade
from orepass.settings import Settings
from orepass.verify import violations

_HEAT = 0.3
"""At first, as a share of what changing one activity costs."""


def steady(problem: Problem, result: Result, planned: Ints, settings: Settings, budget: Budget) -> Result:
    """The result with one more solve as its best, within the settings' `max_npv_loss` of the best so far."""
    finish = steadiest(problem, planned, result.finish, settings.max_npv_loss or 0.0, settings.seed, budget)
    npv, seconds = problem.npv(finish), budget.seconds
    solve = Solve("steady", "steady", "feasible", finish, npv, solve_seconds=seconds)
    start_npv = next((each.npv for each in result.solves if each.method == "start"), None)
    return replace(
        result,
        best=solve,
        upper_bound=max(result.upper_bound, npv),  # which differ by rounding at most
        solves=[*(_set_aside(each, npv) for each in result.solves), solve],
        seconds=result.seconds + seconds,
        trade=Trade(max(result.npv - npv, 0.0), start_npv),
    )


def _set_aside(solve: Solve, npv: float) -> Solve:
    """A result's best schedule is always the richest that it has, so one that is richer than `npv` must go."""
    if solve.npv is None or solve.npv <= npv:
        return solve
    message = f"its schedule, worth {solve.npv:,.2f}, was set aside for one that moves less"
    return replace(solve, finish=None, npv=None, message=message)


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
