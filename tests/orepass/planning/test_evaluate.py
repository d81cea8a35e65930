from collections import Counter

import numpy as np
import pytest

from orepass.planning.evaluate import evaluate
from orepass.problem import LEFT_OUT
from orepass.verify import violations
from tests.oracles import SMALL_MINE_FINISH, SMALL_MINE_NPV, random_problem, small_mine


def test_a_feasible_schedule_has_its_npv_and_no_violations():
    assert evaluate(small_mine(), np.array(SMALL_MINE_FINISH)) == (pytest.approx(SMALL_MINE_NPV), 0, 3, [])


def test_it_finds_what_the_verifier_finds():
    kinds = set()
    for seed in range(400):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, commitments=True)
        finish = np.where(rng.random(problem.size) < 0.3, LEFT_OUT, rng.integers(problem.duration > 0, 11))
        found = Counter(violation.kind for violation in evaluate(problem, finish).violations)
        assert found == Counter(violation.kind for violation in violations(problem, finish)), f"seed {seed}"
        kinds |= set(found)
    assert len(kinds) == 6


def test_work_before_period_one_is_too_early_and_no_more():
    found = evaluate(small_mine(), np.array([0, 0, LEFT_OUT, LEFT_OUT, LEFT_OUT])).violations
    assert [violation.message for violation in found] == [
        "decline starts before its earliest start, period 1",
        "rich stope starts before its earliest start, period 1",
    ]


def test_violations_name_the_activities_and_the_dates():
    problem = small_mine(earliest_start=[2, 1, 1, 1, 1], mandatory=[False, False, False, True, False])
    evaluation = evaluate(problem, np.array([2, 3, 11, LEFT_OUT, 5]), when="week {}".format)
    assert [violation.message for violation in evaluation.violations] == [
        "decline starts in week 1, before its earliest start, week 2",
        "lean stope finishes in week 11, after the horizon, week 10",
        "far drive is mandatory but is not in the schedule",
        "rich stope starts in week 2, 1 period too early for its link from decline, planned from week 1 to week 2",
        "far stope needs far drive, which is not in the schedule",
        "crew is over capacity in week 2, at worst 2 of 1 in week 2, used by decline, rich stope",
    ]
    assert evaluation.npv == pytest.approx(-10 / 1.1**2 + 40 / 1.1**3 + 5 / 1.1**5)
    assert evaluation.npv_past_horizon == pytest.approx(30 / 1.1**11)
