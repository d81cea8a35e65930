"""The bound that an LP's prices prove.

No feasible schedule beats the best one that pays for what it draws, plus the limits at those prices. That is true for
any prices from `Rows.cell_prices` that are neither negative nor above their penalties.
"""

from collections import deque

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.chains import Chains
from orepass.bound.decomposition import close, price_closure
from orepass.bound.grading import graded_grid
from orepass.bound.grid import SET_UP_SECONDS, Grid, count_cells, grid_graph
from orepass.bound.lots import Lots
from orepass.bound.parts import split_into_parts
from orepass.bound.relaxation import Relaxation
from orepass.bound.route_values import NO_ROUTES, stock_value
from orepass.bound.rows import Rows
from orepass.bound.weights import optimistic_weights
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver
from orepass.core.demand import demand_of
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT

FINISH_SECONDS, SLOWED_FINISH_SECONDS = 5e-9, 1.5e-7  # to value one finish of an activity, on one core
LEAST_SHARE = 0.25  # of an activity, for the LP's finish to get narrow cells
REMEMBERED = 4  # closures, whose finishes get narrow cells too


class Lagrangian:
    """At one set of prices."""

    def __init__(self, instance: Instance, rows: Rows, price: Floats, lots: Lots | None = None) -> None:
        price = np.pad(price, (0, len(rows.limits.limit) - len(price)))  # cuts added since have no price
        self._instance, self._price, self._routes, stocks = instance, price, NO_ROUTES, 0.0
        if lots:
            balances = lots.first_balance + np.array([0, len(lots.balances.windowing)])
            price[slice(*rows.limits.first_cell[balances])] = 0
            self._routes = lots.limits.route_prices(rows.limits, price)
            stocks = stock_value(self._routes, lots.site.opening, lots.site.from_period - 1)
        self._demand = demand_of(instance.clock, rows.limits)
        self._linked = rows.source >= len(instance.limits.windowing)
        supply = np.append(price[price > 0] * rows.cell_limit[price > 0], stocks)
        self.supply = float(supply.sum()) + 1e-12 * float(np.abs(supply).sum())
        """What the limits and the opening stocks are worth."""

    def best_schedule(self, chains: Chains, grid: Grid, budget: Budget) -> tuple[float, Ints]:
        """The most that these chains can earn, and the period of the cell in which each then finishes."""
        instance, finish = self._instance, np.full(chains.size, LEFT_OUT)
        needs, forced = grid_graph(instance, chains, grid, optimistic=True)
        weight = optimistic_weights(instance, grid, self._demand, self._price, self._linked, self._routes)
        valuing = count_cells(instance, 1) * np.where(instance.problem.may_slow, SLOWED_FINISH_SECONDS, FINISH_SECONDS)
        budget.charge(SET_UP_SECONDS * needs.size + float(valuing[chains.member].sum()))
        most, closure = price_closure(ClosureSolver(needs), weight, close(needs, forced), budget)
        if closure is not None:
            nodes = np.add.reduceat(closure, grid.first_node[:-1], dtype=np.int64)
            cell = grid.first_cell[1:] + -nodes // np.diff(grid.first_member)
            finish[nodes > 0] = grid.opens[cell[nodes > 0]]
        return most, finish


class Proofs:
    """One instance's, part by part.

    A closure seeks out the cells that flatter it, so each grid is narrow where the last closures finished (dynamic
    discretisation discovery). A few coarse grids then prove what only a far finer one would.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._parts = split_into_parts(relaxation.instance, relaxation.chains)
        self.largest_share = max(part.size for part in self._parts) / relaxation.chains.size
        self._finishes: list[deque[Ints]] = [deque(maxlen=REMEMBERED) for _ in self._parts]
        self._price, self._least = np.zeros(0), np.zeros(0)
        """The last prices, and the least that each part has been shown to earn at them."""

    def prove(self, relaxation: Relaxation, step: int, budget: Budget) -> float:
        """The bound at its prices, on grids as large as even ones of this step."""
        instance, lp = relaxation.instance, relaxation.solution
        assert lp is not None
        if relaxation.price is not self._price:
            self._price, self._least = relaxation.price, np.full(len(self._parts), np.inf)
        lagrangian = Lagrangian(instance, relaxation.rows, self._price, relaxation.lots)
        lp = lp.only(lp.share > LEAST_SHARE)
        for number, (part, finishes) in enumerate(zip(self._parts, self._finishes, strict=True)):
            activity = np.concatenate((lp.activity, *[part.member[part.first_member[:-1]]] * len(finishes)))
            finish = np.concatenate((lp.finish, *finishes))
            grid = graded_grid(instance, part, step, activity[finish != LEFT_OUT], finish[finish != LEFT_OUT])
            most, finish = lagrangian.best_schedule(part, grid, budget)
            self._least[number] = min(self._least[number], most)
            finishes.append(finish)
            if budget.exhausted:
                break
        return lagrangian.supply + float(self._least.sum())
