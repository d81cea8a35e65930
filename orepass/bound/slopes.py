"""Prices that slope within their windows.

An LP's price is level over a window, while cash is discounted by the day. A proof would then do all of a window's work
on its first day, and gain the interest on half of the window.
"""

import numpy as np

from orepass.arrays import Floats, sum_by
from orepass.bound.rows import Rows


def sloped(rows: Rows, price: Floats) -> Floats:
    """Per cell. A window keeps its mean, and takes the gentler of the slopes to its neighbours: real jumps stay."""
    limits, bands, cell = rows.limits, rows.bands, np.flatnonzero(price)
    band, middle = rows.band_of[cell], bands.last_period - bands.periods / 2
    level = sum_by(band, price[cell], len(middle)) / np.maximum(np.bincount(band, minlength=len(middle)), 1)
    ahead = np.diff(level, append=0) / np.maximum(np.diff(middle, append=0), 1)
    ahead[bands.first_cell[1:] - 1] = 0
    slope = np.median((ahead, np.roll(ahead, 1), 0 * ahead), axis=0) * ~bands.cumulative[bands.series_of_cell]
    offset, changed = limits.last_period[cell] - limits.periods[cell] / 2 - middle[band], price.copy()
    changed[cell] = np.clip(price[cell] + slope[band] * offset, 0, limits.penalty[cell])
    return changed
