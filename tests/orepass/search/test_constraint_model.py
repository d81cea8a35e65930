"""The CP-SAT model against enumeration."""

import numpy as np
import pytest

from orepass import NoScheduleError, Problem, Settings, solve
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.search.constraint_model import ConstraintModel
from orepass.verify import violations
from tests.rule_oracle import best_npv, random_rules


def test_it_finds_the_best_schedule_exactly_when_there_is_one():
    outcomes = []
    for seed in range(600):
        problem = random_rules(np.random.default_rng(seed), commitments=True)
        earliest, latest = finish_windows(problem)
        if np.any(earliest > latest):
            continue
        model, best = ConstraintModel(prepare(problem)), best_npv(problem)
        model.maximise_cash(None)
        finish, is_infeasible = model.solve(0, Budget(10, repeatable=True))
        assert is_infeasible == (best is None), seed
        if not is_infeasible:
            assert violations(problem, finish) == [], seed
            if not any(target.penalty for target in problem.targets):
                assert problem.npv(finish) == pytest.approx(best, abs=1e-3), seed
        outcomes.append(is_infeasible)
    assert min(outcomes.count(True), outcomes.count(False)) >= 10


def interlocked(seed, pairs, mandatory):
    """One machine. Each pair's second task follows its first after exactly the gap that a planted order leaves."""
    rng = np.random.default_rng(seed)
    duration, order = rng.integers(2, 30, 2 * pairs), rng.permutation(2 * pairs)
    finish = np.cumsum(duration[order])[np.argsort(order)]
    tasks = np.arange(2 * pairs).reshape(-1, 2)
    first, second = np.take_along_axis(tasks, np.argsort(finish[tasks]), axis=1).T
    gap = finish[second] - finish[first] - duration[second]
    return Problem(
        duration=duration,
        value=np.ones(2 * pairs),
        use=np.ones((2 * pairs, 1)),
        capacity=np.ones((1, duration.sum())),
        predecessor=first,
        successor=second,
        delay=gap + duration[second],
        to_start=np.ones(pairs, bool),
        max_lag=gap,
        mandatory=np.full(2 * pairs, mandatory),
        discount_rate=0.0,
    )


@pytest.mark.parametrize("mandatory", [True, False])
def test_a_solve_fits_together_what_maximum_lags_interlock(mandatory):
    result = solve(interlocked(1, pairs=5, mandatory=mandatory), Settings(work_limit=30, workers=1))
    assert result.npv == pytest.approx(10)
    assert next(step.stage for step in result.progress if step.npv == pytest.approx(10)) == "cp-sat"


def test_a_solve_proves_that_a_gap_is_too_short():
    """No two of the tasks fit side by side, and the first two leave a gap that is too short for the third."""
    problem = Problem(
        duration=np.array([400, 400, 500]),
        value=np.ones(3),
        use=np.full((3, 1), 2.0),
        capacity=np.full((1, 1700), 3.0),
        predecessor=np.array([0]),
        successor=np.array([1]),
        delay=np.array([850]),
        to_start=np.ones(1, bool),
        max_lag=np.array([499]),
        mandatory=np.ones(3, bool),
        discount_rate=0.0,
    )
    with pytest.raises(NoScheduleError, match="proved impossible: no schedule meets them all"):
        solve(problem, Settings(work_limit=0.5, workers=1))
