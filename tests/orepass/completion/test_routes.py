from dataclasses import replace

import numpy as np
import pytest

from orepass.completion.flow_model import FlowModel
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.verify import violations
from tests import day_by_day
from tests.operations_oracle import best_npv_within, random_operations, random_work, with_a_past
from tests.oracles import make_problem, small_mine


def ample():
    return Budget(600, repeatable=True)


def mine(tonnes, grade, horizon, *, mill=100.0, opening=(0, 0), dump=False, **changes):
    """One-period stopes, a mill that pays 1 for each gram, and a stockpile."""
    size, places = len(tonnes), 2 + dump
    site = Destinations(
        names=("mill", "pile", "dump")[:places],
        takes=np.ones((size, places)),
        capacity=[mill, np.inf, np.inf][:places],
        feeds=np.arange(places**2).reshape(places, places) == places,
        rehandling=[0, 0.1, 0][:places],
        content=np.column_stack((tonnes, np.multiply(tonnes, grade))),
        opening=[(0, 0), opening, (0, 0)][:places],
        price=np.ones((1, horizon)),
        priced_content=[1],
        priced_at=[0],
    )
    return make_problem([1] * size, [0] * size, horizon=horizon, destinations=site, **changes)


def head_grade(edges, **limits):
    return Target(name="head grade", member=[], amount=[], weight=[], at=(0,), content=1, edges=edges, **limits)


def varied_mine(**changes):
    rng = np.random.default_rng(3)
    problem = mine(rng.uniform(20, 60, 120), rng.lognormal(1, 0.6, 120), 60, **changes)
    return problem, Timing(np.arange(120) // 3 + 1)


def random_case(rng, *rules):
    problem = random_operations(rng, size=6, rules=["pace", "changes", *rules])
    at_plants = tuple(target for target in problem.targets if target.at)
    problem = problem.with_links(
        np.zeros(len(problem.delay), bool),
        capacity=problem.capacity + 1e6,
        targets=at_plants,
        min_pace=problem.min_pace * 0,
    )
    problem = with_a_past(rng, problem) if rng.random() < 0.3 else problem
    spans, paces = random_work(rng, problem)
    return problem, day_by_day.timing_of(spans, paces), best_npv_within(problem, spans, paces=paces)


@pytest.mark.parametrize("seed", range(30))
def test_without_stockpiles_the_flows_are_the_best(seed):
    problem, timing, optimum = random_case(np.random.default_rng(seed), "destinations", "overheads")
    routed = route(problem, timing, ample())
    assert (routed and day_by_day.npv(problem, routed)) == (optimum and pytest.approx(optimum, abs=1e-5))


def test_with_stockpiles_the_flows_are_feasible_and_often_as_good_as_if_nothing_mixed():
    rng, shortfalls = np.random.default_rng(0), []
    for _ in range(40):
        problem, timing, unmixed = random_case(rng, "stockpiles", "overheads")
        if (routed := route(problem, timing, ample())) is not None:
            shortfalls.append(unmixed - day_by_day.npv(problem, routed))
            assert problem.npv(route(problem, routed, Budget(0.01, repeatable=True))) >= problem.npv(routed)
        elif all(target.penalty for target in problem.targets):
            assert unmixed is None
    assert min(shortfalls) > -1e-5
    assert np.count_nonzero(np.less(shortfalls, 1e-4)) >= 12


def test_poor_ore_is_dumped_where_it_would_dilute_a_rich_stockpile():
    problem = mine([100, 100], [5, 0.2], 2, opening=(100, 400), dump=True, rate=0.1)
    routed = route(problem, Timing(np.array([1, 1])), ample())
    assert problem.npv(routed) == pytest.approx(500 / 1.1 + 390 / 1.1**2)


@pytest.mark.parametrize(("cost", "last"), [(150, 30), (250, 2)])
def test_a_stockpile_is_milled_after_the_work_only_while_that_pays_for_the_site(cost, last):
    site = Overhead(name="site", member=[0], cost=cost, whole_site=True)
    problem = mine([100], [2], 40, opening=(2900, 5800), overheads=(site,))
    assert route(problem, Timing(np.array([2])), ample()).flows.period.max() == last


def test_the_site_closes_when_the_price_falls():
    problem = mine(
        [100],
        [2],
        40,
        opening=(5000, 10_000),
        overheads=(Overhead(name="site", member=[0], cost=150, whole_site=True),),
    )
    problem = replace(problem, destinations=replace(problem.destinations, price=[[1.0] * 17 + [0.5] * 23]))
    assert route(problem, Timing(np.array([2])), ample()).flows.period.max() == 17


def test_a_hard_grade_window_is_kept_by_blending_even_with_no_budget():
    problem, timing = varied_mine(dump=True, targets=(head_grade(np.arange(0, 61, 3), lower=2.9, upper=3.3),))
    first, best = (route(problem, timing, budget) for budget in (Budget(0), ample()))
    assert day_by_day.npv(problem, best) >= day_by_day.npv(problem, first) - 1e-6
    assert Schedule(problem, best).movement.reclaimed.sum() > 100


def test_the_program_has_the_slope_of_the_true_mixing():
    problem, timing = varied_mine()
    model = FlowModel(problem, timing)
    rng = np.random.default_rng(0)

    def values():
        stocked, reclaimed = rng.uniform(0.3, 0.6, 120), np.append(0, rng.uniform(0, 0.2, 59))
        amount = problem.destinations.content[:, 0] / problem.destinations.content[:, 0].mean()
        put = np.bincount(timing.finish, stocked * amount, 60)
        return np.concatenate(((amount * [1 - stocked, stocked]).T.ravel(), reclaimed, np.cumsum(put - reclaimed)))

    here = values()
    there = here + 1e-4 * (values() - here)
    routed = [replace(timing, flows=model.flows(each)) for each in (here, there)]
    worth = model.program(model.mixing(routed[0].flows, model.guess(1.0))).worth
    assert worth @ (there - here) == pytest.approx(problem.npv(routed[1]) - problem.npv(routed[0]), rel=1e-2)


def test_there_are_no_flows_where_the_material_has_nowhere_to_go():
    problem = mine([300], [2], 3)
    full = replace(problem, destinations=replace(problem.destinations, capacity=[100, 100]))
    assert route(full, Timing(np.array([1])), ample()) is None


def test_other_broken_rules_do_not_matter_and_nothing_is_routed_without_destinations():
    problem, timing = mine([100, 100], [2, 1], 3, links=[(0, 1)]), Timing(np.array([2, 1]))
    assert [each.kind for each in violations(problem, route(problem, timing, ample()))] == ["link"]
    assert route(small_mine(), timing, ample()) is timing
