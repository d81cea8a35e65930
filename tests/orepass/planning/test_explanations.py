"""Drivers and floats against their slow twin: move the activity, and ask the verifier."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orepass.planning.access import access_totals, capacity_worth
from orepass.planning.drivers import NOBODY, drivers
from orepass.planning.floats import floats
from orepass.planning.loads import Loads
from orepass.planning.ties import ties_of
from orepass.problem import LEFT_OUT, NO_MAX_LAG, Problem
from orepass.result import Result, ShadowPrice
from orepass.rules.targets import Target
from orepass.verify import violations
from tests.rule_oracle import RULES, every_schedule, random_rules

SEEDS = 200
BROKEN_BY = {
    "link": {"link", "missing_predecessor"},
    "max_lag": {"max_lag"},
    "apart": {"apart"},
    "date": {"too_early"},
    "resource": {"capacity"},
    "target": {"target"},
    "calendar": {"link", "missing_predecessor", "max_lag", "apart", "too_early"},
}


@pytest.fixture(scope="module")
def schedules():
    found = []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        problem = random_rules(rng, size=4, horizon=9, commitments=seed % 4 == 0)
        every = every_schedule(problem)[0]
        done = (every != LEFT_OUT).sum(axis=1)
        if done.any():
            found += [(problem, finish) for finish in rng.permutation(every[done == done.max()])[:2]]
    return found


def moved(finish, activity, period):
    return np.where(np.arange(len(finish)) == activity, period, finish)


def works(problem, activity, period):
    return not 1 <= period <= problem.horizon or problem.working[problem.calendar[activity], period - 1]


def orders(problem, finish):
    """[pair kept apart, which goes first]"""
    (first, second, gap), start = problem.apart, problem.start(finish)
    return np.c_[start[second] - finish[first] > gap, start[first] - finish[second] > gap]


def broken(problem, finish, after):
    kinds = {violation.kind for violation in violations(problem, after)}
    both = (finish[problem.apart.first] != LEFT_OUT) & (finish[problem.apart.second] != LEFT_OUT)
    swapped = both & ~(orders(problem, finish) & orders(problem, after)).any(axis=1)
    return kinds | ({"apart"} if swapped.any() else set())


def test_free_float_is_the_last_slip_before_the_verifier_objects(schedules):
    for problem, finish in schedules:
        free, total = floats(Loads(problem, finish), ties_of(problem, finish))
        for activity in np.flatnonzero(finish != LEFT_OUT):
            latest = finish[activity]
            for period in range(latest + 1, problem.horizon + 1):
                if works(problem, activity, period):
                    if broken(problem, finish, moved(finish, activity, period)):
                        break
                    latest = period
            assert free[activity] == latest - finish[activity] <= total[activity]


def test_total_float_is_the_latest_finish_in_any_later_schedule_without_limits(schedules):
    for problem, finish in schedules[::2]:
        total = floats(Loads(problem, finish), ties_of(problem, finish))[1]
        done = finish != LEFT_OUT
        every = every_schedule(replace(problem, use=0 * problem.use, targets=()))[0]
        later = every[((every >= finish) & ((every != LEFT_OUT) == done)).all(axis=1)]
        most = (later.max(axis=0) - finish)[done]
        if {"any_of", "apart"} & set(problem.rules):
            assert (total[done] <= most).all()
        else:
            assert total[done].tolist() == most.tolist()


def test_the_driver_is_what_objects_to_a_period_sooner(schedules):
    seen = Counter()
    for problem, finish in schedules:
        found = drivers(Loads(problem, finish), ties_of(problem, finish))
        for activity in np.flatnonzero(finish != LEFT_OUT):
            kind, other = found.kind[activity], found.activity[activity]
            period = next(t for t in range(finish[activity] - 1, -2, -1) if works(problem, activity, t))
            sooner = moved(finish, activity, period)
            objections = broken(problem, finish, sooner) if period >= 0 else {"too_early", "link"}
            seen[kind] += 1
            assert other == NOBODY or (other != activity and finish[other] != LEFT_OUT)
            if objections:
                assert objections & BROKEN_BY[kind]
                if kind in ("resource", "target"):
                    assert any(each.message.startswith(found.name[activity]) for each in violations(problem, sooner))
            else:
                loses = problem.npv(sooner) < problem.npv(finish) - 1e-7
                assert kind in (("interest", "price", "target") if loses else ("none",))
    assert set(seen) == {*BROKEN_BY, "interest", "price", "none"}


def test_an_empty_schedule_has_nothing_to_explain():
    problem, finish = random_rules(np.random.default_rng(0), rules=RULES), np.full(5, LEFT_OUT)
    loads, ties = Loads(problem, finish), ties_of(problem, finish)
    assert set(drivers(loads, ties).kind) == {"none"}
    assert len(floats(loads, ties)[0]) == 5


def test_what_work_left_out_would_take():
    # The stope (3) is reached from either of two drives, which need the decline, and its fill must follow.
    problem = Problem(
        duration=[1, 1, 1, 2, 1],
        value=[-1, -20, -10, 500, -100],
        use=[[0], [0], [0], [5], [0]],
        capacity=np.full((1, 4), 5),
        predecessor=[0, 0, 1, 2, 3],
        successor=[1, 2, 3, 3, 4],
        delay=[1, 1, 2, 2, 1],
        any_of=[-1, -1, 0, 0, -1],
        max_lag=[NO_MAX_LAG] * 4 + [3],
        discount_rate=1.0,
        targets=(Target(name="mill", member=[3], amount=[10], edges=[0, 2, 4], upper=10),),
    )
    for done, access in (([], -111), ([0], -110), ([0, 1], -100)):
        finish = np.where(np.isin(range(5), done), 1, LEFT_OUT)
        assert access_totals(problem, finish, problem.value, problem.value[:, None])[3, 0] == access
    result = Result(None, 0, [], None, [ShadowPrice(0, 1, 2, 3.0)], [], 0, target_prices=[np.array([[0, 1.0]])])
    assert capacity_worth(problem, result)[3] == approx(10 * 3 * (2 + 4) / 4 + 10 * (8 + 16) / 4)
