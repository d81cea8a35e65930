"""The bound's parts, each against enumeration or a slow and obvious twin."""

import itertools

import numpy as np
import pytest

from orepass.bound.chains import single_chains
from orepass.bound.geometric import widths
from orepass.bound.grading import graded_grid
from orepass.bound.grid import grid_options, make_grid
from orepass.bound.relaxation import Relaxation
from orepass.bound.rows import first_edges, make_rows
from orepass.core.budget import Budget
from orepass.core.multiples import most_multiples
from orepass.core.profile import profile_after
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from tests.bounds import lagrangian_bound, model_of
from tests.oracles import make_problem
from tests.rule_oracle import best_npv, schedulable


def random_cells(daily, rng):
    kept = rng.random(len(daily.opens)) < 0.5
    kept[daily.first_cell[:-1]] = True
    return np.append(0, np.cumsum(kept))[daily.first_cell], daily.opens[kept]


@pytest.mark.parametrize("seed", range(90))
def test_no_prices_and_no_grid_give_a_bound_below_the_optimum(seed):
    instance, rng = schedulable(seed, horizon=9)
    optimum, relaxation = best_npv(instance.problem), Relaxation(instance, 1.0)
    limits, edges = (
        relaxation.rows.limits.only(np.unique(relaxation.rows.source)),
        first_edges(instance.problem, rng.integers(1, 11)),
    )
    relaxation.rows = rows = make_rows(
        instance.problem, limits, edges, widths(instance.problem, int(rng.integers(1, 4)))
    )
    relaxation.solve(Budget(9, repeatable=True), 1e-9)
    random_prices = rows.cell_prices(np.minimum(rng.random(len(rows.limit)) / np.maximum(rows.limit, 1), rows.penalty))

    chains, grids = relaxation.chains, [make_grid(instance, relaxation.chains, step) for step in (1, 2, 3, 7)]
    grids += [graded_grid(instance, chains, step, *relaxation.fractional[:2]) for step in (2, 3)]
    grids += [make_grid(instance, chains, 2, random_cells(grids[0], rng)) for _ in range(2)]

    for price in (relaxation.price, random_prices):
        daily, *coarse = (lagrangian_bound(instance, chains, rows, price, grid, Budget(9)) for grid in grids)
        assert min(coarse) >= daily - 1e-6 * (1 + abs(daily))
        assert optimum is None or min(daily, relaxation.bound) >= optimum - 1e-9
        assert optimum is None or daily >= relaxation.bound - 1e-6 * (1 + abs(daily))


@pytest.mark.parametrize("seed", range(30))
def test_a_grid_s_rows_and_objective_measure_a_schedule_on_it(seed):
    instance, rng = schedulable(seed, size=10, horizon=20)
    problem, chains = instance.problem, single_chains(instance)
    grid = make_grid(instance, chains, 1 + seed % 3)
    options, rows = grid_options(instance, grid), make_rows(problem, instance.limits, np.arange(problem.horizon + 1))
    cells = np.diff(grid.first_node)
    cell = rng.integers(cells + 1)
    finish = np.where(cell < cells, options.latest[grid.first_node[:-1] + np.minimum(cell, cells - 1)], LEFT_OUT)
    chosen = np.concatenate([np.arange(count) >= first for count, first in zip(cells, cell, strict=True)]) * 1.0
    free = profile_after(instance.demand, instance.profile, finish).free

    model = model_of(instance, chains, rows, grid)

    assert model.objective @ chosen == pytest.approx(problem.discounted_cash(finish).sum())
    assert model.limit - model.rows @ chosen == pytest.approx(free[rows.index >= 0], abs=1e-4)


def test_cuts_count_the_most_multiples_that_fit_together():
    rng = np.random.default_rng(0)
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    for _ in range(100):
        draw, capacity = rng.integers(0, 12, 8) / 10, rng.integers(0, 25, 4) / 10
        multiples = np.floor(draw / rng.uniform(0.1, 0.8)).astype(np.int64)
        expected = [(subsets @ multiples)[subsets @ draw <= limit + 1e-12].max() for limit in capacity]
        assert most_multiples(draw, multiples, capacity).tolist() == expected


def test_a_cut_stops_the_lp_from_running_one_and_two_thirds_activities():
    problem = make_problem([1] * 9, [1] * 9, use=[3] * 9, capacity=[5], horizon=3, rate=0.0)
    relaxation = Relaxation(prepare(problem), 1.0)
    relaxation.solve(Budget(9), 1e-9)
    assert relaxation.bound == pytest.approx(5)
    assert relaxation.shadow_prices[1:] == pytest.approx([1 / 3] * 3)

    assert relaxation.sharpen(0.0, 9.0, cutting=True)
    relaxation.solve(Budget(9), 1e-9)
    assert relaxation.bound == pytest.approx(3)


def test_days_off_lend_no_capacity_to_the_working_days():
    working = [[True] * 8, [True, False] * 4]
    problem = make_problem(
        [1] * 9, [1] * 9, use=[1] * 9, capacity=[1], horizon=8, rate=0.0, working=working, calendar=[1] * 9
    )
    relaxation = Relaxation(prepare(problem), 1.0)
    relaxation.rows = make_rows(problem, relaxation.instance.limits, np.array([0, 8]))
    relaxation.solve(Budget(9), 1e-9)
    assert relaxation.bound == pytest.approx(4)
