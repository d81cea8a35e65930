import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from orepass.planning.replan import Actual, replan
from orepass.problem import LEFT_OUT
from orepass.verify import violations
from tests.oracles import feasible_schedules, make_problem, small_mine
from tests.replan_oracle import futures_as_warned, random_mine, random_running_mine


def replanned(problem, status, *actuals):
    return replan(problem, actuals, status, ["FS"] * len(problem.delay))


def first_finish(problem, activity):
    return min(finish[activity] for finish in feasible_schedules(problem) if finish[activity] != LEFT_OUT)


@pytest.mark.parametrize("commitments", [False, True])
def test_the_new_problem_allows_exactly_the_futures_that_the_rules_allow(commitments):
    compared = 0
    for seed in range(200):
        mine = random_running_mine(np.random.default_rng(seed), commitments=commitments)
        problem, warnings, facts, _ = mine.replan()
        started = facts.started
        allowed = {
            tuple(finish[~started]): problem.npv(finish) for finish in map(np.array, feasible_schedules(problem))
        }
        assert allowed or commitments, f"seed {seed}: facts alone made it infeasible"
        if (~started).sum() < 5 and (expected := futures_as_warned(mine, warnings)) is not None:
            assert allowed == pytest.approx(expected), f"seed {seed}"
            compared += 1
    assert compared > 100


def test_a_plan_that_was_followed_can_be_continued():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        mine = random_mine(rng)
        plans = islice(feasible_schedules(mine.problem), 300)
        finish = np.array(min(plans, key=lambda plan: plan.count(LEFT_OUT) + rng.random()))
        start, status = finish - mine.problem.duration + 1, int(rng.integers(1, 9))
        actuals = [
            Actual(activity, start[activity], finish[activity] if finish[activity] < status else None)
            for activity in np.flatnonzero((finish != LEFT_OUT) & (start < status))
        ]
        problem, warnings, *_ = replace(mine, actuals=actuals, status=status).replan()
        assert violations(problem, finish) == [], f"seed {seed}"
        assert all("set aside" in warning for warning in warnings[1:]), f"seed {seed}"


def test_finished_work_is_sunk_and_work_under_way_continues():
    problem, warnings, facts, _ = replanned(small_mine(), 5, Actual(0, 1, 3), Actual(2, 4, remaining=2))
    best = max(map(np.array, feasible_schedules(problem)), key=problem.npv)
    assert best.tolist() == [3, 8, 6, LEFT_OUT, LEFT_OUT]
    assert problem.npv(best) == pytest.approx(30 / 1.1**6 + 40 / 1.1**8)
    assert (np.flatnonzero(facts.started).tolist(), np.flatnonzero(facts.finished).tolist()) == ([0, 2], [0])
    assert warnings == []


@pytest.mark.parametrize(("kind", "delay", "expected"), [("FS", 11, 12), ("SS", 9, 8), ("FF", 8, 9), ("SF", 6, 5)])
def test_a_lag_of_eight_runs_on_from_the_end_its_link_names(kind, delay, expected):
    problem = make_problem([2, 3], [1, 1], [(0, 1, delay)], horizon=15)
    assert first_finish(replan(problem, [Actual(0, -2, 1)], 2, [kind]).problem, 1) == expected


def test_a_finish_link_into_work_under_way_still_binds_while_it_can_be_met():
    problem = make_problem([2, 4], [-1, 5], [(0, 1, 0)], horizon=8)
    in_reach = replan(problem, [Actual(1, 1, remaining=2)], 2, ["FF"])
    assert (list(feasible_schedules(in_reach.problem)), in_reach.warnings) == ([(3, 3)], [])
    too_late = replan(problem, [Actual(1, 1, remaining=1)], 2, ["FF"])
    assert (LEFT_OUT, 2) in feasible_schedules(too_late.problem)
    assert too_late.warnings[1:] == ["1 has started but its predecessor 0 has not: their FF link is set aside"]


@pytest.mark.parametrize(("use", "expected"), [(1, 5), (4, 10)])
def test_a_cumulative_resource_carries_its_stock_or_its_debt(use, expected):
    problem = make_problem([2, 1], [0, 1], use=[use, 2], capacity=[1], horizon=12, cumulative=[True])
    assert first_finish(replanned(problem, 5, Actual(0, 1, 2)).problem, 1) == expected


def test_every_broken_rule_is_a_warning():
    problem = small_mine(held=[True], deadline=[2, 10, 10, 10, 10], earliest_start=[1, 4, 1, 1, 1])
    assert replanned(problem, 4, Actual(0, 1, 3), Actual(1, 3, remaining=20), Actual(4, 0, 0)).warnings == [
        "decline finished in period 3, after its deadline, period 2",
        "rich stope started in period 3, before its earliest start, period 4",
        "rich stope is under way until period 23, past the horizon: "
        "it is shown up to the horizon, and what it earns later is not counted",
        "rich stope is 1 period ahead of its FS link from decline",
        'work was done out of sequence; to keep the order behind it, set `out_of_sequence = "retain"`',
        "far stope has started but its predecessor far drive has not: their FS link is set aside",
        "with the work done and under way, crew is over capacity in period 3, at worst 2 of 1 in period 3",
    ]


@pytest.mark.parametrize(
    ("actuals", "cause"),
    [
        ([Actual(0, remaining=1)], "neither an actual start"),
        ([Actual(0, 5)], "start is after the status date"),
        ([Actual(0, 1, 5)], "finish is after the status date"),
        ([Actual(0, 3, 1)], "before its actual start"),
        ([Actual(0, 1, remaining=-1)], "negative"),
        ([Actual(0, 1, 2, remaining=1)], "both"),
        ([Actual(0, 1), Actual(0, 2)], "twice"),
    ],
)
def test_impossible_progress_is_refused(actuals, cause):
    with pytest.raises(ValueError, match=f"decline.*{cause}"):
        replanned(small_mine(), 4, *actuals)


def test_validating_a_design_need_not_wait_for_numba():
    script = "import sys, orepass.planning.replan, orepass.planning.what_if; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
