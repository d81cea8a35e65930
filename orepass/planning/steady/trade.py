"""Give up at most a share of the NPV, to move as little as possible from the earlier plan."""

from dataclasses import replace

from orepass.core.budget import Budget
from orepass.planning.rigid import at_full_pace, spliced
from orepass.planning.steady.distance import churn
from orepass.planning.steady.nearest import Nearest
from orepass.planning.steady.paced_layout import routed
from orepass.problem import Problem
from orepass.result import Result, Solve, Trade
from orepass.rules.timing import Plan, Timing
from orepass.settings import Settings
from orepass.verify import violations

_HEAT = 0.3
"""At first, as a share of what changing one activity costs."""
_SPLICES = 5


def steady(problem: Problem, result: Result, planned: Plan, settings: Settings, budget: Budget) -> Result:
    """The result with one more solve as its best, within the settings' `max_npv_loss` of the best so far."""
    timing = steadiest(problem, planned, result.timing, settings.max_npv_loss or 0.0, settings.seed, budget)
    npv, seconds = problem.npv(timing), budget.seconds
    solve = Solve("steady", "steady", "feasible", solve_seconds=seconds).with_timing(timing, npv)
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
    return replace(solve.with_timing(None, None), message=message)


def steadiest(problem: Problem, plan: Plan, richest: Plan, share: float, seed: int, budget: Budget) -> Timing:
    """A verified schedule near the plan that is worth no less than the `richest`, less this share of its size."""
    planned, best = Timing.of(plan), Timing.of(richest)
    floor = problem.npv(best) - share * abs(problem.npv(best))
    as_it_is = routed(problem, planned, budget)
    if as_it_is and not violations(problem, as_it_is) and problem.npv(as_it_is) >= floor:
        return as_it_is
    search = Nearest(problem, churn(problem, at_full_pace(problem, planned)), seed, floor)
    search.offer(best)
    heat = _HEAT * search.distance.change
    # From both ends: the earlier plan, made feasible and then richer; and the nearest so far that is rich enough.
    repaired = search.lay_out(planned, budget)
    if problem.may_slow.any() or problem.destinations is not None:
        _splice(search, planned, best, budget)
    if repaired is not None:
        with budget.portion(0.5) as half:
            search.anneal(repaired, best, heat, half)
    assert search.best is not None
    search.anneal(search.best, best, heat, budget)
    search.polish()
    return search.best


def _splice(search: Nearest, planned: Timing, best: Timing, budget: Budget) -> None:
    """The kernels cannot move slowed or routed work. So follow the plan for as long as that pays, and then the best."""
    problem, start = search.problem, search.problem.start(planned)
    pays, too_long = 0, int(start[planned.scheduled].max(initial=0)) + 1
    for _ in range(_SPLICES):
        if (until := (pays + too_long) // 2) == pays or budget.exhausted:
            return
        timing = search.lay_out(spliced(planned, planned.scheduled & (start <= until), best), budget)
        is_enough = timing is not None and problem.npv(timing) >= search.floor
        pays, too_long = (until, too_long) if is_enough else (pays, until)
