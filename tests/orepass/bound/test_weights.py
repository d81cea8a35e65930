"""The bound under the operating rules, against the exact model and a slow and obvious twin."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from orepass import NoScheduleError, Settings
from orepass.bound import slowed_runs, weights
from orepass.bound.exact_operations import solve_operations
from orepass.bound.grid import make_grid
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.jit import kernel
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import prune
from orepass.refine.turn import _tightened
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from tests.bounds import lagrangian_bound, solved, zones
from tests.operations_oracle import random_operations, with_a_past
from tests.oracles import make_problem


def bounds_at_any_prices(problem, rng):
    """As a solve has them, after its reductions: at the LP's prices, near them and far from them, on several grids."""
    *_, part = _tightened(problem, prune(problem), Budget(9, repeatable=True))
    if part.size == 0:
        return
    relaxation = Relaxation(prepare(part), 1.0)
    for _ in range(2):
        relaxation.solve(Budget(9, repeatable=True), 1e-6)
        instance, chains, rows = relaxation.instance, relaxation.chains, relaxation.rows
        own, noise = rows.row_prices(relaxation.price), rng.random((2, len(rows.limit)))
        others = own * 2 * noise[0], own + (noise[0] < 0.2) * noise[1] / np.maximum(np.abs(rows.limit), 1)
        yield relaxation.bound
        for price in (relaxation.price, *(rows.cell_prices(np.minimum(each, rows.penalty)) for each in others)):
            for grid in (make_grid(instance, chains, step) for step in (1, int(rng.integers(2, 5)))):
                yield lagrangian_bound(instance, chains, rows, price, grid, Budget(9), relaxation.lots)
        if not relaxation.sharpen(0.0, 9.0, cutting=True):
            return


def best_verified_npv(problem):
    timing = solve_operations(problem, Settings(target_gap=0), Budget(2, repeatable=True)).timing
    return timing and problem.npv(timing)


@pytest.mark.parametrize("seed", range(24))
def test_no_prices_and_no_grid_give_a_bound_below_a_verified_schedule(seed):
    rng = np.random.default_rng(seed)
    problem = random_operations(rng, commitments=seed % 3 == 0)
    problem = with_a_past(rng, problem) if seed % 4 == 0 else problem
    npv = best_verified_npv(problem)
    try:
        lowest = min(bounds_at_any_prices(problem, rng), default=np.inf)
    except NoScheduleError:
        lowest = -np.inf
    assert npv is None or lowest >= npv - 1e-6 * (1 + abs(npv))


def test_an_ancestor_that_stands_in_for_a_start_may_be_slowed():
    """The first starts at once, for the third, and finishes when the price is high. The second cannot be done."""
    links = {"from_start": [False, True], "to_start": [True, True], "order_only": [False, True]}
    rules = {"deadline": [8, 0, 1], "min_pace": [0, 1, 1], "sales": [[1], [0], [0]], "price": [[0] * 7 + [10]]}
    problem = make_problem([1, 1, 1], [0, 1, 10], [(0, 1), (1, 2, 0)], horizon=8, rate=0.0, **links, **rules)

    assert best_verified_npv(problem) == pytest.approx(20)
    assert min(bounds_at_any_prices(problem, np.random.default_rng(0))) == pytest.approx(20)


def test_material_is_charged_only_from_the_status_period_on():
    dump = Destinations(
        names=("dump",),
        takes=[[True]],
        capacity=np.inf,
        feeds=[[False]],
        rehandling=[0],
        content=[[1]],
        opening=[[0]],
        price=[[-3] * 4],
        priced_content=[0],
        priced_at=[0],
        from_period=3,
    )
    problem = make_problem([0], [10], horizon=4, rate=0.0, earliest_start=[3], destinations=dump)

    assert min(bounds_at_any_prices(problem, np.random.default_rng(0))) == pytest.approx(best_verified_npv(problem))


def test_work_before_the_status_period_needs_no_open_site():
    site = Overhead(name="site", member=[0], cost=5.0, from_first_work=True, from_period=3)
    problem = make_problem([2], [10], use=[1], capacity=[1], horizon=4, rate=0.0, overheads=(site,))

    assert best_verified_npv(problem) == pytest.approx(10)
    assert min(bounds_at_any_prices(problem, np.random.default_rng(0))) == pytest.approx(10)


