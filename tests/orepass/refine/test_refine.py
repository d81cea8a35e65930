"""The refine stage's parts, each against enumeration or a slow and obvious twin."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import storage
from orepass import LEFT_OUT, NoScheduleError, Settings, solve
from orepass.bound.cuts import most_multiples
from orepass.bound.grid import grid_model, make_grid
from orepass.bound.relaxation import Relaxation, lagrangian_bound
from orepass.bound.rows import resource_rows
from orepass.core.budget import Budget
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.search.decode import list_schedule, place_in_order, priority_list, tidy
from orepass.search.guidance import cautious_lp
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import new_stream
from orepass.search.rolling import Tuning, polish, roll
from orepass.search.sequence import decode
from orepass.search.shifting import shift
from orepass.verify import resource_use, violations
from storage import read_design
from tests.oracles import enumerate_optimum, feasible_schedules, make_problem, random_problem

SEEDS = range(60)


def schedulable(seed, **shape):
    """A random problem without what cannot be scheduled, and its instance. Every other seed has commitments."""
    rng = np.random.default_rng(seed)
    while True:
        problem = random_problem(rng, commitments=seed % 2 == 1, **shape)
        earliest, latest = finish_windows(problem)
        if (earliest <= latest).sum() > 1 and not (problem.mandatory & (earliest > latest)).any():
            problem = problem.subset(earliest <= latest)
            return problem, prepare(problem, *finish_windows(problem)), rng


def slow_list_schedule(problem, order):
    finish = np.full(problem.size, LEFT_OUT)
    for activity in order:
        for finish[activity] in [*range(problem.horizon + 1), LEFT_OUT]:
            if finish[activity] != LEFT_OUT and not violations(problem, finish):
                break
    return finish.tolist()


@pytest.mark.parametrize("seed", SEEDS[:40:2])
def test_both_decoders_place_each_activity_at_its_first_feasible_period(seed):
    problem, instance, rng = schedulable(seed, size=12, horizon=16, resources=1 + seed % 7)
    order = priority_list(instance, rng.random(problem.size))
    expected = slow_list_schedule(problem, order)

    packed = decode(PartialSchedule(problem, instance).jobs(np.arange(problem.size), 0, problem.horizon), order)

    assert place_in_order(instance, order, instance.earliest).tolist() == expected
    assert np.where(packed > problem.horizon, LEFT_OUT, packed).tolist() == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_no_prices_and_no_grid_give_a_bound_below_the_optimum(seed):
    problem, instance, rng = schedulable(seed, horizon=10)
    optimum = enumerate_optimum(problem)
    relaxation = Relaxation(problem, instance, 1.0)
    relaxation.rows = rows = resource_rows(problem, int(rng.integers(1, 12)))
    relaxation.solve(Budget(9, repeatable=True), 1e-9)
    random_prices = rows.period_prices(rng.random(len(rows.limit)) / np.maximum(rows.limit, 1))

    for price in (relaxation.fractional.price, random_prices):
        daily, *coarse = (lagrangian_bound(instance, rows, price, step, Budget(9)) for step in (1, 2, 3, 7))
        assert min(coarse) >= daily - 1e-6 * (1 + abs(daily))
        assert daily >= relaxation.bound - 1e-6 * (1 + abs(daily))
        assert optimum is None or daily >= optimum - 1e-9


@pytest.mark.parametrize("seed", SEEDS[:40:2])
def test_a_grid_s_rows_and_objective_measure_a_schedule_on_it(seed):
    problem, instance, rng = schedulable(seed, size=10, horizon=20)
    grid, rows = make_grid(instance, 1 + seed % 3), resource_rows(problem, 1 + seed % 7)
    cells = np.diff(grid.first_node)
    cell = rng.integers(cells + 1)
    finish = np.where(cell < cells, instance.earliest + cell * grid.step, LEFT_OUT)
    chosen = np.concatenate([np.arange(count) >= first for count, first in zip(cells, cell, strict=True)]) * 1.0
    used = np.add.reduceat(resource_use(problem, finish), rows.edges[:-1], axis=1)
    used[problem.cumulative] = np.cumsum(used[problem.cumulative], axis=1)

    model = grid_model(instance, grid, rows)

    assert model.objective @ chosen == pytest.approx(problem.npv(finish))
    assert model.rows @ chosen == pytest.approx(used.ravel(), abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_schedule_finishes_an_activity_before_its_ancestors_allow(seed):
    problem, instance, _ = schedulable(seed, horizon=7)
    earliest = wait_for_ancestors(problem, instance, Budget(9))
    schedules = np.array(list(feasible_schedules(problem))).reshape(-1, problem.size)
    assert ((schedules == LEFT_OUT) | (schedules >= earliest)).all()


def test_a_stope_waits_until_one_crew_has_driven_all_three_of_its_drives():
    problem = make_problem(
        [2, 2, 2, 1], [-1, -1, -1, 9], [(0, 3), (1, 3), (2, 3)], use=[1] * 4, capacity=[1], horizon=9
    )
    instance = prepare(problem, *finish_windows(problem))
    assert instance.earliest[3] == 3
    assert wait_for_ancestors(problem, instance, Budget(9)).tolist() == [2, 2, 2, 7]


def test_cuts_count_the_most_multiples_that_fit_together():
    rng = np.random.default_rng(0)
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    for _ in range(100):
        draw, capacity = rng.integers(0, 12, 8) / 10, rng.integers(0, 25, 4) / 10
        multiples = np.floor(draw / rng.uniform(0.1, 0.8)).astype(np.int64)
        expected = [(subsets @ multiples)[subsets @ draw <= limit + 1e-12].max() for limit in capacity]
        assert most_multiples(draw, multiples, capacity).tolist() == expected


def test_a_cut_stops_the_lp_from_running_one_and_two_thirds_activities():
    problem = make_problem([1] * 9, [1] * 9, use=[3] * 9, capacity=[5], horizon=3, rate=0.0)
    relaxation = Relaxation(problem, prepare(problem, *finish_windows(problem)), 1.0)
    relaxation.solve(Budget(9), 1e-9)
    assert relaxation.bound == pytest.approx(5)
    assert relaxation.shadow_prices == pytest.approx(np.full((1, 3), 1 / 3))

    assert relaxation.sharpen(0.0, 9.0, cutting=True)
    relaxation.solve(Budget(9), 1e-9)
    assert relaxation.bound == pytest.approx(3)


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_every_search_keeps_links_and_capacities_and_tidying_loses_nothing(seed):
    problem, instance, rng = schedulable(seed, size=40, horizon=60, resources=1 + seed % 5)
    lp = cautious_lp(problem, instance, 1.0, 1.0, Budget(0.03, repeatable=True))
    start, stream = list_schedule(problem, instance, rng.random(problem.size)), new_stream(seed)
    found = [
        roll(PartialSchedule(problem, instance), lp.guide(), Tuning(window=6), stream, Budget(0.05, repeatable=True)),
        polish(PartialSchedule(problem, instance), start, 10, 1.0, stream, Budget(0.002, repeatable=True)),
    ]
    if not violations(problem, start):
        found += shift(problem, instance, start, lp.price, 1.0, stream, Budget(0.01, repeatable=True))
    for finish in found:
        if problem.mandatory.any() and np.any(instance.required & ((finish < 0) | (finish > instance.latest))):
            continue
        assert not violations(problem, finish)
        assert not violations(problem, tidy(instance, finish))
        assert problem.npv(tidy(instance, finish)) >= problem.npv(finish) - 1e-9


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("exact", [True, False])
def test_solve_brackets_the_optimum_and_the_exact_model_closes_on_it(seed, exact, monkeypatch):
    problem = random_problem(np.random.default_rng(seed), size=6, commitments=seed % 2 == 1)
    optimum = enumerate_optimum(problem)
    if not exact:
        monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    settings = Settings(work_limit=5 if exact else 0.06, epsilon=(), target_gap=0, workers=1)
    try:
        result = solve(problem, settings)
    except NoScheduleError as error:
        assert optimum is None or not (exact or error.proved)
        return
    assert result.npv <= optimum + 1e-9 <= result.upper_bound + 2e-9
    if exact:
        assert result.npv == pytest.approx(optimum) == pytest.approx(result.upper_bound, abs=1e-5)


@pytest.fixture(scope="module")
def mine():
    return read_design(Path(storage.__file__).parent / "demo_mine").problem()


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_work_limit_repeats_exactly_and_beats_a_plain_list(mine, cumulative):
    mine = replace(mine, cumulative=np.full(len(mine.capacity), cumulative))
    first, second = (solve(mine, Settings(work_limit=0.7, workers=2, seed=3)) for _ in range(2))
    plain = solve(mine, Settings(time_limit=0))

    assert (first.finish.tolist(), first.upper_bound) == (second.finish.tolist(), second.upper_bound)
    assert plain.npv < first.npv <= first.upper_bound < plain.upper_bound
    assert [entry.npv for entry in first.progress] == sorted(
        (entry.npv for entry in first.progress), key=lambda npv: npv or 0
    )


def test_commitments_that_only_the_lp_can_refute_are_proved_impossible(monkeypatch):
    monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    problem = make_problem([1] * 5, [1] * 5, use=[3] * 5, capacity=[5], horizon=4, mandatory=[True] * 5)
    with pytest.raises(NoScheduleError) as raised:
        solve(problem, Settings(work_limit=1, epsilon=(), workers=1))
    assert raised.value.proved


def test_a_closed_gap_ends_a_work_limit_on_every_thread():
    problem = make_problem([2, 3, 2, 1], [5, 9, 4, 2], use=[2, 3, 2, 1], capacity=[4], horizon=6, rate=0.1)
    first, second = (solve(problem, Settings(work_limit=1e6, epsilon=(), workers=3)) for _ in range(2))

    assert first.npv == pytest.approx(enumerate_optimum(problem))
    assert (first.finish.tolist(), first.upper_bound) == (second.finish.tolist(), second.upper_bound)
    assert first.progress[-1].npv == pytest.approx(first.npv)


@pytest.mark.parametrize(("draws", "capacity"), [([25_000] * 2, 50_000), ([7e5, 4e5], 11e5), ([100 / 3] * 3, 100)])
def test_the_packed_decoder_fills_a_capacity_exactly(draws, capacity):
    size = len(draws) + 1
    problem = make_problem([1] * size, [1] * size, use=[*draws, draws[-1]], capacity=[capacity], horizon=2)
    jobs = PartialSchedule(problem, prepare(problem, *finish_windows(problem))).jobs(
        np.arange(size), 0, problem.horizon
    )

    assert decode(jobs, np.arange(size)).tolist() == [1] * len(draws) + [2]


def test_steep_discounting_does_not_pass_for_rounding():
    problem = make_problem(
        [2, 1, 1], [10, 9, 9], use=[1, 1, 1], capacity=[1], horizon=62, rate=0.5, earliest_start=[61] * 3
    )
    result = solve(problem, Settings(work_limit=2, epsilon=(), workers=1))

    assert result.npv == pytest.approx(enumerate_optimum(problem), abs=0, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_stock_is_respected_over_a_long_horizon(seed):
    rng = np.random.default_rng(seed)
    problem = make_problem(
        rng.integers(1, 90, 6), [1] * 6, use=rng.integers(1, 7, 6), capacity=[1], horizon=1200, cumulative=[True]
    )
    problem = replace(problem, earliest_start=rng.integers(1, 400, 6))
    instance, order = prepare(problem, *finish_windows(problem)), rng.permutation(6)

    assert place_in_order(instance, order, instance.earliest).tolist() == slow_list_schedule(problem, order)
