"""Replays of random schedules of small problems with every rule, against the verifier and a slow twin."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from orepass.completion.routes import route
from orepass.planning.following.script import FIXED, FORCED, WITH_GRADE, WITH_TIME
from orepass.planning.what_if import all_prices
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.risk.breaches import Rules
from orepass.risk.plan import NO_DEADLINE, UNMOVED, Plan
from orepass.risk.replay import Replayer
from orepass.risk.spreads import Conditions, Spreads, drawn
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from orepass.rules.pairs import Expansions
from orepass.rules.timing import NO_FLOWS, Timing
from orepass.verify import link_faults, too_close, violations
from tests.operated_plans import operated_plans, some_budget
from tests.rule_oracle import every_schedule, random_rules

WIDE = Spreads(rate=0.5, grade=0.4, price=0.3, shared=0.25)


def plan_of(problem, finish, rng=None):
    def ways(*shape):
        return np.full(shape, FIXED) if rng is None else rng.integers(3, size=shape)

    nobody, targets_vary = np.zeros(problem.size, bool), ways(len(problem.targets), 2)
    for vary, target in zip(targets_vary, problem.targets, strict=True):
        vary[0] = FIXED if target.at_finish else vary[0]
        vary[1] = FIXED if target.weight is None else vary[1]
    return Plan(
        problem=problem,
        timing=Timing.of(finish),
        started=nobody,
        settled=nobody,
        deadline=np.where(problem.deadline < problem.horizon, problem.deadline, NO_DEADLINE),
        income=np.maximum(problem.value, 0) * 1.5,
        resource_varies=ways(len(problem.capacity)),
        sales_vary=ways(len(problem.price)),
        contents_vary=np.zeros(problem.destinations.content.shape[1] if problem.destinations else 0, int),
        metal_of_line=np.where(all_prices(problem).max(axis=1) > 0, 0, UNMOVED),
        targets_vary=targets_vary,
        outputs_vary=ways(0, 2),
        ore=nobody,
    )


@cache
def replayers():
    """Of the fuller schedules of each problem."""
    found = []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        problem = random_rules(
            rng, size=4, horizon=8, commitments=seed % 2 == 1, rules=None if seed % 3 else ["targets"]
        )
        schedules = every_schedule(problem)[0]
        done = (schedules != LEFT_OUT).sum(axis=1)
        for finish in rng.permutation(schedules[done == done.max(initial=0)])[:2]:
            found.append(Replayer(plan_of(problem, finish, rng)))
    return found


def as_it_turned_out(plan, duration, conditions):
    problem, grade = plan.problem, conditions.grade
    longer = np.maximum(duration, 1) / np.maximum(problem.duration, 1)
    factor = {FIXED: np.ones(problem.size), WITH_TIME: longer, WITH_GRADE: grade}
    use, sales = problem.use.copy(), problem.sales.copy()
    for column, varies in enumerate(plan.resource_varies):
        use[:, column] *= factor[varies] / longer
    for column, varies in enumerate(plan.sales_vary):
        sold = (sales[:, column] > 0) & (problem.price[column].max() > 0)
        sales[:, column] *= factor[varies] * np.where(sold, conditions.price, 1)
    targets = [
        replace(
            target,
            amount=target.amount * factor[amount][target.member],
            weight=None if target.weight is None else target.weight * factor[weight][target.member],
        )
        for target, (amount, weight) in zip(problem.targets, plan.targets_vary, strict=True)
    ]
    return replace(
        problem,
        duration=duration,
        delay=problem.lag
        + problem.to_start * duration[problem.successor]
        - problem.from_start * duration[problem.predecessor],
        value=problem.value + plan.income * (grade * conditions.price - 1),
        use=use,
        sales=sales,
        targets=tuple(targets),
    )


def test_with_no_spread_a_replay_is_the_plan():
    still = Spreads(rate=0, grade=0, price=0, shared=0.25)
    for number, replayer in enumerate(replayers()):
        plan = replayer.plan
        replay = replayer.replay(drawn(still, plan.problem.duration, 1, number))
        assert replay.finish.tolist() == plan.finish.tolist()
        assert replay.npv == approx(plan.problem.npv(plan.finish))
        broken = Rules(replayer).broken(replay)
        assert not any(broken[kind].any() for kind in broken.keys() - {"target"})


def test_every_rule_is_kept_or_its_breach_is_counted():
    seen = set()
    for number, replayer in enumerate(replayers() * 2):
        plan, rules = replayer.plan, Rules(replayer)
        conditions = drawn(WIDE, plan.problem.duration, 2, number)
        replay = replayer.replay(conditions)
        problem, finish = as_it_turned_out(plan, replay.duration, conditions), replay.finish
        kinds = {"too_late": "deadline", "missing_predecessor": "link"}
        faults = {kinds.get(fault.kind, fault.kind) for fault in violations(problem, finish)}
        broken, done = rules.broken(replay), finish != LEFT_OUT
        broken["deadline"] &= done[rules.subjects["deadline"][0]]
        broken["target"] &= np.array([target.penalty is None for target in problem.targets], bool)
        assert {kind for kind, flags in broken.items() if flags.any()} == faults
        seen |= faults

        missed = [
            each.breaches(got).ravel() for each, got in zip(problem.targets, problem.attainments(finish), strict=True)
        ]
        assert replay.missed.tolist() == [cell for cells in missed for cell in cells]
        owed = problem.mandatory.copy()
        owed[problem.successor[(problem.max_lag != NO_MAX_LAG) & done[problem.predecessor]]] = True
        if not np.any(owed & ~done):
            assert replay.npv == approx(problem.npv(finish))
    assert seen >= {"deadline", "mandatory", "target", "max_lag"}


def slow_replay(replayer, conditions):
    """Try every finish of each activity in turn, and ask the verifier."""
    plan, given = replayer.plan, replayer.plan.problem
    planned_start = given.start(plan.finish)
    ceilings = [
        (number, side)
        for number, target in enumerate(given.targets)
        for side, sign, limit in (("over", 1, target.upper), ("short", -1, target.lower))
        if target.penalty is None and target.weight is None and np.isfinite(limit).any()
    ]

    def fits(problem, finish, activity):
        if link_faults(problem, finish).broken[problem.successor == activity].any() or too_close(problem, finish).any():
            return False
        if {fault.kind for fault in violations(problem, finish)} & {"too_early", "time_off", "capacity"}:
            return False
        attainments = problem.attainments(finish)
        return not any(
            np.any(getattr(attainments[number], side)[group] > 1e-9)
            for number, side in ceilings
            for group, amounts in drawn_by(number, side, activity)
            if np.all(amounts >= 0)
        )

    def drawn_by(number, side, activity):
        target = given.targets[number]
        for group in target.group[(target.member == activity) & (target.amount != 0)]:
            yield group, target.amount[target.group == group] * (1 if side == "over" else -1)

    def first_finish(problem, finish, activity, first_start):
        for period in range(problem.horizon + 1):
            trial = np.where(np.arange(problem.size) == activity, period, finish)
            if problem.start(trial)[activity] >= first_start and fits(problem, trial, activity):
                return period
        return np.inf

    def release(problem, finish, activity):
        owed = (given.successor == activity) & (given.max_lag != NO_MAX_LAG) & (finish[given.predecessor] != LEFT_OUT)
        ahead = np.where(
            given.from_start,
            (planned_start - problem.start(finish))[given.predecessor],
            (plan.finish - finish)[given.predecessor],
        )
        return planned_start[activity] - ahead[owed].max(initial=0)

    so_far, finish, duration = np.full(given.size, LEFT_OUT), np.full(given.size, LEFT_OUT), given.duration.copy()
    for activity in replayer.order.activities:
        is_held = first_finish(given, so_far, activity, 1) < plan.finish[activity]
        so_far[activity] = plan.finish[activity]
        draws_metal = np.any((given.use[activity] > 0) & (plan.resource_varies == WITH_GRADE)) or any(
            plan.targets_vary[number, 0] == WITH_GRADE and np.all(amounts >= 0)
            for number, side in ceilings
            for _, amounts in drawn_by(number, side, activity)
        )
        steady = int(np.ceil(given.duration[activity] * (max(conditions.grade[activity], 1) if draws_metal else 1)))
        options = []
        for taken in {conditions.duration[activity], max(conditions.duration[activity], steady)}:
            duration[activity] = taken
            problem = as_it_turned_out(plan, duration, conditions)
            first_start = release(problem, finish, activity) if is_held else 1
            options.append((first_finish(problem, finish, activity, first_start), taken))
        period, duration[activity] = min(options)
        finish[activity] = LEFT_OUT if np.isinf(period) else period
    return finish


def test_the_kernel_places_work_as_its_slow_twin_does():
    ordinary = [each for each in replayers()[::2] if each.order.links["awaited"].all() and FORCED not in each.manner]
    assert len(ordinary) > 50
    for number, replayer in enumerate(ordinary):
        conditions = drawn(WIDE, replayer.plan.problem.duration, 3, number)
        assert replayer.replay(conditions).finish.tolist() == slow_replay(replayer, conditions).tolist()


def unlinked(duration, value, capacity, use, **more):
    links = {"predecessor": [], "successor": [], "delay": []} | more
    return Problem(duration=duration, value=value, use=np.c_[use], capacity=[capacity], discount_rate=0, **links)


def broken_at(replayer, duration):
    replay = replayer.replay(Conditions(np.array(duration), np.ones(len(duration)), np.ones(1)))
    return replay, [kind for kind, flags in Rules(replayer).broken(replay).items() if flags.any()]


def test_a_cost_that_is_owed_is_charged_even_if_time_runs_out():
    problem = unlinked([2, 2, 2], [-50, -7, 9], [0] * 4, [0, 0, 0], mandatory=[True, False, False])
    replay, broken = broken_at(Replayer(plan_of(problem, [4, 4, 4])), [3, 3, 3])
    assert (replay.finish.tolist(), replay.npv, broken) == ([LEFT_OUT] * 3, -50, ["mandatory"])


def test_work_that_counts_on_a_later_expansion_goes_ahead_and_the_overrun_is_counted():
    built = Expansions(np.array([1]), np.array([0]), np.array([1.0]))
    replayer = Replayer(plan_of(unlinked([5, 1], [9, -1], [1, 1, 0, 0, 0, 0], [1, 0], expansions=built), [5, 2]))
    assert [broken_at(replayer, duration)[1] for duration in ([5, 1], [5, 2])] == [[], ["capacity"]]


def test_alternatives_that_hold_each_other_in_a_ring_are_checked_afterwards():
    ring = {"predecessor": [0, 1], "successor": [1, 0], "delay": [0, 0], "any_of": [0, ALWAYS_NEEDED]}
    replayer = Replayer(plan_of(unlinked([2, 2], [1, 1], [0] * 6, [0, 0], **ring), [2, 2]))
    assert [broken_at(replayer, duration)[1] for duration in ([2, 2], [3, 2])] == [[], ["link"]]


@pytest.mark.parametrize("shared", [0, 0.25, 1])
def test_the_draws_have_the_stated_spreads(shared):
    spreads, duration = Spreads(rate=0.2, grade=0.1, price=0.3, shared=shared), np.array([0, 1000, 1000])
    draws = [drawn(spreads, duration, 0, number) for number in range(2000)]
    time, grade, price = (np.array([getattr(each, name) for each in draws]) for name in ("duration", "grade", "price"))
    for factor, spread in ((time[:, 1] / 1000, 0.2), (grade[:, 1], 0.1), (price, 0.3)):
        assert (factor.mean(), factor.std()) == approx((1, spread), abs=spread / 10)
    assert np.corrcoef(np.log(grade[:, 1:].T))[0, 1] == approx(shared, abs=0.07)
    assert not time[:, 0].any()


def operated_plan(problem, timing):
    """What is held varies with time, and the second content is metal."""
    plan, targets = plan_of(problem, timing), problem.targets
    return replace(
        plan,
        resource_varies=problem.held * WITH_TIME,
        sales_vary=problem.sales_held * WITH_TIME,
        targets_vary=np.reshape(
            [
                [each.held and each.weight is None and not each.at_finish, each.held and each.weight is not None]
                for each in targets
            ],
            (-1, 2),
        ).astype(int)
        * WITH_TIME,
        contents_vary=(np.arange(len(plan.contents_vary)) == 1) * WITH_GRADE,
    )


def test_with_no_spread_a_replay_has_the_paces_flows_and_overheads_of_the_plan():
    for problem, timing in operated_plans():
        replayer = Replayer(operated_plan(problem, timing))
        replay = replayer.replay(replayer.as_planned)
        assert replay.finish.tolist() == timing.finish.tolist()
        assert replay.work.timing.paces.pace == approx(timing.paces.pace)
        assert (replay.npv, replay.penalties) == approx((problem.npv(timing), problem.penalties(timing)), abs=1e-5)
        broken = Rules(replayer).broken(replay)
        assert not any(broken[kind].any() for kind in broken.keys() - {"target"})


def test_slowed_replays_keep_every_rule_or_count_its_breach():
    seen = set()
    for number, (problem, timing) in enumerate(operated_plans() * 3):
        problem = replace(problem, destinations=None, targets=tuple(each for each in problem.targets if not each.at))
        plan = operated_plan(problem, replace(timing, flows=NO_FLOWS))
        replayer, conditions = Replayer(plan), drawn(WIDE, problem.duration, 4, number)
        replay = replayer.replay(conditions)
        timing = replay.work.timing
        work = np.where(timing.paces.slowed(problem.size), conditions.duration, replay.duration)
        turned_out, broken = as_it_turned_out(plan, work, conditions), Rules(replayer).broken(replay)
        kinds = {"too_late": "deadline", "missing_predecessor": "link"}
        faults = {kinds.get(fault.kind, fault.kind) for fault in violations(turned_out, timing)}
        counted = {kind for kind, flags in broken.items() if flags.any()}
        assert faults <= counted <= faults | {"deadline", "target"}
        if not counted & {"mandatory", "max_lag"}:
            assert replay.npv == approx(turned_out.npv(timing))
        seen |= faults | ({"slowed"} if len(timing.paces.pace) else set())
    assert seen >= {"slowed", "max_wait"}


def test_ore_that_the_mill_turns_away_is_stocked_and_milled_later_at_its_own_price():
    site = Destinations(
        names=("mill", "pad"),
        takes=np.ones((1, 2), bool),
        capacity=[10, 100],
        feeds=[[False, False], [True, False]],
        rehandling=[0, 0.5],
        content=[[40, 80]],
        opening=np.zeros((2, 2)),
        price=np.array([[3.0], [-0.3], [-1.0]]).repeat(8, axis=1),
        priced_content=[1, 1, 0],
        priced_at=[0, 0, 0],
    )
    open_site = Overhead(name="site", member=[0], cost=1, whole_site=True)
    problem = unlinked([4], [0], [0] * 8, [0], destinations=site, overheads=(open_site,))
    plan = operated_plan(problem, route(problem, Timing(np.array([4])), some_budget()))
    replayer = Replayer(replace(plan, metal_of_line=np.array([1, 1, UNMOVED])))
    replay = replayer.replay(Conditions(np.array([2]), np.array([1.5]), np.array([9.0, 2.0])))
    assert replay.npv == approx(120 * 2.7 * 2 - 40 - 20 * 0.5 - 4)
    assert replayer.worth_as_planned(1.0) - replayer.worth_as_planned(0.5) == approx([40 * 2.7])
    small_pad = replace(problem, destinations=replace(site, capacity=[10, 5]))
    assert broken_at(Replayer(replace(plan, problem=small_pad)), [2])[1] == ["destination"]


def test_each_metal_has_its_own_price():
    prices = np.array([drawn(WIDE, np.ones(1, int), 0, number, metals=2).price for number in range(1000)])
    assert prices.std(axis=0) == approx([0.3, 0.3], abs=0.04) and abs(np.corrcoef(prices.T)[0, 1]) < 0.1
