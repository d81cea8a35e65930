"""What work that cannot move leaves of the resources."""

import numpy as np

from orepass.arrays import Floats
from orepass.problem import Problem


def capacity_left(problem: Problem, used: Floats, from_period: int = 1) -> Floats:
    """For new work from this period on. A cumulative resource brings its stock along, or first pays off its debt."""
    free = np.maximum(problem.capacity - used, 0.0)
    free[:, : from_period - 1] = 0.0
    for resource in np.flatnonzero(problem.cumulative):
        stock = np.cumsum(problem.capacity[resource] - used[resource])[from_period - 1 :]
        never_needed = np.maximum(np.minimum.accumulate(stock[::-1])[::-1], 0.0)
        free[resource, from_period - 1 :] = np.diff(never_needed, prepend=0.0)
    return free
