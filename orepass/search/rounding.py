"""From a fractional schedule to whole ones."""

import math
from functools import partial

from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.problem import Problem
from orepass.rules.timing import Timing
from orepass.search.incumbent import Incumbent
from orepass.search.just_in_time import just_in_time
from orepass.search.network import Network
from orepass.search.partial import list_schedule
from orepass.search.priorities import lp_priorities
from orepass.search.suitability import suits_shifting

ALPHA_RANGES = ((0.0, 1.0), (0.0, 0.5), *((alpha, alpha + 0.01) for alpha in (0.3, 0.55, 0.65, 0.72, 0.8)))
"""Rolling is indifferent to these. Shifting keeps the outline of its start, and gains from the best of several."""


def round_lp(incumbent: Incumbent, fractional: Fractional, budget: Budget) -> tuple[Timing | None, float]:
    """Offer list schedules in the order of several α-points, and return the best that is feasible, with its NPV."""
    problem, best, best_npv = incumbent.instance.problem, None, -math.inf
    for shares in ALPHA_RANGES[: None if suits_shifting(incumbent.instance) else 1]:
        priorities = lp_priorities(incumbent.choices, fractional, shares=shares)
        for margin in (0.0, problem.horizon / 16, problem.horizon / 4):  # the commitments ever earlier in the list
            unhurried = margin == 0 and incumbent.timing is not None
            place = partial(
                list_schedule,
                priorities.network,
                margin=margin,
                barred=priorities.shunned,
                levelling=unhurried,
                release=priorities.release * unhurried,
            )
            timing = place(priorities.priority)
            if shares == ALPHA_RANGES[0]:
                again = just_in_time(priorities.network, timing, place)
                timing = max(timing, again, key=partial(_promise, priorities.network))
            budget.charge(listing_seconds(problem) * (1 + (shares == ALPHA_RANGES[0])))
            if (npv := incumbent.offer(timing, "lp", priorities.network)) > best_npv:
                best, best_npv = timing, npv
            if not priorities.network.missed(timing.finish).any() or budget.exhausted:
                break
        if budget.exhausted:
            break
    return best, best_npv


def listing_seconds(problem: Problem) -> float:
    """About what a list takes to place, tidy and value, or a few to place."""
    size = problem.size * max(1, problem.horizon / 2000)  # over a longer one, each activity has more finishes to try
    return (1.5e-3 + 3e-6 * size) * (4 if problem.operating_rules else 2 if problem.rules else 1)


def _promise(network: Network, timing: Timing) -> tuple[int, float]:
    return -int(network.missed(timing.finish).sum()), network.instance.problem.npv(timing)
