"""How the horizon is cut into intervals, and in which of them each activity may finish."""

import math
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.preprocess.windows import finish_windows, release
from orepass.problem import Problem


class Timeline(NamedTuple):
    """Interval `s` is `(ends[s - 1], ends[s]]`; interval 0 reaches back to period 0.

    Activity `j` may finish in the intervals `first[j]..last[j]`, and in the periods `earliest[j]..latest[j]`.
    """

    ends: Floats
    first: Ints
    last: Ints
    earliest: Floats
    latest: Floats
    as_printed: bool

    @property
    def variables(self) -> int:
        return int(np.maximum(self.last - self.first + 1, 0).sum())

    @property
    def opens(self) -> Ints:
        """The first whole period after the previous interval."""
        return np.concatenate(([0], np.floor(self.ends[:-1]) + 1)).astype(np.int64)


def geometric_ends(horizon: int, epsilon: float) -> Floats:
    """The powers of 1 + ε, from 1 to the first that reaches the horizon."""
    powers = (1.0 + epsilon) ** np.arange(math.ceil(math.log(horizon) / math.log1p(epsilon)) + 2.0)
    whole = np.round(powers)
    powers = np.where(np.abs(powers - whole) <= 1e-12 * whole, whole, powers)
    return powers[: np.searchsorted(powers, horizon) + 1]


def printed_timeline(problem: Problem, epsilon: float) -> Timeline:
    """The paper's intervals: fractional ends, the last of them past the horizon."""
    ends = geometric_ends(problem.horizon, epsilon)
    first, last = np.searchsorted(ends, release(problem)), np.searchsorted(ends, problem.deadline)
    return Timeline(ends, first, last, np.minimum(problem.duration, 1.0), np.full(problem.size, np.inf), True)


def tightened_timeline(problem: Problem, epsilon: float) -> Timeline:
    """Whole ends without repeats, clipped to the horizon, and each activity held to its own window."""
    ends = np.minimum(np.floor(geometric_ends(problem.horizon, epsilon)), problem.horizon)
    ends = np.union1d(ends, [0.0])
    earliest, latest = finish_windows(problem)
    first = np.searchsorted(ends, earliest)
    last = np.where(earliest <= latest, np.searchsorted(ends, latest), -1)
    return Timeline(ends, first, last, earliest.astype(float), latest.astype(float), False)
