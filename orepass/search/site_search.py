"""The search where there are destinations: it works on outlines, and routes their best schedules."""

import math
import threading
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from orepass.bound.relaxation import Relaxation
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import prepare
from orepass.problem import Problem
from orepass.result import summed_uses
from orepass.rules.timing import Plan, Timing
from orepass.search.adaptive import search
from orepass.search.choices import Choices
from orepass.search.expansions import LP_TOLERANCE
from orepass.search.incumbent import Incumbent
from orepass.search.network import Network
from orepass.search.outlines import direct_outline, outline_instance, planned_outline, strict_outline, surge_periods

TRIAL_SHARE = 0.5  # of the time. A trial ends far sooner, but its LP may take its usual share of this
TRYING_SHARE = 0.3  # of the time, by which a further trial should end if it takes as long as the last
PLANNING_SHARE = 0.08  # of the time, for the LP that plans the routes
ROUTING_SHARE = 0.04  # of the time, for routing one schedule
ROUTINGS = 6  # in a search, for its progress to be seen and saved
ROUTING_SECONDS = 6e-3  # for each routed activity


class SiteIncumbent(Incumbent):
    """Its schedules are routed. Its `instance` and `choices` are those of the direct outline."""

    def __init__(self, problem: Problem, target_gap: float, on_gain: Callable[[Incumbent, str], None]) -> None:
        self.direct = _incumbent_of(problem, direct_outline(problem))
        super().__init__(self.direct.choices, target_gap, on_gain)
        self.problem = problem
        self._routed: dict[Incumbent, tuple[Timing | None, float]] = {self.direct: (None, -math.inf)}
        """Per outline: the schedule that was routed last, and its true NPV."""
        self._untried, self._trying, self._trial_seconds = self._outlines(), threading.Lock(), 0.0

    def _blank(self) -> "SiteIncumbent":
        copy = SiteIncumbent(self.problem, self.target_gap, self._on_gain)
        copy.direct.offer(self.direct.timing, "list")
        return copy

    def offer(self, plan: Plan | None, stage: str, network: Network | None = None) -> float:
        """One without flows counts only once it is routed."""
        if plan is None:
            return -math.inf
        timing = Timing.of(plan)
        self.keep(timing, stage)
        npv = self.direct.offer(Timing(timing.finish, timing.paces), stage, network)
        self.nearest_miss = self.direct.nearest_miss
        return npv

    def complete(self, budget: Budget) -> None:
        if self.direct.npv > self.npv:
            self._route(self.direct, budget)
        if self.timing is None and self.direct.timing is not None:  # the optional work may be what has no route
            self.keep(route(self.problem, self.direct.timing.only(self.instance.required), budget), "list")

    @property
    def closing_seconds(self) -> float:
        assert self.problem.destinations is not None
        return super().closing_seconds + ROUTING_SECONDS * int(np.count_nonzero(self.problem.destinations.routed)) + 0.1

    def close(self, budget: Budget) -> None:
        if not self.solved:
            with budget.portion(0.3) as part:
                (best := self._best_outline()).close(part)
            self._route(best, budget)
        self.uses = summed_uses([*self.uses, *(use for outline in self._routed for use in outline.uses)])

    def absorb(self, fork: Incumbent) -> None:
        super().absorb(fork)
        assert isinstance(fork, SiteIncumbent)
        self._routed |= fork._routed

    def search(self, seed: tuple[int, ...], solver: str, budget: Budget, enough: Callable[[], bool]) -> None:
        """Give each outline a short trial, and the rest of the time to the one whose schedule is worth most."""
        while not (
            budget.exhausted or self.settled or enough() or self._has_tried_enough(budget)
        ) and self._trying.acquire(blocking=False):
            try:
                if (make := next(self._untried, None)) is None:
                    break
                began = budget.spent
                self._try(make(budget), seed, solver, budget)
                self._trial_seconds = budget.spent - began
            finally:
                self._trying.release()
        while not (budget.exhausted or self.settled or enough()):
            self._improve(self._best_outline(), seed, solver, budget, enough)
            budget.charge(1e-3)

    def _has_tried_enough(self, budget: Budget) -> bool:
        """Not while no outline's schedule has routes."""
        is_late = budget.spent + self._trial_seconds > TRYING_SHARE * budget.amount
        return is_late and self._routed[self._best_outline()][1] > -math.inf

    def _try(self, outline: Incumbent, seed: tuple[int, ...], solver: str, budget: Budget) -> None:
        outline.offer(self.timing and Timing(self.timing.finish, self.timing.paces), "list")
        # It must earn its place. Routing the schedule that it was given once more would put it just ahead.
        self._routed.setdefault(outline, (outline.timing, -math.inf))
        with budget.portion(TRIAL_SHARE) as part:
            search(outline, seed, solver, part, lambda: any(use.name == "rolling horizon" for use in outline.uses))
        with budget.lasting(ROUTING_SHARE * budget.amount) as part:
            self._route(outline, part)

    def _improve(
        self, outline: Incumbent, seed: tuple[int, ...], solver: str, budget: Budget, enough: Callable[[], bool]
    ) -> None:
        """Until another outline leads."""
        due = budget.spent + budget.amount / ROUTINGS

        def is_over() -> bool:
            nonlocal due
            if budget.spent > due or (self.timing is None and outline.timing is not None):
                with budget.lasting(ROUTING_SHARE * budget.amount / 4) as part:
                    self._route(outline, part)
                due = budget.spent + budget.amount / ROUTINGS
            return self.settled or enough() or self._best_outline() is not outline

        search(outline, seed, solver, budget, is_over)
        self.nearest_miss = outline.nearest_miss

    def _best_outline(self) -> Incumbent:
        return max(list(self._routed), key=lambda outline: (self._routed[outline][1], outline.timing is not None))

    def _route(self, outline: Incumbent, budget: Budget) -> None:
        last, npv = self._routed.get(outline, (None, -math.inf))
        if (timing := outline.timing) is not None and timing is not last:
            with self.crediting("routing", budget):
                npv = max(npv, self.keep(route(self.problem, timing, budget), "search"))
        self._routed[outline] = timing, npv

    def _outlines(self) -> Iterator[Callable[[Budget], Incumbent]]:
        """The most promising first."""
        problem, site = self.problem, self.problem.destinations
        assert site is not None
        surge, strict = surge_periods(site), strict_outline(problem)
        has_rival_plants = np.any((site.takes & ~site.is_stockpile).sum(axis=1) > 1)
        if has_rival_plants:
            yield lambda budget: self._planned(surge, budget)
        # Work that slows fills a plant by itself, with no rehandling.
        for periods in dict.fromkeys((1, surge) if self.instance.slows else (surge, 1)):
            yield partial(self._surging, periods)
        if strict:
            yield lambda _: _incumbent_of(problem, strict)
        if site.is_stockpile.any() and not has_rival_plants:
            yield lambda budget: self._planned(surge, budget)

    def _surging(self, periods: int, _: Budget) -> Incumbent:
        return self.direct if periods == 1 else _incumbent_of(self.problem, direct_outline(self.problem, periods))

    def _planned(self, surge: int, budget: Budget) -> Incumbent:
        with budget.portion(PLANNING_SHARE) as part:
            relaxation = Relaxation(prepare(relaxed(self.problem)), part.remaining / 2)
            relaxation.solve(part, LP_TOLERANCE)
        assert relaxation.route_plan is not None
        return _incumbent_of(self.problem, planned_outline(self.problem, relaxation.route_plan, surge))


def _incumbent_of(problem: Problem, outline: Problem) -> Incumbent:
    return Incumbent(Choices(outline_instance(problem, outline)), 0.0, lambda *_: None)


def make_incumbent(problem: Problem, target_gap: float, on_gain: Callable[[Incumbent, str], None]) -> Incumbent:
    if problem.destinations is None:
        return Incumbent(Choices(prepare(problem)), target_gap, on_gain)
    return SiteIncumbent(problem, target_gap, on_gain)


def improve(
    incumbent: Incumbent, seed: tuple[int, ...], solver: str, budget: Budget, enough: Callable[[], bool] = lambda: False
) -> None:
    """One thread's search, with or without destinations."""
    if isinstance(incumbent, SiteIncumbent):
        incumbent.search(seed, solver, budget, enough)
    else:
        search(incumbent, seed, solver, budget, enough)
