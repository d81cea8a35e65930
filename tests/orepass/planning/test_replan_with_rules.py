"""Re-planning under every rule, against the enumerated schedules of the mine before it started."""

import numpy as np
import pytest

from orepass import LEFT_OUT, NoScheduleError, Settings, solve
from orepass.planning.replan import Actual, replan
from orepass.rules.pairs import Apart
from orepass.rules.targets import Target
from tests.oracles import make_problem
from tests.rule_oracle import every_schedule, random_rules


def link_types(problem):
    return ["FS"[int(start)] + "FS"[int(to)] for start, to in zip(problem.from_start, problem.to_start, strict=True)]


def followed(seed):
    """A mine that has kept to a plan, its re-plan, and by their finishes the NPVs of the plans with the same past."""
    rng = np.random.default_rng(seed)
    while len((found := every_schedule(problem := random_rules(rng, commitments=seed % 3 == 0)))[1]) < 2:
        pass
    (plans, npvs), status = found, int(rng.integers(2, 6))
    plan = plans[np.argmax((plans != LEFT_OUT).sum(axis=1) + 2 * rng.random(len(plans)))]
    start = problem.start(plan)
    started = (plan != LEFT_OUT) & (start < status)
    actuals = [Actual(j, start[j], plan[j] if plan[j] < status else None) for j in np.flatnonzero(started)]
    futures = {
        tuple(other): npv
        for other, npv in zip(plans, npvs, strict=True)
        if np.array_equal(other[started], plan[started])
        and np.all((other == LEFT_OUT) | started | (problem.start(other) >= status))
    }
    return problem, replan(problem, actuals, status, link_types(problem)), futures


def test_a_plan_that_was_followed_has_the_same_futures_and_they_differ_by_as_much():
    compared = 0
    for seed in range(120):
        problem, (future, warnings, started, _), expected = followed(seed)
        allowed = {tuple(finish): npv for finish, npv in zip(*every_schedule(future), strict=True)}
        assert expected.keys() <= allowed.keys(), f"seed {seed}"
        # A milestone on the eve of the status date falls in the past, and started work no longer asks for access.
        blurred = any(np.any((problem.duration == 0)[target.member]) for target in problem.targets)
        if not (warnings or blurred or np.any(started[problem.successor] & (problem.any_of >= 0))):
            assert allowed.keys() == expected.keys(), f"seed {seed}"
            assert np.ptp([allowed[plan] - npv for plan, npv in expected.items()]) < 1e-9, f"seed {seed}"
            compared += 1
    assert compared > 40


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_re_plan_is_solved_within_its_bound(seed, monkeypatch):
    future, exact = followed(seed)[1].problem, seed % 2 == 0
    optimum = every_schedule(future)[1].max()
    if not exact:
        monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    try:
        result = solve(future, Settings(work_limit=5 if exact else 0.06, target_gap=0, workers=1, epsilon=()))
    except NoScheduleError as error:
        assert not (exact or error.proved)
        return
    assert result.npv - 1e-9 <= optimum <= result.upper_bound + 1e-9
    assert not exact or result.npv == pytest.approx(optimum, abs=1e-6)


def mill(upper):
    target = Target(name="mill", member=[0, 1], amount=[400, 200], edges=[0, 5, 10], upper=upper)
    return make_problem([2, 2], [1, 9], horizon=10, targets=(target,))


def test_actuals_count_toward_the_window_under_way():
    future = replan(mill(500), [Actual(0, 1, 2)], 3, []).problem
    assert solve(future, Settings(work_limit=1)).finish.tolist() == [2, 6]


def test_a_maximum_that_the_actuals_exceed_is_a_warning_and_admits_nothing_more():
    future, warnings, *_ = replan(mill(300), [Actual(0, 1, 2)], 3, [])
    assert warnings == [
        "with the work done and under way, mill is 400 from period 1 to period 5, over its maximum of 300"
    ]
    assert solve(future, Settings(work_limit=1)).finish.tolist() == [2, 7]


def test_a_fill_that_is_overdue_is_still_owed_and_comes_as_soon_as_it_can():
    problem = make_problem([2, 2], [9, -1], [(0, 1)], horizon=12, to_start=[True], max_lag=[1])
    future, warnings, *_ = replan(problem, [Actual(0, 1, 2)], 7, ["FS"])
    assert warnings == ["1 can no longer follow 0 within its max_lag of 1: it is allowed 3 periods more"]
    assert solve(future, Settings(work_limit=1)).finish.tolist() == [2, 8]


ONE_AT_A_TIME = Target(name="level", member=[1, 2], amount=[2, 6], edges=np.arange(13), upper=1)


@pytest.mark.parametrize("rule", [{"targets": (ONE_AT_A_TIME,)}, {"apart": Apart(*np.array([[1], [2], [0]]))}])
def test_a_fill_that_work_under_way_holds_up_is_allowed_to_be_late(rule):
    problem = make_problem([2, 2, 6], [9, -1, 1], [(0, 1)], horizon=12, to_start=[True], max_lag=[1], **rule)
    future = replan(problem, [Actual(0, 1, 2), Actual(2, 1)], 3, ["FS"]).problem
    assert solve(future, Settings(work_limit=1)).finish.tolist() == [2, 8, 6]
