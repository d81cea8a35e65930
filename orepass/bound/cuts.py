"""Rows that count how many large activities fit at once.

An LP runs 2.6 drives where two fit. The resource in whole multiples of some unit is a further one.
"""

from dataclasses import replace

import numpy as np

from orepass.bound.fractional import Fractional
from orepass.bound.rows import Rows
from orepass.core.limits import daily_limits
from orepass.core.multiples import in_multiples, whole_draws
from orepass.preprocess.windows import most_capacity
from orepass.problem import Problem

MOST_CUTS = 16
NEW_CUTS = 4
MOST_SIDE_BY_SIDE = 15  # with more activities at once, rounding loses more than it finds
LEAST_EXCESS = 0.003


def add_cuts(rows: Rows, problem: Problem, fractional: Fractional) -> Rows:
    """Add the cuts that the solution exceeds most, one per resource, in the windows where it comes near them."""
    lengths, found, capacities = np.diff(rows.edges), [], most_capacity(problem)
    for resource in np.flatnonzero(~problem.cumulative).tolist():
        draw, capacity = whole_draws(problem, resource), capacities[resource] * rows.masks[rows.mask[resource], 1:]
        if (measured := in_multiples(draw, capacity, MOST_SIDE_BY_SIDE)) is None:
            continue
        multiples, most = measured
        load = np.add.reduceat(fractional.daily_load(problem, multiples), rows.edges[:-1], axis=1)
        fullness = load / np.maximum(np.add.reduceat(most, rows.edges[:-1], axis=1), 1)
        excess = np.maximum(fullness - 1, 0) @ lengths / max(lengths @ (load.max(axis=0) > 1e-6), 1)
        best = int(np.argmax(excess))
        if excess[best] > LEAST_EXCESS:
            limit = np.where(np.repeat(fullness[best] > 0.7, lengths), most[best], np.inf)
            found.append((-excess[best], resource, multiples[:, best], limit))
    for _, resource, use, limit in sorted(found)[: min(NEW_CUTS, max(MOST_CUTS - rows.cuts, 0))]:
        cut = daily_limits(use[:, None], limit[None], np.zeros(1, bool))
        cut = replace(cut, held=cut.rate > 0)
        rows = replace(rows.extended(cut, resource, rows.mask[resource]), cuts=rows.cuts + 1)
    return rows
