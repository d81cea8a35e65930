import numpy as np
import pytest

from orepass.bound.grading import graded_grid
from orepass.bound.grid import make_grid
from orepass.bound.lagrangian import Lagrangian
from orepass.bound.parts import split_into_parts
from orepass.bound.proofs import Proofs
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from tests.bounds import lagrangian_bound, solved, zones
from tests.oracles import make_problem
from tests.rule_oracle import best_npv, schedulable


def test_zones_are_proved_apart_and_lose_no_more_than_their_portal(monkeypatch):
    monkeypatch.setattr("orepass.bound.parts.LEAST_CHAINS", 10)
    relaxation = solved(instance := zones(3, levels=10))
    chains, rows, price = relaxation.chains, relaxation.rows, relaxation.price

    members = sorted(part.member.tolist() for part in split_into_parts(instance, chains))
    in_parts = Proofs(relaxation).prove(relaxation, 1, Budget(9))

    assert sorted(map(len, members)) == [20, 20, 21] and sorted(np.concatenate(members)) == list(range(61))
    whole = lagrangian_bound(instance, chains, rows, price, make_grid(instance, chains, 1), Budget(9))
    assert whole - 1e-6 <= in_parts < 1.01 * whole


def test_zones_behind_a_dear_shaft_stay_together(monkeypatch):
    monkeypatch.setattr("orepass.bound.parts.LEAST_CHAINS", 10)
    instance = zones(3, levels=10, portal_cost=50.0)
    assert len(split_into_parts(instance, Relaxation(instance, 1.0).chains)) == 1


def test_no_parts_and_no_sequence_of_grids_give_a_bound_below_the_optimum(monkeypatch):
    monkeypatch.setattr("orepass.bound.parts.LEAST_CHAINS", 2)
    monkeypatch.setattr("orepass.bound.parts.ACCESS_SHARE", 0.6)
    split = 0
    for seed in range(80):
        instance, _ = schedulable(seed, size=5, horizon=9)
        relaxation, optimum = solved(instance), best_npv(instance.problem)
        proofs = Proofs(relaxation)
        bounds = [proofs.prove(relaxation, step, Budget(9)) for step in (4, 3, 3, 2, 1)]
        assert bounds == sorted(bounds, reverse=True), seed
        assert optimum is None or bounds[-1] >= optimum - 1e-9, seed
        split += proofs.largest_share < 1
    assert split >= 20


def test_a_proof_that_is_cut_short_keeps_what_its_parts_had_proved(monkeypatch):
    monkeypatch.setattr("orepass.bound.parts.LEAST_CHAINS", 10)
    relaxation = solved(zones(3, levels=10))
    proofs = Proofs(relaxation)
    assert proofs.prove(relaxation, 8, Budget(0)) == np.inf
    coarse = proofs.prove(relaxation, 8, Budget(9))
    assert proofs.prove(relaxation, 1, Budget(0)) == coarse
    dearer = relaxation.blended(relaxation)
    assert proofs.prove(dearer, 1, Budget(0)) == np.inf


def test_a_grid_that_is_narrow_where_the_closure_finished_proves_more():
    relaxation = solved(instance := zones(2, levels=40, horizon=1500, rate=0.002))
    chains, lagrangian = relaxation.chains, Lagrangian(instance, relaxation.rows, relaxation.price)
    least, even = (
        lagrangian.best_schedule(chains, make_grid(instance, chains, step), Budget(9))[0] for step in (1, 40)
    )
    proofs = Proofs(relaxation)

    first, *_, last = (proofs.prove(relaxation, 40, Budget(9)) - lagrangian.supply for _ in range(4))

    assert least - 1e-6 <= last < first and last - least < 0.5 * (even - least)


def test_the_closure_s_finishes_are_those_of_the_best_schedule():
    instance = prepare(make_problem([2, 3, 1], [-1, 9, -1], [(0, 1)], horizon=12, rate=0.1))
    chains, rows = (relaxation := Relaxation(instance, 1.0)).chains, relaxation.rows
    most, finish = Lagrangian(instance, rows, np.zeros(0)).best_schedule(
        chains, make_grid(instance, chains, 1), Budget(9)
    )
    assert finish.tolist() == [2, 5, -1] and most == pytest.approx(9 / 1.1**5 - 1 / 1.1**2)


def test_cells_widen_as_the_value_at_stake_falls():
    instance, none = zones(1, levels=2, horizon=2000, rate=0.003), np.zeros(0, np.int64)
    grid = graded_grid(instance, Relaxation(instance, 1.0).chains, 8, none, none)
    widths = np.diff(grid.opens[: grid.first_cell[1]])
    assert widths[-1] >= 8 * widths[0]
