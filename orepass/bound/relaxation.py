"""The LP relaxation, solved on ever finer grids, and the bound that its prices prove."""

import math

import numpy as np

from orepass.arrays import Floats
from orepass.bound.cuts import add_cuts
from orepass.bound.decomposition import Decomposition, price_closure
from orepass.bound.fractional import Fractional
from orepass.bound.grid import count_cells, grid_graph, grid_model, make_grid, node_weights, resample
from orepass.bound.rows import Rows, resource_rows, split_windows
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver
from orepass.preprocess.instance import Instance
from orepass.problem import CAPACITY_TOLERANCE, Problem

# Seconds on one core per element, used to choose grids that fit a budget.
LP_SECONDS = 2e-5
BOUND_SECONDS = 2e-6
SET_UP_SECONDS = 5e-8
MOST_LP_ELEMENTS = 6e6
MOST_BOUND_ELEMENTS = 1.6e7  # about 1.3 GiB

SLOWDOWN = 1.8  # of each LP against the last, per element: it has more rows and longer paths

NEARLY_SOLVED = 2e-3
FIRST_WINDOWS = 12
FIRST_CELLS = 24


def elements(instance: Instance, step: int) -> float:
    """The size of a grid: its nodes, and its links' arcs, which cost about a tenth as much."""
    return float(count_cells(instance, step) @ (1 + 0.1 * np.diff(instance.before.first)))


def finest_step(instance: Instance, most_elements: float) -> int:
    """The least step whose grid is no larger than this, or else one that gives each activity a single cell."""
    low, high = 1, int((instance.latest - instance.earliest).max(initial=0)) + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if elements(instance, middle) <= most_elements else (middle + 1, high)
    return low


def lagrangian_bound(instance: Instance, rows: Rows, price: Floats, step: int, budget: Budget) -> float:
    """True for any prices: no feasible schedule beats the best one that pays for what it uses, plus the supply."""
    grid, known = make_grid(instance, step), len(price)  # cuts added since have no price
    needs, forced = grid_graph(instance, grid, optimistic=True)
    weight = node_weights(instance, grid, rows.use[:, :known].copy(), price, optimistic=True)
    budget.charge(SET_UP_SECONDS * (elements(instance, step) + int(count_cells(instance, 1).sum())))
    supply = float(np.sum(price * np.where(price > 0, rows.capacity[:known], 0))) * (1 + 5 * CAPACITY_TOLERANCE)
    return price_closure(ClosureSolver(needs), weight, forced, budget)[0] + supply


class Relaxation:
    """Each `solve` starts from the last one's prices and solution."""

    def __init__(self, problem: Problem, instance: Instance, allowance: float) -> None:
        """The first grid is coarse enough to solve in about `allowance` seconds."""
        self.instance = instance
        self.rows = resource_rows(problem, FIRST_WINDOWS)
        self.step = max(
            math.ceil(problem.horizon / FIRST_CELLS) if elements(instance, 1) > 1e4 else 1,
            finest_step(instance, min(allowance / LP_SECONDS, MOST_LP_ELEMENTS)),
        )
        self.fractional: Fractional | None = None
        self.bound = math.inf
        """True only where the step is 1."""
        self.shadow_prices: Floats | None = None
        """[resource, period - 1], from the last LP that was solved well enough to publish them."""

    def solve(self, budget: Budget, tolerance: float) -> bool:
        """Return whether it converged. If not, the last converged solution stays, where there is one."""
        grid, rows, last = make_grid(self.instance, self.step), self.rows, self.fractional
        model = grid_model(self.instance, grid, rows)
        budget.charge(3 * SET_UP_SECONDS * elements(self.instance, self.step))
        if last is None:
            lp = Decomposition(model)
        else:
            lp = Decomposition(model, rows.row_prices(last.price), resample(last.solution, last.grid, grid))
        converged = lp.run(budget, tolerance)
        if self.step == 1:
            self.bound = min(self.bound, lp.bound)
        near = converged or lp.bound - lp.value < NEARLY_SOLVED * abs(lp.bound)
        price = rows.period_prices(lp.prices)
        if near or last is None:
            self.fractional = Fractional(grid, lp.solution, price)
        if near and not lp.overrun:
            self.shadow_prices = rows.resource_prices(price)
        return converged

    def sharpen(self, took: float, allowance: float, cutting: bool = False) -> bool:
        """Halve the step, split overloaded windows and add cuts, as far as can be solved in about `allowance`.

        `took` is what the last solve did. Return whether there is a sharper LP to solve.
        """
        assert self.fractional is not None
        affordable = elements(self.instance, self.step) * allowance / max(SLOWDOWN * took, 1e-9)
        step = max(finest_step(self.instance, min(affordable, MOST_LP_ELEMENTS)), self.step // 2)
        if step > self.step:
            return False
        rows = add_cuts(self.rows, self.instance, self.fractional) if cutting else self.rows
        rows = split_windows(rows, self.fractional.load(self.instance, rows.use), step)
        changed = step < self.step or len(rows.limit) > len(self.rows.limit)
        self.step, self.rows = step, rows
        return changed
