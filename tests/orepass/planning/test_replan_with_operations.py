"""Re-planning under the rules of how a mine is run."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orepass.completion.routes import route
from orepass.planning.replan import Actual, replan
from orepass.planning.steady.paced_layout import paced_layout
from orepass.problem import LEFT_OUT, NO_MAX_LAG, Problem
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from orepass.verify import violations
from tests.operated_plans import random_timing, some_budget
from tests.operations_oracle import OPERATIONS, random_operations


def replanned(problem, actuals, status, **more):
    kinds = ["FS"[int(a)] + "FS"[int(b)] for a, b in zip(problem.from_start, problem.to_start, strict=True)]
    return replan(problem, actuals, status, kinds, **more)


def random_actuals(rng, problem, status):
    """They pay no heed to any rule."""
    actuals = []
    for activity in np.flatnonzero(rng.random(problem.size) < 0.5).tolist():
        start = int(rng.integers(-1, status + 1))
        if rng.random() < 0.5 or problem.duration[activity] == 0:
            actuals.append(Actual(activity, start, finish=int(rng.integers(start, status + 1))))
        else:
            actuals.append(Actual(activity, start, remaining=[None, 1, 2, 3, 9][rng.integers(5)]))
    return actuals


@pytest.mark.parametrize("retained_logic", [False, True])
def test_what_is_left_is_worth_the_same_with_and_without_the_past(retained_logic):
    compared = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        problem, status = random_operations(rng), int(rng.integers(1, 5))
        again = replanned(problem, random_actuals(rng, problem, status), status, retained_logic=retained_logic)
        if timing := paced_layout(again.problem, random_timing(rng, again.problem), some_budget()):
            assert again.problem.npv(timing) == approx(again.schedule(timing).npv(), abs=1e-9), seed
            compared += 1
    assert compared > 70


def test_facts_alone_never_leave_no_schedule():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        problem = random_operations(rng, rules=[rule for rule in (*OPERATIONS, "calendars") if rng.random() < 0.7])
        ceilings = (each for each in problem.targets if each.weight is None and np.all(each.amount >= 0))
        problem = replace(problem, targets=tuple(replace(each, lower=None, max_fall=None) for each in ceilings))
        status = int(rng.integers(1, 5))
        again = replanned(problem, random_actuals(rng, problem, status), status)
        future = again.problem
        if any(each.at and each.limits_change for each in future.targets):
            continue
        assert (timing := paced_layout(future, Timing(np.full(problem.size, LEFT_OUT)), some_budget())), seed
        assert not violations(future, timing), seed


def mine(**changes):
    """Three stopes of four periods, which draw 12 each of a hoist of 18."""
    given = {"duration": [4, 4, 4], "value": [10, 10, 10], "use": np.full((3, 1), 12), "capacity": np.full((1, 20), 18)}
    return Problem(**given | {"predecessor": [], "successor": [], "delay": []} | changes, discount_rate=0)


def chain(**changes):
    return mine(predecessor=[0, 1], successor=[1, 2], delay=[4, 4], to_start=[True, True], **changes)


def with_a_pad(mill, pad, stock, **changes):
    """Each stope has 40 t, for which the mill pays 1 each."""
    site = Destinations(
        names=("mill", "pad"),
        takes=np.ones((3, 2), bool),
        capacity=[mill, pad],
        feeds=[[False, False], [True, False]],
        rehandling=[0, 0],
        content=np.full((3, 1), 40.0),
        opening=[[0], [stock]],
        price=np.ones((1, 20)),
        priced_content=[0],
        priced_at=[0],
    )
    return mine(destinations=site, **changes)


def test_work_under_way_slows_to_share_the_hoist():
    under_way = [Actual(0, 2), Actual(1, 2)]
    again = replanned(mine(min_pace=[0.5] * 3), under_way, 3)
    assert again.problem.deadline[:2].tolist() == [6, 6] and again.problem.use[:2, 0].tolist() == [9, 9]
    assert ["slows to fit" in each for each in again.warnings] == [True, True, False]
    assert replanned(mine(min_pace=[0.9] * 3), under_way, 3).problem.deadline[:2].tolist() == [5, 5]


@pytest.mark.parametrize("retained_logic", [False, True])
def test_stopes_that_the_retreat_has_passed_stay_as_pillars(retained_logic):
    problem = chain(order_only=[True, True])
    again = replanned(problem, [Actual(2, 1)], 3, retained_logic=retained_logic)
    assert [each.endswith("stays as a pillar") for each in again.warnings] == [True, True]
    assert [bool(violations(again.problem, np.array([finish, LEFT_OUT, 4]))) for finish in (LEFT_OUT, 12)] == [
        False,
        True,
    ]
    required = replanned(replace(problem, mandatory=[True, False, False]), [Actual(2, 1)], 3)
    assert not violations(required.problem, np.array([12, LEFT_OUT, 4]))


def test_a_wait_that_has_begun_runs_on_from_the_actual_finish():
    done, problem = [Actual(0, -5, finish=-2)], chain(max_wait=[3, NO_MAX_LAG])
    eased = replanned(problem, done, 5)
    assert eased.warnings == ["1 can no longer follow 0 within its max_wait of 3: it is allowed 3 periods more"]
    assert [len(violations(eased.problem, np.array([0, finish, LEFT_OUT]))) for finish in (8, 9)] == [0, 1]
    charged = replanned(replace(problem, wait_penalty=[0.5, 0]), done, 5)
    assert not charged.warnings and charged.problem.penalties(np.array([0, 9, LEFT_OUT])) == 0.5 * 4


def test_a_rise_is_measured_from_the_work_done():
    metres = Target(name="metres", member=[0, 1, 2], amount=[8, 8, 8], edges=[0, 4, 8, 20], max_rise=1)
    roomy = mine(use=np.zeros((3, 1)), targets=(metres,))
    future = replanned(roomy, [Actual(0, 1, finish=4)], 5).problem
    assert [len(violations(future, np.array([4, 8, third]))) for third in (LEFT_OUT, 8)] == [0, 1]
    steep = replanned(roomy, [Actual(0, 5), Actual(1, 5)], 6)
    assert "rises by 16" in steep.warnings[0] and not violations(steep.problem, np.array([8, 8, LEFT_OUT]))


def test_overheads_count_from_the_status_period():
    zones = [Overhead(name="fans", member=[at], cost=1, closing_cost=100, from_first_work=True) for at in range(3)]
    again = replanned(mine(overheads=tuple(zones)), [Actual(0, 1, finish=4), Actual(1, 5)], 7)
    due = again.schedule(np.array([4, 8, LEFT_OUT])).overheads_due().sum(axis=2)
    assert due.tolist() == [[0, 0], [2, 100], [0, 0]]


def test_only_the_surveyed_stock_and_the_material_still_to_mine_are_sent():
    feed = Target(name="feed", member=[], amount=[], at=(0,), edges=[0, 10, 20], upper=50)
    again = replanned(with_a_pad(20, 40, 25, targets=(feed,)), [Actual(0, 1, finish=4), Actual(1, 6)], 7)
    timing = route(again.problem, Timing(np.array([4, 9, LEFT_OUT])), some_budget())
    assert timing.flows.period.min() == 7 and again.problem.targets[0].upper.tolist() == [20, 50]
    assert again.problem.npv(timing) == approx(10 + 30 + 25) == again.schedule(timing).npv()


def test_material_under_way_that_has_no_place_earns_nothing():
    again = replanned(with_a_pad(6, 0, 0), [Actual(0, 1)], 2)
    assert "no destination has room for 12 of" in again.warnings[0]
    assert again.problem.destinations.content[0, 0] == approx(18)
