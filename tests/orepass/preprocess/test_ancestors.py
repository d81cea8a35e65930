import pytest

from orepass.core.budget import Budget
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT
from tests.oracles import make_problem
from tests.rule_oracle import every_schedule, schedulable


@pytest.mark.parametrize("seed", range(60))
def test_no_schedule_finishes_an_activity_before_its_ancestors_allow_or_after_its_window(seed):
    instance, _ = schedulable(seed, horizon=7)
    earliest, schedules = wait_for_ancestors(instance.problem, Budget(9)), every_schedule(instance.problem)[0]
    assert ((schedules == LEFT_OUT) | ((schedules >= earliest) & (schedules <= instance.latest))).all()


def test_a_stope_waits_until_one_crew_has_driven_all_three_of_its_drives():
    problem = make_problem(
        [2, 2, 2, 1], [-1, -1, -1, 9], [(0, 3), (1, 3), (2, 3)], use=[1] * 4, capacity=[1], horizon=9
    )
    assert finish_windows(problem)[0][3] == 3
    assert wait_for_ancestors(problem, Budget(9)).tolist() == [2, 2, 2, 7]


def test_a_stope_waits_for_drives_that_cannot_share_a_period():
    links = [(drive, 4, 0) for drive in range(4)]
    problem = make_problem([1] * 5, [-1] * 4 + [9], links, use=[5.1] * 4 + [0], capacity=[10], horizon=9)
    assert wait_for_ancestors(problem, Budget(9))[4] == 4
