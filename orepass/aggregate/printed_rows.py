"""The paper's resource rows, in which every activity finishes at the end of its interval.

That is a relaxation for a running total, but not for the row of one interval.
"""

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import CAPACITY_TOLERANCE, Problem


def printed_rows(
    problem: Problem, ends: Floats, activity: Ints, interval: Ints, is_last: Flags
) -> tuple[sparse.csr_array, Floats]:
    """`rows @ y <= limit` on the "finished by" variables."""
    supply = np.pad(np.cumsum(problem.capacity, axis=1), ((0, 0), (1, 0)))
    closing = np.minimum(np.ceil(ends), problem.horizon).astype(np.int64)
    blocks, limits = [sparse.csr_array((0, len(activity)))], [np.empty(0)]
    for resources, begins, opening in (
        (problem.cumulative, np.full(len(ends), -np.inf), np.zeros_like(closing)),
        (~problem.cumulative, np.append(0.0, ends[:-1]), np.append(0, closing[:-1])),
    ):
        if not resources.any():
            continue
        windows = zip(begins, ends, strict=True)
        finish, duration = ends[interval], problem.duration[activity]
        periods = sparse.vstack([_periods_worked(finish, duration, is_last, *window) for window in windows])
        for resource in np.flatnonzero(resources):
            blocks.append(sparse.csr_array(periods.multiply(problem.use[activity, resource])))
            limits.append(supply[resource, closing] * (1 + CAPACITY_TOLERANCE) - supply[resource, opening])
    rows = sparse.vstack(blocks, format="csr")
    rows.eliminate_zeros()
    return rows, np.concatenate(limits)


def _periods_worked(finish: Floats, duration: Ints, is_last: Flags, begin: float, end: float) -> sparse.csr_array:
    """The periods of work in a window, as a linear function of the variables."""
    overlap = np.maximum(np.minimum(finish, end) - np.maximum(finish - duration, begin), 0)
    change = overlap - np.where(is_last, 0.0, np.roll(overlap, -1))
    return sparse.csr_array(np.where(np.abs(change) > 1e-10, change, 0.0)[None])
