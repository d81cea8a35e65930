"""The operator that mends the derated LP where it is plainly far from the mine: too coarse, or too hopeful."""

from collections import deque

import numpy as np

from orepass.arrays import Floats, sum_by
from orepass.core.budget import Budget
from orepass.core.limits import NO_TARGET
from orepass.core.profile import profile_after
from orepass.rules.timing import Timing
from orepass.search.derated_lp import DeratedLp
from orepass.search.incumbent import Incumbent
from orepass.search.operators.base import Operator, Parameters
from orepass.search.searcher import Searcher

MUCH_IDLE = 0.015  # of the NPV: what the room that a schedule leaves idle must be worth, for the LP to do without it
GIVEN_UP = 0.6  # of that room. Longer passes use some of it, and some is idle only for another limit's sake
MOST_IDLE = 0.4  # of a limit


class LpRefinement(Operator):
    """Each step is kept if a short pass does better, and is not tried again once it has failed."""

    name = "lp refinement"
    parameters = Parameters(weight=30, reserve=2.5)

    def __init__(self, searcher: Searcher) -> None:
        super().__init__(searcher)
        self._steps = deque([_finer, _without_idle_room])

    def applies(self) -> bool:
        return len(self._steps) > 0 and self.incumbent.timing is not None and self.searcher.rolling_suits

    def run(self, budget: Budget) -> bool:
        searcher, best, step = self.searcher, self.searcher.best_lp, self._steps.popleft()
        with budget.lasting(min(6 * best.lp.seconds + 3 * searcher.trial_seconds, searcher.pass_seconds)) as part:
            lp = step(best.lp, self.incumbent, part)
        if gained := searcher.beats(lp and best._replace(lp=lp), best, budget):
            self._steps.append(step)
        return gained


def _finer(lp: DeratedLp, _: Incumbent, budget: Budget) -> DeratedLp | None:
    return lp.finer(budget) if lp.is_coarse else None


def _without_idle_room(lp: DeratedLp, incumbent: Incumbent, budget: Budget) -> DeratedLp | None:
    """An LP that counts on room which no schedule uses runs ahead, and the schedule never reaches its richer ore."""
    assert incumbent.timing is not None
    share, worth = idle_room(lp, incumbent.timing)
    if worth < MUCH_IDLE * abs(incumbent.npv):
        return None
    return lp.varied(lp.derating._replace(idle=np.minimum(lp.derating.idle + GIVEN_UP * share, MOST_IDLE)), budget)


def idle_room(lp: DeratedLp, timing: Timing) -> tuple[Floats, float]:
    """Per series, the share of the LP's priced room that the schedule leaves unused; and what all of that is worth.

    The groups of one target have one share, as each alone says little.
    """
    instance, limits = lp.decided, lp.decided.limits
    packs = limits.hard & limits.ceiling & ~limits.cumulative & (np.diff(limits.first_cell) > 2)
    cell = np.flatnonzero((lp.solution.price > 0) & packs[limits.series_of_cell] & np.isfinite(limits.limit))
    free = profile_after(instance.demand, instance.profile, timing).free[cell]
    idle = free - (limits.limit[cell] - lp.relaxation.instance.limits.limit[cell])
    family = np.where(limits.target == NO_TARGET, np.arange(len(packs)), len(packs) + limits.target)
    unused, rent = (
        sum_by(family[limits.series_of_cell[cell]], lp.solution.price[cell] * each, family.max(initial=0) + 1).clip(0)
        for each in (idle, limits.limit[cell])
    )
    return (unused / np.maximum(rent, 1e-100))[family] * packs, float(unused.sum())
