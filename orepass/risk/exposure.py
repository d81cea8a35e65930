"""What each activity costs the plan by being one spread slower, or leaner.

Slowing one activity in one replay would not tell: any slip upsets a tightly packed plan, and the loss is mostly luck.
So the replays' NPVs are regressed on each activity's own overrun, once prices, grades and the pace of the whole mine
are taken out.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.risk.replay import Replayer
from orepass.risk.score import Score
from orepass.risk.spreads import Spreads, drawn

_STANDARD_ERRORS = 4.0
"""Among thousands of activities, a lower bar would name some by chance."""
_FEWEST_REPLAYS = 30


class Exposure(NamedTuple):
    loss_if_slow: Floats
    """NaN where it cannot be told from chance."""
    loss_if_lean: Floats
    """The discounted revenue on its planned dates."""


def exposure(replayer: Replayer, spreads: Spreads, seed: int, score: Score) -> Exposure:
    lean = replayer.worth_as_planned(1.0) - replayer.worth_as_planned(1 - spreads.grade)
    duration = replayer.plan.problem.duration
    if spreads.rate == 0 or len(score.npv) < _FEWEST_REPLAYS:
        return Exposure(np.full(len(lean), np.nan), lean)
    trend = np.c_[np.vander(np.log(score.common_time), 4), np.vander(np.log(score.common_grade), 3)]
    left = score.npv_of_dates - score.npv_of_dates.mean()
    left -= trend @ np.linalg.lstsq(trend, left)[0]
    # The draws are made again, as keeping them would take replays × activities of memory.
    product, square = np.zeros((2, len(duration)))
    for number, npv in enumerate(left):
        conditions = drawn(spreads, duration, seed, number)
        overrun = conditions.duration - np.maximum(duration * conditions.common_time, duration > 0)
        product += overrun * npv
        square += overrun**2
    noise = max(left.std(), 1e-9 * np.abs(score.npv_of_dates).max())
    tells = np.abs(product) > _STANDARD_ERRORS * noise * np.sqrt(square)
    return Exposure(-product / np.where(tells, square, np.nan) * duration * spreads.rate, lean)
