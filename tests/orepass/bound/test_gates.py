"""Gates, against enumeration and on a decline whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

from orepass import Settings
from orepass.bound.exact_operations import solve_operations
from orepass.bound.fractional import Fractional
from orepass.bound.gates import Gated, Graph, takes_gates
from orepass.bound.proofs import Proofs
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.limits import WORKING
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from orepass.rules.pairs import Expansions
from orepass.rules.targets import Target
from tests.oracles import make_problem
from tests.rule_oracle import best_npv, every_schedule, schedulable


def decline(drives=6, crews=2.0):
    """The drives follow each other, but may share a period. A stope lies behind the last."""
    links = [*((drive, drive + 1, 0) for drive in range(drives - 1)), (drives - 1, drives, 0)]
    value, use = [-1] * drives + [100], [1] * drives + [0]
    return make_problem([1] * (drives + 1), value, links, use=use, capacity=[crews], horizon=4, rate=0.5)


def random_decline(rng):
    """With drives of unequal draw, stopes off the last two, and at times days off, a peak or an expansion."""
    drives, horizon = 4, 5
    duration = np.append(rng.choice([1, 1, 1, 2], drives), [1, 1])
    links = [(drive, drive + 1, duration[drive + 1] - 1) for drive in range(drives - 1)]
    links += [(drives - 1, drives, rng.integers(2)), (drives - 2, drives + 1, rng.integers(2))]
    value = np.append(-rng.uniform(0, 2, drives), [rng.uniform(50, 100), rng.uniform(0, 20)])
    use = np.append(rng.uniform(0.6, 1, drives), rng.uniform(0, 0.3, 2))
    problem = make_problem(duration, value, links, use=use, capacity=[rng.uniform(1, 1.8)], horizon=horizon, rate=0.5)
    extras = [
        {},
        {"capacity": problem.capacity * rng.choice([1, 1, 1, 1.5], horizon)},
        {"working": [[True] * horizon, np.arange(horizon) != 2], "calendar": rng.integers(2, size=problem.size)},
        {"expansions": Expansions(np.array([drives + 1]), np.array([0]), np.array([0.3]))},
    ]
    return replace(problem, **extras[rng.integers(len(extras))])


def sharpened(problem):
    relaxation = Relaxation(prepare(problem), 1.0)
    relaxation.solve(Budget(9, repeatable=True), 1e-9)
    first = relaxation.bound
    while relaxation.sharpen(0.0, 9.0, cutting=True):
        relaxation.solve(Budget(9, repeatable=True), 1e-9)
    return first, relaxation


def test_no_schedule_breaks_a_gate():
    gated, windowed = 0, 0
    for seed in range(200):
        instance, rng = schedulable(seed, horizon=7)
        problem, schedules = instance.problem, every_schedule(instance.problem)[0]
        for series in np.flatnonzero(takes_gates(instance.limits, problem)):
            own = instance.limits.only(np.array([series]))
            each = list(map(Gated(problem, own, Graph.of(problem)).limits, range(problem.size)))
            gates = each[0].joined(*each[1:])
            gated += np.count_nonzero(gates.kind == WORKING)
            windowed += np.count_nonzero(gates.kind == WORKING) * (own.periods.max() > 1)
            for finish in rng.permutation(schedules)[:40]:
                done = np.flatnonzero(finish != LEFT_OUT)
                load = Fractional(done, finish[done], np.ones(len(done)), np.zeros(0)).load(instance.clock, gates)
                assert np.all(load <= gates.limit + 1e-9), seed
    assert gated > 100 and windowed > 0


@pytest.mark.parametrize(("to_start", "lag", "is_behind"), [(True, 0, True), (False, 2, False), (False, 4, True)])
def test_work_with_time_off_is_behind_a_gate_only_if_it_cannot_begin_before(to_start, lag, is_behind):
    """A drive of three shifts, which a weekend can stretch to five days."""
    problem = make_problem([1, 3], [-1, 9], [(0, 1, lag + 3 * to_start)], use=[1, 1], capacity=[1], horizon=14)
    working = [np.ones(14, bool), np.arange(14) % 7 < 5]
    problem = replace(problem, working=working, calendar=np.array([0, 1]), to_start=np.array([to_start]))

    gate = Gated(problem, prepare(problem).limits, Graph.of(problem)).limits(0)

    assert gate.activity[gate.kind == WORKING].tolist() == [1] * is_behind


def by_target(problem, periods):
    """With its resource's draws under a maximum for each window of so many periods instead."""
    edges, member = np.union1d(np.arange(0, problem.horizon, periods), problem.horizon), np.arange(problem.size)
    amount, upper = problem.use[:, 0] * problem.duration, problem.capacity.min() * np.diff(edges)
    target = Target(name="metres", member=member, amount=amount, edges=edges, upper=upper)
    return replace(problem, capacity=9 * problem.capacity, targets=(target,))


