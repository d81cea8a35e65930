import pickle
from dataclasses import replace

import numpy as np
import pytest

from orepass.aggregate import solve as aggregated
from orepass.aggregate.reconstruction import gamma, place_in_intervals, reconstruct
from orepass.aggregate.solve import solve_aggregated
from orepass.core.budget import Budget
from orepass.errors import NoScheduleError, SolverUnavailableError
from orepass.mip.gurobi import licence_refusal
from orepass.mip.program import Answer
from orepass.preprocess.prune import filter_pits, prune
from orepass.problem import LEFT_OUT
from orepass.result import Preprocessing, Solve
from orepass.settings import Settings
from orepass.verify import violations
from tests.oracles import SMALL_MINE_FINISH, enumerate_optimum, make_problem, random_problem, small_mine


def solved(problem, epsilon=1.0, budget=None, **options):
    settings = Settings(**{"pit_alpha": "off"} | options)
    preprocessing = filter_pits(problem, prune(problem), settings)
    aggregation = solve_aggregated(problem, preprocessing, epsilon, settings, budget or Budget(60))
    return reconstruct(problem, preprocessing, pickle.loads(pickle.dumps(aggregation)), settings)


def wide_mine():
    size = 600
    return make_problem([1] * size, np.arange(1, size + 1), use=[1] * size, capacity=[10], horizon=64)


def test_the_small_mine():
    solve = solved(small_mine(), 0.1)
    assert (solve.solve_id, solve.method, solve.status) == ("epsilon-0.1", "mip", "optimal")
    assert solve.finish.tolist() == SMALL_MINE_FINISH
    assert solve.model_gap == pytest.approx(0, abs=1e-4)
    assert solve.model_curve[1][-1] == pytest.approx(solve.npv)


def test_the_papers_renewable_model_is_no_bound():
    problem = make_problem([3, 2, 3], [1, 1, 100], [(0, 1), (1, 2)], use=[1] * 3, capacity=[1], horizon=8, rate=0.001)
    assert enumerate_optimum(problem) == pytest.approx(101.1956, abs=1e-4)
    printed = solved(problem, method="paper")
    assert printed.model_bound == pytest.approx(1.994, abs=1e-3)
    assert printed.true_bound is None
    assert solved(problem).true_bound >= enumerate_optimum(problem)


def test_the_papers_model_says_when_its_intervals_are_too_short_to_have_capacity():
    problem = make_problem([2, 3], [-10, 100], [(0, 1)], use=[1, 1], capacity=[1], horizon=8, rate=0.001)
    printed = solved(problem, 0.02, method="paper")
    assert (printed.status, printed.npv, printed.true_bound) == ("optimal", 0, None)
    assert "up to period 8 some intervals are shorter than a period" in printed.message
    assert not solved(problem, 1.0, method="paper").message
    assert solved(problem, 0.02).npv == pytest.approx(enumerate_optimum(problem))


def test_theorem_1_fails_when_work_spills_past_the_horizon():
    problem = make_problem(
        [2, 2, 2], [0, 2, 1], [(0, 1)], use=[4, 0, 4], capacity=[1], horizon=8, rate=0.001, cumulative=[True]
    )
    assert enumerate_optimum(problem) == pytest.approx(0.992, abs=1e-3)
    # Pruning sees that B can never finish, which would hide the fault.
    unpruned = Preprocessing(np.zeros(3, np.int64), np.zeros(1, bool))
    settings = Settings(method="paper")
    solve = reconstruct(problem, unpruned, solve_aggregated(problem, unpruned, 1.0, settings, Budget(60)), settings)
    assert (solve.npv, solve.finish.tolist()) == (0, [8, LEFT_OUT, LEFT_OUT])
    assert solve.gamma > 0.99
    assert not solve.gamma_guaranteed
    assert "dropped" in solve.message
    assert solved(problem, method="paper").npv == pytest.approx(0.992, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "guaranteed"),
    [({}, True), ({"cumulative": [False]}, False), ({"value": [-1, 40, 30, 2, 5]}, False)],
)
def test_gamma_is_guaranteed_only_under_its_conditions(changes, guaranteed):
    problem = small_mine(**{"value": [1, 40, 30, 2, 5], "cumulative": [True], "horizon": 32} | changes)
    solve = solved(problem)
    assert solve.gamma == gamma(problem, 1.0) == pytest.approx(1.1**-32)
    assert solve.gamma_guaranteed == guaranteed


def test_a_filtered_model_claims_no_true_bound():
    for method in ("paper", "best"):
        solve = solved(small_mine(), pit_alpha=0.1, method=method)
        assert (solve.model_bound, solve.true_bound) == (0, None)
        assert (solve.npv > 0) == (method == "best")  # whose plain list sees past the filter


