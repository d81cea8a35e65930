"""How the scenarios of one design use each other's plans."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orepass.completion.routes import route
from orepass.conclusion import lowest_bound
from orepass.core.budget import Budget
from orepass.planning.steady.trade import steady
from orepass.problem import Problem
from orepass.result import Progress, Result, Solve
from orepass.rules.timing import Plan, Timing
from orepass.settings import Settings
from orepass.verify import violations

NEGLIGIBLE_LOSS = 1e-4
"""The share of its NPV that a what-if gives up to be more like the base case. Two seeds differ by ten times as much."""
FOLLOWING_SHARE, REROUTING_SHARE = 0.1, 0.02
_SHARED = "shared"


def for_following(settings: Settings) -> float:
    """The part of a what-if's limit that is kept for `toward_base`."""
    return FOLLOWING_SHARE * settings.limit


def for_rerouting(settings: Settings) -> float:
    return REROUTING_SHARE * settings.limit


def with_best_of(problem: Problem, result: Result, plans: Mapping[str, Plan]) -> Result:
    """The result or, if one of these plans of other scenarios is feasible here and worth more, a result with that."""
    feasible = {name: Timing.of(plan) for name, plan in plans.items() if not violations(problem, plan)}
    name = max(feasible, key=lambda name: problem.npv(feasible[name]), default=None)
    if name is None or (npv := problem.npv(feasible[name])) <= result.npv:
        return result
    best = Solve(_SHARED, "start", "feasible", message=f"the plan of {name}").with_timing(feasible[name], npv)
    bound = lowest_bound(problem, npv, [result.upper_bound])
    solves = [*(each for each in result.solves if each.solve_id != _SHARED), best]
    progress = [*result.progress, Progress(result.seconds, _SHARED, npv, bound)]
    return replace(result, best=best, upper_bound=bound, solves=solves, progress=progress)


def no_worse_than_harder(problem: Problem, result: Result, others: Mapping[str, Result], base: str) -> Result:
    """As `with_best_of`, for the plans of the `base` case and of cases that may be harder and yet are worth more.

    A harder case's plan is worth no less here than there. Any other plan would undo `toward_base` for next to nothing.
    """

    def outranks(other: Result) -> bool:
        if other.npv <= result.npv or violations(problem, other.timing):
            return False
        return problem.npv(other.timing) >= other.npv - 1e-9 * abs(other.npv)

    return with_best_of(
        problem, result, {name: each.timing for name, each in others.items() if name == base or outranks(each)}
    )


def rerouted(problem: Problem, plans: Mapping[str, Timing], budget: Budget) -> dict[str, Timing]:
    """Other scenarios' plans, with their material sent where it pays at this one's prices and capacities."""
    adapted = dict(plans)
    for number, (name, timing) in enumerate(plans.items() if problem.destinations else ()):
        if all(broken.kind in ("material", "target") for broken in violations(problem, timing)):
            with budget.portion(1 / (len(plans) - number)) as share:
                adapted[name] = route(problem, timing, share) or timing
    return adapted


def toward_base(problem: Problem, result: Result, base: Timing, settings: Settings, budget: Budget) -> Result:
    """A what-if's result, with a plan that differs from the base case's only where that pays."""
    if np.array_equal(result.finish, base.finish):
        return result
    nearer = steady(problem, result, base, settings.model_copy(update={"max_npv_loss": NEGLIGIBLE_LOSS}), budget)
    best = replace(nearer.best, message="as near to the base case's plan as pays")
    # A trade is one with an earlier run.
    return replace(
        nearer, best=best, solves=[best if each is nearer.best else each for each in nearer.solves], trade=None
    )
