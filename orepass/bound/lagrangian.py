"""The bound that an LP's prices prove.

No feasible schedule beats the best one that pays for what it draws, plus the limits at those prices. That is true for
any prices from `Rows.cell_prices` that are neither negative nor above their penalties.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.chains import Chains
from orepass.bound.decomposition import close, price_closure
from orepass.bound.grid import SET_UP_SECONDS, Grid, count_cells, grid_graph
from orepass.bound.lots import Lots
from orepass.bound.route_values import NO_ROUTES, stock_value
from orepass.bound.rows import Rows
from orepass.bound.weights import WIDEST_EXACT, optimistic_weights, tariff_of
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT

FINISH_SECONDS, SLOWED_FINISH_SECONDS = 5e-9, 1.5e-7  # to value one finish of an activity, on one core
WIDE_CELL_SHARE = 0.12  # of the second, in a cell that is wider than `WIDEST_EXACT`


class Earnings(NamedTuple):
    """Of some chains, at given prices."""

    most: float
    finish: Ints
    """Per chain: the period of the cell in which it finishes to earn that."""


class Lagrangian:
    """At one set of prices. It holds all that another machine needs to prove a part."""

    def __init__(self, instance: Instance, rows: Rows, price: Floats, lots: Lots | None = None) -> None:
        price = np.pad(price, (0, len(rows.limits.limit) - len(price)))  # cuts added since have no price
        routes, stocks = NO_ROUTES, 0.0
        if lots:
            balances = lots.first_balance + np.array([0, len(lots.balances.windowing)])
            price[slice(*rows.limits.first_cell[balances])] = 0
            routes = lots.limits.route_prices(rows.limits, price)
            stocks = stock_value(routes, lots.site.opening, lots.site.from_period - 1)
        self.instance = replace(instance, limits=instance.limits.only(np.zeros(0, np.int64)))
        """Without its limits, which the prices stand for."""
        self._tariff = tariff_of(instance, rows, price, routes)
        self._finishes = count_cells(instance, 1)
        supply = np.append(price[price > 0] * rows.cell_limit[price > 0], stocks)
        self.supply = float(supply.sum()) + 1e-12 * float(np.abs(supply).sum())
        """What the limits and the opening stocks are worth."""

    def best_schedule(self, chains: Chains, grid: Grid, budget: Budget) -> Earnings:
        needs, forced = grid_graph(self.instance, chains, grid, optimistic=True)
        weight, finish = optimistic_weights(grid, self.instance.cash, self._tariff), np.full(chains.size, LEFT_OUT)
        budget.charge(SET_UP_SECONDS * needs.size + self._valuing_seconds(grid))
        most, closure = price_closure(ClosureSolver(needs), weight, close(needs, forced), budget)
        if closure is not None:
            nodes = np.add.reduceat(closure, grid.first_node[:-1], dtype=np.int64)
            cell = grid.first_cell[1:] + -nodes // np.diff(grid.first_member)
            finish[nodes > 0] = grid.opens[cell[nodes > 0]]
        return Earnings(most, finish)

    def _valuing_seconds(self, grid: Grid) -> float:
        width = np.diff(grid.opens).clip(0)
        wide = width[width > WIDEST_EXACT].sum() / max(width.sum(), 1)
        slowed = SLOWED_FINISH_SECONDS * (1 - wide * (1 - WIDE_CELL_SHARE))
        seconds = np.where(self.instance.problem.may_slow[grid.member], slowed, FINISH_SECONDS)
        return float(self._finishes[grid.member] @ seconds)
