"""The first-order method against the exact decomposition, whatever its blocks and threads."""

import numpy as np
import pytest

from orepass.bound.blocks import lay_out
from orepass.bound.decomposition import Decomposition, price_closure
from orepass.bound.first_order import FirstOrder
from orepass.bound.grid import make_grid
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver
from tests.bounds import model_of, zones
from tests.rule_oracle import schedulable


def daily_model(instance):
    relaxation = Relaxation(instance, 1.0)
    return model_of(instance, relaxation.chains, relaxation.rows, make_grid(instance, relaxation.chains, 1))


@pytest.mark.parametrize("block_nodes", [7, 2048])
def test_it_agrees_with_the_decomposition(block_nodes, monkeypatch):
    monkeypatch.setattr("orepass.bound.blocks.BLOCK_NODES", (block_nodes, block_nodes))
    priced = crossing = 0
    for seed in range(24):
        model = daily_model(schedulable(seed, size=12, horizon=20)[0])
        exact, approximate = Decomposition(model), FirstOrder(model)
        assert exact.run(Budget(9, repeatable=True), 1e-9)
        allowed = 0.005 * (1 + abs(exact.value))
        unpriced = price_closure(ClosureSolver(model.needs), model.objective, model.forced, Budget(9))[0]
        if not exact.overrun and unpriced > exact.value + 4 * allowed:  # else it needs no step
            approximate.run(Budget(0.1, repeatable=True), 0)
            assert exact.value - 1e-6 <= approximate.bound <= exact.value + allowed, seed
            priced, crossing = priced + 1, crossing + len(lay_out(model)[0].crossing.tail)
    assert priced >= 6 and (crossing > 0) == (block_nodes == 7)


def test_threads_share_the_work_and_change_no_figure():
    model = daily_model(zones(3, levels=20, horizon=900))
    alone, shared = FirstOrder(model), FirstOrder(model, threads=3)
    budgets = [Budget(99, repeatable=True) for _ in range(2)]

    assert alone.run(budgets[0], 5e-3) and shared.run(budgets[1], 5e-3)

    assert alone.prices.any() and np.array_equal(alone.prices, shared.prices)
    assert np.array_equal(alone.solution, shared.solution)
    assert budgets[1].spent < 0.8 * budgets[0].spent
