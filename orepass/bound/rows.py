"""Resource limits summed over windows of periods: the rows that the LP prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import CAPACITY_TOLERANCE, Problem


@dataclass(frozen=True, eq=False)
class Rows:
    """A row per resource and window. Window `w` is the periods `edges[w] + 1 .. edges[w + 1]`.

    A cumulative resource's row counts from period 1. Resources past the problem's own are cuts.
    """

    use: Floats
    capacity: Floats
    """[resource, period - 1]; infinite where a cut does not apply."""
    cumulative: Flags
    edges: Ints
    cut_from: tuple[int, ...] = ()
    """For each cut, the resource that it was derived from."""

    @property
    def own(self) -> int:
        """The number of resources that are not cuts."""
        return len(self.capacity) - len(self.cut_from)

    @cached_property
    def _supply(self) -> Floats:
        supply = np.add.reduceat(self.capacity, self.edges[:-1], axis=1) * (1 + 5 * CAPACITY_TOLERANCE)
        supply[self.cumulative] = np.cumsum(supply[self.cumulative], axis=1)
        return supply

    @cached_property
    def index(self) -> Ints:
        """[resource, window]: the row, or -1."""
        present = np.isfinite(self._supply)
        return np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)

    @property
    def limit(self) -> Floats:
        return self._supply[self.index >= 0]

    def window_prices(self, row_prices: Floats) -> Floats:
        """[resource, window]: the price of a unit used in that window."""
        price = np.zeros(self.index.shape)
        price[self.index >= 0] = row_prices
        price[self.cumulative] = np.cumsum(price[self.cumulative, ::-1], axis=1)[:, ::-1]
        return price

    def period_prices(self, row_prices: Floats) -> Floats:
        return np.repeat(self.window_prices(row_prices), np.diff(self.edges), axis=1)

    def resource_prices(self, period_prices: Floats) -> Floats:
        """The prices of the problem's own resources. What a cut's capacity is worth goes to the resource behind it."""
        price = period_prices[: self.own].copy()
        for cut, resource in enumerate(self.cut_from, self.own):
            applies = np.isfinite(self.capacity[cut]) & (self.capacity[resource] > 0)
            price[resource, applies] += (
                period_prices[cut, applies] * self.capacity[cut, applies] / self.capacity[resource, applies]
            )
        return price

    def row_prices(self, period_prices: Floats) -> Floats:
        """The row prices nearest to these, which may lack the last resources."""
        price = np.zeros(self.index.shape)
        price[: len(period_prices)] = np.add.reduceat(period_prices, self.edges[:-1], axis=1) / np.diff(self.edges)
        price[self.cumulative] = -np.diff(price[self.cumulative], axis=1, append=0)
        return np.maximum(price[self.index >= 0], 0)


def resource_rows(problem: Problem, windows: int) -> Rows:
    """About so many windows: shorter early on, where the mine changes fastest, and ending where a capacity jumps."""
    horizon = problem.horizon
    if windows >= horizon:
        return Rows(problem.use, problem.capacity, problem.cumulative, np.arange(horizon + 1))
    share = np.linspace(0, 1, windows + 1)
    edges = np.round(horizon * (share + share**2) / 2).astype(np.int64)
    scale = np.maximum(problem.capacity.max(axis=1, keepdims=True), 1e-300)
    jump = (np.abs(np.diff(problem.capacity, axis=1)) / scale).max(axis=0, initial=0)
    changes = np.flatnonzero(jump) + 1
    if len(changes) > windows:  # a calendar: keep only the jumps that stand out from it
        changes = np.flatnonzero(jump > np.sort(jump)[-windows - 1]) + 1
    return Rows(problem.use, problem.capacity, problem.cumulative, np.union1d(edges, changes))


def split_windows(rows: Rows, load: Floats, shortest: int) -> Rows:
    """Halve the windows, up to two in three, within which `load[resource, period - 1]` most exceeds the capacity."""
    excess = np.where(np.isfinite(rows.capacity), load - rows.capacity, 0)
    excess[rows.cumulative] = np.cumsum(excess[rows.cumulative], axis=1)
    overload = (np.maximum(excess, 0) / np.maximum(load.max(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    lengths = np.diff(rows.edges)
    score = np.where(lengths >= 2 * shortest, np.add.reduceat(overload, rows.edges[:-1]), 0)
    worst = np.argsort(-score, kind="stable")[: 2 * len(score) // 3 + 1]
    worst = worst[score[worst] > 1e-6]
    return replace(rows, edges=np.union1d(rows.edges, rows.edges[worst] + lengths[worst] // 2))
