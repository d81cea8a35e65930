"""Renewable resources as 15-bit whole numbers, four to a machine word, so that one subtraction tests them all.

Draws round up and capacities down, so whatever fits the words fits the resources. Where the figures are short
decimals or multiples of a common unit, the scale is chosen to round nothing, and exact fits stay possible.
"""

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.core.demand import Words
from orepass.core.room import GUARD

FULL = 2**15 - 1
DIVISIBLE = 32760  # by 1 to 10 and 12 to 15, so that even shares of a capacity still fill it
TRACE = 2e-3  # the most that rounding may add to a resource's draws; one that would lose more stays exact


def pack(use: Floats, free: Floats) -> tuple[Flags, Words, Words]:
    """Which resources pack; `use[activity, resource]` as [activity, word]; `free[resource, t]` as [word, t]."""
    # Room for all the activities at once is as good as unlimited, and more would only coarsen the scale.
    free = np.clip(free, 0, use.sum(axis=0)[:, None] * (1 + 1e-9))
    largest = np.maximum(free.max(axis=1, initial=0), 1e-100)
    scale = np.array([_scale(draws, limit) for draws, limit in zip(use.T, largest, strict=True)])
    need = np.ceil(use * scale * (1 - 1e-12))
    packs = need.sum(axis=0) <= (1 + TRACE) * scale * use.sum(axis=0)
    room = _words(np.floor(free.T * scale)[:, packs]) | GUARD
    return packs, _words(np.minimum(need, FULL + 1)[:, packs]), np.ascontiguousarray(room.T)


def _scale(draws: Floats, largest: float) -> float:
    for unit in (1, 10, 100, 1000, 10000):
        whole = np.round(draws * unit)
        if whole.max(initial=0) < 2**53 and np.allclose(draws * unit, whole, rtol=1e-13, atol=0):
            for per_unit in (unit, unit / max(int(np.gcd.reduce(whole.astype(np.int64))), 1)):
                if 1 <= largest * per_unit <= FULL:
                    return per_unit * (FULL // (largest * per_unit))
    return DIVISIBLE / largest * (1 + 1e-12)


def _words(amounts: Floats) -> Words:
    fields = np.zeros((len(amounts), -(-amounts.shape[1] // 4) * 4), np.uint16)
    fields[:, : amounts.shape[1]] = amounts
    return fields.view(np.uint64)
