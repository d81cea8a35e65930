"""The last word on a solve: only verified schedules, and only bounds that none of them disproves."""

import math
import warnings
from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.core.cash import greatest_stock_value, greatest_value
from orepass.core.graph import needs
from orepass.errors import NoScheduleError
from orepass.preprocess.windows import earliest_finishes, release
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Preprocessing, Refinement, Result, Solve
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.verify import link_faults, violations

_ROUTING_WORK = 0.2


def conclude(
    problem: Problem,
    preprocessing: Preprocessing,
    solves: list[Solve],
    refinement: Refinement,
    seconds: float,
    interrupted: bool,
) -> Result:
    """Verify every schedule against the whole input, and pick the best schedule and the lowest true bound."""
    solves = [_verified(problem, _with_milestones(problem, attempt)) for attempt in (*solves, *refinement.solves)]
    solves += _idling(problem, max((each.npv for each in solves if each.npv is not None), default=-math.inf))
    best = max(solves, key=lambda attempt: -math.inf if attempt.npv is None else attempt.npv, default=None)
    if best is None or best.npv is None:
        raise NoScheduleError("No schedule that meets the commitments was found within the limit.", proved=False)
    bound = lowest_bound(problem, best.npv, [refinement.upper_bound, *(attempt.true_bound for attempt in solves)])
    return Result(
        best,
        bound,
        solves,
        preprocessing,
        refinement.shadow_prices,
        refinement.progress,
        seconds,
        interrupted,
        refinement.target_prices,
        resumed_seconds=refinement.resumed_seconds,
        machines=refinement.machines,
        operators=refinement.operators,
    )


def lowest_bound(problem: Problem, npv: float, claims: list[float | None]) -> float:
    """A claim below a verified NPV is wrong, and must not be passed off as a proof of optimality."""
    value = greatest_value(problem)
    rounding = 1e-9 * (float(np.abs(value).sum()) + abs(npv))
    bounds = [float(np.maximum(value, 0).sum()) + greatest_stock_value(problem)]
    for claim in claims:
        if claim is not None and claim >= npv - rounding:
            bounds.append(claim)
        elif claim is not None:
            warnings.warn(f"The bound {claim} is set aside, as a schedule is worth {npv}", RuntimeWarning, stacklevel=1)
    return max(npv, min(bounds))


def _verified(problem: Problem, attempt: Solve) -> Solve:
    if (timing := attempt.timing) is None:
        return attempt
    if broken := violations(problem, timing):
        message = f"its schedule failed verification: {broken[0].message}"
        warnings.warn(f"Solve {attempt.solve_id} is set aside, as {message}", RuntimeWarning, stacklevel=1)
        return replace(attempt.with_timing(None, None), status="failed", gamma_guaranteed=False, message=message)
    return replace(attempt, npv=problem.npv(timing))


def _idling(problem: Problem, to_beat: float) -> list[Solve]:
    """Mining nothing, if that is allowed and worth more. It still pays for closing, and may mill the opening stocks."""
    nothing, stocks = Timing(np.full(problem.size, LEFT_OUT, dtype=np.int64)), greatest_stock_value(problem)
    if stocks > max(to_beat, 0) and not problem.mandatory.any():
        nothing = route(problem, nothing, Budget(_ROUTING_WORK, repeatable=True)) or nothing
    if violations(problem, nothing) or (npv := problem.npv(nothing)) <= to_beat:
        return []
    return [Solve("nothing", "list", "feasible", message="no schedule found pays").with_timing(nothing, npv)]


def _with_milestones(problem: Problem, attempt: Solve) -> Solve:
    """A milestone without a value gains nothing, so no stage keeps it for its own sake. Planners want its date."""
    if (timing := attempt.timing) is None:
        return attempt
    added = (problem.duration == 0) & (problem.value == 0) & ~problem.sales.any(axis=1) & ~timing.scheduled
    counted = [target.member[target.amount != 0] for target in problem.targets]
    added[np.concatenate([*counted, *problem.apart[:2]])] = False
    if problem.destinations is not None:
        added &= ~problem.destinations.routed
    if not added.any():
        return attempt
    floor = np.where(timing.scheduled, timing.finish, np.where(added, release(problem), problem.horizon + 1))
    soonest = _soonest_finishes(problem, timing, floor)
    added &= soonest <= problem.deadline
    while added.any():
        dated = replace(timing, finish=np.where(added, soonest, timing.finish))
        faults = link_faults(problem, dated)
        harmed = faults.broken | faults.unfollowed | (faults.late > 0) | (Schedule(problem, dated).waits.excess > 0)
        ends = np.append(problem.predecessor[harmed], problem.successor[harmed])
        if not added[ends].any():
            # One may still stand in for work that is left out, and so hold up what follows that.
            return attempt if violations(problem, dated) else replace(attempt, finish=dated.finish)
        added[ends] = False
    return attempt


def _soonest_finishes(problem: Problem, timing: Timing, floor: Ints) -> Ints:
    """From the `floor` on, with slowed work as long as it really is, so that a link from its start is dated right."""
    longer = np.maximum(np.bincount(timing.paces.activity, minlength=problem.size) - problem.duration, 0)
    delay = (
        problem.delay + problem.to_start * longer[problem.successor] - problem.from_start * longer[problem.predecessor]
    )
    as_run = replace(problem, duration=problem.duration + longer, delay=delay) if longer.any() else problem
    return earliest_finishes(as_run, floor, needs(as_run)).finish
