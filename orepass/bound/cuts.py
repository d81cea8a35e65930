"""Rows that count how many large activities fit at once.

An LP runs 2.6 drives where two fit. Measure each draw in whole multiples of some unit, rounding down; a knapsack
gives the most multiples that real activities can hold within the capacity. That is a further renewable resource.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.fractional import Fractional
from orepass.bound.rows import Rows
from orepass.core.limits import daily_limits
from orepass.preprocess.windows import most_capacity
from orepass.problem import CAPACITY_TOLERANCE, Problem

MOST_CUTS = 16
NEW_CUTS = 4
UNITS_TRIED = 40
MOST_MULTIPLES = 120
MOST_SIDE_BY_SIDE = 15  # with more activities at once, rounding loses more than it finds
LEAST_EXCESS = 0.003


def add_cuts(rows: Rows, problem: Problem, fractional: Fractional) -> Rows:
    """Add the cuts that the solution exceeds most, one per resource, in the windows where it comes near them."""
    lengths, found, capacities = np.diff(rows.edges), [], most_capacity(problem)
    for resource in np.flatnonzero(~problem.cumulative).tolist():
        draw, capacity = problem.use[:, resource], capacities[resource] * rows.masks[rows.mask[resource], 1:]
        units = _units(draw, float(capacity.max()))
        if len(units) == 0:
            continue
        multiples = np.floor(draw[:, None] / units)
        most = np.array([most_multiples(draw, each.astype(np.int64), capacity) for each in multiples.T])
        load = np.add.reduceat(fractional.daily_load(problem, multiples), rows.edges[:-1], axis=1)
        fullness = load / np.maximum(np.add.reduceat(most, rows.edges[:-1], axis=1), 1)
        excess = np.maximum(fullness - 1, 0) @ lengths / max(lengths @ (load.max(axis=0) > 1e-6), 1)
        best = int(np.argmax(excess))
        if excess[best] > LEAST_EXCESS:
            limit = np.where(np.repeat(fullness[best] > 0.7, lengths), most[best], np.inf)
            found.append((-excess[best], resource, multiples[:, best], limit))
    derived = int(np.count_nonzero(rows.source != np.arange(len(rows.source))))
    for _, resource, use, limit in sorted(found)[: min(NEW_CUTS, max(MOST_CUTS - derived, 0))]:
        rows = rows.extended(daily_limits(use[:, None], limit[None], np.zeros(1, bool)), resource, rows.mask[resource])
    return rows


def most_multiples(draw: Floats, multiples: Ints, capacity: Floats) -> Floats:
    """For each capacity, the largest total of `multiples` among activities whose draws fit it together."""
    room = capacity * (1 + 10 * CAPACITY_TOLERANCE)
    counted = multiples > 0
    ceiling = int(room.max() * np.max(multiples[counted] / draw[counted], initial=0)) + 1
    least_draw = np.append(0.0, np.full(ceiling, np.inf))  # by total
    for multiple in np.unique(multiples[counted & (multiples <= ceiling)]):
        for each in np.sort(draw[multiples == multiple])[: ceiling // multiple]:
            least_draw[multiple:] = np.minimum(least_draw[multiple:], least_draw[:-multiple] + each)
    at_least = np.minimum.accumulate(least_draw[::-1])[::-1]
    return np.searchsorted(at_least, room, side="right").astype(float) - 1


def _units(draw: Floats, capacity: float) -> Floats:
    """Units just below common draws and their fractions, and just above even shares of the capacity."""
    draw = draw[draw > 0]
    if len(draw) == 0 or capacity > MOST_SIDE_BY_SIDE * np.average(draw, weights=draw):
        return np.zeros(0)
    common = np.quantile(draw, np.linspace(0, 1, UNITS_TRIED // 4), method="nearest") * (1 - 1e-9)
    shares = capacity / np.arange(2, 2 + UNITS_TRIED // 4) * (1 + 1e-6)
    units = np.unique(np.concatenate((common, common / 2, common / 3, shares)))
    return units[(units * MOST_MULTIPLES > capacity) & (units <= draw.max()) & (units > 0)]
