import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from orepass import LEFT_OUT, NoScheduleError, Settings, Timing, solve
from orepass.core.time_limit import TimeLimit
from orepass.pipeline import conclude, prune
from orepass.problem import NO_MAX_LAG
from orepass.result import OperatorUse, Refinement, Solve
from orepass.rules.overheads import Overhead
from orepass.rules.timing import Paces
from orepass.verify import violations
from tests.oracles import SMALL_MINE_FINISH, SMALL_MINE_NPV, enumerate_optimum, make_problem, random_problem, small_mine
from tests.small_sites import mill_and_pile


def test_the_small_mine():
    progress = []
    result = solve(small_mine(), Settings(epsilon=(1, 0.5, 1.0)), on_progress=progress.append)
    result = pickle.loads(pickle.dumps(result))
    assert result.finish.tolist() == SMALL_MINE_FINISH
    assert result.npv == pytest.approx(SMALL_MINE_NPV)
    assert 0 <= result.gap <= 1e-4
    assert [each.solve_id for each in result.solves if each.epsilon] == ["epsilon-1", "epsilon-0.5"]
    assert progress[-1].npv == pytest.approx(SMALL_MINE_NPV)


@pytest.mark.parametrize("method", ["paper", "best"])
@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_lies_between_the_npv_and_the_bound(seed, method):
    problem = random_problem(np.random.default_rng(2000 + seed), horizon=7, commitments=seed % 2 == 1)
    optimum, settings = enumerate_optimum(problem), Settings(method=method, work_limit=0.5, workers=2)
    if optimum is None:
        with pytest.raises(NoScheduleError):
            solve(problem, settings)
        return
    result = solve(problem, settings)
    assert not violations(problem, result.finish)
    assert result.npv - 1e-9 <= optimum <= result.upper_bound + 1e-9


@pytest.mark.parametrize("settings", [Settings(time_limit=0), Settings(epsilon=(), method="paper", work_limit=1)])
def test_there_is_an_answer_without_any_aggregated_solve(settings):
    result = solve(small_mine(), settings)
    assert not violations(small_mine(), result.finish)
    assert 0 <= result.npv <= SMALL_MINE_NPV + 1e-9 <= result.upper_bound + 2e-9


@pytest.mark.parametrize("values", [[], [-1, 0]])
def test_a_mine_in_which_nothing_pays(values):
    result = solve(make_problem([1] * len(values), values, horizon=3))
    assert (result.npv, result.upper_bound, result.gap) == (0, 0, 0)


def test_the_fan_out_keeps_to_its_share():
    def allowance(activities=5, **options):
        return TimeLimit(Settings(time_limit=100, **options), slots=2).per_epsilon(activities)

    assert allowance() == pytest.approx(8)
    assert allowance(method="paper") == pytest.approx(85)
    assert allowance(method="paper", epsilon=(1, 0.5, 0.2)) == pytest.approx(42.5)
    assert allowance(80_000) == pytest.approx(2)


def concluded(problem, finishes, bound, true_bound=None):
    solves = [
        Solve(str(i), "mip", "optimal", np.array(finish), 1e9, true_bound=true_bound)
        for i, finish in enumerate(finishes)
    ]
    return conclude(problem, prune(problem), solves, Refinement([], bound), 1.0, False)


def test_conclude_values_the_schedules_itself_and_takes_the_lowest_bound():
    result = concluded(small_mine(), [[2, 7, 5, 8, 9], SMALL_MINE_FINISH], bound=50, true_bound=40)
    assert (result.best.solve_id, result.npv, result.upper_bound) == ("1", pytest.approx(SMALL_MINE_NPV), 40)


def test_an_infeasible_schedule_is_never_published():
    with pytest.warns(RuntimeWarning, match="crew is over capacity"):
        result = concluded(small_mine(), [[2, 4, 5, LEFT_OUT, LEFT_OUT], SMALL_MINE_FINISH], bound=50)
    assert result.finish.tolist() == SMALL_MINE_FINISH
    assert (result.solves[0].status, result.solves[0].finish) == ("failed", None)


def test_a_bound_that_a_schedule_disproves_is_never_published():
    with pytest.warns(RuntimeWarning, match="bound 30"):
        assert concluded(small_mine(), [SMALL_MINE_FINISH], bound=50, true_bound=30).upper_bound == 50


