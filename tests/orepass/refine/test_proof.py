"""When the proof stops sharpening its LP."""

import pytest

from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.refine.proof import lower_bound_by_lp
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from tests.oracles import crowded


def proved(instance, known):
    """The bound after each gain."""
    bounds = []
    incumbent = Incumbent(Choices(instance), 0.0, lambda incumbent, _: bounds.append(incumbent.bound))
    incumbent.prove(known, "bound")
    lower_bound_by_lp(incumbent, Budget(100, repeatable=True), rounding=True)
    return sorted(set(bounds), reverse=True)


@pytest.mark.parametrize("seed", range(2))
def test_a_bound_found_elsewhere_does_not_end_the_proof_on_its_coarse_grids(seed):
    instance = prepare(crowded(seed, 50, 400))
    _, _, second_grid, *_, last = proved(instance, float(abs(instance.problem.value).sum()))
    known = (second_grid + last) / 2

    assert proved(instance, known)[-1] < (known + last) / 2