@kernel
def raised_weights(work, held, ends, duration, stretch, min_pace):
    """By finish: the value of the full-pace run, and its weight."""
    rows, span = np.zeros((10, len(work))), (duration, len(work) - 1)
    worth = slowed_runs.Worth(work, held, ends, rows[9])
    most = slowed_runs.Extremes(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])
    weights._full_pace(worth, duration, span[0], span[1], rows[6], rows[7])
    slowed_runs.find_extremes(worth, duration, span[0], span[1], most)
    run = slowed_runs.Run(duration, stretch, span[0], span[1], min_pace)
    for own in range(duration, len(work)):
        rows[8, own] = slowed_runs.most_slowed(worth, most, rows[7], rows[6], run, own)
    return rows[7], rows[8]


@kernel
def quick_weight(work, held, ends, duration, stretch, low, high):
    worth = slowed_runs.Worth(work, held, ends, 0 * ends)
    return slowed_runs.most_within(worth, slowed_runs.Run(duration, stretch, duration, len(work) - 1, 0.0), low, high)


def random_curve(rng, periods, marks):
    """Spikes at the marks, perhaps on steps and a trend. They are whole numbers, so that ties are exact."""
    steps = rng.integers(-3, 4, 4)[np.sort(rng.integers(4, size=periods))] * rng.integers(2)
    curve = steps + np.arange(periods) // rng.choice([-40, 40, periods, periods])
    curve[marks] += rng.integers(-10, 31, len(marks)) * (rng.random(len(marks)) < 0.5)
    return curve * 1.0


def best_paced(work, duration, min_pace):
    """Of a run over all these periods. None if even its least paces are too much work."""
    pace = np.pad(np.full(max(len(work) - 2, 0), min_pace), 1)[: len(work)]
    if pace.sum() > duration:
        return None
    for period in np.argsort(-work):
        pace[period] += min(1 - pace[period], duration - pace.sum())
    return pace @ work


def test_a_run_pays_for_its_least_pace_between_two_good_periods():
    work, none = np.array([0, 8, 8, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0.0]), np.zeros(13)
    free, dragged = (raised_weights(work, none, none, 4, 9, min_pace)[1][4] for min_pace in (0.0, 0.25))
    assert free == best_paced(work[1:12], 4, 0.0) == 24
    assert best_paced(work[1:5], 4, 0.25) <= dragged < 24


@pytest.mark.parametrize("min_pace", [0.0, 1 / 64, 0.25])
@pytest.mark.parametrize("reach", [0.2, 3])
@pytest.mark.parametrize("duration", [1, 2, 3])
def test_no_slowed_run_is_worth_more_than_the_weight_of_the_run_that_stands_for_it(duration, reach, min_pace):
    rng = np.random.default_rng(duration)
    periods = int(reach * (slowed_runs.NEAR_DURATIONS * duration + slowed_runs.NEAR_PERIODS))
    for case in range(150):
        marks, stretch = 1 + np.sort(rng.choice(periods, 6, replace=False)), int(rng.choice([2, periods, periods]))
        work, held, ends = (random_curve(rng, periods + 1, marks) * (rng.random() < share) for share in (1, 0.3, 0.6))

        value, weight = raised_weights(work, held, ends, duration, stretch, min_pace)

        for start, finish in combinations_with_replacement(np.union1d(marks, 1 + rng.choice(periods, 4)), 2):
            if duration <= finish - start + 1 <= duration + stretch:
                span, first = slice(start, finish + 1), start + duration - 1
                if (best_paces := best_paced(work[span], duration, min_pace)) is None:
                    continue
                stand_in = first + np.argmax(value[first : finish + 1])
                low, high = np.clip(stand_in + rng.integers(periods // 4, size=2) * (-1, 1), duration, periods)
                least = min(weight[stand_in], quick_weight(work, held, ends, duration, stretch, low, high))
                assert best_paces + held[span].sum() + ends[finish] <= least + 1e-9, (case, start, finish)


def test_wide_cells_of_work_that_slows_prove_no_less_than_single_periods():
    problem = zones(2, levels=8, horizon=900, rate=0.002).problem
    relaxation = solved(prepare(replace(problem, min_pace=np.full(problem.size, 0.3), to_start=problem.firm)))
    instance, chains, rows, price = relaxation.instance, relaxation.chains, relaxation.rows, relaxation.price
    exact, quick = (
        lagrangian_bound(instance, chains, rows, price, make_grid(instance, chains, step), Budget(9))
        for step in (1, weights.WIDEST_EXACT + 1)
    )
    assert exact <= quick < 1.5 * exact
