from collections import Counter
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from orepass.planning.evaluate import evaluate, soft_misses
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG
from orepass.rules.pairs import Apart, Expansions
from orepass.rules.targets import Target
from orepass.verify import Kind, violations
from tests.oracles import SMALL_MINE_FINISH, SMALL_MINE_NPV, random_problem, small_mine
from tests.stored_runs import write_ruled_design


def test_a_feasible_schedule_has_its_npv_and_no_violations():
    assert evaluate(small_mine(), np.array(SMALL_MINE_FINISH)) == (pytest.approx(SMALL_MINE_NPV), 0, 3, [])


def with_rules(problem, rng):
    size, links, horizon = problem.size, len(problem.delay), problem.horizon
    limits = {"member": np.arange(size), "amount": rng.integers(5, size=size), "edges": [0, 3, horizon]}
    return replace(
        problem,
        working=np.vstack((np.ones(horizon), rng.random(horizon) < 0.7)),
        calendar=rng.integers(2, size=size),
        lag_calendar=rng.integers(2, size=links),
        max_lag=rng.choice([NO_MAX_LAG, 1], links),
        any_of=rng.choice([ALWAYS_NEEDED, 0, 0], links),
        apart=Apart(np.array([0]), np.array([1]), rng.integers(3, size=1)),
        expansions=Expansions(np.array([2]), np.array([0]), np.array([2.0])),
        targets=(Target(name="hard", upper=4, **limits), Target(name="soft", lower=3, penalty=2.0, **limits)),
    )


def test_it_finds_what_the_verifier_finds():
    kinds = set()
    for seed in range(400):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, commitments=True)
        finish = np.where(rng.random(problem.size) < 0.3, LEFT_OUT, rng.integers(problem.duration > 0, 11))
        problem = with_rules(problem, rng) if seed % 2 else problem
        within = np.where(finish > problem.horizon, LEFT_OUT, finish)
        assert sum(miss.penalty for miss in soft_misses(problem, finish)) == pytest.approx(problem.penalties(within))
        found = Counter(violation.kind for violation in evaluate(problem, finish).violations)
        assert found == Counter(violation.kind for violation in violations(problem, finish)), f"seed {seed}"
        kinds |= set(found)
    assert kinds == set(get_args(Kind)) - {"pace", "max_wait", "material"}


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


def test_every_rule_is_put_in_words(tmp_path):
    problem = write_ruled_design(tmp_path).problem()
    plan = {"east": 9, "big": 21, "small": 36, "other": 22, "mill": 5}
    finish = np.array([plan.get(name, LEFT_OUT) for name in problem.activity_names])
    messages = [violation.message for violation in evaluate(problem, finish, "day {}".format).violations]
    assert messages[:4] == [
        "east finishes in day 9, which its calendar has off",
        "big starts in day 7, 3 periods too early for its link from east, planned from day 5 to day 9; "
        "nor does a link from west hold instead",
        "fill must follow big within 10 periods, but is not in the schedule",
        "big, planned from day 7 to day 21, and other, planned from day 19 to day 22, must be 1 period apart",
    ]
    assert messages[4].endswith("is 2 from day 1 to day 45, above its maximum of 1")
    miss, *_ = soft_misses(problem, np.where(np.arange(8) == 3, LEFT_OUT, finish))
    assert miss[:2] == (
        "feed is 100 from period 18 to period 45, below its minimum of 155",
        pytest.approx(110 / 1.001**45),
    )
