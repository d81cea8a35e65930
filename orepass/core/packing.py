"""Renewable resources as 15-bit whole numbers, four to a machine word, so that one subtraction tests them all.

Draws round up and capacities down, so whatever fits the words fits the resources. Where the figures are short
decimals or multiples of a common unit, the scale is chosen to round nothing, and exact fits stay possible.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.room import GUARD, Demand, Room, Words, demand_of
from orepass.problem import Problem

FULL = 2**15 - 1
DIVISIBLE = 32760  # by 1 to 10 and 12 to 15, so that even shares of a capacity still fill it


def pack(problem: Problem, activities: Ints, free: Floats) -> tuple[Demand, Room]:
    """The demand of these activities and the room `free[resource, period]`, with the renewable resources packed."""
    renewable, use = ~problem.cumulative, problem.use[activities]
    largest = np.maximum(problem.capacity[renewable].max(axis=1), 1e-100)
    scale = np.array([_scale(draws, limit) for draws, limit in zip(use.T[renewable], largest, strict=True)])
    need = np.minimum(np.ceil(use[:, renewable] * scale * (1 - 1e-12)), FULL + 1)
    room = np.floor(np.maximum(free[renewable], 0).T * scale)
    exact = demand_of(problem.duration[activities], use[:, ~renewable], problem.cumulative[~renewable])
    packed_room = np.ascontiguousarray((_words(room) | GUARD).T)
    return exact._replace(packed=_words(need)), Room(np.ascontiguousarray(free[~renewable]), packed_room)


def _scale(draws: Floats, largest: float) -> float:
    for unit in (1, 10, 100, 1000, 10000):
        whole = np.round(draws * unit)
        if whole.max(initial=0) < 2**53 and np.allclose(draws * unit, whole, rtol=1e-13, atol=0):
            for per_unit in (unit, unit / max(int(np.gcd.reduce(whole.astype(np.int64))), 1)):
                if 1 <= largest * per_unit <= FULL:
                    return per_unit * (FULL // (largest * per_unit))
    return DIVISIBLE / largest


def _words(amounts: Floats) -> Words:
    fields = np.zeros((len(amounts), -(-amounts.shape[1] // 4) * 4), np.uint16)
    fields[:, : amounts.shape[1]] = amounts
    return fields.view(np.uint64)
