"""`order_only` links in the bound, against enumeration and on a pillar whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.bound.orders import with_clearances
from orepass.bound.proofs import Proofs
from orepass.core.budget import Budget
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import prepare
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG
from orepass.rules.overheads import Overhead
from orepass.verify import violations
from tests.bounds import solved
from tests.oracles import make_problem
from tests.rule_oracle import every_schedule, schedulable


def ordered(seed):
    """Most of its links only keep an order."""
    instance, rng = schedulable(seed, horizon=6)
    problem = instance.problem
    return replace(problem, order_only=(rng.random(len(problem.delay)) < 0.8) & (problem.max_lag == NO_MAX_LAG))


def optimum(problem):
    """The enumeration knows no pillars or overheads, so it runs without them, and the verifier has the last word."""
    plain = problem.with_links(~problem.order_only & (problem.any_of == ALWAYS_NEEDED), overheads=())
    (finishes, before_overheads), best = every_schedule(plain), -np.inf
    for each in np.argsort(-before_overheads, kind="stable"):
        if before_overheads[each] <= best:
            break
        if not violations(problem, finishes[each]):
            best = max(best, problem.npv(finishes[each]))
    return best if best > -np.inf else None


def least_bound(problem):
    relaxation = solved(prepare(relaxed(problem)))
    return min(relaxation.bound, Proofs(relaxation).prove(relaxation, 2, Budget(9)))


def test_no_bound_is_below_the_optimum():
    chained = 0
    for seed in range(150):
        problem = ordered(seed)
        if (best := optimum(problem)) is not None:
            assert least_bound(problem) >= best - 1e-7, seed
            chained += with_clearances(prepare(relaxed(problem)))[1].in_order.size > 0
    assert chained >= 10


def test_nor_is_one_where_a_zone_closes_after_its_clearances():
    tied = 0
    for seed in range(150):
        problem, rng = ordered(seed), np.random.default_rng(seed)
        member = np.flatnonzero((rng.random(problem.size) < 0.7) & (problem.duration > 0))
        zone = Overhead(name="fans", member=member, cost=rng.uniform(0, 1), from_first_work=True)
        if (best := optimum(problem := replace(problem, overheads=(zone,)))) is not None:
            assert least_bound(problem) >= best - 1e-7, seed
            tied += len(with_clearances(prepare(relaxed(problem)))[1].last_within(member)) > 0
    assert tied >= 30


def test_a_closing_waits_only_for_clearances_that_hang_on_its_own_work():
    """Two lines of three, each in order."""
    links = [(0, 1), (1, 2), (3, 4), (4, 5)]
    problem = make_problem([1] * 6, [9] * 6, links, horizon=9, order_only=[True] * 4)
    _, clearances = with_clearances(prepare(problem))

    last = clearances.last_within(np.array([0, 1, 2, 4, 5]))

    assert clearances.activity[np.isin(clearances.milestone, last)].tolist() == [1]


def test_a_zone_that_uses_little_of_the_capacity_pays_its_whole_overhead():
    """Three stopes in order. The last has no clearance, so only the time of the first two is sure to be paid for."""
    zone = Overhead(name="fans", member=np.arange(3), cost=5.0, from_first_work=True)
    problem = make_problem([3] * 3, [100] * 3, [(0, 1), (1, 2)], use=[1] * 3, capacity=[10], horizon=12, rate=0.01)
    problem = replace(problem, order_only=np.ones(2, bool), overheads=(zone,))

    earned, paid = 100 * problem.discount[[3, 6, 9]].sum(), 5 * np.cumsum(problem.discount[1:])

    assert earned - paid[8] - 1e-6 <= least_bound(problem) <= earned - paid[5] + 1e-6


@pytest.mark.parametrize("pillars", [1, 3])
def test_a_pillar_does_not_free_the_stopes_beyond_it_from_the_order(pillars):
    """A slow stope, those that are left, and a quick one, which must still wait for the first."""
    size = pillars + 2
    duration, value = [4, *[1] * pillars, 1], [100, *[-50] * pillars, 100]
    problem = make_problem(duration, value, [(stope, stope + 1) for stope in range(size - 1)], horizon=9, rate=0.1)

    relaxation = solved(prepare(replace(problem, order_only=np.ones(size - 1, bool))))

    assert relaxation.bound == pytest.approx(100 / 1.1**4 + 100 / 1.1**5)