def test_a_loss_is_published_only_if_something_is_mandatory():
    decline_only = [2] + [LEFT_OUT] * 4
    assert concluded(small_mine(), [decline_only], bound=50).npv == 0
    committed = small_mine(mandatory=[1, 0, 0, 0, 0])
    assert concluded(committed, [decline_only], bound=50).npv < 0
    with pytest.raises(NoScheduleError) as error:
        concluded(committed, [], bound=50)
    assert not error.value.proved


def test_the_engine_imports_no_workflow_or_storage_library():
    check = "import sys, orepass.pipeline; sys.exit(len({'prefect', 'duckdb', 'storage'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_milestone_without_a_value_gets_its_date_once_its_predecessors_are_done():
    problem = make_problem([2, 0, 0, 1, 0], [5, 0, 0, -1, 0], [(0, 1), (1, 2, 3), (3, 4)], horizon=9)
    assert solve(problem, Settings(work_limit=1)).finish.tolist() == [2, 2, 5, LEFT_OUT, LEFT_OUT]


def test_a_program_can_replace_links_and_periods_without_knowing_of_rules():
    mine = replace(small_mine(), predecessor=[0], successor=[1], delay=[2], capacity=np.ones((1, 12)))
    assert solve(mine, Settings(work_limit=1)).npv == pytest.approx(enumerate_optimum(mine))
    assert mine.npv(np.array([-1, -1, 3.0, -1, -1])) == pytest.approx(30 / 1.1**3)


def slowed(finish, activity, periods, pace):
    return Timing(np.array(finish), Paces.of(np.full(len(periods), activity), np.array(periods), np.array(pace)))


def concluded_from(problem, timing):
    found = Refinement(
        [Solve("refine", "refine", "feasible").with_timing(timing, 0.0)],
        np.inf,
        operators=[OperatorUse("list", 1, 0.1, 0.0)],
    )
    return conclude(problem, prune(problem), [], found, 1.0, False)


def test_a_start_keeps_its_paces():
    problem = make_problem([1], [9], use=[2], capacity=[1], horizon=4, min_pace=[0.25])
    start = slowed([2], 0, [1, 2], [0.5, 0.5])
    result = solve(problem, Settings(work_limit=0), start=start)
    assert result.npv == pytest.approx(9 / 1.01**2) and not violations(problem, result.timing)
    assert result.start.tolist() == [2] and result.start_paces.pace.tolist() == [0.5, 0.5]


def test_a_milestone_is_dated_from_the_real_start_of_slowed_work():
    problem = make_problem([1, 0], [9, 0], [(0, 1, 0)], horizon=6, min_pace=[0.25, 1], from_start=[True])
    result = concluded_from(problem, slowed([4, LEFT_OUT], 0, [1, 2, 3, 4], [0.25] * 4))
    assert result.finish.tolist() == [4, 1] and len(result.timing.paces.pace) == 4
    assert [use.name for use in result.operators] == ["list"]


@pytest.mark.parametrize(
    "rule",
    [
        {"links": [(0, 2, 3), (2, 1)], "order_only": [False, True, False]},
        {"links": [(0, 2), (1, 2)], "max_wait": [0, NO_MAX_LAG, NO_MAX_LAG]},
        {"links": [(0, 2), (1, 2)], "max_wait": [0, NO_MAX_LAG, NO_MAX_LAG], "wait_penalty": [1, 0, 0]},
        {"links": [(0, 2)], "destinations": mill_and_pile([[0, 0], [0, 0], [1, 1], [0, 0]], horizon=9)},
    ],
    ids=["order_only", "max_wait", "wait_penalty", "material"],
)
def test_a_milestone_is_not_added_where_it_would_do_harm(rule):
    problem = make_problem([1, 1, 0, 0], [5, 5, 0, 0], horizon=9, **rule | {"links": [*rule["links"], (0, 3)]})
    assert concluded_from(problem, Timing(np.array([1, 2, LEFT_OUT, LEFT_OUT]))).finish.tolist() == [1, 2, LEFT_OUT, 1]


def test_mining_nothing_pays_for_closing_and_mills_the_opening_stock():
    site = Overhead(name="site", member=[0], closing_cost=3.0, whole_site=True)
    problem = make_problem([1], [-50], horizon=3, rate=0.0, overheads=(site,))
    assert concluded_from(problem, Timing(np.array([1]))).npv == -3
    stocked = replace(problem, destinations=mill_and_pile([[0, 0]], horizon=3, opening=[4, 20]))
    result = concluded_from(stocked, Timing(np.array([1])))
    assert result.npv == pytest.approx(20 - 3) and result.finish.tolist() == [LEFT_OUT]
    assert result.upper_bound >= 20
