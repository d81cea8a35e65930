"""What is uncertain, by how much, and one draw of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from orepass.arrays import Floats, Ints

_STRIDES = np.array([[3**0.5], [2**0.5], [(1 + 5**0.5) / 2]])
"""Irrational steps cover the three mine-wide factors evenly, so that percentiles settle sooner than by chance."""


@dataclass(frozen=True, kw_only=True)
class Spreads:
    """Each is the standard deviation of a lognormal factor whose mean is 1."""

    rate: float
    """Of the time that each activity takes."""
    grade: float
    price: float
    """Each metal has one factor for the whole mine and the whole plan."""
    shared: float
    """The part of the variance of log rates, and of log grades, that all activities have in common."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= 1:
                raise ValueError(f"{name} must lie in 0..1, not {value}")


class Conditions(NamedTuple):
    """How things turn out in one replay."""

    duration: Ints
    grade: Floats
    """Per activity: a factor."""
    price: Floats
    """Per metal: a factor."""
    common_time: float = 1.0
    """The part of every activity's factor on time that the whole mine shares."""
    common_grade: float = 1.0


def drawn(spreads: Spreads, duration: Ints, seed: int, replay: int, metals: int = 1) -> Conditions:
    """A replay's luck depends on neither the spreads nor the number of replays, so that two scorings compare well."""
    rng = np.random.default_rng([seed, replay, 1])
    common = ndtri((np.random.default_rng(seed).random((3, 1)) + replay * _STRIDES) % 1)
    own = rng.standard_normal((2, len(duration)))
    spread = np.array([[spreads.rate], [spreads.grade]])
    shared = _lognormal(common[:2], spread, spreads.shared)
    time, grade = shared * _lognormal(own, spread, 1 - spreads.shared)
    # Rounding by lot keeps the mean, and lets work of a few periods vary at all.
    part, whole = np.modf(duration * time)
    rounded = whole.astype(np.int64) + (rng.random(len(duration)) < part)
    price = _lognormal(np.append(common[2], rng.standard_normal(metals - 1)), spreads.price, 1.0)
    return Conditions(np.maximum(rounded, duration > 0), grade, price, *shared.ravel().tolist())


def _lognormal(normal: Floats, spread: Floats | float, share_of_variance: float) -> Floats:
    variance = share_of_variance * np.log1p(spread**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)
