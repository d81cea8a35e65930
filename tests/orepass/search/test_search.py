"""The search's parts, each against the verifier or a slow and obvious twin."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.core.budget import Budget
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.justification import justified
from orepass.search.partial import PartialSchedule, list_schedule, place_in_order
from orepass.search.priorities import lp_priorities
from orepass.search.random_stream import new_stream
from orepass.search.repacking import Repacking
from orepass.search.rolling import Tuning, anneal_tail, roll
from orepass.search.shifting import shift
from orepass.search.tidy import tidy
from orepass.verify import violations
from tests.operations_oracle import random_operations
from tests.oracles import make_problem
from tests.rule_oracle import RULES, schedulable


def network_of(problem):
    return Choices(prepare(problem)).network_of(np.full(problem.size, LEFT_OUT))


def slow_list_schedule(problem, order):
    finish = np.full(problem.size, LEFT_OUT)
    for activity in order:
        for finish[activity] in [*range(problem.horizon + 1), LEFT_OUT]:
            if finish[activity] != LEFT_OUT and not violations(problem, finish):
                break
    return finish.tolist()


def packed_list_schedule(network, order):
    window = PartialSchedule.for_search(network).window(order)
    finish = np.empty(len(order), int)
    finish[window.activities] = window.decode()
    return np.where(finish > network.instance.problem.horizon, LEFT_OUT, finish).tolist()


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_exact_and_packed_placing_give_each_activity_its_first_feasible_period(seed):
    problem = schedulable(seed, size=10, horizon=14)[0].problem
    ceilings = [
        replace(target, lower=None, penalty=None)
        for target in problem.targets
        if target.weight is None and target.amount.min(initial=0) >= 0
    ]
    # An expansion may pay for its own draw on a stock, which placing does not foresee.
    problem = replace(problem, max_lag=None, targets=tuple(ceilings), cumulative=problem.cumulative * (seed % 4 == 0))
    problem = problem.with_links(problem.any_of < 0)
    network = network_of(problem)
    order = network.by_priority(np.random.default_rng(seed).random(problem.size))
    expected = slow_list_schedule(problem, order)

    assert place_in_order(network, order, network.earliest).finish.tolist() == expected
    assert packed_list_schedule(network, order) == expected


@pytest.mark.parametrize("seed", range(48))
def test_every_search_keeps_the_links_and_ceilings_and_tidying_loses_nothing(seed):
    instance, rng = schedulable(seed, size=30, horizon=50)
    problem, choices, stream = instance.problem, Choices(instance), new_stream(seed)
    priorities = lp_priorities(choices, derated_lp(instance, Budget(0.02, repeatable=True)).solution)
    network, fine = priorities.network, np.minimum(instance.limits.penalty, 1.0)
    start, tuning = list_schedule(network, rng.random(problem.size)), Tuning(6, fine, repacking=Repacking())
    found = [
        start,
        roll(PartialSchedule.for_search(network), priorities, tuning, stream, Budget(0.03, repeatable=True)),
        anneal_tail(PartialSchedule.for_search(network), start, 10, fine, 1.0, stream, Budget(0.002, repeatable=True)),
    ]
    if not network.missed(start.finish).any():
        found += shift(network, start.finish, priorities.price, 1.0, stream, Budget(0.01, repeatable=True))
    for timing in found:
        if timing is None or network.missed(timing.finish).any():
            continue
        broken = violations(problem, timing)
        assert {violation.kind for violation in broken} <= {"target"}
        if not broken:
            assert not violations(problem, tidied := tidy(choices, timing, network))
            assert problem.npv(tidied) >= problem.npv(timing) - 1e-7


@pytest.mark.parametrize(("draws", "capacity"), [([25_000] * 2, 50_000), ([7e5, 4e5], 11e5), ([100 / 3] * 3, 100)])
def test_packed_placing_fills_a_capacity_exactly(draws, capacity):
    size = len(draws) + 1
    problem = make_problem([1] * size, [1] * size, use=[*draws, draws[-1]], capacity=[capacity], horizon=2)
    assert packed_list_schedule(network_of(problem), np.arange(size)) == [1] * len(draws) + [2]


def test_a_capacity_that_means_no_limit_does_not_coarsen_the_others():
    problem = make_problem([1] * 4, [1] * 4, use=[3.33] * 4, capacity=[[10, 10, 999_999]])
    assert packed_list_schedule(network_of(problem), np.arange(4)) == [1, 1, 1, 2]


def test_a_stope_waits_until_its_fill_can_follow_in_time():
    crew_busy = [[9] * 12, [0] * 7 + [1] * 5]
    problem = make_problem(
        [2, 2], [9, -1], [(0, 1)], use=[[1, 0], [0, 1]], capacity=crew_busy, to_start=[True], max_lag=[2]
    )
    assert list_schedule(network_of(problem), np.zeros(2)).finish.tolist() == [5, 9]


@pytest.mark.parametrize("seed", range(2))
def test_a_stock_is_respected_over_a_long_horizon(seed):
    rng = np.random.default_rng(seed)
    problem = make_problem(
        rng.integers(1, 90, 6), [1] * 6, use=rng.integers(1, 7, 6), capacity=[1], horizon=1200, cumulative=[True]
    )
    problem = replace(problem, earliest_start=rng.integers(1, 400, 6))
    network, order = network_of(problem), rng.permutation(6)

    assert place_in_order(network, order, network.earliest).finish.tolist() == slow_list_schedule(problem, order)


@pytest.mark.parametrize("seed", range(30))
def test_slowed_work_is_listed_and_justified_within_its_links_and_ceilings(seed):
    rng = np.random.default_rng(seed)
    rules = ("pace", "apart", *(rule for rule in (*RULES, "held", "order_only") if rng.random() < 0.5))
    problem = random_operations(rng, size=25, horizon=40, rules=rules)
    while not (possible := np.less_equal(*finish_windows(relaxed(problem)))).all():
        problem = problem.subset(possible)
    network = network_of(problem)
    listed = list_schedule(network, rng.random(problem.size))
    for timing in (listed, justified(network, listed)):
        assert {violation.kind for violation in violations(problem, timing)} <= {"target"}
