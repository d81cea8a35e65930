"""The operators that anneal an activity list for the NPV itself, with the activities left out as candidates."""

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from orepass.core.budget import Budget
from orepass.rules.timing import Timing
from orepass.search.operators.base import Operator, Parameters
from orepass.search.partial import PartialSchedule
from orepass.search.priorities import Priorities, lp_priorities
from orepass.search.rolling import anneal_tail
from orepass.search.searcher import Searcher
from orepass.search.tidy import tidy


class AnnealingParameters(Parameters):
    bundles: PositiveInt
    """The most in one anneal."""
    seconds: PositiveFloat
    """Of a turn, for each pair of bundles."""
    heat: PositiveFloat = 0.6
    """The first temperature, as a share of the interest lost by delaying an average activity by its own duration."""


class _Annealing(Operator):
    parameters: AnnealingParameters

    def _priorities(self, start: Timing) -> Priorities:
        return lp_priorities(self.incumbent.choices, self.searcher.best_lp.lp.solution, start)

    def _annealed(self, priorities: Priorities, start: Timing, size: int, budget: Budget) -> Timing:
        searcher, barred = self.searcher, priorities.shunned & ~start.scheduled
        partial = PartialSchedule.for_search(
            priorities.network, None, searcher.blocks(priorities), barred, searcher.min_pace(), searcher.is_levelling()
        )
        heat = self.parameters.heat * searcher.swap_loss * searcher.jitter(4)
        return anneal_tail(partial, start, size, searcher.fine, heat, searcher.stream, budget)


class TailAnnealing(_Annealing):
    """Many short anneals of a schedule's end, tidied in between. On a small input the end is all of it.

    In a longer list one early change repacks everything after it, and that luck outweighs the change.
    """

    name = "tail annealing"
    parameters = AnnealingParameters(weight=0.5, not_before=2.5, bundles=300, seconds=2e-5)
    _ANNEALS = 7

    def __init__(self, searcher: Searcher) -> None:
        super().__init__(searcher)
        self._size = min(searcher.chosen, self.parameters.bundles)
        if self._size == searcher.chosen:
            self.parameters = self.parameters.model_copy(
                update={"weight": 24 * self.parameters.weight, "not_before": 0}
            )

    def applies(self) -> bool:
        return self.incumbent.timing is not None

    def run(self, budget: Budget) -> None:
        searcher, start, npv = self.searcher, self.incumbent.timing, -np.inf
        if self._size == searcher.chosen and searcher.rolled is not None:  # a new outline may be the better one
            start, searcher.rolled = searcher.rolled, None
        assert start is not None
        priorities = self._priorities(start)
        with budget.lasting(min(self.parameters.seconds * self._size**2, budget.amount / 20)) as turn:
            while not (turn.exhausted or self.incumbent.settled):
                size = int(self._size * self.rng.uniform(0.3, 1.1)) + 1
                with turn.lasting(self.parameters.seconds / self._ANNEALS * size**2 * searcher.jitter(3)) as part:
                    annealed = self._annealed(priorities, start, size, part)
                turn.charge(3e-3 + 3e-6 * searcher.problem.size)
                if (worth := self.incumbent.offer(annealed, "search", priorities.network)) > npv:
                    start, npv = tidy(self.incumbent.choices, annealed, priorities.network), worth
                    priorities = self._priorities(start) if self.incumbent.choices.has_pillars else priorities


class ListAnnealing(_Annealing):
    """One long anneal of the whole list. Where periods are coarse, a change repacks little."""

    name = "list annealing"
    parameters = AnnealingParameters(weight=4, not_before=1, bundles=1500, seconds=4e-5)

    def applies(self) -> bool:
        is_short = self.searcher.chosen <= self.parameters.bundles
        return self.incumbent.timing is not None and self.searcher.is_coarse and is_short

    def run(self, budget: Budget) -> None:
        best = self.incumbent.timing
        assert best is not None
        priorities, size = self._priorities(best), max(self.searcher.chosen, int(np.count_nonzero(best.scheduled)))
        with budget.lasting(min(self.parameters.seconds * size**2, 0.06 * budget.amount)) as part:
            self.incumbent.offer(self._annealed(priorities, best, size, part), "search", priorities.network)


class Repair(_Annealing):
    """While there is no schedule: anneals the nearest attempt, from before the first hard target that it misses."""

    name = "repair"
    parameters = AnnealingParameters(weight=2, bundles=300, seconds=4e-5)

    def applies(self) -> bool:
        return self.incumbent.timing is None

    def run(self, budget: Budget) -> None:
        searcher, attempt, most = self.searcher, self.incumbent.nearest_miss, self.parameters.bundles
        limits, missed = searcher.instance.limits, searcher.instance.overrun(attempt)
        opens = (limits.last_period - limits.periods)[missed].min(initial=searcher.problem.horizon)
        least = most if searcher.chosen <= most else int(most / 2 * searcher.jitter(2))
        size = int(np.clip(np.count_nonzero(attempt.finish > opens - 2 * searcher.duration), least, 2 * most))
        priorities = self._priorities(attempt)
        with budget.lasting(min(self.parameters.seconds * min(searcher.chosen, most) ** 2, budget.amount / 20)) as part:
            self.incumbent.offer(self._annealed(priorities, attempt, size, part), "search", priorities.network)
