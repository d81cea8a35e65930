"""A problem whose links hold however its activities are slowed, so that proofs can reason about full-pace runs.

Put any full-pace run between the real start and finish of each activity in its place. Finish-to-start links still hold.
A link that hangs on a predecessor's start, or on a successor's finish, holds once it is eased by the most that slowing
can stretch that activity, and a `max_lag` the other way round.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.core.graph import longest_span, most_periods
from orepass.memo import per_problem
from orepass.problem import NO_MAX_LAG, Problem


def relaxed(problem: Problem) -> Problem:
    """Every feasible schedule of the problem keeps its links. Without pace it is the problem itself."""
    return _relaxed(problem) if problem.may_slow.any() else problem


@per_problem
def _relaxed(problem: Problem) -> Problem:
    stretch = _stretch(problem)
    before, after = stretch[problem.predecessor], stretch[problem.successor]
    or_stand_in = np.where(problem.order_only, stretch.max(), before)
    delay = problem.delay - problem.from_start * or_stand_in - ~problem.to_start * after
    slack = ~problem.from_start * before + problem.to_start * after
    max_lag = np.where(problem.max_lag == NO_MAX_LAG, NO_MAX_LAG, problem.max_lag + slack)
    return replace(problem, delay=delay, max_lag=max_lag)


def _stretch(problem: Problem) -> Ints:
    """The most elapsed periods by which an activity's full-pace run can lie from either of its real ends."""
    return longest_span(problem, problem.calendar, most_periods(problem) - problem.duration)
