"""When the proof stops sharpening its LP."""

import numpy as np
import pytest

from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.refine.proof import lower_bound_by_lp
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from tests.oracles import crowded, make_problem


def proved(instance, known):
    """The bound after each gain."""
    bounds = []
    incumbent = Incumbent(Choices(instance), 0.0, lambda incumbent, _: bounds.append(incumbent.bound))
    incumbent.prove(known, "bound")
    lower_bound_by_lp(incumbent, instance, Budget(100, repeatable=True), rounding=True)
    return sorted(set(bounds), reverse=True)


@pytest.mark.parametrize("seed", range(2))
def test_a_bound_found_elsewhere_does_not_end_the_proof_on_its_coarse_grids(seed):
    instance = prepare(crowded(seed, 50, 400))
    _, _, second_grid, *_, last = proved(instance, float(abs(instance.problem.value).sum()))
    known = (second_grid + last) / 2

    assert proved(instance, known)[-1] < (known + last) / 2


def test_an_lp_with_nothing_to_sharpen_is_solved_as_closely_as_its_gap_asks():
    rng = np.random.default_rng(0)
    links = [(int(rng.integers(after)), after, 0) for after in range(1, 1500)]
    problem = make_problem(
        [1] * 1500, rng.uniform(-2, 9, 1500), links, use=rng.uniform(1, 2, 1500), capacity=[150], horizon=10, rate=0.1
    )
    exact = Relaxation(instance := prepare(problem), 100.0)
    exact.step = 1
    exact.solve(Budget(100, repeatable=True), 1e-9)

    assert proved(instance, float(abs(problem.value).sum()))[-1] < (1 + 3e-4) * exact.bound
