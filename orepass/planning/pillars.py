"""Work that an `order_only` link puts before work that has started: the retreat has passed it, so it stays."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem


def leave_pillars(future: Problem, started: Flags, pinned: Flags) -> tuple[Problem, Flags]:
    """The problem in which the pillars have no time left to be mined, and which they are. Required work is none."""
    before, after, owed = future.predecessor, future.successor, future.max_lag != NO_MAX_LAG
    plain = (future.any_of == ALWAYS_NEEDED) & ~started[before]
    soonest = (future.earliest_start + future.duration - 1)[before] + future.delay
    passed = plain & future.order_only & pinned[after] & (soonest > future.deadline[after])
    if not passed.any():
        return future, np.zeros(future.size, bool)
    # What stands in for a pillar has been passed too.
    behind = _reached(np.isin(np.arange(future.size), before[passed]), after[plain], before[plain])
    passed |= plain & future.order_only & behind[after]
    firm = future.firm & ~pinned[after]
    required = _reached(future.mandatory, np.append(after[firm], before[owed]), np.append(before[firm], after[owed]))
    pillars = np.isin(np.arange(future.size), before[passed]) & ~required
    return replace(future, earliest_start=np.where(pillars, future.horizon + 2, future.earliest_start)), pillars


def _reached(marked: Flags, source: Ints, target: Ints) -> Flags:
    marked = marked.copy()
    while len(more := target[marked[source] & ~marked[target]]):
        marked[more] = True
    return marked
