"""From a fractional schedule to whole ones."""

import math

from orepass.arrays import Ints
from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.search.decode import list_schedule, tidy
from orepass.search.incumbent import Incumbent

ALPHA_RANGES = ((0.0, 1.0), (0.0, 0.5), (0.2, 0.8), (0.3, 0.31), (0.6, 0.61))


def round_lp(incumbent: Incumbent, fractional: Fractional, budget: Budget) -> Ints | None:
    """Offer list schedules in the order of several α-points, and return the best that is feasible."""
    problem, best, best_npv = incumbent.problem, None, -math.inf
    for low, high in ALPHA_RANGES:
        priority = fractional.guide(low, high).priority(problem)
        for lead in (0.0, problem.horizon / 16, problem.horizon / 4):
            finish = list_schedule(problem, incumbent.instance, priority, lead)
            npv = incumbent.offer(finish, "lp")
            budget.charge(1e-3 + 1e-5 * problem.size)
            if npv > best_npv:
                best, best_npv = finish, npv
            if npv > -math.inf or budget.exhausted:
                break
        if budget.exhausted:
            break
    return best if best is None else tidy(incumbent.instance, best)
