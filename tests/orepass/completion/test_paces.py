from dataclasses import replace

import numpy as np
import pytest

from orepass.completion import paces
from orepass.completion.paces import SOME_WORK, best_paces
from orepass.core.budget import Budget
from orepass.rules.timing import Paces, Timing
from orepass.verify import resource_use, violations
from tests import day_by_day
from tests.operations_oracle import best_npv_within, random_operations, random_work, with_a_past
from tests.oracles import make_problem


def ample():
    return Budget(600, repeatable=True)


def evenly(problem, spans):
    periods = [day_by_day.working_periods(problem, activity, span) for activity, span in enumerate(spans)]
    return day_by_day.timing_of(
        spans, [dict.fromkeys(own, work / len(own)) for own, work in zip(periods, problem.duration, strict=True)]
    )


def two_stopes(**changes):
    given = {"use": [1000, 1000], "capacity": [1500], "horizon": 5, "min_pace": [0.25, 0.25], "spread_cash": True}
    return make_problem([2, 2], [400, 200], **given | changes)


@pytest.mark.parametrize("seed", range(6))
def test_the_paces_are_those_of_an_independent_program(seed):
    rng, found = np.random.default_rng(seed), 0
    for _ in range(25):
        others = rng.choice(["held", "changes", "targets", "prices", "calendars", "expansions"], 3)
        problem = random_operations(rng, rules=["pace", *others])
        problem = problem.with_links(
            np.zeros(len(problem.delay), bool),
            capacity=problem.capacity + problem.use.max(axis=0)[:, None],
            min_pace=problem.min_pace / 2,
        )
        problem = with_a_past(rng, problem) if seed % 2 else problem
        spans, given = random_work(rng, problem, 0.1)
        best, optimum = (
            best_paces(problem, day_by_day.timing_of(spans, given), ample()),
            best_npv_within(problem, spans, SOME_WORK),
        )
        if optimum is None:
            assert best is None or best.paces.pace.min() < SOME_WORK
            continue
        assert day_by_day.spans_and_paces(problem, best)[0] == spans
        assert day_by_day.npv(problem, best) == pytest.approx(optimum, abs=1e-4)
        found += 1
    assert found >= 5


def test_the_richer_stope_has_the_hoist_first():
    problem = two_stopes()
    best = best_paces(problem, evenly(problem, [(1, 3), (1, 3)]), ample())
    assert best.paces.pace[:3] == pytest.approx([1, 1 - SOME_WORK, SOME_WORK])
    assert resource_use(problem, best)[0] == pytest.approx([1500, 1500, 1000, 0, 0])


def test_of_equal_worth_the_steady_paces_are_chosen():
    problem = two_stopes(spread_cash=False, min_pace=[0, 0])
    split = Timing(np.array([5, -1]), Paces(np.zeros(5, np.int64), np.arange(1, 6), np.array([0.5, 0, 1, 0, 0.5])))
    assert best_paces(problem, split, ample()).paces.pace == pytest.approx([0.4] * 5)


def test_paces_that_overload_are_replaced_even_with_no_budget_and_hopeless_dates_give_none():
    problem = two_stopes(capacity=[[2000, 500, 2000, 2000, 2000]])
    given = evenly(problem, [(1, 3), (1, 3)])
    assert violations(problem, given)
    assert not violations(problem, best_paces(problem, given, Budget(0)))
    assert best_paces(replace(problem, min_pace=[0.3, 0.3]), given, ample()) is None
    assert best_paces(replace(problem, min_pace=[1, 0]), given, ample()) is None


def test_frozen_paces_stay():
    problem = two_stopes()
    given = evenly(problem, [(1, 3), (1, 3)])
    best = best_paces(replace(problem, fixed_paces=given.paces.only(np.array([True, False]))), given, ample())
    assert best.paces.pace == pytest.approx([2 / 3] * 3 + [5 / 6, 5 / 6, 1 / 3])


@pytest.mark.parametrize("cumulative", [False, True])
def test_stretches_come_near_the_whole_program_and_a_short_budget_goes_to_the_early_ones(cumulative, monkeypatch):
    rng, size = np.random.default_rng(1), 120
    problem = make_problem(
        [4] * size, rng.uniform(1, 9, size), use=np.ones(size), capacity=[4.2], horizon=size + 8,
        min_pace=np.full(size, 0.1), spread_cash=True, cumulative=[cumulative],
    )  # fmt: skip
    given = evenly(problem, [(start, start + 7) for start in range(1, size + 1)])
    gain = problem.npv(best_paces(problem, given, ample())) - problem.npv(given)
    monkeypatch.setattr(paces, "STRETCH", 240)
    monkeypatch.setattr(paces, "OVERLAP", 100)
    in_stretches = best_paces(problem, given, budget := ample())
    assert not violations(problem, in_stretches)
    assert problem.npv(in_stretches) - problem.npv(given) > 0.8 * gain > 0
    hurried = best_paces(problem, given, Budget(budget.work / 2, repeatable=True))
    assert not violations(problem, hurried)
    assert hurried.paces.pace[0] != 0.5
    assert hurried.paces.pace[-8:].tolist() == [0.5] * 8
