"""Re-planning under every rule, against the enumerated schedules of the mine before it started."""

from dataclasses import replace

import numpy as np
import pytest

from orepass import LEFT_OUT, NoScheduleError, Settings, solve
from orepass.planning.replan import Actual, replan
from orepass.rules.pairs import Apart
from orepass.rules.targets import Target
from orepass.schedule import Schedule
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
        problem, (future, warnings, facts, _), expected = followed(seed)
        started = facts.started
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


@pytest.mark.parametrize("retained_logic", [False, True])
def test_the_whole_ledger_and_the_problem_that_remains_agree_whatever_happened(retained_logic):
    compared = waiting = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        problem, status = random_rules(rng), int(rng.integers(2, 6))
        flags = {name: rng.random(len(getattr(problem, name))) < 0.5 for name in ("held", "sales_held")}
        problem = replace(problem, **flags, targets=tuple(replace(t, held=rng.random() < 0.5) for t in problem.targets))
        richer = tuple(
            replace(target, amount=target.amount * (1 if target.at_finish else 1.5)) for target in problem.targets
        )
        as_mined = replace(
            problem, value=problem.value - 1, sales=problem.sales * 2, use=problem.use / 2, targets=richer
        )
        actuals = []
        for activity in np.flatnonzero(rng.random(problem.size) < 0.5):
            start = int(rng.integers(-2, status))
            under_way = Actual(activity, start, None, rng.choice([None, 1, 2, 9]), rng.choice([None, 0.25, 0.7]))
            actuals.append(under_way if rng.random() < 0.6 else Actual(activity, start, rng.integers(start, status)))
        found = replan(problem, actuals, status, link_types(problem), as_mined=as_mined, retained_logic=retained_logic)
        schedules, npvs = every_schedule(found.problem)
        for index in rng.permutation(len(npvs))[:3]:
            whole, future = found.schedule(schedules[index]), Schedule(found.problem, schedules[index])
            assert whole.npv() == pytest.approx(npvs[index]), seed
            assert whole.resource_use()[:, status - 1 :] == pytest.approx(future.resource_use()[:, status - 1 :]), seed
            for got, expected in zip(whole.attainments, future.attainments, strict=True):
                assert np.array(got) == pytest.approx(np.array(expected)), seed
            assert np.bincount(whole.ledger.activity, whole.ledger.share, problem.size) == pytest.approx(
                whole.scheduled * 1
            )
            compared += 1
            waiting += np.any(found.facts.started & ~found.facts.pinned)
    assert compared > 200
    assert (waiting > 10) == retained_logic


def chain(*actuals, status=5, types=("FS", "FS"), lag=0):
    durations, ends = [3, 4, 2], [(kind[0] == "S", kind[1] == "S") for kind in types]
    links = [
        (at, at + 1, lag * at + to_start * durations[at + 1] - from_start * durations[at])
        for at, (from_start, to_start) in enumerate(ends)
    ]
    problem = make_problem(durations, [-5, -1, 100], links, horizon=20)
    return [
        solve(replan(problem, actuals, status, types, retained_logic=retained).problem, Settings(work_limit=1))
        .finish.tolist()
        for retained in (False, True)
    ]  # fmt: skip


def test_under_retained_logic_finished_work_passes_its_links_on():
    assert chain(Actual(1, 1, 4)) == [[LEFT_OUT, 4, 6], [7, 4, 9]]
    assert chain(Actual(0, 4), Actual(1, 1, 4)) == [[6, 4, 6], [6, 4, 8]]


def test_under_retained_logic_the_rest_of_work_under_way_waits():
    assert chain(Actual(1, 3)) == [[LEFT_OUT, 6, 8], [7, 9, 11]]
    assert chain(Actual(0, 4), Actual(1, 3)) == [[6, 6, 8], [6, 8, 10]]
    # Two of the lag's three periods had run. The third runs once the work resumes, in period 8.
    assert chain(Actual(1, 3), types=("FS", "SS"), lag=3)[1] == [7, 9, 10]
