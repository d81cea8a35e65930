"""From a fractional schedule to whole ones."""

import math

from orepass.arrays import Ints
from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.search.guide import make_guide
from orepass.search.incumbent import Incumbent
from orepass.search.partial import list_schedule
from orepass.search.tidy import tidy


def round_lp(incumbent: Incumbent, fractional: Fractional, budget: Budget) -> Ints | None:
    """Offer a list schedule in the LP's order, with the commitments ever earlier in it. Return it if it is feasible."""
    problem, guide = incumbent.problem, make_guide(incumbent.choices, fractional)
    for lead in (0.0, problem.horizon / 16, problem.horizon / 4):
        finish = list_schedule(guide.network, guide.priority, lead, guide.shunned)
        budget.charge(1e-3 + 1e-5 * problem.size)
        if incumbent.offer(finish, "lp", guide.network) > -math.inf:
            return tidy(guide.network, finish)
        if not guide.network.missed(finish).any() or budget.exhausted:
            break
    return None
