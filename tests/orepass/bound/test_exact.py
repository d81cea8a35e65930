import numpy as np
import pytest

from orepass.bound.exact import exact_size, solve_exact
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.settings import Settings
from tests.oracles import SMALL_MINE_FINISH, make_problem, small_mine
from tests.rule_oracle import best_npv, schedulable


def test_the_small_mine():
    problem = small_mine()
    exact = solve_exact(prepare(problem), Settings(), Budget(60), start=np.array([2, 7, 5, 8, 9]))
    assert exact.timing.finish.tolist() == SMALL_MINE_FINISH
    assert exact.variables == exact_size(prepare(problem)) == 9 + 7 + 6 + 8 + 7


@pytest.mark.parametrize("seed", range(50))
def test_both_solvers_match_enumeration(seed):
    problem = schedulable(seed, horizon=3 + seed % 5)[0].problem
    optimum = best_npv(problem)
    for solver in ("highs", "gurobi"):
        exact = solve_exact(prepare(problem), Settings(solver=solver), Budget(60))
        if optimum is None:
            assert exact.status == "infeasible"
        else:
            assert exact.status == "optimal"
            assert problem.npv(exact.timing) == pytest.approx(optimum, abs=1e-6)
            assert optimum - 1e-9 <= exact.bound <= optimum + 1e-5


def test_commitments_that_only_clash_with_each_other_are_proved_infeasible():
    problem = make_problem([1] * 3, [1] * 3, use=[2] * 3, capacity=[3], horizon=2, mandatory=[True] * 3)
    assert solve_exact(prepare(problem), Settings(), Budget(60)).status == "infeasible"


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_overload_within_the_solvers_tolerance_is_never_returned(solver):
    problem = make_problem([1, 1], [1, 1], use=[0.5, 0.50000001], capacity=[1], horizon=1)
    exact = solve_exact(prepare(problem), Settings(solver=solver), Budget(60))
    assert exact.timing is None or np.count_nonzero(exact.timing.finish == 1) == 1
    assert exact.bound >= 1 / 1.01
