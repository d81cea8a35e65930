"""Which limit keeps each slowed activity below its full pace."""

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Floats, sum_by
from orepass.core.limits import WORKING, series_name
from orepass.planning.loads import Loads
from orepass.rules.destinations import MATERIAL
from orepass.rules.timing import NO_SOURCE
from orepass.schedule import Schedule

_FULL = 1e-3
"""A limit is used up if it has room for less than this share of the activity's full pace."""
_TELLING = 0.25
"""The share of its lost pace in which a limit must be used up, to be named."""


def slowed_by(loads: Loads) -> NDArray[np.object_]:
    """Per activity: the resource, target or plant that is used up in most of the pace that it loses, or None."""
    problem, limits, (activity, period, pace) = loads.problem, loads.limits, loads.timing.paces
    found, most = np.full(problem.size, None, object), _TELLING * sum_by(activity, 1 - pace, problem.size)

    def name(title: str, rate: Floats, free: Floats) -> None:
        """`rate` is per activity, and `free` per entry of the paces."""
        lost = sum_by(activity, (1 - pace) * (free < _FULL * rate[activity]) * (rate[activity] > 0), problem.size)
        found[lost > most], most[lost > most] = title, lost[lost > most]

    paced = (limits.kind == WORKING) & ~limits.held & (limits.rate > 0) & (most > 0)[limits.activity]
    for series in np.unique(limits.series[paced]):
        free = loads.free[limits.first_cell[series] : limits.first_cell[series + 1]]
        free = np.minimum.accumulate(free[::-1])[::-1] if limits.cumulative[series] else free
        for ahead in np.unique(limits.ahead[own := paced & (limits.series == series)]):
            draws = own & (limits.ahead == ahead)
            window = np.searchsorted(limits.closes[limits.windowing[series]], period) + ahead
            rate = sum_by(limits.activity[draws], limits.rate[draws], problem.size)
            name(series_name(problem, limits, series), rate, np.append(free, np.inf)[window])
    if (site := problem.destinations) is not None and len(pace):
        flows, arrivals = loads.timing.flows, Schedule(problem, loads.timing).movement.arrivals[:, MATERIAL]
        for plant in np.flatnonzero(~site.is_stockpile):
            sent = (flows.destination == plant) & (flows.activity != NO_SOURCE)
            rate = sum_by(flows.activity[sent], flows.amount[sent], problem.size) / np.maximum(problem.duration, 1)
            name(site.names[plant], rate, site.capacity[plant] - arrivals[plant, period])
    return found
