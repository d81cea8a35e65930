"""Focused and graded grids and their prices, against the whole grid."""

import numpy as np
import pytest

from orepass.bound.decomposition import Decomposition
from orepass.bound.focus import Focus, levels, plain_grid
from orepass.bound.fractional import NOTHING
from orepass.bound.grading import graded_grid
from orepass.bound.grid import grid_options, make_grid
from orepass.bound.proofs import Proofs
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from tests.bounds import lagrangian_bound, model_of, solved
from tests.oracles import make_problem
from tests.rule_oracle import best_npv, schedulable


def always_focus(monkeypatch, lattice_cells):
    monkeypatch.setattr("orepass.bound.relaxation.FIRST_ORDER_NODES", 0)
    monkeypatch.setattr("orepass.bound.relaxation.LATTICE_CELLS", lattice_cells)
    monkeypatch.setattr("orepass.bound.relaxation.LEAST_SPACING", 1)


@pytest.mark.parametrize("seed", range(16))
def test_a_grid_focused_on_the_optimum_keeps_it_and_allows_nothing_more(seed):
    instance, _ = schedulable(seed, size=10, horizon=40)
    relaxation = solved(instance)
    chains, lp = relaxation.chains, relaxation.fractional
    for near, same in ((lp, lp.share.min(initial=1) > 0.01), (lp._replace(share=lp.share * 0), False)):
        grid = plain_grid(instance, chains, 1, Focus(near, reach=0, spacing=12))
        options = grid_options(instance, grid)
        model = model_of(instance, chains, relaxation.rows, grid)
        focused = Decomposition(model)
        assert focused.run(Budget(9, repeatable=True), 1e-9)
        assert focused.value <= relaxation.bound + 1e-6 * (1 + abs(relaxation.bound))
        if same:
            assert focused.value == pytest.approx(relaxation.value, rel=1e-6, abs=1e-6)
            cash = instance.worth_at(lp.activity, lp.finish) @ lp.share
            assert model.objective @ levels(grid, options, lp) == pytest.approx(cash, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_prices_of_a_focused_lp_and_their_blend_prove_a_true_bound(seed, monkeypatch):
    instance, _ = schedulable(seed, horizon=9)
    optimum, exact = best_npv(instance.problem), solved(instance)
    always_focus(monkeypatch, lattice_cells=2)
    focused = exact.restated(instance)
    focused.solve(Budget(1e-3, repeatable=True), 1e-3)

    assert focused.bound == np.inf
    own, other, blend = (Proofs(each).prove(each, 1, Budget(9)) for each in (focused, exact, focused.blended(exact)))
    assert blend <= (own + other) / 2 + 1e-6 * (1 + abs(blend))
    assert optimum is None or min(own, blend) >= optimum - 1e-9


def stopes_behind_drives():
    rng, size = np.random.default_rng(0), 48
    value = np.where(np.arange(size) % 4 == 3, rng.uniform(5, 40, size), -1)
    links = [(after - 1, after) for after in range(size) if after % 4]
    return prepare(make_problem(rng.integers(2, 8, size), value, links, use=[1] * size, capacity=[2], horizon=200))


def test_a_graded_grid_proves_more_than_an_even_one_and_is_no_larger():
    instance = stopes_behind_drives()
    relaxation = solved(instance)
    chains = relaxation.chains
    daily, even = make_grid(instance, chains, 1), make_grid(instance, chains, 6)

    graded = graded_grid(instance, chains, 6, *relaxation.fractional[:2])

    least, ours, plain = (
        lagrangian_bound(instance, chains, relaxation.rows, relaxation.price, grid, Budget(9))
        for grid in (daily, graded, even)
    )
    assert len(graded.opens) <= len(even.opens)
    assert least - 1e-6 <= ours < least + 0.8 * (plain - least)


def astray(monkeypatch):
    """A solved LP, and two copies whose next focus has only its lattice."""
    instance = stopes_behind_drives()
    exact = solved(instance)
    always_focus(monkeypatch, lattice_cells=4)
    return exact, *(exact.restated(instance, NOTHING) for _ in range(2))


def test_a_focus_that_holds_the_lp_back_is_moved(monkeypatch):
    exact, once, settled = astray(monkeypatch)

    once.solve(Budget(9, repeatable=True), 1e-3)
    settled.settle(Budget(9, repeatable=True), 1e-3)

    assert exact.value - settled.value < (exact.value - once.value) / 2


def test_a_focus_that_takes_in_the_closures_of_proofs_finds_prices_that_prove_more(monkeypatch):
    exact, deaf, heeding = astray(monkeypatch)
    proofs = Proofs(heeding)
    assert len(proofs.last_closure.activity) == 0

    for _ in range(3):
        deaf.solve(Budget(9, repeatable=True), 1e-3)
        heeding.solve(Budget(9, repeatable=True), 1e-3, proofs.last_closure)
        bound = proofs.prove(heeding, 1, Budget(9))

    assert 0 <= bound - exact.value < (Proofs(deaf).prove(deaf, 1, Budget(9)) - exact.value) / 2
