"""Geometric time: cells and windows widen as discounting lowers what is at stake, so a long horizon adds few."""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.problem import Problem

MOST_WIDENING = 100  # of the last periods' cells against the first


def widening(problem: Problem) -> Floats:
    """Per period: a factor on a step, which leaves about as many cells in all."""
    density = np.maximum(problem.discount, 1 / MOST_WIDENING)
    return density.mean() / density


def widths(problem: Problem, step: int) -> Ints:
    """Per period: the step, halved or doubled some times. A step of one period stays whole, as it is exact."""
    doublings = np.round(np.log2(widening(problem))) * (step > 1)
    return np.maximum(step * 2**doublings, 1).astype(np.int64)


def marks(width: Ints) -> Ints:
    """Periods from 0 on, each as far from the next as the `width` there."""
    found, period = [], 0
    for end in [*(np.flatnonzero(np.diff(width)) + 1).tolist(), len(width)]:
        if period < end:
            found.append(np.arange(period, end, width[period]))
            period = int(found[-1][-1] + width[period])
    return np.concatenate(found)
