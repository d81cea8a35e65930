"""Renewable resources as 15-bit whole numbers, four to a machine word, so that one subtraction tests them all.

Draws round up and capacities down, so whatever fits the words fits the resources. Where the figures are short
decimals or multiples of a common unit, the scale is chosen to round nothing, and exact fits stay possible.
"""

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.core.demand import Words
from orepass.core.profile import GUARD
from orepass.memo import per_problem
from orepass.problem import Problem

FULL = 2**15 - 1
DIVISIBLE = 32760  # by 1 to 10 and 12 to 15, so that even shares of a capacity still fill it
TRACE = 2e-3  # the most that rounding may add to a resource's draws; one that would lose more stays exact


def pack(use: Floats, free: Floats, grain: Floats) -> tuple[Flags, Words, Words]:
    """Which resources pack; `use[activity, resource]` as [activity, word]; `free[resource, t]` as [word, t]."""
    # Room for all the activities at once is as good as unlimited, and more would only coarsen the scale.
    free = np.clip(free, 0, use.sum(axis=0)[:, None] * (1 + 1e-9))
    largest = np.maximum(free.max(axis=1, initial=0), 1e-100)
    count = np.floor(largest / np.where(grain > 0, grain, np.inf) + 1e-6)
    whole = (count >= 1) & (count <= FULL)
    scale = np.where(whole, 1 / np.maximum(grain, 1e-100), DIVISIBLE / largest * (1 + 1e-12))
    need = np.ceil(use * scale * (1 - 1e-12))
    packs = need.sum(axis=0) <= (1 + TRACE) * scale * use.sum(axis=0)
    profile = _words(np.minimum(np.floor(free.T * scale), FULL)[:, packs]) | GUARD
    return packs, _words(np.minimum(need, FULL + 1)[:, packs]), np.ascontiguousarray(profile.T)


@per_problem
def grains(problem: Problem) -> Floats:
    """Per resource: the largest short decimal of which every draw is a multiple, or 0."""
    grain = np.zeros(len(problem.capacity))
    for resource, draws in enumerate(problem.use.T):
        for unit in (10000, 1000, 100, 10, 1):
            whole = np.round(draws * unit)
            if whole.max(initial=0) < 2**53 and np.allclose(draws * unit, whole, rtol=1e-13, atol=0):
                grain[resource] = np.gcd.reduce(whole.astype(np.int64)) / unit
    return grain


def _words(amounts: Floats) -> Words:
    fields = np.zeros((len(amounts), -(-amounts.shape[1] // 4) * 4), np.uint16)
    fields[:, : amounts.shape[1]] = amounts
    return fields.view(np.uint64)
