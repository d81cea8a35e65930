"""What binds tied work, against its slow twin: make the whole move, and ask the verifier."""

from collections import Counter

import numpy as np

from orepass.planning.binding import bindings
from orepass.planning.drivers import drivers, pulling_ties
from orepass.planning.loads import Loads
from orepass.planning.rigid import moved, rigid, shifted
from orepass.planning.ties import ties_of
from orepass.problem import NO_MAX_LAG, Problem
from orepass.result import Freeze
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from orepass.verify import violations
from tests.orepass.planning.test_explanations import schedules  # noqa: F401
from tests.orepass.planning.test_operating_rules import without_pairs

BROKEN_BY = {"resource": "capacity", "target": "target", "destination": "material"}


def sooner_together(problem, timing, activity):
    """Step back whatever a tie asks for, until none does or something is too early."""
    bars, each = rigid(problem, timing), np.arange(problem.size)
    ties = pulling_ties(bars, timing.finish, shifted(bars, each, timing.finish, -1), ties_of(problem, timing))
    finish, late = timing.finish, [activity]
    while len(late) and not np.any(timing.scheduled & (bars.start(finish) < bars.earliest_start)):
        finish = np.where(np.isin(each, late), shifted(bars, each, finish, -1), finish)
        late = ties.before[ties.slack(bars, finish) < 0]
    too_early = np.any(timing.scheduled & (bars.start(finish) < bars.earliest_start))
    return None if too_early else moved(bars, timing, finish)


def test_what_binds_is_what_objects_to_the_whole_move(schedules):  # noqa: F811
    seen = Counter()
    for problem, timing in [*((problem, Timing(finish)) for problem, finish in schedules), *without_pairs()]:
        found, site = bindings(Loads(problem, timing), ties_of(problem, timing)), problem.destinations
        if site and site.is_stockpile[timing.flows.destination].any():
            continue  # what is reclaimed is taken to keep its grade
        for activity in np.flatnonzero(found.kind.astype(bool)):
            kind, sooner = found.kind[activity], sooner_together(problem, timing, activity)
            seen[kind] += 1
            assert (sooner is None) == (kind == "date")
            if sooner is None:
                continue
            assert found.pulled[activity] == np.count_nonzero(sooner.finish != timing.finish) - 1
            if objections := violations(problem, sooner):
                assert any(each.kind == BROKEN_BY[kind] and found.name[activity] in each.message for each in objections)
            elif kind == "target":
                assert problem.penalties(sooner) > problem.penalties(timing)
            else:
                loses = problem.npv(sooner) < problem.npv(timing) - 1e-6
                assert kind in (("interest", "price") if loses else ("none",))
    assert set(seen) >= {"date", "resource", "target", "interest", "none"}


def test_the_mill_is_named_behind_a_drive_and_a_fill_that_could_start_sooner():
    # The first stope fills the mill's first window. The drive and the second stope share one loader.
    problem = Problem(
        duration=[4, 2, 2, 1],
        value=[900, -20, 500, -100],
        use=[[0], [1], [1], [0]],
        capacity=np.ones((1, 8)),
        predecessor=[1, 2],
        successor=[2, 3],
        delay=[2, 1],
        max_lag=[NO_MAX_LAG, 1],
        discount_rate=0.01,
        targets=(Target(name="mill", member=[0, 2], amount=[10, 10], edges=[0, 4, 8], upper=10),),
    )
    finish = np.array([4, 4, 6, 7])
    assert not violations(problem, finish)
    loads, ties = Loads(problem, finish), ties_of(problem, finish)
    assert drivers(loads, ties).kind.tolist() == ["date", "interest", "link", "link"]
    found = bindings(loads, ties)
    assert found.name.tolist() == [None, None, "mill", "mill"]
    assert (found.activity[2:].tolist(), found.pulled[2:].tolist()) == ([2, 2], [2, 2])
    frozen = bindings(loads, ties, Freeze(3, finish, np.array([True, True, False, False]), ()))
    assert (frozen.kind[3], frozen.activity[3]) == ("freeze", 1)
