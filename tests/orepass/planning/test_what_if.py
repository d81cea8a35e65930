from dataclasses import replace

import numpy as np
import pytest

from orepass.planning.what_if import what_if
from orepass.rules.targets import Target
from tests.oracles import small_mine


def test_revenues_and_costs_scale_apart():
    assert what_if(small_mine(), revenue=0.5, cost=2).value.tolist() == [-20, 20, 15, -40, 2.5]


def test_a_lower_price_can_turn_a_stope_into_a_loss_once_its_costs_are_known():
    income = np.array([0, 100, 40, 0, 5.0])
    assert what_if(small_mine(), revenue=0.5, income=income).value.tolist() == [-10, -10, 10, -20, 2.5]


def test_a_capacity_scales_from_a_period_and_the_original_is_untouched():
    mine = small_mine()
    assert what_if(mine, capacity={"crew": 3}, from_period=9).capacity.tolist() == [[1] * 8 + [3, 3]]
    assert mine.capacity.tolist() == [[1] * 10]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"revenue": -1}, "revenue"), ({"cost": float("nan")}, "cost"), ({"capacity": {"mill": 2}}, "there are crew")],
)
def test_a_senseless_change_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        what_if(small_mine(), **change)


def test_a_target_scales_in_the_windows_that_are_not_over():
    mill = Target(name="mill", member=[1], amount=[1], edges=[0, 4, 8, 10], upper=6)
    (scaled,) = what_if(replace(small_mine(), targets=(mill,)), target={"mill": 0}, from_period=6).targets
    assert (scaled.lower.tolist(), scaled.upper.tolist()) == ([-np.inf] * 3, [6, 0, 0])
