"""`solve`, and the stages that it runs in the order of `stage_order.py`. The Prefect flow makes a task of each."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np

from orepass import stage_order
from orepass.aggregate.ladder import Rung
from orepass.aggregate.model import build_model
from orepass.aggregate.reconstruction import place_in_intervals, reconstruct
from orepass.aggregate.solve import Aggregation, solve_aggregated
from orepass.aggregate.timeline import tightened_timeline
from orepass.arrays import Flags, Ints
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
from orepass.refine.snapshot import Snapshot
from orepass.refine.stage import Rounds
from orepass.result import Freeze, OnProgress, Preprocessing, Progress, Result, Solve
from orepass.rules.timing import Plan, Timing
from orepass.settings import Settings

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
]


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    on_round: Callable[[Ints], None] | None = None,
) -> Result:
    """Schedule `problem`. If `start`, an earlier schedule, is still feasible, the result is no worse than it.

    `start` is an earlier result's `timing`, or an array of finishes, which stands for work at full pace.

    `on_round` gets the best finishes after each round, perhaps on another thread. They are a `start` to resume from.

    The settings `freeze_period` and `max_npv_loss` hold the result to `start`. The bound is then one for the schedules
    that keep the freeze, and `result.freeze.warnings` names what could not be kept.

    Raises NoScheduleError if no schedule meets the commitments, and SolverUnavailableError if the solver named in the
    settings cannot be used. The first call compiles the kernels; the time limit starts after that.
    """
    settings = settings or Settings()
    if settings.method == "paper" and problem.rules:
        raise ValueError(f"the paper's method does not take {', '.join(problem.rules)}: use the method `best`")
    if start is not None:
        start = Timing.of(start)
        start = replace(start, finish=np.maximum(start.finish, LEFT_OUT))
    if settings.needs_start and (start is None or start.finish.shape != (problem.size,)):
        raise ValueError(f"freeze_period and max_npv_loss need a start with {problem.size} finishes")
    warm_up()
    if settings.needs_start:
        nearest.warm_up()
    stages = InProcess(settings, on_progress, on_round)
    searched = stage_order.search(stages, Made(problem), Made(start), TimeLimit(settings, settings.cores))
    result = stage_order.final_result(stages, searched).value
    return started_from(replace(result, freeze=searched.frozen and searched.frozen.value), start)


def started_from(result: Result, planned: Plan | None) -> Result:
    if planned is None:
        return result
    return replace(result, start=Timing.of(planned).finish, start_paces=Timing.of(planned).paces)


def freeze(problem: Problem, planned: Plan, settings: Settings, budget: Budget) -> Freeze:
    """What can be kept of `planned` up to the settings' `freeze_period`."""

    def any_schedule() -> Timing:
        """Without one the run fails, so this may take the whole limit. It stops at the first."""
        preprocessing, hasty = prune(problem), settings.model_copy(update={"target_gap": 1e12})
        found = refine(
            problem, preprocessing, [], hasty, Budget(settings.limit, budget.repeatable, budget.stop), planned
        )
        return conclude(problem, preprocessing, [], found, 0.0, interrupted=False).timing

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


@dataclass(frozen=True)
class Made:
    """What a stage has made, and what that took."""

    value: Any
    seconds: float = 0.0
    work: float = 0.0


@dataclass
class InProcess:
    """The `Stages` of one solve, on this process's threads."""

    settings: Settings
    on_progress: OnProgress | None = None
    on_round: Callable[[Ints], None] | None = None
    _stop: threading.Event = field(default_factory=threading.Event)
    _started: float = field(default_factory=time.monotonic)
    _drafts: list[Solve] = field(default_factory=list)

    def freeze(self, problem: Made, planned: Made, limit: TimeLimit) -> tuple[Made, Made, Made]:
        kept = self._run(partial(freeze, problem.value, planned.value, self.settings), limit.for_steadying)
        return kept, Made(under_freeze(problem.value, kept.value)), Made(kept.value.timing)

    def repair(self, problem: Made, planned: Made) -> Made:
        return Made(nearest.laid_out(problem.value, planned.value, planned.value))

    def prune(self, problem: Made) -> Made:
        return self._run(lambda _: prune(problem.value))

    def filter_pits(self, problem: Made, pruned: Made) -> Made:
        return self._run(lambda _: filter_pits(problem.value, pruned.value, self.settings))

    def kept(self, filtered: Made) -> Flags:
        preprocessing: Preprocessing = filtered.value
        return preprocessing.kept

    def draft(self, problem: Made, filtered: Made, rungs: Sequence[Rung], coarser: list[Made]) -> list[Made]:
        def attempt(epsilon: float, budget: Budget) -> Solve:
            try:
                made = solve_aggregated(problem.value, filtered.value, epsilon, self.settings, budget, _values(coarser))
            except SolverUnavailableError:
                self._stop.set()
                raise
            return reconstruct(problem.value, filtered.value, made, self.settings, self._stop)

        attempts = [partial(self._run, partial(attempt, rung.epsilon), rung.allowance) for rung in rungs]
        return run_on_threads(attempts, self.settings.cores, self._stop, self._report)

    def refine(
        self, problem: Made, filtered: Made, drafts: list[Made], start: Made, limit: TimeLimit, reserved: float
    ) -> Made:
        inputs = problem.value, filtered.value, _values(drafts), self.settings
        rounds = Rounds(save=self._save if self.on_round else None)
        return self._run(
            lambda budget: refine(*inputs, budget, start.value, self.on_progress, rounds),
            limit.for_refining - reserved,
            limit.seconds,
        )

    def conclude(self, problem: Made, filtered: Made, drafts: list[Made], refined: Made, seconds: float) -> Made:
        return Made(conclude(problem.value, filtered.value, _values(drafts), refined.value, seconds, interrupted=False))

    def steady(self, problem: Made, result: Made, planned: Made, limit: TimeLimit) -> Made:
        return self._run(
            partial(steady, problem.value, result.value, planned.value, self.settings), limit.for_steadying
        )

    def _run(self, stage: Callable[[Budget], object], allowance: float = 0.0, earlier_seconds: float = 0.0) -> Made:
        budget = Budget(allowance, self.settings.work_limit is not None, self._stop, earlier_seconds)
        return Made(stage(budget), budget.seconds, budget.work)

    def _report(self, draft: Made) -> None:
        self._drafts.append(draft.value)
        npv = max((each.npv for each in self._drafts if each.npv is not None), default=None)
        bound = min((each.true_bound for each in self._drafts if each.true_bound is not None), default=None)
        if self.on_progress:
            self.on_progress(Progress(time.monotonic() - self._started, draft.value.solve_id, npv, bound))

    def _save(self, snapshot: Snapshot) -> None:
        if self.on_round and snapshot.finish is not None:
            self.on_round(snapshot.finish.copy())


def _values(records: list[Made]) -> list[Any]:
    return [record.value for record in records]
