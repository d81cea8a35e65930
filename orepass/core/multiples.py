"""A resource measured in whole multiples of some unit, which counts how many large activities fit at once.

Each draw is rounded down, and a knapsack gives the most multiples that real activities can hold within the capacity.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.problem import CAPACITY_TOLERANCE, Problem

UNITS_TRIED = 40
MOST_MULTIPLES = 120


def whole_draws(problem: Problem, resource: int) -> Floats:
    """Per activity: what it draws, if slowing cannot make that less."""
    return problem.use[:, resource] * (problem.held[resource] | ~problem.may_slow)


def in_multiples(draw: Floats, capacity: Floats, most_side_by_side: float) -> tuple[Floats, Floats] | None:
    """The draws [activity, unit] and capacities [unit, period], for several units. None where more fit side by side."""
    drawn, largest = draw[draw > 0], float(capacity.max())
    if len(drawn) == 0 or largest > most_side_by_side * np.average(drawn, weights=drawn):
        return None
    if len(units := _units(drawn, largest)) == 0:
        return None
    multiples = np.floor(draw[:, None] / units)
    return multiples, np.array([most_multiples(draw, each.astype(np.int64), capacity) for each in multiples.T])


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
    common = np.quantile(draw, np.linspace(0, 1, UNITS_TRIED // 4), method="nearest") * (1 - 1e-9)
    shares = capacity / np.arange(2, 2 + UNITS_TRIED // 4) * (1 + 1e-6)
    units = np.unique(np.concatenate((common, common / 2, common / 3, shares)))
    return units[(units * MOST_MULTIPLES > capacity) & (units <= draw.max()) & (units > 0)]
