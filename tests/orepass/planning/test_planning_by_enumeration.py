"""Commitments, progress, what-ifs and start schedules through the whole engine, against every possible schedule."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import orepass
from orepass.planning.what_if import what_if
from tests.oracles import enumerate_optimum, feasible_schedules, random_problem
from tests.replan_oracle import futures_as_warned, random_running_mine

AMPLE = orepass.Settings(work_limit=2, target_gap=0, workers=1, solver="highs", epsilon=(1.0,))
SPENT = AMPLE.model_copy(update={"work_limit": 0})
PAPER = AMPLE.model_copy(update={"method": "paper", "work_limit": 0.2})
EVERY_EFFORT = pytest.mark.parametrize("settings", [AMPLE, SPENT, PAPER], ids=["ample", "spent", "paper"])


def check(problem, settings, optimum, seed):
    """The result, if there is one. Only a search that was cut short may find nothing where a schedule exists."""
    try:
        result = orepass.solve(problem, settings)
    except orepass.NoScheduleError as error:
        assert optimum is None or not error.proved, f"seed {seed}: a false proof"
        assert settings is not AMPLE or (optimum is None and error.proved), f"seed {seed}: {error}"
        return None
    assert tuple(result.finish) in feasible_schedules(problem), f"seed {seed}"
    assert result.npv <= optimum + 1e-7 <= result.upper_bound + 2e-7, f"seed {seed}"
    if settings is AMPLE:
        assert result.npv == pytest.approx(optimum, abs=1e-6), f"seed {seed}"
        assert result.upper_bound == pytest.approx(optimum, abs=1e-3), f"seed {seed}"
    assert result.gap is None or result.gap >= 0, f"seed {seed}"
    return result


@EVERY_EFFORT
def test_commitments_with_mixed_resources(settings, seeds=range(50)):
    optima = []
    for seed in seeds:
        problem = random_problem(np.random.default_rng(seed), commitments=True, mode="mixed")
        optima.append(enumerate_optimum(problem))
        check(problem, settings, optima[-1], seed)
    assert None in optima
    assert any(optimum is not None and optimum < 0 for optimum in optima)


@EVERY_EFFORT
def test_replanning(settings, seeds=range(40)):
    solved = 0
    for seed in seeds:
        commitments = seed % 3 == 0
        mine = random_running_mine(np.random.default_rng(seed), commitments=commitments)
        problem, warnings, facts, _ = mine.replan()
        started = facts.started
        if not started.any() or (plans := futures_as_warned(mine, warnings)) is None:
            continue
        if result := check(problem, settings, max(plans.values(), default=None), seed):
            assert result.npv == pytest.approx(plans[tuple(result.finish[~started])]), f"seed {seed}"
            solved += 1
        else:
            assert commitments, f"seed {seed}: facts alone left it without a schedule"
    assert solved > len(seeds) / 3


def test_what_ifs(seeds=range(25)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        base = random_problem(rng, commitments=True)
        revenue, cost, more = rng.choice([0, 0.5, 0.8, 1.25, 2], 3)
        expected = replace(
            base,
            value=[value * (revenue if value > 0 else cost) for value in base.value],
            capacity=base.capacity * [[1], [more]],
        )
        check(what_if(base, revenue=revenue, cost=cost, capacity={"1": more}), AMPLE, enumerate_optimum(expected), seed)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_a_start_schedule_is_never_lost_and_a_broken_one_does_no_harm(method, seeds=range(40)):
    settings = SPENT.model_copy(update={"method": method})
    for seed in seeds:
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, size=7, horizon=10, commitments=seed % 2 == 0)
        if schedules := list(map(np.array, islice(feasible_schedules(problem), 500))):
            start = max(schedules, key=problem.npv)
            assert orepass.solve(problem, settings, start=start).npv >= problem.npv(start) - 1e-9, f"seed {seed}"
        problem = random_problem(rng)
        result = orepass.solve(problem, settings, start=rng.integers(-1, problem.horizon + 3, problem.size))
        assert tuple(result.finish) in feasible_schedules(problem), f"seed {seed}"
