"""Lay an earlier plan out again where work may slow, or its material must be routed."""

import numpy as np

from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.core.graph import into, needs, spread
from orepass.planning.following.follower import Follower
from orepass.planning.following.order import order_of
from orepass.planning.following.script import FIXED, FORCED, HELD, WITH_TIME
from orepass.planning.rigid import finish_from
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Timing
from orepass.verify import link_faults, violations

_MOST_PASSES = 30


def paced_layout(problem: Problem, wish: Timing, budget: Budget) -> Timing | None:
    """The wished-for activities and what they need, in their order, and no further ahead than the wish has them.

    It keeps links, dates and maximums. It may miss minimums and grades. None if no such layout is found.
    """
    frozen, soonest = problem.fixed_paces.slowed(problem.size), finish_from(problem, problem.earliest_start)
    pinned = problem.mandatory & (frozen | (soonest >= problem.deadline))
    wanted, keeps = (
        spread(into(problem.size, needs(problem)), wish.scheduled | problem.mandatory),
        wish.scheduled & ~pinned,
    )
    finish = np.select([pinned, keeps, wanted], [problem.deadline, wish.finish, soonest], LEFT_OUT)
    wish = Timing(finish, wish.paces.only(keeps).joined(problem.fixed_paces))
    held = (problem.held, [target.held for target in problem.targets])
    order, manner = order_of(problem, wish, pinned, is_feasible=False), np.where(pinned, FORCED, HELD)
    follower = Follower(problem, wish, order, manner, *(np.where(each, WITH_TIME, FIXED) for each in held))
    script, before, after = follower.script, problem.predecessor, problem.successor
    script.latest[:] = problem.deadline
    for _ in range(_MOST_PASSES):
        timing = follower.follow(problem.duration, np.ones(problem.size)).timing
        if np.any(problem.mandatory & ~timing.scheduled):
            return None
        faults = link_faults(problem, timing)
        late, lost = np.maximum(faults.late, faults.overdue), np.append(before[faults.unfollowed], after[faults.broken])
        if not len(lost) and not late.any():
            return routed(problem, timing, budget)
        # Work that is not followed in time is put off by as much or, if it is pinned, loses its successor.
        np.maximum.at(script.opens, before, (problem.start(timing)[before] - 1 + late) * (late > 0) * ~pinned[before])
        script.latest[np.append(lost, after[(late > 0) & pinned[before]])] = LEFT_OUT
    return None


def routed(problem: Problem, timing: Timing, budget: Budget) -> Timing | None:
    """With its own flows, if nothing is wrong with it. None if its work is at fault, or its material finds no place."""
    if problem.destinations is None or not (faults := violations(problem, timing)):
        return timing
    if any(fault.kind not in ("material", "target") for fault in faults):
        return None
    with budget.portion(0.2) as share:
        return route(problem, Timing(timing.finish, timing.paces), share)
