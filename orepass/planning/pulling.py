"""The work that has to move too, if an activity is to be sooner and every tie is to hold."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Ints
from orepass.core.clock import Clock, due_before, opening
from orepass.core.jit import step
from orepass.planning.ties import Ties

NOBODY = -1
TOO_MANY = -2
_TERMS = ("before", "after", "lag", "lag_calendar", "from_start", "to_start")
_TIE = np.dtype([(name, np.int64) for name in (*_TERMS, "constant", "delay")])


class Pull(NamedTuple):
    ties: NDArray[Any]
    """As the links of `core.clock`, in the order of their `after`."""
    first_tie: Ints
    earliest_start: Ints
    most: int
    """The activities that may move together."""

    @staticmethod
    def along(ties: Ties, earliest_start: Ints, most: int) -> "Pull":
        ties, records = ties.only(np.argsort(ties.after, kind="stable")), np.zeros(len(ties.after), _TIE)
        for name in _TERMS:
            records[name] = getattr(ties, name)
        first_tie = np.searchsorted(ties.after, np.arange(len(earliest_start) + 1))
        return Pull(records, first_tie, np.array(earliest_start, np.int64), most)

    @staticmethod
    def nothing(size: int) -> "Pull":
        return Pull(np.zeros(0, _TIE), np.zeros(size + 1, np.int64), np.full(size, np.iinfo(np.int64).min), 1)


@step
def pull_along(pull: Pull, clock: Clock, old: Ints, new: Ints, members: Ints) -> tuple[int, int]:
    """Bring forward in `new` what the first of the `members` needs, each no more than it must, and list it there.

    Returns the number of members, and one that would be before its earliest start, or TOO_MANY, or NOBODY.
    """
    count, at, again = 1, 0, False
    while at < count:
        each = members[at]
        if opening(clock, each, new[each]) + 1 < pull.earliest_start[each]:
            return count, each
        for tie in pull.ties[pull.first_tie[each] : pull.first_tie[each + 1]]:
            before, due = tie["before"], due_before(clock, tie, new[each])
            if due < new[before]:
                if new[before] != old[before]:
                    again = True
                elif count == pull.most:
                    return count, TOO_MANY
                else:
                    members[count], count = before, count + 1
                new[before] = due
        at += 1
        if at == count and again:
            at, again = 0, False
    return count, NOBODY
