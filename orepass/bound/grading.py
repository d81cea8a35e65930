"""The grid of a proof: narrow cells near the finishes that matter, and ever wider ones away from them.

A wide cell flatters a schedule, but where the prices make a finish a bad one, that does not make it the best. Cells
also widen as discounting lowers what is at stake, so a long horizon adds few.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.chains import Chains
from orepass.bound.geometric import widening
from orepass.bound.grid import Grid, chain_spans, make_grid
from orepass.core.closure import Nodes
from orepass.core.jit import kernel
from orepass.preprocess.instance import Instance

WIDEST_STEPS = 4
NEAR_DURATIONS = 4  # cells are twice as wide so far from a finish as they are at it
BISECTIONS = 7


def graded_grid(instance: Instance, chains: Chains, step: int, activity: Ints, finish: Ints) -> Grid:
    """Narrow near these finishes of activities, and with no more cells than the even grid of this step."""
    problem, (origin, last) = instance.problem, chain_spans(instance, chains)
    chain = chains.chain_of(problem.size)[activity]
    order = np.lexsort((finish, chain))
    marks = np.searchsorted(chain[order], np.arange(len(origin) + 1)), finish[order].astype(np.int64)
    near, most = NEAR_DURATIONS * max(float(problem.duration.mean()), 1.0), np.sum((last - origin) // step + 1)
    wider, widest = widening(problem), WIDEST_STEPS * step
    cells, (low, high) = None, (step / (near + problem.horizon), step / near)
    for _ in range(BISECTIONS if step > 1 else 0):
        slope = float(np.sqrt(low * high))
        first_cell, opens = _graded_cells(origin, last, *marks, wider, near, slope, widest, most)
        cells, low, high = (cells, slope, high) if len(opens) == 0 else ((first_cell, opens), low, slope)
    return make_grid(instance, chains, step, cells)


@kernel
def _graded_cells(
    origin: Ints,
    last: Ints,
    first_mark: Ints,
    mark: Ints,
    widening: Floats,
    near: float,
    slope: float,
    widest: int,
    most: int,
) -> tuple[Ints, Nodes]:
    """No cells if it takes more than `most`.

    Widths are powers of two, and a cell starts at a multiple of its own: tight links then join cells' edges.
    """
    first_cell, opens, count = np.zeros(len(origin) + 1, np.int64), np.empty(most, np.int32), 0
    for chain in range(len(origin)):
        period, at, end = origin[chain], first_mark[chain], first_mark[chain + 1]
        while period <= last[chain]:
            if count == most:
                return first_cell, opens[:0]
            while at + 1 < end and abs(mark[at + 1] - period) <= abs(mark[at] - period):
                at += 1
            allowed, width = min(widest, slope * (near + abs(mark[at] - period))) if at < end else widest, 1
            while 2 * width <= allowed * widening[period] and (period - origin[chain]) % (2 * width) == 0:
                width *= 2
            opens[count], count, period = period, count + 1, period + width
        first_cell[chain + 1] = count
    return first_cell, opens[:count]