@pytest.mark.parametrize("seed", range(45))
def test_schedules_are_feasible_and_true_bounds_are_true(seed, monkeypatch):
    mode, epsilon = ("cumulative", "renewable", "mixed")[seed % 3], (1.0, 0.3, 0.5, 3.0)[seed // 2 % 4]
    problem = random_problem(np.random.default_rng(1000 + seed), horizon=7, commitments=seed % 2 == 1, mode=mode)
    optimum = enumerate_optimum(problem)
    try:
        solves = [solved(problem, epsilon, method=method, solver="highs") for method in ("paper", "best")]
    except NoScheduleError:
        assert optimum is None
        return
    monkeypatch.setattr(aggregated, "_suits_mip", lambda *_: False)
    solves.append(solved(problem, epsilon))
    assert solves[2].method == "decomposition"
    for solve in solves:
        assert solve.status != "failed"
        assert solve.finish is not None or problem.mandatory.any()
        assert solve.finish is None or not violations(problem, solve.finish)
        if optimum is not None and (solve is not solves[0] or problem.cumulative.all()):
            assert solve.true_bound >= optimum - 1e-12
        assert not solve.gamma_guaranteed or solve.npv >= solve.gamma * optimum - 1e-8


def test_a_model_too_large_for_the_mip_solver_is_decomposed():
    problem = wide_mine()
    solve = solved(problem, 0.5, Budget(0.5, repeatable=True))
    assert (solve.method, solve.status) == ("decomposition", "feasible")
    best_first = np.arange(problem.size)[::-1] // 10 + 1
    assert 0.99 * problem.npv(best_first) <= solve.npv <= problem.npv(best_first) <= solve.true_bound


@pytest.mark.parametrize(("method", "used"), [("best", "decomposition"), ("paper", "mip")])
def test_a_mip_that_finds_nothing_in_time_is_decomposed_unless_the_paper_is_asked_for(monkeypatch, method, used):
    monkeypatch.setattr(aggregated, "solve_program", lambda *_: Answer("time_limit", "highs"))
    solve = solved(small_mine(), method=method)
    assert solve.method == used
    assert (solve.finish is None) == (method == "paper")


@pytest.mark.parametrize("method", ["best", "paper"])
def test_a_spent_or_stopped_budget_is_a_status(method):
    assert solved(small_mine(), budget=Budget(0), method=method).status == "skipped"
    stopped = Budget(60)
    stopped.stop.set()
    assert solved(small_mine(), budget=stopped, method=method).status == "interrupted"


def test_a_failure_is_a_status(monkeypatch):
    def run_out_of_memory(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(aggregated, "solve_program", run_out_of_memory)
    solve = solved(small_mine())
    assert (solve.status, solve.finish, solve.message) == ("failed", None, "MemoryError: no room")


@pytest.mark.parametrize("work", [0, 0.5, 1000])
def test_gurobi_by_name_is_never_replaced_silently(work):
    if not licence_refusal(10**6, 1):
        pytest.skip("the licence here admits any model")
    with pytest.raises(SolverUnavailableError, match="licence"):
        solved(wide_mine(), budget=Budget(work, repeatable=True), solver="gurobi")


def test_a_reconstruction_that_misses_a_mandatory_activity_has_no_schedule():
    # Both fall in the interval 3..4. The richer goes first, and takes both periods that the other can have.
    problem = make_problem([2, 1], [9, 1], use=[1, 1], capacity=[1], horizon=4, earliest_start=[3, 3], mandatory=[0, 1])
    aggregation = aggregated.Aggregation(Solve("epsilon-1", "mip", "optimal", epsilon=1.0), np.array([3, 3]))
    solve = reconstruct(problem, prune(problem), aggregation, Settings(method="paper"))
    assert (solve.finish, solve.npv) == (None, None)
    assert "mandatory" in solve.message


def algorithm_1(problem, opens):
    finish, tried = np.full(problem.size, LEFT_OUT), opens == LEFT_OUT
    while available := [
        j for j in np.flatnonzero(~tried) if np.all(finish[problem.predecessor[problem.successor == j]] != LEFT_OUT)
    ]:
        activity = min(available, key=lambda j: (opens[j], -problem.value[j]))
        tried[activity] = True
        for period in (*range(opens[activity], problem.horizon + 1), LEFT_OUT):
            finish[activity] = period
            if all(violation.kind == "mandatory" for violation in violations(problem, finish)):
                break
    return finish


@pytest.mark.parametrize("seed", range(30))
def test_placement_matches_algorithm_1_written_out(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, size=14, horizon=16, commitments=seed % 2 == 1)
    problem = replace(problem, mandatory=None)  # the paper has none
    opens = rng.choice([LEFT_OUT, 0, 0, 0, 2, 2, 3, 3, 5, 5, 9], problem.size)
    assert place_in_intervals(problem, opens).tolist() == algorithm_1(problem, opens).tolist()
