"""Explaining, keeping and scoring schedules that have slowed work, pillars, waits, overheads and flows."""

from collections import Counter
from dataclasses import replace

import numpy as np
from pytest import approx

from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.planning.as_written import completed
from orepass.planning.drivers import drivers
from orepass.planning.evaluate import evaluate, soft_misses
from orepass.planning.floats import floats
from orepass.planning.given_paces import even_paces, fitting_paces
from orepass.planning.loads import Loads
from orepass.planning.rigid import moved, shifted
from orepass.planning.site_drivers import charges, feeds_a_limit
from orepass.planning.slowed_by import slowed_by
from orepass.planning.steady.freeze import keep_frozen, under_freeze
from orepass.planning.steady.nearest import laid_out
from orepass.planning.steady.paced_layout import paced_layout
from orepass.planning.steady.trade import steadiest
from orepass.planning.ties import ties_of
from orepass.problem import ALWAYS_NEEDED, Problem
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.targets import Target
from orepass.rules.timing import Paces, Timing
from orepass.schedule import Schedule
from orepass.verify import violations
from tests.operated_plans import operated_plans, random_timing, some_budget
from tests.orepass.planning.test_explanations import BROKEN_BY as AT_FIXED_RATES

BROKEN_BY = AT_FIXED_RATES | {
    "max_wait": {"max_wait"},
    "destination": {"material"},
    "calendar": AT_FIXED_RATES["calendar"] | {"max_wait"},
}


def alone_moved(problem, timing, activity, steps):
    each = np.arange(problem.size)
    return moved(
        problem, timing, np.where(each == activity, shifted(problem, each, timing.finish, steps), timing.finish)
    )


def without_pairs():
    """A move past a partner is no slip, and of alternatives that are `order_only` only some are followed."""
    return [
        (problem, timing)
        for problem, timing in operated_plans()
        if "apart" not in problem.rules and not np.any(problem.order_only & (problem.any_of != ALWAYS_NEEDED))
    ]


def shared_hoist(**changes):
    """Two stopes of 12 a period, and a hoist of 18."""
    given = {"duration": [3, 3], "value": [30, 20], "use": [[12], [12]], "capacity": np.full((1, 12), 18)}
    given |= {"predecessor": [], "successor": [], "delay": [], "min_pace": [0, 0], "resource_names": ("hoist",)}
    return Problem(**given | changes, discount_rate=0.01, spread_cash=True)


LEVELLED = Timing(np.array([3, 5]), Paces.of(np.full(5, 1), np.arange(1, 6), np.array([0.5, 0.5, 0.5, 1, 0.5])))


def test_the_random_plans_have_every_rule():
    plans = operated_plans()
    assert sum(len(timing.paces.pace) > 0 for _, timing in plans) > 20
    assert sum(len(timing.flows.amount) > 0 for _, timing in plans) > 20
    assert min(Counter(rule for problem, _ in plans for rule in problem.operating_rules).values()) > 20


def test_free_float_is_the_last_slip_before_the_verifier_objects():
    for problem, timing in without_pairs():
        free, total = floats(Loads(problem, timing), ties_of(problem, timing))
        for activity in np.flatnonzero(timing.scheduled & ~feeds_a_limit(Schedule(problem, timing))):
            latest, steps = timing.finish[activity], 1
            while (later := alone_moved(problem, timing, activity, steps)).finish[activity] <= problem.horizon:
                if violations(problem, later):
                    break
                latest, steps = later.finish[activity], steps + 1
            assert free[activity] == latest - timing.finish[activity] <= total[activity]


def test_the_driver_is_what_objects_to_a_period_sooner():
    seen = Counter()
    for problem, timing in without_pairs():
        found, site = drivers(Loads(problem, timing), ties_of(problem, timing)), problem.destinations
        stocked = timing.flows.activity[site.is_stockpile[timing.flows.destination]] if site else []
        for activity in np.flatnonzero(timing.scheduled & (problem.start(timing) > 1)):
            kind, sooner = found.kind[activity], alone_moved(problem, timing, activity, -1)
            seen[kind] += 1
            if objections := {each.kind for each in violations(problem, sooner)}:
                assert activity in stocked or objections & BROKEN_BY[kind]
            elif activity not in stocked:
                loses = problem.npv(sooner) < problem.npv(timing) - 1e-7
                assert kind in (("interest", "price", "target", "max_wait", "overhead") if loses else ("none",))
    assert set(seen) >= {"link", "resource", "target", "max_wait", "overhead", "interest", "none"}


