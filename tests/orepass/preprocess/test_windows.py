import numpy as np
import pytest

from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT
from tests.oracles import feasible_schedules, make_problem, random_problem, small_mine


def windows(problem):
    return [side.tolist() for side in finish_windows(problem)]


def test_earliest_finishes_follow_the_longest_path():
    assert windows(small_mine()) == [[2, 4, 5, 3, 4], [10] * 5]


def test_work_waits_for_an_unbroken_run_of_capacity():
    problem = make_problem([2, 1], [1, 1], [(0, 1)], use=[2, 0], capacity=[[0, 2, 1, 2, 2, 0, 0]])
    assert windows(problem)[0] == [5, 6]


def test_work_waits_for_cumulative_supply():
    problem = make_problem([2], [1], use=[3], capacity=[1], horizon=9, cumulative=[True])
    assert windows(problem)[0] == [6]


def test_only_required_activities_pull_deadlines_forward():
    problem = small_mine(deadline=[10, 5, 10, 10, 7], mandatory=[False, False, False, False, True])
    assert windows(problem)[1] == [5, 5, 10, 6, 7]


def test_a_negative_lag_does_not_rescue_the_successor_of_an_impossible_activity():
    assert windows(make_problem([3, 1], [1, 1], [(0, 1, -5)], horizon=6, deadline=[2, 6]))[0] == [3, 7]


@pytest.mark.parametrize("seed", range(40))
def test_every_feasible_schedule_lies_within_the_windows(seed):
    problem = random_problem(np.random.default_rng(seed), size=4, horizon=7, commitments=True)
    earliest, latest = finish_windows(problem)
    finish = np.array(list(feasible_schedules(problem))).reshape(-1, problem.size)
    assert np.all((finish == LEFT_OUT) | ((earliest <= finish) & (finish <= latest)))
