"""A problem prepared for the kernels of the refine stage."""

from typing import NamedTuple

import numpy as np

from orepass.graph import Adjacency, predecessors, required, successors, topological_order
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Flags, Floats, Ints, Problem


class Instance(NamedTuple):
    duration: Ints
    value: Floats
    discount: Floats
    earliest: Ints
    """No schedule finishes the activity sooner. These satisfy every link."""
    latest: Ints
    required: Flags
    pinned: Flags
    """Required, with only one possible finish."""
    order: Ints
    before: Adjacency
    after: Adjacency
    first_draw: Ints
    """Activity `j` draws `draw[i]` of `drawn[i]` for `i` in `first_draw[j]:first_draw[j + 1]`."""
    drawn: Ints
    draw: Floats
    cumulative: Flags
    supply: Floats
    """[resource, period]: the capacity or, for a cumulative resource, its running total. Period 0 has none."""

    def missed(self, finish: Ints) -> Flags:
        """The required activities that this schedule leaves out or finishes too late."""
        return self.required & ((finish == LEFT_OUT) | (finish > self.latest))


def prepare(problem: Problem, earliest: Ints, latest: Ints) -> Instance:
    """Every activity must have `earliest <= latest`."""
    activity, drawn = np.nonzero(problem.use)
    supply = np.pad(problem.capacity, ((0, 0), (1, 0)))
    supply[problem.cumulative] = np.cumsum(supply[problem.cumulative], axis=1)
    needed = required(problem)
    return Instance(
        problem.duration,
        problem.value,
        problem.discount,
        earliest,
        latest,
        needed,
        needed & (earliest == latest),
        topological_order(problem),
        predecessors(problem),
        successors(problem),
        np.searchsorted(activity, np.arange(problem.size + 1)),
        drawn.copy(),
        problem.use[activity, drawn],
        problem.cumulative,
        supply * (1 + CAPACITY_TOLERANCE),
    )
