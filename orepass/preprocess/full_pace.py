"""A problem whose links hold however its activities are slowed, so that proofs can reason about full-pace runs.

Put any full-pace run between the real start and finish of each activity in its place. Finish-to-start links still hold.
A link that hangs on a predecessor's start, or on a successor's finish, holds once it is eased by the most that slowing
can stretch that activity, and a `max_lag` the other way round.
"""

import numpy as np

from orepass.arrays import Ints
from orepass.core.graph import longest_span, most_periods
from orepass.memo import per_problem
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem


def relaxed(problem: Problem) -> Problem:
    """Every feasible schedule of the problem keeps its links. Without pace or `order_only` it is the problem itself."""
    return _relaxed(problem) if problem.may_slow.any() or problem.order_only.any() else problem


@per_problem
def _relaxed(problem: Problem) -> Problem:
    group = problem.successor * (problem.any_of.max(initial=0) + 2) + problem.any_of
    # A group with an `order_only` link can be met with none of its predecessors.
    kept = (problem.any_of == ALWAYS_NEEDED) | ~np.isin(group, group[problem.order_only])
    stretch = _stretch(problem)
    before, after = stretch[problem.predecessor], stretch[problem.successor]
    delay = problem.delay - problem.from_start * before - ~problem.to_start * after
    slack = ~problem.from_start * before + problem.to_start * after
    max_lag = np.where(problem.max_lag == NO_MAX_LAG, NO_MAX_LAG, problem.max_lag + slack)
    return problem.with_links(kept, delay=delay[kept], max_lag=max_lag[kept])


def _stretch(problem: Problem) -> Ints:
    """The most elapsed periods by which an activity's full-pace run can lie from either of its real ends."""
    return longest_span(problem, problem.calendar, most_periods(problem) - problem.duration)
