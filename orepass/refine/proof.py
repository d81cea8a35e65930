"""The thread that lowers the bound: the LP, its Lagrangian bound, and the exact model where that is small."""

import math

from orepass.bound.exact import exact_size, solve_exact
from orepass.bound.relaxation import (
    BOUND_SECONDS,
    MOST_BOUND_ELEMENTS,
    Relaxation,
    elements,
    finest_step,
)
from orepass.core.budget import Budget
from orepass.search.incumbent import Incumbent
from orepass.search.rounding import round_lp
from orepass.settings import Settings

EXACT_VARIABLES_PER_SECOND = 1_000
MOST_EXACT_VARIABLES = 10_000
FINER_IS_SLOWER = 3  # per element, where arcs form cycles. A closure that is cut short proves nothing
WORTHWHILE = 0.01  # the share of the gap that a sharper LP should close


def lower_bound_by_lp(incumbent: Incumbent, budget: Budget, rounding: bool) -> Relaxation:
    """Sharpen the LP while that pays, then prove its bound on the finest grid there is time for."""
    instance = incumbent.instance
    final_step = finest_step(instance, min(0.4 * budget.remaining / BOUND_SECONDS, MOST_BOUND_ELEMENTS))
    reserve = BOUND_SECONDS * elements(instance, final_step)
    relaxation = Relaxation(instance, 0.25 * budget.remaining)

    rate = BOUND_SECONDS

    def prove(step: int) -> None:
        nonlocal rate
        began = budget.spent
        incumbent.prove(relaxation.prove(step, budget), "bound")
        if "max_lag" in incumbent.problem.rules:
            rate = max(BOUND_SECONDS, FINER_IS_SLOWER * (budget.spent - began) / elements(instance, step))

    stalls = 0
    while True:  # once at least, for the shadow prices
        with budget.portion(1 - reserve / max(budget.remaining, 1e-9)) as part:
            converged = relaxation.solve(part, _tolerance(incumbent))
        took, before, incumbent.priced = part.spent, incumbent.bound, True
        assert relaxation.fractional is not None
        incumbent.prove(relaxation.bound, "bound")
        if rounding:
            round_lp(incumbent, relaxation.fractional, budget)
        if relaxation.step > 1 and not budget.exhausted:
            prove(max(final_step, relaxation.step // 3))
        if not converged or budget.exhausted:
            break
        stalls = stalls + 1 if before - incumbent.bound < WORTHWHILE * (before - incumbent.npv) else 0
        if stalls > 1 or incumbent.settled:
            break
        if not relaxation.sharpen(took, budget.remaining - reserve, cutting=True):
            break
    if not incumbent.settled and not budget.exhausted and relaxation.step > 1:
        prove(max(final_step, finest_step(instance, budget.remaining / rate)))
    return relaxation


def _tolerance(incumbent: Incumbent) -> float:
    """The LP need only be solved to a small part of the gap."""
    gap = (incumbent.bound - incumbent.npv) / max(abs(incumbent.bound), 1e-300)
    return min(5e-4, max(gap / 30, 1e-5)) if math.isfinite(gap) else 1e-3


def suits_exact_model(incumbent: Incumbent, budget: Budget) -> bool:
    most = min(MOST_EXACT_VARIABLES, EXACT_VARIABLES_PER_SECOND * budget.remaining)
    return exact_size(incumbent.instance) <= most


def solve_exactly(incumbent: Incumbent, settings: Settings, budget: Budget) -> None:
    exact = solve_exact(incumbent.instance, settings, budget, incumbent.finish)
    incumbent.offer(exact.finish, "exact")
    if exact.status == "infeasible" and incumbent.finish is None:
        incumbent.prove(-math.inf, "exact")
    elif exact.bound is not None:
        incumbent.prove(exact.bound, "exact")
