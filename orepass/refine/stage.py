"""The refine stage from end to end: tighten the input, take in what is known, set the threads to work, report."""

import math
import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.errors import NoScheduleError
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced
from orepass.preprocess.unmet import describe_unmet
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem, widen
from orepass.refine.parallel import prove_and_search
from orepass.result import OnProgress, Preprocessing, Progress, Refinement, ShadowPrice, Solve, Status
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from orepass.search.network import Network
from orepass.search.partial import list_schedule, place_in_order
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

    incumbent = Incumbent(Choices(prepare(part)), settings.target_gap, on_gain)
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
    return Refinement(
        found, incumbent.bound, _shadow_prices(problem, relaxation), log.entries, _target_prices(problem, relaxation)
    )


def _checked_start(problem: Problem, start: Ints) -> Ints:
    if np.shape(start) != (problem.size,):
        raise ValueError(f"start has shape {np.shape(start)}, expected {(problem.size,)}")
    return np.maximum(np.asarray(start, np.int64), LEFT_OUT)


def _tightened(problem: Problem, preprocessing: Preprocessing, budget: Budget) -> tuple[Flags, Problem]:
    """The candidates that there is time to reach, each with the earliest start that its ancestors' work allows."""
    keep = preprocessing.candidates
    part = reduced(problem, preprocessing, keep)
    with budget.portion(0.05) as share:
        earliest = wait_for_ancestors(part, share)
    part = replace(part, earliest_start=np.maximum(part.start(earliest), part.earliest_start))
    while True:  # an expansion that goes can take others with it
        earliest, latest = finish_windows(part)
        reachable, needed = earliest <= latest, required(part)
        if reachable.all():
            return keep, part
        if np.any(needed & ~reachable):
            attempt = widen(np.where(reachable & needed, earliest, LEFT_OUT), keep)
            raise NoScheduleError(describe_unmet(problem, attempt, proved=True), proved=True)
        keep[keep], part = reachable, part.subset(reachable)


def _first_schedules(incumbent: Incumbent, earlier: list[Ints], start: Ints | None) -> None:
    """What can be had at once, whatever the limit."""
    problem, instance, limits = incumbent.problem, incumbent.instance, incumbent.instance.limits
    incumbent.prove(float(np.sum(((instance.best_worth > 0) | instance.required) * instance.best_worth)), "list")
    if problem.size == 0:
        incumbent.prove(problem.npv(instance.earliest), "list")
    relief = np.bincount(limits.series, np.minimum(limits.totals(problem.duration), 0), len(limits.windowing))
    if np.any((limits.limit < relief[limits.series_of_cell] * (1 + 1e-8) - 1e-8) & np.isinf(limits.penalty)):
        incumbent.prove(-math.inf, "list")  # all the mine's work together would not meet one window's minimum
    for finish in earlier:
        incumbent.offer(finish, "list")
    priorities = [problem.start(instance.earliest).astype(float)]
    if start is not None:
        priorities.append(np.where(start == LEFT_OUT, problem.horizon + priorities[0], problem.start(start)))
    network = incumbent.choices.network_of(np.full(problem.size, LEFT_OUT) if start is None else start)
    for priority in priorities:
        incumbent.offer(list_schedule(network, priority), "list", network)
    if incumbent.finish is None:
        incumbent.offer(list_schedule(network, priorities[0], lead=2 * problem.horizon), "list", network)
    if incumbent.finish is None:
        incumbent.offer(
            place_in_order(network, _required_bundles(network, priorities[0]), network.earliest), "list", network
        )


def _required_bundles(network: Network, priority: Floats) -> Ints:
    """Doing only what must be done is the surest way to keep a grade."""
    order = network.by_priority(np.where(network.required, priority, np.inf))
    return order[network.least(np.where(network.required, 0.0, 1.0))[order] == 0]


def _shadow_prices(problem: Problem, relaxation: Relaxation | None) -> list[ShadowPrice]:
    if relaxation is None or relaxation.shadow_prices is None:
        return []
    edges, first_cell = relaxation.rows.edges.tolist(), relaxation.instance.limits.first_cell
    return [
        ShadowPrice(
            resource,
            first + 1,
            last,
            float(relaxation.shadow_prices[first_cell[resource] + first + 1 :][: last - first].mean()),
        )
        for resource in range(len(problem.capacity))
        for first, last in pairwise(edges)
    ]


def _target_prices(problem: Problem, relaxation: Relaxation | None) -> list[Floats]:
    """Of a minimum and a maximum on one window, at most one has a price."""
    if relaxation is None or relaxation.shadow_prices is None:
        return []
    limits, prices = relaxation.instance.limits, [np.zeros(target.shape) for target in problem.targets]
    for series in np.flatnonzero(limits.target >= 0):
        number = limits.target[series]
        windows = np.searchsorted(limits.closes[limits.windowing[series]], problem.targets[number].edges[1:])
        prices[number][limits.group[series]] += relaxation.shadow_prices[limits.first_cell[series] + windows]
    return prices
