"""A month's maximum, spread over its days."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.preprocess.instance import prepare
from orepass.rules.targets import Target
from orepass.schedule import Schedule
from orepass.search.choices import Choices
from orepass.search.levelling import LEEWAY, levelled
from orepass.search.partial import PartialSchedule, list_schedule
from orepass.verify import violations
from tests.oracles import make_problem

MONTH, HORIZON = 20, 200


def two_zones(min_pace=0.1, **changes):
    """The crews can drive three headings. The rich zone, listed first, may take half of that in a month."""
    size, rich = 100, np.arange(50)
    problem = make_problem([12] * size, [9] * 50 + [5] * 50, use=[1] * size, capacity=[3], horizon=HORIZON, rate=0.001)
    edges = np.arange(0, HORIZON + 1, MONTH)
    metres = Target(name="metres", member=rich, amount=np.full(50, 12.0), edges=edges, upper=np.full(10, 1.5 * MONTH))
    return replace(problem, targets=(metres,), min_pace=np.full(size, min_pace), **changes)


def network_of(problem):
    return Choices(instance := prepare(problem)).network(instance.earliest.astype(float), np.ones(problem.size, bool))


def rich_metres(problem, timing):
    schedule = Schedule(problem, timing)
    return schedule.by_period(schedule.drawn(0) * (schedule.ledger.activity < 50))


def test_a_zone_at_an_even_rate_leaves_room_that_another_can_use():
    problem = two_zones()
    greedy, even = (list_schedule(network_of(problem), np.arange(100.0), levelling=each) for each in (False, True))

    assert not violations(problem, even)
    assert rich_metres(problem, greedy).max() == pytest.approx(3)
    assert rich_metres(problem, even).max() == pytest.approx(1.5 * LEEWAY)
    assert even.scheduled.sum() >= 48 and problem.npv(even) > 1.2 * problem.npv(greedy)


def test_later_windows_count_the_work_that_is_fixed():
    problem = two_zones()
    partial = PartialSchedule.for_search(network := network_of(problem), levelling=True)
    order = network.by_priority(np.arange(100.0))
    partial.place(partial.window(order[:5]))
    partial.restart(partial.timing)
    for bundles in np.array_split(order[5:], 19):
        partial.place(partial.window(bundles))

    assert rich_metres(problem, partial.timing).max() == pytest.approx(1.5 * LEEWAY)


def test_the_share_is_of_the_working_days():
    problem = two_zones(working=[np.ones(HORIZON, bool), np.arange(HORIZON) % 4 > 0], calendar=np.ones(100, np.int64))
    assert levelled(prepare(problem)).limits.limit[1:] == pytest.approx(2 * LEEWAY)


def test_work_that_cannot_slow_to_the_share_is_not_held_to_it():
    assert levelled(prepare(two_zones(min_pace=1.0))) is None
    problem = two_zones(min_pace=0.9)
    problem = replace(problem, targets=(replace(problem.targets[0], upper=np.full(10, 0.7 * MONTH)),))
    assert list_schedule(network_of(problem), np.arange(100.0), levelling=True).scheduled[:50].any()
