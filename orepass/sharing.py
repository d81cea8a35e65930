"""How the scenarios of one design use each other's plans."""

from collections.abc import Mapping
from dataclasses import replace

from orepass.conclusion import lowest_bound
from orepass.problem import Problem
from orepass.result import Progress, Result, Solve
from orepass.rules.timing import Plan, Timing
from orepass.verify import violations


def with_best_of(problem: Problem, result: Result, plans: Mapping[str, Plan]) -> Result:
    """The result or, if one of these plans of other scenarios is feasible here and worth more, a result with that."""
    feasible = {name: Timing.of(plan) for name, plan in plans.items() if not violations(problem, plan)}
    name = max(feasible, key=lambda name: problem.npv(feasible[name]), default=None)
    if name is None or (npv := problem.npv(feasible[name])) <= result.npv:
        return result
    best = Solve("shared", "start", "feasible", message=f"the plan of {name}").with_timing(feasible[name], npv)
    bound = lowest_bound(problem, npv, [result.upper_bound])
    progress = [*result.progress, Progress(result.seconds, "shared", npv, bound)]
    return replace(result, best=best, upper_bound=bound, solves=[*result.solves, best], progress=progress)
