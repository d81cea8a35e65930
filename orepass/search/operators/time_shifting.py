"""The operator that anneals the finish periods themselves."""

import numpy as np
from pydantic import PositiveFloat

from orepass.core.budget import Budget
from orepass.search.operators.base import Operator, Parameters
from orepass.search.searcher import Searcher
from orepass.search.shifting import shift
from orepass.search.suitability import suits_shifting


class ShiftingParameters(Parameters):
    seconds: PositiveFloat = 1e-2
    """Of a turn, for each bundle. Past that, a longer anneal gains less than a fresh one."""
    heat: PositiveFloat = 0.08
    """As in `AnnealingParameters`."""


class TimeShifting(Operator):
    """Its turns are short unless its first, from the LP's list, beats a rolling pass."""

    name = "time shifting"
    parameters: ShiftingParameters = ShiftingParameters(weight=0.5)

    def __init__(self, searcher: Searcher) -> None:
        super().__init__(searcher)
        self._suits = suits_shifting(searcher.instance)

    def applies(self) -> bool:
        """Also while only hard targets keep the nearest attempt from being a schedule."""
        if self.incumbent.timing is None:
            return not (self.searcher.instance.slows or self.searcher.misses_commitments)
        return self._suits

    def run(self, budget: Budget) -> None:
        searcher, incumbent, seconds = self.searcher, self.incumbent, self.parameters.seconds * self.searcher.chosen
        start, searcher.listed = searcher.listed or incumbent.timing or incumbent.nearest_miss, None
        if self.calls == 0 or searcher.rolling_suits:
            seconds = min(seconds / 10, budget.amount / 40)
        hot, network = (
            self.parameters.heat * searcher.swap_loss * searcher.jitter(1.7),
            incumbent.choices.network_of(start),
        )
        price = (incumbent.true_lp or searcher.best_lp.lp.solution).price
        with budget.lasting(min(seconds, max(0.9 * budget.remaining, budget.amount / 50))) as part:
            shifted = shift(network, start.finish, price, hot, searcher.stream, part)
            npv = max((incumbent.offer(each, "search", network) for each in shifted), default=-np.inf)
        if self.calls == 0 and self._suits:
            searcher.shifted_npv = npv