@pytest.mark.parametrize("periods", [None, 1, 2])
def test_a_bound_with_gates_is_no_less_than_the_optimum(periods):
    gated = 0
    for seed in range(30):
        problem = random_decline(np.random.default_rng(seed))
        problem = by_target(problem, periods) if periods else problem
        relaxation = sharpened(problem)[1]
        assert relaxation.bound >= best_npv(problem) - 1e-9, seed
        gated += relaxation.rows.is_gate.any()
    assert gated >= 15


def test_a_bound_with_gates_is_no_less_than_a_schedule_in_which_work_slows():
    priced = 0
    for seed in range(20):
        rng, stopes = np.random.default_rng(seed), [(0, 1), (0, 2), (0, 3), (0, 4)]  # behind one dear drive
        duration, value, use = rng.integers(1, 3, 5), [-7, *rng.uniform(8, 12, 4)], rng.uniform(0.7, 1.2, 5)
        problem = make_problem(duration, value, stopes, use=use, capacity=[1], horizon=7, rate=0.3)
        problem = replace(problem, min_pace=rng.choice([0.3, 0.7], 5), to_start=np.ones(4, bool))
        relaxation = sharpened(relaxed(problem))[1]
        timing = solve_operations(problem, Settings(target_gap=0), Budget(2, repeatable=True)).timing
        assert Proofs(relaxation).prove(relaxation, 1, Budget(9)) >= problem.npv(timing) - 1e-7, seed
        priced += relaxation.price[relaxation.rows.is_gate[relaxation.rows.limits.series_of_cell]].any()
    assert priced >= 8


@pytest.mark.parametrize("seed", range(20))
def test_a_bound_with_cuts_is_no_less_than_the_optimum(seed):
    problem = schedulable(seed, horizon=8)[0].problem
    optimum = best_npv(problem := replace(problem, discount_rate=0.3))
    assert optimum is None or sharpened(problem)[1].bound >= optimum - 1e-9


def test_gates_close_most_of_the_gap_of_a_decline_that_the_lp_drives_in_part():
    optimum, (first, relaxation) = best_npv(decline()), sharpened(decline())

    assert 0 <= relaxation.bound - optimum < (first - optimum) / 2


def test_what_a_gate_is_worth_counts_in_its_resource_s_shadow_price():
    problem, step = decline(crews=2.3), 1e-4
    relaxation = sharpened(problem)[1]
    rows, limits, slopes = relaxation.rows, relaxation.rows.limits, []
    assert rows.gates
    for change in (step, -step):  # smaller draws are more room in every row
        other = Relaxation(prepare(problem), 1.0)
        other.rows = replace(rows, limits=replace(limits, rate=limits.rate / (1 + change * (limits.rate > 0))))
        other.solve(Budget(9, repeatable=True), 1e-10)
        slopes.append((other.value - relaxation.value) / change)

    assert 0 < 0.99 * slopes[0] < 2.3 * relaxation.shadow_prices.sum() < 1.01 * slopes[1]
