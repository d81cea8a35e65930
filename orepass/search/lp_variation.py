"""Varying the derated LP. How much it should hold back depends on the mine, and can decide when a zone opens."""

from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags
from orepass.core.budget import Budget
from orepass.search.derated_lp import pays_for_itself
from orepass.search.incumbent import LpTrial
from orepass.search.levelling import levelled

SLIVER = 0.5  # of an activity: with less, the LP is nearer to leaving it out
FEW_SLIVERS = 0.02  # of the activities: so few are at the margin anyway
MANY_SLIVERS = 3  # times as many: a zone
STUBBORN = 0.7  # the share of them that bolder access leaves
SCATTER = 1.15  # of each series' waste, beside the change itself
MOST_WASTE = 4
LEAST_ODDS = 0.1
CATCHING_UP = 0.35  # the share of a bolder LP's gain that only a long pass keeps up with: a trial cannot show it


class Change(NamedTuple):
    """Factors on the LP's derating."""

    access: float = 1.0
    production: float = 1.0
    fade: float = 1.0
    dive: bool = False
    """Rule out what it does only a sliver of."""
    toggled: str = ""
    """A switch of `LpTrial`, which needs no new LP."""


BOLDER_ACCESS = Change(access=0.6)
FIRST_ODDS = {
    BOLDER_ACCESS: 8.0,
    Change(production=0.67): 4.0,
    Change(dive=True): 4.0,
    Change(fade=0.55): 2.0,
    Change(access=1.5): 1.0,
    Change(production=1.4): 2.0,
    Change(fade=1.6): 1.0,
    Change(toggled="holds_back"): 1.0,
    Change(toggled="slowing"): 3.0,
    Change(toggled="levelling"): 2.0,
}


class Variations:
    """Makes one change at a time, so that a trial tells its worth, and favours those that have gained."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.odds = rng, dict(FIRST_ODDS)
        self._zone: float | None = None
        """The slivers when part of a zone was first seen."""
        self._dived = False

    def choose(self, trial: LpTrial, chosen: int) -> Change:
        """`chosen` is the number of bundles that the LP does."""
        slivers = np.count_nonzero(trial.lp.slivers(SLIVER)) / (FEW_SLIVERS * chosen)
        if mending := self._mending(slivers):
            return mending
        instance = trial.lp.decided
        holds = instance.limits.held[instance.min_pace[instance.limits.activity] < 1].any()
        matters = {"": True, "holds_back": instance.helpful.any(), "slowing": holds}
        matters["levelling"] = trial.slowing and levelled(instance) is not None
        changes = [each for each in self.odds if (slivers > 1 or not each.dive) and matters[each.toggled]]
        odds = np.array([self.odds[each] for each in changes])
        return changes[self.rng.choice(len(changes), p=odds / odds.sum())]

    def _mending(self, slivers: float) -> Change | None:
        """For an LP that does part of a zone. Bolder access may make it whole; a dive is for good, and comes last."""
        if self._zone is None and slivers > MANY_SLIVERS:
            self._zone = slivers
            return BOLDER_ACCESS
        if self._zone is not None and not self._dived and slivers > STUBBORN * self._zone:
            self._dived = True
            return Change(dive=True)
        return None

    def changed(self, trial: LpTrial, change: Change, missed: Flags, budget: Budget) -> LpTrial | None:
        """With more caution in the series that were `missed`. None if its LP was not solved in time."""
        lp, derating = trial.lp, trial.lp.derating
        noise = self.rng.uniform(-1, 1, len(derating.waste))
        if change.toggled:
            switched: dict[str, Any] = {change.toggled: not getattr(trial, change.toggled)}
            return trial._replace(**switched)
        factor = np.where(pays_for_itself(lp.decided), change.production, change.access)
        waste = np.minimum(derating.waste * np.where(missed, 2.25, factor) * SCATTER**noise, MOST_WASTE)
        if change.dive:
            lp = lp.without_slivers(SLIVER * 1.4 ** self.rng.uniform(-1, 1))
        if (varied := lp.varied(derating._replace(waste=waste, fade=derating.fade * change.fade), budget)) is None:
            return None
        same_cash = not change.dive and change.fade == 1
        gain = varied.relaxation.value - trial.lp.relaxation.value if same_cash else 0.0
        return trial._replace(lp=varied, credit=trial.credit + CATCHING_UP * (gain if np.isfinite(gain) else 0.0))

    def learn(self, change: Change, gained: bool) -> None:
        self.odds[change] = 2.0 if gained else max(self.odds[change] / 8, LEAST_ODDS)
