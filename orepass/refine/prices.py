"""The prices of the last LP, by resource and by target."""

from itertools import pairwise

import numpy as np

from orepass.arrays import Floats
from orepass.bound.relaxation import Relaxation
from orepass.problem import Problem
from orepass.result import ShadowPrice


def shadow_prices(problem: Problem, relaxation: Relaxation) -> list[ShadowPrice]:
    if relaxation.shadow_prices is None:
        return []
    edges, first_cell = relaxation.rows.edges.tolist(), relaxation.instance.limits.first_cell
    return [
        ShadowPrice(
            resource,
            first + 1,
            last,
            float(relaxation.shadow_prices[first_cell[resource] + first + 1 :][: last - first].mean()),
        )
        for resource in range(len(problem.capacity))
        for first, last in pairwise(edges)
    ]


def target_prices(problem: Problem, relaxation: Relaxation) -> list[Floats]:
    """Of a minimum and a maximum on one window, at most one has a price."""
    if relaxation.shadow_prices is None:
        return []
    limits, prices = relaxation.instance.limits, [np.zeros(target.shape) for target in problem.targets]
    for series in np.flatnonzero(limits.target >= 0):
        number = limits.target[series]
        windows = np.searchsorted(limits.closes[limits.windowing[series]], problem.targets[number].edges[1:])
        prices[number][limits.group[series]] += relaxation.shadow_prices[limits.first_cell[series] + windows]
    return prices
