"""The stages of a solve, and `solve`, which runs them in order.

    [freeze] -> prune -> filter_pits -> (solve_aggregated -> reconstruct, per ε) -> refine -> conclude -> [steady]

The Prefect flow calls the same stages, one task each.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from orepass.aggregate.ladder import Rung, climb
from orepass.aggregate.model import build_model
from orepass.aggregate.reconstruction import place_in_intervals, reconstruct
from orepass.aggregate.solve import Aggregation, solve_aggregated
from orepass.aggregate.timeline import tightened_timeline
from orepass.arrays import Ints
from orepass.conclusion import conclude
from orepass.core.budget import Budget
from orepass.core.threads import run_on_threads
from orepass.core.time_limit import TimeLimit
from orepass.errors import SolverUnavailableError
from orepass.planning.steady import nearest
from orepass.planning.steady.freeze import keep_frozen, under_freeze
from orepass.planning.steady.trade import steady
from orepass.preprocess.prune import filter_pits, prune
from orepass.problem import LEFT_OUT, Problem
from orepass.refine import refine
from orepass.refine import warm_up as warm_up_refine
from orepass.refine.stage import Rounds
from orepass.refine.standing import Standing
from orepass.result import Freeze, OnProgress, Preprocessing, Progress, Result, Solve
from orepass.rules.timing import Plan, Timing
from orepass.settings import Settings
from orepass.sharing import with_best_of

__all__ = [
    "Aggregation",
    "conclude",
    "filter_pits",
    "freeze",
    "prune",
    "reconstruct",
    "refine",
    "solve",
    "solve_aggregated",
    "started_from",
    "steady",
    "warm_up",
    "with_best_of",
]


class _Spent(NamedTuple):
    seconds: float
    work: float


class _Draft(NamedTuple):
    solve: Solve
    seconds: float
    work: float


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    on_round: Callable[[Ints], None] | None = None,
) -> Result:
    """Schedule `problem`. If `start`, an earlier schedule, is still feasible, the result is no worse than it.

    `on_round` gets the best schedule after each round, perhaps on another thread. Kept, it is a `start` to resume from.

    The settings `freeze_period` and `max_npv_loss` hold the result to `start`. The bound is then one for the schedules
    that keep the freeze, and `result.freeze.warnings` names what could not be kept.

    Raises NoScheduleError if no schedule meets the commitments, and SolverUnavailableError if the solver named in the
    settings cannot be used. The first call compiles the kernels; the time limit starts after that.
    """
    settings = settings or Settings()
    if settings.method == "paper" and problem.rules:
        raise ValueError(f"the paper's method does not take {', '.join(problem.rules)}: use the method `best`")
    if isinstance(start, Timing):
        start = replace(start, finish=np.maximum(start.finish, LEFT_OUT))
    elif start is not None:
        start = np.maximum(np.asarray(start, np.int64), LEFT_OUT)
    planned = start
    if settings.needs_start and (planned is None or Timing.of(planned).finish.shape != (problem.size,)):
        raise ValueError(f"freeze_period and max_npv_loss need a start with {problem.size} finishes")
    warm_up()
    stop, limit, kept = threading.Event(), TimeLimit(settings, settings.cores), None
    if settings.needs_start:
        nearest.warm_up()
    if planned is not None and settings.freeze_period is not None:
        budget = Budget(limit.for_steadying, limit.repeatable, stop)
        kept = freeze(problem, planned, settings, budget)
        problem, start, limit = under_freeze(problem, kept), kept.finish, limit.after(_Spent(budget.seconds, 0.0))
    elif planned is not None and settings.max_npv_loss is not None:
        start = nearest.laid_out(problem, planned, planned)
    preprocessing = filter_pits(problem, prune(problem), settings)
    limit = limit.after(_Spent(preprocessing.seconds, 0.0))
    solves, limit = _fan_out(problem, preprocessing, limit, stop, on_progress)
    budget = Budget(limit.for_refining, limit.repeatable, stop, earlier_seconds=limit.seconds)

    def save(standing: Standing) -> None:
        if on_round and standing.finish is not None:
            on_round(standing.finish.copy())

    rounds = Rounds(save=save if on_round else None)
    refinement = refine(problem, preprocessing, solves, settings, budget, start, on_progress, rounds)
    result = conclude(problem, preprocessing, solves, refinement, budget.run_seconds, interrupted=False)
    if planned is not None and settings.max_npv_loss is not None:
        result = steady(problem, result, planned, settings, Budget(limit.for_steadying, limit.repeatable, stop))
    return started_from(replace(result, freeze=kept), planned)


def started_from(result: Result, planned: Plan | None) -> Result:
    if planned is None:
        return result
    return replace(result, start=Timing.of(planned).finish, start_paces=Timing.of(planned).paces)


def freeze(problem: Problem, planned: Plan, settings: Settings, budget: Budget) -> Freeze:
    """What can be kept of `planned` up to the settings' `freeze_period`."""

    def any_schedule() -> Ints:
        """Without one the run fails, so this may take the whole limit. It stops at the first."""
        preprocessing, hasty = prune(problem), settings.model_copy(update={"target_gap": 1e12})
        found = refine(
            problem, preprocessing, [], hasty, Budget(settings.limit, budget.repeatable, budget.stop), planned
        )
        return conclude(problem, preprocessing, [], found, 0.0, interrupted=False).finish

    assert settings.freeze_period is not None
    return keep_frozen(problem, planned, settings.freeze_period, settings.seed, budget, any_schedule)


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from disk, so that this does not count against a time limit."""
    problem = Problem(
        duration=np.array([1, 2]),
        value=np.array([-1.0, 5.0]),
        use=np.ones((2, 1)),
        capacity=np.ones((1, 4)),
        predecessor=np.array([0]),
        successor=np.array([1]),
        delay=np.array([2]),
        discount_rate=0.1,
        mandatory=np.array([True, False]),
    )
    prune(problem)
    build_model(problem, tightened_timeline(problem, 1.0), Budget(1.0, repeatable=True))
    place_in_intervals(problem, np.array([1, 3]))
    warm_up_refine()


def _fan_out(
    problem: Problem,
    preprocessing: Preprocessing,
    limit: TimeLimit,
    stop: threading.Event,
    on_progress: OnProgress | None,
) -> tuple[list[Solve], TimeLimit]:
    settings, started = limit.settings, time.monotonic()
    done: list[Solve] = []

    def attempt(epsilon: float, allowance: float, coarser: Sequence[_Draft] = ()) -> _Draft:
        share = Budget(allowance, limit.repeatable, stop)
        try:
            made = solve_aggregated(problem, preprocessing, epsilon, settings, share, [each.solve for each in coarser])
        except SolverUnavailableError:
            stop.set()
            raise
        return _Draft(reconstruct(problem, preprocessing, made, settings, stop), share.seconds, share.work)

    def report(draft: _Draft) -> _Draft:
        done.append(draft.solve)
        npv = max((each.npv for each in done if each.npv is not None), default=None)
        bound = min((each.true_bound for each in done if each.true_bound is not None), default=None)
        if on_progress:
            on_progress(Progress(limit.seconds + time.monotonic() - started, done[-1].solve_id, npv, bound))
        return draft

    def on_rung(rung: Rung, coarser: list[_Draft]) -> _Draft:
        return report(run_on_threads([partial(attempt, rung.epsilon, rung.allowance, coarser)], 1, stop)[0])

    if settings.method == "best":
        drafts, left = climb(int(preprocessing.kept.sum()), limit, on_rung)
    else:
        each = limit.per_epsilon(problem.size)
        attempts = [partial(attempt, epsilon, each) for epsilon in dict.fromkeys(settings.epsilon)]
        drafts = run_on_threads(attempts, limit.slots, stop, report)
        left = limit.after_fan_out(drafts, problem.size)
    return [draft.solve for draft in drafts], left
