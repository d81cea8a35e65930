"""The operators that roll a horizon: from the first period, under a varied LP, or over the best schedule's tail."""

import numpy as np
from pydantic import Field, PositiveFloat

from orepass.core.budget import Budget
from orepass.search.lp_variation import Variations
from orepass.search.operators.base import Operator, Parameters
from orepass.search.priorities import lp_priorities
from orepass.search.searcher import AHEAD, Searcher


class RollingHorizon(Operator):
    """A whole pass that follows the best LP so far. The first is short, and shows whether rolling suits the input."""

    name = "rolling horizon"
    parameters = Parameters(weight=3, not_before=1.7, reserve=2.5)

    @property
    def _is_first(self) -> bool:
        return self.calls == 0 and self.searcher.best_lp.npv == -np.inf

    def is_timely(self, budget: Budget) -> bool:
        return self._is_first or super().is_timely(budget)

    def run(self, budget: Budget) -> None:
        searcher, trial = self.searcher, self.searcher.best_lp
        if self._is_first:
            trial = trial._replace(relisted=trial.lp.is_coarse)
            if searcher.try_lp(trial, 1.5 * searcher.trial_seconds, budget).npv < searcher.listed_npv:
                searcher.try_lp(trial._replace(relisted=not trial.relisted), searcher.trial_seconds, budget)
        elif self.incumbent.timing is None:
            # The LP may have declined an expansion that a real schedule needs, or have found no times that fit.
            trial = trial._replace(relisted=self.calls % 4 < 2)
            build_all = self.calls % 2 == 1 and len(searcher.problem.expansions.amount) > 0
            searcher.roll_all(
                trial, min(2**self.calls * searcher.trial_seconds, searcher.pass_seconds), budget, build_all
            )
        else:
            searcher.roll_all(trial, searcher.pass_seconds, budget)


class LpVariation(Operator):
    """Changes one thing in the LP, and keeps the change if a short pass does better. This decides most of the NPV."""

    name = "lp variation"
    parameters = Parameters(weight=6, reserve=4)

    def __init__(self, searcher: Searcher) -> None:
        super().__init__(searcher)
        self._variations = Variations(self.rng)

    def applies(self) -> bool:
        """Where commitments are missed its LPs are slow, having no solution, and their caution is no help."""
        return self.searcher.rolling_suits and not self.searcher.misses_commitments

    def run(self, budget: Budget) -> bool:
        searcher, best = self.searcher, self.searcher.best_lp
        change = self._variations.choose(best, searcher.chosen)
        with budget.lasting(3 * best.lp.seconds + 3 * searcher.trial_seconds) as part:
            varied = self._variations.changed(best, change, searcher.missed_series, part)
        self._variations.learn(change, gained := searcher.beats(varied, best, budget))
        return gained


class TailParameters(Parameters):
    sweep: PositiveFloat = 12
    """The time in which the part that is kept grows from nothing to nearly all."""
    resolving: float = Field(default=0.7, ge=0, le=1)
    """The share of tails that get an LP of their own, with the head fixed. A coarse one would tell them nothing."""


class TailRolling(Operator):
    """Keeps the head of the best schedule and rolls the rest. An early gain stays while later luck is drawn again."""

    name = "tail rolling"
    parameters: TailParameters = TailParameters(weight=6, not_before=2.5)
    _sweep = (0.0, 0.0)
    """When the present one began, and its length."""

    def applies(self) -> bool:
        return self.incumbent.timing is not None and self.searcher.rolling_suits

    def run(self, budget: Budget) -> None:
        searcher, best, choices, parameters = (
            self.searcher,
            self.incumbent.timing,
            self.incumbent.choices,
            self.parameters,
        )
        assert best is not None
        if budget.spent >= sum(self._sweep):
            self._sweep = budget.spent, min(parameters.sweep * searcher.pass_seconds, budget.remaining)
        left = 1 - (budget.spent - self._sweep[0]) / max(self._sweep[1], 1e-9)
        kept = min(0.95, 1 - np.sqrt(max(left, 0)) + self.rng.uniform(0.02, 0.15))
        trial, seconds = searcher.best_lp, searcher.pass_seconds * (1 - kept)
        priorities = lp_priorities(choices, trial.lp.solution, best)
        partial = searcher.partial(priorities, trial)
        rest = priorities.network.members(
            partial.keep_head(best, int(kept * len(np.unique(priorities.network.bundle_of[best.scheduled]))))
        )
        head = partial.timing
        affordable = not trial.lp.is_coarse and trial.lp.seconds * (1 - kept) < budget.remaining - seconds
        if affordable and self.rng.random() < parameters.resolving:
            now = (
                int(searcher.problem.start(best)[rest][best.scheduled[rest]].min(initial=searcher.problem.horizon)) - 1
            )
            # The less there is left, the less a schedule can fall behind its LP.
            lp = trial.lp.bolder(1 - kept**2 * self.rng.random(), 1 - min(1.0, 2 * kept * self.rng.random()))
            with budget.lasting(2 * lp.seconds + seconds) as part:
                if (resolved := lp.after(best.finish, head.finish, max(now, 0), part)) is None:
                    return
            priorities = lp_priorities(choices, resolved.solution, head)
        elif self.rng.random() < 0.5:
            priorities = priorities.ahead_of(best.finish, AHEAD * searcher.duration * searcher.jitter(2))
        partial = searcher.partial(priorities, trial)
        partial.restart(head)
        searcher.roll(partial, priorities, seconds, budget, trial.relisted)
