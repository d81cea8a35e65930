"""The beam that packs a window's dearest resource, against the verifier and against packings known to be perfect."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.goals import Span, Values, head_goal, timing_goal
from orepass.search.partial import PartialSchedule
from orepass.search.priorities import lp_priorities
from orepass.search.random_stream import new_stream
from orepass.search.repacking import Repacking, repacked, span_of
from orepass.search.rolling import Tuning, roll
from orepass.verify import violations
from tests.oracles import make_problem
from tests.rule_oracle import schedulable


class NeverDue(Repacking):
    def due(self):
        return False


def work(amount):
    return Budget(amount, repeatable=True)


def priorities_of(problem, allowance=0.02):
    instance = prepare(problem)
    return lp_priorities(Choices(instance), derated_lp(instance, work(allowance)).solution)


def whole_window(problem, target=None):
    """With a price on every resource, so that there is always a bottleneck. `target` replaces the LP's finishes."""
    priorities = priorities_of(problem)
    if target is not None:
        priorities = priorities._replace(target=target, onset=target, share=np.ones(problem.size))
    priorities = priorities._replace(price=np.sign(priorities.network.instance.limits.last_period).astype(float))
    partial, values = PartialSchedule.for_search(priorities.network), Values(priorities)
    window = partial.window(partial.unplaced(priorities.network.by_priority(priorities.priority)))
    return partial, values, values.lateness(np.zeros(problem.size)), window


def packed_schedule(problem, target=None):
    partial, values, late, window = whole_window(problem, target)
    if len(window.activities):
        listed = window.decode()
        finish = repacked(values, late, window, partial.profile, listed, span_of(window, listed), work(0.05))
        if finish is None:
            return None
        partial.finish[window.activities] = np.where(finish > problem.horizon, LEFT_OUT, finish)
    return partial.finish


def stopes(seed, size, horizon):
    """More than a mill can take in the time, six or so at once, and of much the same grade."""
    rng = np.random.default_rng(seed)
    duration, rate = rng.integers(8, 30, size), rng.integers(450, 950, size)
    value = duration * rate * rng.uniform(1, 1.2, size)
    return make_problem(duration, value, use=rate, capacity=[4400], horizon=horizon, rate=2e-4)


def test_the_beam_keeps_every_link_and_ceiling():
    moved = 0
    for seed in range(60):
        problem = replace(schedulable(seed, size=30, horizon=50)[0].problem, max_lag=None, mandatory=None)
        # A job that stays may rely on an expansion that the beam moves. Decoding the list mends that.
        if len(problem.expansions.amount) or (finish := packed_schedule(problem)) is None:
            continue
        assert {violation.kind for violation in violations(problem, finish)} <= {"target"}, seed
        moved += np.count_nonzero(finish != LEFT_OUT) > 5
    assert moved > 10


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unit", [1, 0.1, 25_000])
def test_the_beam_finds_a_planted_packing_that_leaves_nothing_idle(seed, unit):
    rng = np.random.default_rng(seed)
    first, second = rng.integers(26, 41, (2, 4))
    draws = rng.permutation(np.concatenate((first, second, 100 - first - second))) * unit
    problem = make_problem([3] * 12, draws, use=draws, capacity=[100 * unit], horizon=30)
    # To the LP every order is as good. With the smallest draws first, a list leaves gaps that nothing fits.
    target = np.interp(draws, (draws.min(), draws.max()), (3, 12))
    listed = whole_window(problem, target)[-1].decode()

    assert listed.max() == 15
    assert packed_schedule(problem, target).max() == 12


def test_repacking_earns_more_than_annealing_alone_in_the_same_time():
    gains = []
    for seed in range(3):
        problem = stopes(seed, 400, 900)
        priorities = priorities_of(problem, 1)
        tunings = (Tuning(90, np.zeros_like(priorities.price), each, 0.1) for each in (NeverDue(), Repacking()))
        annealed, both = (
            roll(PartialSchedule.for_search(priorities.network), priorities, tuning, new_stream(seed), work(0.4))
            for tuning in tunings
        )
        assert not violations(problem, both)
        gains.append(problem.npv(both) / problem.npv(annealed) - 1)
    assert min(gains) > 0.002


def test_a_beam_that_keeps_losing_is_seldom_tried():
    problem = stopes(0, 30, 200)
    partial, values, late, window = whole_window(problem)
    order, listed, repacking = np.arange(30), window.decode(), Repacking()
    timing = timing_goal(values, late, window, np.zeros_like(values.priorities.price), Span.of(listed - 1))
    only_the_list = timing._replace(cost=1e12 * (np.arange(window.jobs.out + 1) != listed[:, None]))

    assert all(repacking.due() for _ in range(5))
    for _ in range(40):
        assert repacking.improved(values, late, window, partial.profile, only_the_list, order, work(0.005)) is order
    assert 5 < sum(repacking.due() for _ in range(100)) < 15


def test_only_the_head_of_a_window_is_judged_on_its_packing():
    problem = make_problem([2] * 20, [1] * 20, use=[3] * 20, capacity=[3], horizon=60)
    _, values, late, window = whole_window(problem)
    span = Span(0, 24, 40)
    timing = timing_goal(values, late, window, np.zeros_like(values.priorities.price), span)

    credit = (timing.cost - head_goal(timing, values, window, span).cost)[0]

    assert credit[2:19] == pytest.approx(6)
    assert np.all(np.diff(credit[19:38]) < 0)
    assert credit[38:] == pytest.approx(0, abs=1e-9)
