"""The refine stage from end to end: tighten the input, take in what is known, set the threads to work, report."""

import math
import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.errors import NoScheduleError
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.commitments import describe_unmet
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem, widen
from orepass.refine.parallel import prove_and_search
from orepass.result import OnProgress, Preprocessing, Progress, Refinement, ShadowPrice, Solve, Status
from orepass.search.decode import list_schedule
from orepass.search.incumbent import Incumbent
from orepass.settings import Settings
from orepass.verify import violations


class _Log:
    """Turns the threads' gains into one record whose NPV only rises and whose bound only falls."""

    def __init__(self, budget: Budget, on_progress: OnProgress | None) -> None:
        self.entries: list[Progress] = []
        self.npv, self.bound = -math.inf, math.inf
        self._budget, self._on_progress, self._lock = budget, on_progress, threading.Lock()

    def note(self, stage: str, npv: float, bound: float) -> None:
        with self._lock:
            if npv <= self.npv and bound >= self.bound:
                return
            self.npv, self.bound = max(npv, self.npv), min(bound, self.bound)
            finite = (each if math.isfinite(each) else None for each in (self.npv, max(self.bound, self.npv)))
            self.entries.append(Progress(self._budget.run_seconds, stage, *finite))
            if self._on_progress:
                self._on_progress(self.entries[-1])

    def cap(self, npv: float) -> None:
        """Forget any gain beyond `npv`: the thread that made it was set aside."""
        self.entries = [
            each if each.npv is None or each.npv <= npv else Progress(each.seconds, each.stage, npv, each.upper_bound)
            for each in self.entries
        ]


def refine(
    problem: Problem,
    preprocessing: Preprocessing,
    solves: list[Solve],
    settings: Settings,
    budget: Budget,
    start: Ints | None = None,
    on_progress: OnProgress | None = None,
) -> Refinement:
    """Bound the whole input and, under the `best` method, improve on the `solves` and on `start`."""
    began, log, found = budget.seconds, _Log(budget, on_progress), []
    if start is not None:
        start = _checked_start(problem, start)
        if not violations(problem, start):
            found.append(Solve("start", "start", "feasible", start, problem.npv(start)))
    earlier = [solve.finish for solve in (*solves, *found) if solve.finish is not None]
    keep, part = _tightened(problem, preprocessing, budget)
    improving = settings.method == "best"
    if not improving:
        log.note("paper", max(map(problem.npv, earlier), default=-math.inf), math.inf)

    def on_gain(incumbent: Incumbent, stage: str) -> None:
        log.note(stage, incumbent.npv if improving or not earlier else -math.inf, incumbent.bound)

    incumbent = Incumbent(part, prepare(part, *finish_windows(part)), settings.target_gap, on_gain)
    _first_schedules(incumbent, [finish[keep] for finish in earlier], None if start is None else start[keep])
    incumbent.prove(min((s.true_bound for s in solves if s.true_bound is not None), default=math.inf), "bound")
    relaxation = prove_and_search(incumbent, settings, budget, improving or incumbent.finish is None)
    if improving:
        log.cap(incumbent.npv)

    if incumbent.npv == 0 and incumbent.solved:
        incumbent.prove(0.0, "bound")  # what is left is the bound's allowance for rounding
    if incumbent.finish is None and not earlier:
        proved = incumbent.bound == -math.inf
        raise NoScheduleError(describe_unmet(problem, widen(incumbent.nearest_miss, keep), proved), proved)
    if incumbent.finish is not None and (improving or not earlier):
        name = "refine" if improving else "list"
        status: Status = "optimal" if incumbent.solved else "interrupted" if budget.stop.is_set() else "feasible"
        finish, bound, seconds = widen(incumbent.finish, keep), incumbent.bound, budget.seconds - began
        npv = problem.npv(finish)
        found.append(
            Solve(name, name, status, finish, npv, model_bound=max(bound, npv), true_bound=bound, solve_seconds=seconds)
        )
    return Refinement(found, incumbent.bound, _shadow_prices(problem, relaxation), log.entries)


def _checked_start(problem: Problem, start: Ints) -> Ints:
    if np.shape(start) != (problem.size,):
        raise ValueError(f"start has shape {np.shape(start)}, expected {(problem.size,)}")
    return np.maximum(np.asarray(start, np.int64), LEFT_OUT)


def _tightened(problem: Problem, preprocessing: Preprocessing, budget: Budget) -> tuple[Flags, Problem]:
    """The candidates that there is time to reach, each with the earliest start that its ancestors' work allows."""
    keep = preprocessing.candidates
    part = reduced(problem, preprocessing, keep)
    instance = prepare(part, *finish_windows(part))
    with budget.portion(0.05) as share:
        earliest = wait_for_ancestors(part, instance, share)
    part = replace(part, earliest_start=earliest - part.duration + 1)
    earliest, latest = finish_windows(part)
    reachable = earliest <= latest
    if np.any(instance.required & ~reachable):
        attempt = widen(np.where(reachable & instance.required, earliest, LEFT_OUT), keep)
        raise NoScheduleError(describe_unmet(problem, attempt, proved=True), proved=True)
    keep[keep] = reachable
    return keep, part.subset(reachable)


def _first_schedules(incumbent: Incumbent, earlier: list[Ints], start: Ints | None) -> None:
    """What can be had at once, whatever the limit."""
    problem, instance = incumbent.problem, incumbent.instance
    best_period = np.where(problem.value > 0, instance.earliest, instance.latest)
    counted = (problem.value > 0) | instance.required
    incumbent.prove(float(np.sum(counted * problem.value * instance.discount[best_period])), "list")
    for finish in earlier:
        incumbent.offer(finish, "list")
    priorities = [(instance.earliest - problem.duration).astype(float)]
    if start is not None:
        priorities.append(np.where(start == LEFT_OUT, problem.horizon + priorities[0], start - problem.duration))
    for priority in priorities:
        incumbent.offer(list_schedule(problem, instance, priority), "list")
    if incumbent.finish is None:
        incumbent.offer(list_schedule(problem, instance, priorities[0], lead=2 * problem.horizon), "list")


def _shadow_prices(problem: Problem, relaxation: Relaxation | None) -> list[ShadowPrice]:
    if relaxation is None or relaxation.shadow_prices is None:
        return []
    edges, price = relaxation.rows.edges.tolist(), relaxation.shadow_prices
    return [
        ShadowPrice(resource, first + 1, last, float(price[resource, first]))
        for resource in range(len(problem.capacity))
        for first, last in pairwise(edges)
    ]
