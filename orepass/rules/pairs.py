"""Rules that name two things: activities kept apart, and an activity that expands a resource."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints


class Apart(NamedTuple):
    """If both are scheduled, one finishes at least `gap` periods before the other starts."""

    first: Ints
    second: Ints
    gap: Ints

    def subset(self, keep: Flags, position: Ints) -> "Apart":
        kept = keep[self.first] & keep[self.second]
        return Apart(position[self.first[kept]], position[self.second[kept]], self.gap[kept])


class Expansions(NamedTuple):
    """From the period after the activity finishes, the resource has `amount` more in every period."""

    activity: Ints
    resource: Ints
    amount: Floats

    def subset(self, keep: Flags, position: Ints) -> "Expansions":
        kept = keep[self.activity]
        return Expansions(position[self.activity[kept]], self.resource[kept], self.amount[kept])


_NONE = np.zeros(0, np.int64)
NOTHING_APART = Apart(_NONE, _NONE, _NONE)
NO_EXPANSIONS = Expansions(_NONE, _NONE, np.zeros(0))
