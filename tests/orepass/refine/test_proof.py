"""When the proof stops sharpening its LP."""

import numpy as np
import pytest

from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.refine.proof import lower_bound_by_lp
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from tests.oracles import make_problem


def proved(instance, known):
    """The bound after each gain."""
    bounds = []
    incumbent = Incumbent(Choices(instance), 0.0, lambda incumbent, _: bounds.append(incumbent.bound))
    incumbent.prove(known, "bound")
    lower_bound_by_lp(incumbent, Budget(100, repeatable=True), rounding=True)
    return sorted(set(bounds), reverse=True)


@pytest.mark.parametrize("seed", range(2))
def test_a_bound_found_elsewhere_does_not_end_the_proof_on_its_coarse_grids(seed):
    rng = np.random.default_rng(seed)
    links = [(int(rng.integers(after - 10, after)), after) for after in range(10, 40)]
    duration, value, use = rng.integers(1, 9, 40), rng.uniform(1, 9, 40), rng.integers(1, 6, (40, 2))
    instance = prepare(make_problem(duration, value, links, use=use, capacity=[9, 10], horizon=400))
    _, _, second_grid, *_, last = proved(instance, float(value.sum()))
    known = (second_grid + last) / 2

    assert proved(instance, known)[-1] < (known + last) / 2
