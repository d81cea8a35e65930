import numpy as np
import pytest

from orepass.errors import NoScheduleError
from orepass.preprocess.commitments import check_commitments
from orepass.preprocess.unmet import describe_unmet
from tests.oracles import feasible_schedules, make_problem, random_problem, small_mine

RICH_STOPE = [False, True, False, False, False]


def refusal(problem):
    with pytest.raises(NoScheduleError) as caught:
        check_commitments(problem)
    assert caught.value.proved
    return str(caught.value)


def test_a_feasible_input_is_never_refused_and_most_others_are():
    feasible = refused = missed = 0
    for seed in range(600):
        problem = random_problem(np.random.default_rng(seed), commitments=True)
        possible = next(feasible_schedules(problem), None) is not None
        try:
            check_commitments(problem)
        except NoScheduleError:
            assert not possible, f"seed {seed}"
            refused += 1
        else:
            feasible += possible
            missed += not possible
    assert feasible > 200
    assert refused > 10 * missed


def test_a_chain_too_long_for_a_deadline_is_shown_with_its_periods():
    message = refusal(small_mine(mandatory=RICH_STOPE, deadline=[10, 3, 10, 10, 10]))
    assert "rich stope cannot finish before period 4, which is after its deadline, period 3" in message
    assert "decline (periods 1-2) -> rich stope (periods 3-4)" in message


def test_a_deadline_binds_only_what_is_required():
    check_commitments(small_mine(mandatory=RICH_STOPE, deadline=[10, 4, 1, 1, 1]))
    message = refusal(small_mine(mandatory=RICH_STOPE, deadline=[1, 10, 10, 10, 10]))
    assert "concerned: rich stope." in message
    assert "decline cannot finish before period 2" in message


def test_a_chain_says_what_it_waits_for():
    idle_start = small_mine(mandatory=RICH_STOPE, capacity=[[0] * 7 + [1] * 3])
    assert "decline (periods 8-9, waits for crew) -> rich stope (periods 10-11)" in refusal(idle_start)
    released_late = small_mine(mandatory=RICH_STOPE, earliest_start=[8, 1, 1, 1, 1])
    assert "decline (periods 8-9, may not start earlier)" in refusal(released_late)


def test_an_ancestor_that_never_fits_names_the_resource():
    message = refusal(small_mine(mandatory=RICH_STOPE, use=[2, 1, 1, 1, 1]))
    assert "decline needs 2 of crew a period" in message
    assert "capacity is at most 1" in message


def test_two_activities_that_must_overlap_name_the_period():
    problem = make_problem([3, 3], [1, 1], use=[2, 2], capacity=[3], horizon=5, mandatory=[True, True])
    assert "is short in period 3" in refusal(problem)


@pytest.mark.parametrize("cumulative", [False, True])
def test_more_work_than_a_window_holds(cumulative):
    def three_jobs(deadline):
        windows = {"earliest_start": [5] * 3, "deadline": [deadline] * 3, "mandatory": [True] * 3}
        supply = [[0] * 4 + [0.1] * 16]
        return make_problem([2] * 3, [1] * 3, use=[0.1] * 3, capacity=supply, cumulative=[cumulative], **windows)

    check_commitments(three_jobs(deadline=10))
    assert "to period 9: however they are placed" in refusal(three_jobs(deadline=9))


def test_a_long_chain_is_shortened():
    size = 20_000
    links = [(activity, activity + 1) for activity in range(size - 1)]
    message = refusal(make_problem([1] * size, [1] * size, links, horizon=1000, mandatory=np.arange(size) == size - 1))
    assert "concerned: 19999." in message
    assert "989 more" in message
    assert len(message) < 600


def test_none_found_is_told_apart_from_impossible():
    problem = small_mine(mandatory=[False, True, True, False, False], deadline=[10, 6, 6, 10, 10])
    attempt = np.array([2, 4, -1, -1, -1])
    unproved, proved = (describe_unmet(problem, attempt, proved) for proved in (False, True))
    assert "not proved impossible" in unproved
    assert "time limit" in unproved
    assert "are proved impossible" in proved
    assert "time limit" not in proved
    for message in (unproved, proved):
        assert "misses: lean stope." in message
        assert "crew: up to period 6 the mandatory activities and their predecessors ask for 7 of its 6" in message