def test_a_full_mill_holds_one_stope_back_and_slows_it():
    mill = Destinations(
        names=("mill",),
        takes=np.ones((2, 1), bool),
        capacity=[18],
        feeds=[[False]],
        rehandling=[0],
        content=[[36], [36]],
        opening=[[0]],
        price=np.ones((1, 12)),
        priced_content=[0],
        priced_at=[0],
    )
    problem = shared_hoist(use=[[0], [0]], value=[-1, -1], destinations=mill)
    in_turn, levelled = (route(problem, each, some_budget()) for each in (Timing(np.array([3, 6])), LEVELLED))
    found = drivers(Loads(problem, in_turn), ties_of(problem, in_turn))
    assert (found.kind[1], found.name[1]) == ("destination", "mill")
    assert slowed_by(Loads(problem, levelled)).tolist() == [None, "mill"]


def test_a_move_is_forbidden_just_where_it_would_overfill_a_plant_or_a_stockpile():
    crowded = Counter()
    for problem, timing in operated_plans():
        site, now = problem.destinations, Schedule(problem, timing)
        for steps in (-2, -1) if site else ():
            then = Schedule(
                problem, moved(problem, timing, shifted(problem, np.arange(problem.size), timing.finish, steps))
            )
            for charge in (each for each in charges(now, then) if each.kind == "destination"):
                place = site.names.index(charge.name)
                held = (now.movement.stock if site.is_stockpile[place] else now.movement.arrivals)[place, MATERIAL]
                for activity in range(problem.size):
                    more = sent_by_period(then, activity, place) - sent_by_period(now, activity, place)
                    more = np.cumsum(more) if site.is_stockpile[place] else more
                    overfills = np.any(
                        (more > 1e-6) & (held + more > site.capacity[place] + 1e-4) & (np.arange(len(more)) > 0)
                    )
                    assert np.isinf(charge.cost[activity]) == overfills
                    crowded[site.is_stockpile[place]] += overfills
    assert min(crowded[True], crowded[False]) > 0


def sent_by_period(schedule, activity, place):
    flows, horizon = schedule.timing.flows, schedule.problem.horizon
    own = (flows.activity == activity) & (flows.destination == place)
    return np.bincount(flows.period[own].clip(0), flows.amount[own], horizon + 1)[: horizon + 1]


def test_slowed_work_names_the_limit_that_is_used_up():
    assert slowed_by(Loads(shared_hoist(), LEVELLED)).tolist() == [None, "hoist"]
    roomy = shared_hoist(capacity=np.full((1, 12), 30))
    assert slowed_by(Loads(roomy, LEVELLED)).tolist() == [None, None]
    trucks = Target(name="trucks", member=[0, 1], amount=[3, 3], edges=[0, 3, 12], upper=4.5)
    assert slowed_by(Loads(replace(roomy, targets=(trucks,)), LEVELLED)).tolist() == [None, "trucks"]


def test_a_plan_that_still_holds_is_laid_out_and_frozen_as_it_is():
    for problem, timing in operated_plans():
        kept = keep_frozen(problem, timing, 4, 0, some_budget(), None)
        assert not kept.warnings and kept.finish.tolist() == timing.finish.tolist()
        frozen = under_freeze(problem, kept)
        assert not violations(frozen, kept.timing)
        assert frozen.fixed_paces.pace.tolist() == timing.paces.only(problem.start(timing) <= 4).pace.tolist()
        if "expansions" not in problem.rules:  # work may count on one whose turn comes later
            again = paced_layout(problem, timing, some_budget())
            assert again.finish.tolist() == timing.finish.tolist() and again.paces.pace == approx(timing.paces.pace)


