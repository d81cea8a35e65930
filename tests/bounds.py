"""The LP and the Lagrangian bound of one grid, with no parts; and a mine of zones."""

import numpy as np

from orepass.bound.grid import grid_graph, grid_model, grid_options
from orepass.bound.lagrangian import Lagrangian
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from tests.oracles import make_problem


def lagrangian_bound(instance, chains, rows, price, grid, budget, lots=None):
    lagrangian = Lagrangian(instance, rows, price, lots)
    return lagrangian.supply + lagrangian.best_schedule(chains, grid, budget)[0]


def model_of(instance, chains, rows, grid):
    return grid_model(instance, rows, grid_options(instance, grid), *grid_graph(instance, chains, grid))


def solved(instance):
    relaxation = Relaxation(instance, 1.0)
    relaxation.solve(Budget(9, repeatable=True), 1e-9)
    return relaxation


def zones(count, levels, portal_cost=0.01, horizon=400, rate=0.005):
    """A portal, and zones in which each level is a drive, and a stope that also waits for the stope above."""
    rng, value, links = np.random.default_rng(0), [-portal_cost], []
    for _ in range(count):
        for level in range(levels):
            drive = len(value)
            links += [(drive - 2 if level else 0, drive), (drive, drive + 1), *[(drive - 1, drive + 1)] * bool(level)]
            value += [-3.0, rng.uniform(2, 40)]
    duration = rng.integers(2, 8, len(value))
    return prepare(make_problem(duration, value, links, use=[1] * len(value), capacity=[2], horizon=horizon, rate=rate))
