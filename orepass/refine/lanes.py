"""Renewable resources as 15-bit whole numbers, four to a machine word, so that one subtraction tests them all.

Draws round up and capacities down, so whatever fits the lanes fits the resources. Where the figures are short
decimals or multiples of a common unit, the scale is chosen to round nothing, and exact fits stay possible.
"""

import numpy as np
from numpy.typing import NDArray

from orepass.problem import Floats

Words = NDArray[np.uint64]

FULL = 2**15 - 1
DIVISIBLE = 32760  # by 1 to 10 and 12 to 15, so that even shares of a capacity still fill it
GUARD = np.uint64(0x8000_8000_8000_8000)
"""Set in every lane of a capacity. Subtracting a draw that does not fit clears it."""


def pack(use: Floats, capacity: Floats, largest: Floats) -> tuple[Words, Words]:
    """`use[activity, resource]` as [activity, word], and `capacity[resource, period]` as [word, period].

    No capacity is above its resource's `largest`, but for the tolerance.
    """
    scale = np.array([_scale(draws, max(limit, 1e-100)) for draws, limit in zip(use.T, largest, strict=True)])
    need = np.minimum(np.ceil(use * scale * (1 - 1e-12)), FULL + 1)
    room = np.floor(capacity.T * scale)
    return _words(need), np.ascontiguousarray((_words(room) | GUARD).T)


def _scale(draws: Floats, largest: float) -> float:
    for unit in (1, 10, 100, 1000, 10000):
        whole = np.round(draws * unit)
        if whole.max(initial=0) < 2**53 and np.allclose(draws * unit, whole, rtol=1e-13, atol=0):
            for per_unit in (unit, unit / max(int(np.gcd.reduce(whole.astype(np.int64))), 1)):
                if 1 <= largest * per_unit <= FULL:
                    return per_unit * (FULL // (largest * per_unit))
    return DIVISIBLE / largest


def _words(amounts: Floats) -> Words:
    lanes = np.zeros((len(amounts), -(-amounts.shape[1] // 4) * 4), np.uint16)
    lanes[:, : amounts.shape[1]] = amounts
    return lanes.view(np.uint64)
