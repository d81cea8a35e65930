from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orepass.bound.exact_operations import operations_size, solve_operations
from orepass.core.budget import Budget
from orepass.rules.timing import Paces
from orepass.settings import Settings
from storage.readers.assemble import read_design
from tests import day_by_day, operations_oracle, rule_oracle
from tests.operations_oracle import OPERATIONS, random_operations, with_a_past
from tests.oracles import make_problem

WORKED = sorted((Path(__file__).parents[2] / "fixtures" / "worked").iterdir())


def solved(problem, solver="highs"):
    return solve_operations(problem, Settings(solver=solver), Budget(600, repeatable=True))


@pytest.mark.parametrize("case", WORKED, ids=lambda case: case.name)
def test_each_worked_case_reaches_its_optimum(case):
    problem, optimum = read_design(case).problem(), float((case / "EXPECTED.txt").read_text().split()[1].rstrip("."))
    for solver in ("highs", "gurobi"):
        exact = solved(problem, solver)
        assert day_by_day.npv(problem, exact.timing) == pytest.approx(optimum, abs=1e-4)
        if case.name == "pile-mixes":
            assert (exact.status, exact.bound) == ("feasible", pytest.approx(500 / 1.1**2 + 100 / 1.1**3))
        else:
            assert (exact.status, exact.bound) == ("optimal", pytest.approx(optimum, abs=1e-4))


@pytest.mark.parametrize("seed", range(48))
def test_the_bound_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    rules = [OPERATIONS[seed % 8], *rng.choice(OPERATIONS, 3), *rng.choice(rule_oracle.RULES, 2)]
    problem = random_operations(rng, size=4, horizon=4, commitments=seed % 3 == 0, rules=rules)
    problem = with_a_past(rng, problem) if seed % 5 == 0 else problem
    exact, optimum = solved(problem, "gurobi" if seed % 7 == 0 else "highs"), operations_oracle.best_npv(problem)
    if optimum is None:
        assert (exact.status, exact.timing) == ("infeasible", None)
        return
    mixes = problem.destinations is not None and problem.destinations.is_stockpile.any()
    assert exact.bound >= optimum - 1e-6
    if not (mixes and any(overhead.pays_to_stay_open(problem.discount_rate) for overhead in problem.overheads)):
        assert exact.bound == pytest.approx(optimum, abs=1e-4)
    assert exact.timing is None or day_by_day.npv(problem, exact.timing) <= optimum + 1e-5
    if not mixes:
        assert problem.npv(exact.timing) == pytest.approx(optimum, abs=1e-3)
    assert 0.4 * exact.variables <= operations_size(problem) <= 2.5 * exact.variables


@pytest.mark.parametrize("seed", range(24))
def test_the_older_rules_mean_what_they_did(seed):
    problem = rule_oracle.random_rules(np.random.default_rng(seed), commitments=seed % 2 == 1)
    exact, optimum = solved(problem), rule_oracle.best_npv(problem)
    assert exact.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert (exact.bound, problem.npv(exact.timing)) == pytest.approx((optimum, optimum), abs=1e-4)


def test_frozen_work_keeps_its_paces_and_leaves_the_rest_of_the_crew():
    frozen = Paces(np.zeros(3, np.int64), np.arange(1, 4), np.array([0.5, 0.25, 0.25]))
    problem = make_problem([1, 2], [-5, 9], use=[1, 1], capacity=[1], horizon=5, deadline=[3, 5], min_pace=[0.2, 0.2])
    timing = solved(replace(problem, fixed_paces=frozen)).timing
    assert timing.finish.tolist() == [3, 3]
    assert timing.paces.pace == pytest.approx([0.5, 0.25, 0.25, 0.5, 0.75, 0.75])


def test_a_start_that_only_opens_a_link_still_has_some_work():
    # The costly drive is best done last, and the stope may start once it has.
    links = {"links": [(0, 1, 0)], "from_start": [True], "to_start": [True]}
    problem = make_problem([1, 1], [-10, 100], horizon=3, rate=0.1, min_pace=[0, 1], spread_cash=True, **links)
    exact = solved(problem)
    assert problem.start(exact.timing).tolist() == [1, 1]
    assert day_by_day.npv(problem, exact.timing) == pytest.approx(100 / 1.1 - 10 / 1.1**3, abs=1e-3)


def test_a_start_in_a_shutdown_is_neither_returned_nor_taken_for_a_proof():
    links = {"links": [(0, 1, 0)], "from_start": [True], "to_start": [True]}
    problem = make_problem([1, 1], [0, 100], use=[1, 0], capacity=[[0, 1, 1]], rate=0.1, min_pace=[0, 1], **links)
    exact = solved(problem)
    assert (exact.status, exact.bound) == ("feasible", pytest.approx(100 / 1.1))
    assert day_by_day.npv(problem, exact.timing) == pytest.approx(100 / 1.1**2)
    assert solved(replace(problem, mandatory=[False, True], deadline=[3, 1]))[:2] == ("failed", None)
