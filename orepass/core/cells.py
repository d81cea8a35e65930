"""Where the cells of some series lie in time.

A daily limit on each level of a long life of mine makes millions. Limits that differ only in their figures or draws
therefore share one `Cells`.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from orepass.arrays import Ints
from orepass.core.graph import ranges


@dataclass(frozen=True, eq=False)
class Cells:
    closes: tuple[Ints, ...]
    windowing: Ints

    @cached_property
    def first(self) -> Ints:
        """Per series, and then their number."""
        return np.append(0, np.cumsum(np.array([len(each) for each in self.closes])[self.windowing]))

    @cached_property
    def series(self) -> Ints:
        return np.repeat(np.arange(len(self.windowing)), np.diff(self.first))

    @cached_property
    def last_period(self) -> Ints:
        starts = np.cumsum([0, *map(len, self.closes)])
        return np.concatenate(self.closes)[ranges(starts[self.windowing], np.diff(self.first))]

    @cached_property
    def periods(self) -> Ints:
        periods = np.diff(self.last_period, prepend=0)
        periods[self.first[:-1]] = self.last_period[self.first[:-1]]
        return np.maximum(periods, 1)


_in_use: WeakValueDictionary[tuple[bytes, ...], Cells] = WeakValueDictionary()


def cells_of(closes: tuple[Ints, ...], windowing: Ints) -> Cells:
    """Callers must not change their arrays."""
    return _in_use.setdefault((windowing.tobytes(), *(each.tobytes() for each in closes)), Cells(closes, windowing))