def test_any_earlier_plan_gives_a_feasible_freeze_and_a_schedule_within_the_loss():
    nearer = 0
    for seed, (problem, best) in enumerate(operated_plans()[::2]):
        planned = random_timing(np.random.default_rng(seed), problem)
        kept = keep_frozen(problem, planned, 4, 0, some_budget(), lambda best=best: best)
        assert not violations(problem, kept.timing) and not violations(under_freeze(problem, kept), kept.timing)
        assert not violations(problem, laid_out(problem, planned, best))
        steady = steadiest(problem, planned, best, 0.3, 0, some_budget())
        assert not violations(problem, steady)
        assert problem.npv(steady) >= problem.npv(best) - 0.3 * abs(problem.npv(best))
        nearer += steady.finish.tolist() != best.finish.tolist()
    assert nearer > 10


def test_frozen_work_slows_further_where_the_hoist_has_shrunk():
    problem = shared_hoist(capacity=np.full((1, 12), 15))
    kept = keep_frozen(problem, LEVELLED, 2, 0, some_budget(), None)
    assert not kept.warnings and kept.finish.tolist() == [3, 6]
    assert under_freeze(problem, kept).fixed_paces.pace == approx([0.25, 0.25, 0.25, 1, 1, 0.25])


def test_evaluate_finds_the_kinds_of_fault_that_the_verifier_finds():
    kinds = set()
    for seed, (problem, _) in enumerate(operated_plans()):
        timing = completed(problem, random_timing(np.random.default_rng(seed), problem), some_budget())
        found = Counter(each.kind for each in evaluate(problem, timing).violations)
        assert found == Counter(each.kind for each in violations(problem, timing))
        assert sum(miss.penalty for miss in soft_misses(problem, timing)) == approx(problem.penalties(timing))
        kinds |= set(found)
    assert kinds >= {"pace", "max_wait", "material"}


def test_the_bare_dates_of_a_feasible_plan_get_no_false_breaches():
    for problem, timing in operated_plans():
        done = np.flatnonzero(timing.scheduled)
        dates = Timing(timing.finish, even_paces(problem, done, problem.start(timing)[done], timing.finish[done]))
        if problem.destinations is None or not len(timing.paces.pace):
            assert evaluate(problem, completed(problem, dates, some_budget())).violations == []


def test_one_true_breach_brings_no_false_ones():
    capacity = np.full((2, 12), 18)
    problem = shared_hoist(use=[[12, 20], [12, 0]], capacity=capacity, resource_names=("hoist", "air"))
    dates = Timing(LEVELLED.finish, even_paces(problem, np.array([1]), np.array([1]), np.array([5])))
    assert len(evaluate(problem, dates).violations) == 2
    (breach,) = evaluate(problem, completed(problem, dates, Budget(1.0, repeatable=True))).violations
    assert breach.message.startswith("air is over capacity")


def test_long_waits_and_swings_are_put_in_words():
    metres = Target(name="metres", member=[0, 1], amount=[9, 9], edges=[0, 3, 6], max_fall=4, penalty=1.0)
    link = {"predecessor": [0], "successor": [1], "delay": [3], "to_start": [True], "max_wait": [1]}
    problem = shared_hoist(**link, wait_penalty=[2], targets=(metres,))
    assert [miss.message for miss in soft_misses(problem, np.array([3, 10]))] == [
        "1, planned from period 8 to period 10, follows 0 3 periods later than its max_wait allows",
        "metres is 0 from period 4 to period 6, a fall of 9, beyond its max_fall of 4",
    ]


def test_stored_paces_are_kept_only_where_they_still_fit():
    activity, period, pace = np.array([0] * 4 + [1] * 4), np.array([1, 2, 5, 6] * 2), np.array([0.5, 1, 1, 0.5] * 2)
    assert fitting_paces(shared_hoist(min_pace=[0, 0.5]), activity, period, pace).pace.tolist() == [
        0.5,
        1,
        0,
        0,
        1,
        0.5,
    ]
    assert not len(fitting_paces(shared_hoist(duration=[2, 4]), activity, period, pace).pace)
