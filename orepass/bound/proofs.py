"""A series of proofs of one instance, part by part.

A closure seeks out the cells that flatter it, so each grid is narrow where the last closures finished (dynamic
discretisation discovery). A few coarse grids then prove what only a far finer one would.
"""

from collections import deque
from functools import reduce

import numpy as np

from orepass.bound.fractional import NOTHING, Fractional
from orepass.bound.lagrangian import Lagrangian
from orepass.bound.parts import split_into_parts
from orepass.bound.relaxation import Relaxation
from orepass.bound.slopes import sloped
from orepass.bound.team import ALONE, Batch, Part, Team
from orepass.core.budget import Budget

LEAST_SHARE = 0.25  # of an activity, for the LP's finish to get narrow cells
REMEMBERED = 4  # closures, whose finishes get narrow cells too


class Proofs:
    def __init__(self, relaxation: Relaxation, team: Team = ALONE) -> None:
        self.parts, self._team = split_into_parts(relaxation.instance, relaxation.chains), team
        self.largest_share = max(part.size for part in self.parts) / relaxation.chains.size
        self._closures: list[deque[Fractional]] = [deque(maxlen=REMEMBERED) for _ in self.parts]
        self._price, self._least = np.zeros(0), np.zeros(0)
        """The last prices, and the least that each part has been shown to earn at them."""

    def prove(self, relaxation: Relaxation, step: int, budget: Budget) -> float:
        """The bound at its prices, on grids as large as even ones of this step."""
        instance, lp, parts = relaxation.instance, relaxation.solution, []
        assert lp is not None
        if relaxation.price is not self._price:
            self._price, self._least = relaxation.price, np.full(len(self.parts), np.inf)
        lagrangian = Lagrangian(instance, relaxation.rows, sloped(relaxation.rows, self._price), relaxation.lots)
        lp = lp.only(lp.share > LEAST_SHARE)
        for chains, closures in zip(self.parts, self._closures, strict=True):
            own = lp.only(chains.chain_of(instance.problem.size)[lp.activity] >= 0)
            near = reduce(Fractional.joined, closures, own)
            parts.append(Part(chains, near.activity, near.finish))
        for number, earnings in self._team.prove(Batch(lagrangian, step, parts), budget).items():
            self._least[number] = min(self._least[number], earnings.most)
            chains = self.parts[number]
            self._closures[number].append(Fractional.whole(chains.member[chains.first_member[:-1]], earnings.finish))
        return lagrangian.supply + float(self._least.sum())

    @property
    def last_closure(self) -> Fractional:
        """The finishes that earned most in the last proof of each part."""
        return reduce(Fractional.joined, (closures[-1] for closures in self._closures if closures), NOTHING)
