from dataclasses import replace

import numpy as np
import pytest

from orepass import LEFT_OUT, NoScheduleError, Problem
from orepass.planning.replan import Actual, replan
from orepass.preprocess.commitments import check_commitments
from orepass.preprocess.unmet import describe_unmet

MINE = Problem(
    duration=np.array([10, 10]),
    value=np.array([-1.0, 9.0]),
    use=np.ones((2, 1)),
    capacity=np.ones((1, 30)),
    predecessor=np.array([0]),
    successor=np.array([1]),
    delay=np.array([10]),
    discount_rate=0.0,
    activity_names=("drive", "stope"),
)


def retained(problem):
    return replan(problem, [Actual(1, 1)], 3, ["FS"], retained_logic=True).problem


def proof(problem):
    with pytest.raises(NoScheduleError) as raised:
        check_commitments(retained(problem))
    return str(raised.value)


def test_retained_logic_is_named_and_nothing_is_called_mandatory():
    too_short = proof(replace(MINE, capacity=np.ones((1, 15))))
    too_little = proof(replace(MINE, capacity=np.full((1, 30), 0.5), cumulative=np.array([True])))
    not_found = describe_unmet(retained(MINE), np.array([12, LEFT_OUT]), proved=False)
    for message in (too_short, too_little, not_found):
        assert "Retained logic requires" in message and ": stope." in message
        assert 'out_of_sequence = "override"' in message and "mandatory" not in message.lower()


def test_what_the_input_makes_mandatory_is_still_named():
    problem = replace(MINE, mandatory=np.array([True, False]), deadline=np.array([5, 30]))
    assert "Mandatory activities concerned: drive." in proof(problem)
