"""The thread that lowers the bound: the LP, its Lagrangian bound, and the exact model where that is small."""

import math

from orepass.budget import Budget
from orepass.exact import exact_size, solve_exact
from orepass.refine.incumbent import Incumbent
from orepass.refine.relaxation import (
    BOUND_SECONDS,
    MOST_BOUND_ELEMENTS,
    Relaxation,
    elements,
    finest_step,
    lagrangian_bound,
)
from orepass.refine.rounding import Fractional, list_schedule
from orepass.settings import Settings

EXACT_VARIABLES_PER_SECOND = 1_000
MOST_EXACT_VARIABLES = 10_000
ALPHA_RANGES = ((0.0, 1.0), (0.0, 0.5), (0.2, 0.8), (0.3, 0.31), (0.6, 0.61))


def round_lp(incumbent: Incumbent, fractional: Fractional, budget: Budget) -> None:
    problem = incumbent.problem
    for low, high in ALPHA_RANGES:
        incumbent.offer(list_schedule(problem, incumbent.instance, fractional.guide(low, high).priority(problem)), "lp")
        budget.charge(1e-3 + 1e-5 * problem.size)
        if budget.exhausted:
            return


def lower_bound_by_lp(incumbent: Incumbent, budget: Budget, rounding: bool) -> Relaxation:
    """Sharpen the LP while that pays, then prove its bound on the finest grid there is time for."""
    instance = incumbent.instance
    final_step = finest_step(instance, min(0.4 * budget.remaining / BOUND_SECONDS, MOST_BOUND_ELEMENTS))
    reserve = BOUND_SECONDS * elements(instance, final_step)
    relaxation = Relaxation(incumbent.problem, instance, 0.25 * budget.remaining)

    def prove(step: int) -> None:
        assert relaxation.fractional is not None
        price = relaxation.fractional.price
        incumbent.prove(lagrangian_bound(instance, relaxation.rows, price, step, budget), "bound")

    while not incumbent.settled:
        with budget.portion(1 - reserve / max(budget.remaining, 1e-9)) as part:
            converged = relaxation.solve(part, _tolerance(incumbent))
        assert relaxation.fractional is not None
        incumbent.prove(relaxation.bound, "bound")
        if rounding:
            round_lp(incumbent, relaxation.fractional, budget)
        if not converged or budget.exhausted:
            break
        if relaxation.step > final_step:
            prove(max(final_step, relaxation.step // 2))
        if budget.remaining - reserve < 1.5 * part.spent or not relaxation.sharpen(0.6 * (budget.remaining - reserve)):
            break
    if not incumbent.settled and not budget.exhausted and relaxation.fractional is not None:
        prove(max(final_step, finest_step(instance, budget.remaining / BOUND_SECONDS)))
    return relaxation


def _tolerance(incumbent: Incumbent) -> float:
    """The LP need only be solved to a small part of the gap."""
    gap = (incumbent.bound - incumbent.npv) / max(abs(incumbent.bound), 1e-300)
    return min(1e-3, max(gap / 50, 1e-5)) if math.isfinite(gap) else 1e-3


def suits_exact_model(incumbent: Incumbent, budget: Budget) -> bool:
    most = min(MOST_EXACT_VARIABLES, EXACT_VARIABLES_PER_SECOND * budget.remaining)
    return exact_size(incumbent.problem) <= most


def solve_exactly(incumbent: Incumbent, settings: Settings, budget: Budget) -> None:
    exact = solve_exact(incumbent.problem, settings, budget, incumbent.finish)
    incumbent.offer(exact.finish, "exact")
    if exact.status == "infeasible" and incumbent.finish is None:
        incumbent.prove(-math.inf, "exact")
    elif exact.bound is not None:
        incumbent.prove(exact.bound, "exact")
