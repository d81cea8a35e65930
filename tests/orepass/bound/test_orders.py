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
    chained = 0
    for seed in range(150):
        problem = ordered(seed)
        if (best := optimum(problem)) is not None:
            relaxation = solved(instance := prepare(relaxed(problem)))
            assert min(relaxation.bound, Proofs(relaxation).prove(relaxation, 2, Budget(9))) >= best - 1e-7, seed
            longer = with_clearances(instance)[0].problem
            chained += np.any((longer.predecessor >= problem.size) & (longer.successor >= problem.size))
    assert chained >= 10


@pytest.mark.parametrize("pillars", [1, 3])
def test_a_pillar_does_not_free_the_stopes_beyond_it_from_the_order(pillars):
    """A slow stope, those that are left, and a quick one, which must still wait for the first."""
    size = pillars + 2
    duration, value = [4, *[1] * pillars, 1], [100, *[-50] * pillars, 100]
    problem = make_problem(duration, value, [(stope, stope + 1) for stope in range(size - 1)], horizon=9, rate=0.1)

    relaxation = solved(prepare(replace(problem, order_only=np.ones(size - 1, bool))))

    assert relaxation.bound == pytest.approx(100 / 1.1**4 + 100 / 1.1**5)
