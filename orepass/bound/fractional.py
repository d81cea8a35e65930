"""An LP's solution, and what it suggests for a whole schedule."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.bound.grid import Grid
from orepass.core.jit import kernel
from orepass.preprocess.instance import Instance
from orepass.problem import Problem


class Guide(NamedTuple):
    """What an LP suggests."""

    target: Floats
    """When each activity should finish."""
    share: Floats
    """How much of it the LP does."""
    price: Floats
    """[resource, period - 1]"""

    def priority(self, problem: Problem) -> Floats:
        return self.target - problem.duration + np.where(self.share > 0, 0, 2 * problem.horizon)

    @property
    def busy_periods(self) -> float:
        return float(self.target[self.share > 0].max(initial=1))


class Fractional(NamedTuple):
    """An LP's solution on a grid, with its prices per resource and period."""

    grid: Grid
    solution: Floats
    price: Floats

    def guide(self, low: float = 0.0, high: float = 1.0) -> Guide:
        """Aim at the mean time at which the shares `low` to `high` of each activity are done: a range of α-points."""
        share = self.solution[self.grid.first_node[1:] - 1]
        return Guide(_mean_finish(self.grid, self.solution, low, high), np.where(share > 1e-6, share, 0), self.price)

    def load(self, instance: Instance, use: Floats) -> Floats:
        """[resource, period - 1]: what the solution draws."""
        grid = self.grid
        share = np.diff(self.solution, prepend=0.0)
        share[grid.first_node[:-1]] = self.solution[grid.first_node[:-1]]
        node = np.flatnonzero(share > 1e-9)
        activity = np.searchsorted(grid.first_node, node, side="right") - 1
        finish = grid.earliest[activity] + (node - grid.first_node[activity]) * grid.step
        change = np.zeros((len(instance.discount), use.shape[1]))
        np.add.at(change, finish - instance.duration[activity], use[activity] * share[node, None])
        np.add.at(change, finish, -use[activity] * share[node, None])
        return np.cumsum(change, axis=0)[:-1].T


@kernel
def _mean_finish(grid: Grid, solution: Floats, low: float, high: float) -> Floats:
    finish = np.empty(len(grid.earliest))
    for activity in range(len(finish)):
        finish[activity] = grid.earliest[activity]
        for node in range(grid.first_node[activity], grid.first_node[activity + 1]):
            finish[activity] += grid.step * min(max((high - solution[node]) / (high - low), 0.0), 1.0)
    return finish
