"""From a fractional schedule to whole ones."""

import math

from orepass.arrays import Ints
from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.search.guide import make_guide
from orepass.search.incumbent import Incumbent
from orepass.search.partial import list_schedule
from orepass.search.tidy import tidy

ALPHA_RANGES = ((0.0, 1.0), (0.0, 0.5), (0.2, 0.8), (0.3, 0.31), (0.6, 0.61))


def round_lp(incumbent: Incumbent, fractional: Fractional, budget: Budget) -> Ints | None:
    """Offer list schedules in the order of several α-points, and return the best that is feasible."""
    problem, best, best_npv = incumbent.problem, None, -math.inf
    for low, high in ALPHA_RANGES:
        guide = make_guide(incumbent.choices, fractional, low, high)
        for lead in (0.0, problem.horizon / 16, problem.horizon / 4):
            finish = list_schedule(guide.network, guide.priority, lead)
            npv = incumbent.offer(finish, "lp", guide.network)
            budget.charge(1e-3 + 1e-5 * problem.size)
            if npv > best_npv:
                best, best_npv = finish, npv
            if not guide.network.missed(finish).any() or budget.exhausted:
                break
        if budget.exhausted:
            break
    return best if best is None else tidy(incumbent.choices.network_of(best), best)
