"""The freeze and the trade of NPV for steadiness, against every schedule of small problems whose terms have changed."""

from dataclasses import replace

import numpy as np
import pytest

import orepass
from orepass.core.budget import Budget
from orepass.planning.steady.freeze import keep_frozen, under_freeze
from orepass.planning.steady.trade import steadiest
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.targets import Target
from tests.rule_oracle import every_schedule, random_rules


def disturbed(seed):
    """A problem, its schedules and their NPVs, and a full plan made before it lost time and capacity."""
    rng = np.random.default_rng(seed)
    while True:
        before = random_rules(rng, horizon=7, commitments=seed % 2 == 1)
        if not len(plans := every_schedule(before)[0]):
            continue
        size = np.sum(plans != LEFT_OUT, axis=1)
        problem = replace(
            before,
            earliest_start=before.earliest_start + rng.integers(3, size=5) * (rng.random(5) < 0.6),
            mandatory=before.mandatory | (rng.random(5) < 0.15),
            capacity=before.capacity * (rng.random(before.capacity.shape) < 0.93),
        )
        schedules, npv = every_schedule(problem)
        if len(npv) > 5:
            return problem, schedules, npv, plans[rng.choice(np.flatnonzero(size == size.max()))], rng


def starts_by(problem, schedules, period):
    return (schedules != LEFT_OUT) & (problem.start(schedules) <= period)


def periods_moved(problem, schedules, planned):
    """With 1 more for each activity that differs."""
    one, other = (np.where(each == LEFT_OUT, problem.horizon + 1, each) for each in (schedules, planned))
    return np.abs(one - other) + (schedules != planned)


@pytest.mark.parametrize("seed", range(30))
def test_a_freeze_is_kept_if_it_can_be_and_else_broken_least(seed):
    problem, schedules, _, planned, rng = disturbed(seed)
    last = int(rng.integers(1, 7))
    frozen = starts_by(problem, planned, last)

    def breach(finish):
        new, out = starts_by(problem, finish, last) & ~frozen, finish == LEFT_OUT
        counts = new, frozen & out, frozen & ~out & (finish < planned), frozen * periods_moved(problem, finish, planned)
        return tuple(int(each.sum()) for each in counts)

    kept = keep_frozen(problem, planned, last, 0, Budget(0.1, repeatable=True), lambda: schedules[0])
    assert breach(kept.finish) == min(map(breach, schedules))
    changed = (frozen | kept.pinned) & (kept.finish != planned)
    assert sorted(warning.split()[0] for warning in kept.warnings) == [str(each) for each in np.flatnonzero(changed)]
    keeps = np.where(kept.pinned, schedules == kept.finish, ~starts_by(problem, schedules, last)).all(axis=1)
    assert every_schedule(under_freeze(problem, kept))[0].tolist() == schedules[keeps].tolist()
    assert kept.finish.tolist() in schedules[keeps].tolist()


@pytest.mark.parametrize("seed", range(30, 60))
def test_the_steadiest_schedule_is_the_nearest_of_those_worth_enough(seed):
    problem, schedules, npv, planned, rng = disturbed(seed)
    share = rng.choice([0.013, 0.11, 0.47])
    finish = steadiest(problem, planned, schedules[npv.argmax()], share, 0, Budget(0.2, repeatable=True)).finish
    floor = npv.max() - share * abs(npv.max())
    assert finish.tolist() in schedules[npv >= floor - 1e-9].tolist()
    allowed = np.vstack((schedules[npv >= floor + 1e-9], schedules[npv.argmax()]))
    assert periods_moved(problem, finish, planned).sum() <= periods_moved(problem, allowed, planned).sum(axis=1).min()


@pytest.mark.parametrize("seed", range(60, 66))
def test_a_frozen_solve_is_bounded_over_the_schedules_that_keep_the_freeze(seed):
    problem, _, _, planned, _ = disturbed(seed)
    settings = orepass.Settings(freeze_period=3, max_npv_loss=0.2, work_limit=0.2, workers=1, epsilon=())
    result = orepass.solve(problem, settings, start=planned)
    schedules, npv = every_schedule(under_freeze(problem, result.freeze))
    assert result.finish.tolist() in schedules.tolist() and result.upper_bound >= npv.max() - 1e-7
    assert result.npv == max(solve.npv for solve in result.solves if solve.npv is not None)
    assert result.npv + result.trade.npv_given_up == pytest.approx(npv.max(), rel=1e-3)
    assert result.trade.npv_given_up <= 0.2 * abs(npv.max()) + 1e-9


def one_crew(**changes):
    """Three jobs of two periods each. The last pays a little more than the others."""
    none = np.zeros(0, int)
    given = {"duration": [2, 2, 2], "value": [10, 10, 11], "use": np.ones((3, 1)), "capacity": np.ones((1, 9))}
    return Problem(**given | changes, predecessor=none, successor=none, delay=none, discount_rate=0.001)


def test_a_plan_that_is_nearly_as_good_is_kept_whole():
    finishes = [
        orepass.solve(one_crew(), orepass.Settings(max_npv_loss=share, target_gap=0), start=[2, 4, 6]).finish.tolist()
        for share in (0.001, 0.0)
    ]
    assert finishes[0] == [2, 4, 6] and finishes[1][2] == 2


def test_a_freeze_does_not_hide_that_there_is_no_schedule():
    feed = Target(name="feed", member=[0, 1, 2], amount=[1, 1, 1], edges=[0, 3], lower=2)
    settings = orepass.Settings(freeze_period=4, work_limit=1)
    with pytest.raises(orepass.NoScheduleError, match="feed"):
        orepass.solve(one_crew(targets=(feed,)), settings, start=[2, 4, 6])
    with pytest.raises(ValueError, match="need a start"):
        orepass.solve(one_crew(), settings)
