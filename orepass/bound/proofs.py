"""A series of proofs of one instance, part by part.

A closure seeks out the cells that flatter it, so each grid is narrow where the last closures finished (dynamic
discretisation discovery). A few coarse grids then prove what only a far finer one would.
"""

from collections import deque

import numpy as np

from orepass.arrays import Ints
from orepass.bound.lagrangian import Lagrangian
from orepass.bound.parts import split_into_parts
from orepass.bound.relaxation import Relaxation
from orepass.bound.slopes import sloped
from orepass.bound.team import ALONE, Batch, Part, Team
from orepass.core.budget import Budget
from orepass.problem import LEFT_OUT

LEAST_SHARE = 0.25  # of an activity, for the LP's finish to get narrow cells
REMEMBERED = 4  # closures, whose finishes get narrow cells too


class Proofs:
    def __init__(self, relaxation: Relaxation, team: Team = ALONE) -> None:
        self.parts, self._team = split_into_parts(relaxation.instance, relaxation.chains), team
        self.largest_share = max(part.size for part in self.parts) / relaxation.chains.size
        self._finishes: list[deque[Ints]] = [deque(maxlen=REMEMBERED) for _ in self.parts]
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
        for chains, finishes in zip(self.parts, self._finishes, strict=True):
            own = lp.only(chains.chain_of(instance.problem.size)[lp.activity] >= 0)
            activity = np.concatenate((own.activity, *[chains.member[chains.first_member[:-1]]] * len(finishes)))
            finish = np.concatenate((own.finish, *finishes))
            parts.append(Part(chains, activity[finish != LEFT_OUT], finish[finish != LEFT_OUT]))
        for number, earnings in self._team.prove(Batch(lagrangian, step, parts), budget).items():
            self._least[number] = min(self._least[number], earnings.most)
            self._finishes[number].append(earnings.finish)
        return lagrangian.supply + float(self._least.sum())
