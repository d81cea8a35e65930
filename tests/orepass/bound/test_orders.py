"""`order_only` links in the bound, against enumeration and on a pillar whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.bound.proofs import Proofs
from orepass.core.budget import Budget
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import prepare
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG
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
    """The enumeration knows no pillars, so it runs without those links, and the verifier has the last word."""
    finishes, npv = every_schedule(problem.with_links(~problem.order_only & (problem.any_of == ALWAYS_NEEDED)))
    best_first = np.argsort(-npv, kind="stable")
    return next((npv[each] for each in best_first if not violations(problem, finishes[each])), None)


def test_no_bound_is_below_the_optimum():
    priced = 0
    for seed in range(150):
        problem = ordered(seed)
        if (best := optimum(problem)) is not None:
            relaxation = solved(instance := prepare(relaxed(problem)))
            assert min(relaxation.bound, Proofs(relaxation).prove(relaxation, 2, Budget(9))) >= best - 1e-7, seed
            priced += relaxation.price[len(instance.limits.limit) :].any()
    assert priced >= 10


def test_a_stope_waits_for_the_one_before_unless_that_is_better_left():
    problem = make_problem([4, 1], [100, 100], [(0, 1)], horizon=9, rate=0.1, order_only=[True])
    both, pillar = (solved(prepare(replace(problem, value=np.array([value, 100.0])))).bound for value in (100, 1))

    assert 100 / 1.1**4 + 100 / 1.1**5 - 1e-6 <= both < 100 / 1.1**4 + 100 / 1.1**4
    assert pillar == pytest.approx(100 / 1.1)
