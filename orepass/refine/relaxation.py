"""The LP relaxation, solved on ever finer grids, and the bound that its prices prove."""

import math
from dataclasses import replace

import numpy as np

from orepass.budget import Budget
from orepass.closure import ClosureSolver
from orepass.decomposition import Decomposition, price_closure
from orepass.problem import CAPACITY_TOLERANCE, Floats, Problem
from orepass.refine.grid import count_nodes, grid_graph, grid_model, make_grid, node_weights, resample
from orepass.refine.instance import Instance
from orepass.refine.rounding import Fractional
from orepass.refine.rows import Rows, resource_rows, split_windows

# Seconds on one core per node and arc, used to choose grids that fit a budget.
LP_SECONDS = 1.2e-5
BOUND_SECONDS = 1.0e-6
SET_UP_SECONDS = 3e-8
MOST_LP_ELEMENTS = 3e7
MOST_BOUND_ELEMENTS = 6e7  # about 1.3 GiB

FIRST_WINDOWS = 12
FIRST_CELLS = 24


def elements(instance: Instance, step: int) -> int:
    """The nodes and arcs of a grid."""
    cells = (instance.latest - instance.earliest) // step + 1
    return int(cells @ (2 + np.diff(instance.before.first)))


def finest_step(instance: Instance, most_elements: float) -> int:
    """The least step whose grid is no larger than this, or else one that gives each activity a single cell."""
    low, high = 1, int((instance.latest - instance.earliest).max(initial=0)) + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if elements(instance, middle) <= most_elements else (middle + 1, high)
    return low


def lagrangian_bound(instance: Instance, rows: Rows, price: Floats, step: int, budget: Budget) -> float:
    """True for any prices: no feasible schedule beats the best one that pays for what it uses, plus the supply."""
    grid = make_grid(instance, step)
    needs, forced = grid_graph(instance, grid, optimistic=True)
    weight = node_weights(instance, grid, rows.use, price, optimistic=True)
    budget.charge(SET_UP_SECONDS * (elements(instance, step) + count_nodes(instance, 1)))
    supply = float(np.sum(price * np.where(price > 0, rows.capacity, 0))) * (1 + 5 * CAPACITY_TOLERANCE)
    return price_closure(ClosureSolver(needs), weight, forced, budget)[0] + supply


def derated(problem: Problem, waste: float) -> Problem:
    """Less of each renewable resource, by this share of a typical draw: what packing whole activities leaves unused."""
    work = problem.use * problem.duration[:, None]
    typical = (work * problem.use).sum(axis=0) / np.maximum(work.sum(axis=0), 1e-300)
    loss = np.minimum(np.where(problem.cumulative, 0, waste * typical)[:, None], waste / 2 * problem.capacity)
    return replace(problem, capacity=problem.capacity - loss)


class Relaxation:
    """Each `solve` starts from the last one's prices and solution."""

    def __init__(self, problem: Problem, instance: Instance, allowance: float) -> None:
        """The first grid is coarse enough to solve in about `allowance` seconds."""
        self.instance = instance
        self.rows = resource_rows(problem, FIRST_WINDOWS)
        self.step = max(
            math.ceil(problem.horizon / FIRST_CELLS) if elements(instance, 1) > 2e4 else 1,
            finest_step(instance, min(allowance / LP_SECONDS, MOST_LP_ELEMENTS)),
        )
        self.fractional: Fractional | None = None
        self.bound = math.inf
        """True only where the step is 1."""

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
        if converged or last is None or lp.bound - lp.value < 5 * tolerance * abs(lp.bound):
            self.fractional = Fractional(grid, lp.solution, rows.period_prices(lp.prices))
        return converged

    def sharpen(self, allowance: float) -> bool:
        """Halve the step if that can be solved in about `allowance` seconds, and split the overloaded windows."""
        assert self.fractional is not None
        step = finest_step(self.instance, min(allowance / LP_SECONDS, MOST_LP_ELEMENTS))
        if step > self.step:
            return False
        step = max(step, self.step // 2)
        rows = split_windows(self.rows, self.fractional.load(self.instance, self.rows.use), step)
        changed = step < self.step or len(rows.edges) > len(self.rows.edges)
        self.step, self.rows = step, rows
        return changed
