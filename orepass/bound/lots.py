"""Stockpiles in the LP. Each is a few *lots* of like value, with variables for each lot and window of time.

What goes onto a stockpile is counted as if it went on to the stockpile's first plant at once. A lot's stock then moves
that much from each window to the next, at the lot's mean grade. So the variables are small corrections to a plan
without stockpiles, which a first-order method finds far sooner than it would the whole flows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.rows import Rows
from orepass.bound.site_limits import SiteLimits
from orepass.core.limits import daily_limits
from orepass.rules.destinations import MATERIAL, per_unit

LOTS = 4  # of a stockpile, beside its opening stock
NONE = -1


class Parcels(NamedTuple):
    """Material that moves or lies somewhere, evenly over some working periods."""

    duration: Ints
    calendar: Ints
    arrives: Floats
    """[parcel, destination, content]. It is negative where the parcel takes back what another has brought."""
    lot: Ints
    leaves: Floats
    """The material that it takes from the lot's balance."""
    lies: Floats
    """The material that takes up room on the stockpile."""
    rehandling: Floats

    def joined(self, other: "Parcels") -> "Parcels":
        return Parcels._make(map(np.concatenate, zip(self, other, strict=True)))


class LotVariables(NamedTuple):
    """Each is from 0 to 1, and stands for one or two parcels."""

    parcels: Parcels
    finish: Ints
    variable: Ints
    """Per parcel. The first variables are the opening stocks, which are 1."""
    fed: Ints
    """Per parcel: the plant that it is reclaimed for, or NONE."""
    openings: int


class Lots:
    def __init__(self, limits: SiteLimits) -> None:
        self.limits, self.site, site = limits, limits.site, limits.site
        activity, destination = np.nonzero(np.c_[site.takes & site.routed[:, None], ~site.routed])
        self.mode_activity, self.mode_destination = activity, np.where(site.routed[activity], destination, NONE)
        """A *mode* is an activity with one of its destinations. One that is not routed has a single mode."""
        self._mode_lot, piles = np.full(len(activity), NONE), np.flatnonzero(site.opening[:, MATERIAL] > 0).tolist()
        self._openings, contents = len(piles), list(site.opening[piles])
        for pile in np.flatnonzero(site.is_stockpile).tolist():
            modes = np.flatnonzero(self.mode_destination == pile)
            value = (site.grade[activity[modes]] @ site.net_price[site.feeds[pile]].mean(axis=2).T).max(axis=1)
            for lot in filter(len, np.array_split(modes[np.argsort(value, kind="stable")], LOTS)):
                self._mode_lot[lot] = len(piles)
                piles.append(pile)
                contents.append(site.content[activity[lot]].sum(axis=0))
        self.pile, self._content = np.array(piles, np.int64), np.array(contents).reshape(-1, site.content.shape[1])
        self.first_balance, count = limits.first_series + len(limits.limits.windowing), 2 * len(piles)
        self.balances = daily_limits(
            np.zeros((0, count)), np.zeros((count, limits.problem.horizon)), np.zeros(count, bool)
        )
        """For each lot, that no more leaves it than arrives; and then for each, that no less does."""

    def aligned(self, rows: Rows) -> Rows:
        """With a window ending wherever a plant's price can change, as a parcel could wait for that in the proof."""
        if len(self.pile) == 0:
            return rows
        windowings = np.unique(rows.bands.windowing[self.limits.first_series : self.first_balance])
        return replace(
            rows, edges=np.unique(np.concatenate((rows.edges, *(rows.bands.closes[each] for each in windowings))))
        )

    def modes(self) -> Parcels:
        """A parcel for each mode, and a blank one for the activities that the bound adds."""
        site, problem, activity, lot = self.site, self.limits.problem, self.mode_activity, self._mode_lot
        places = np.eye(len(site.names) + 1)[:, :-1]
        reached = places[self.mode_destination] + places[np.append(self._first_plant, NONE)[lot]]
        none, content = np.zeros(len(lot)), site.content[activity]
        arrives, leaves = reached[:, :, None] * content[:, None], -content[:, MATERIAL] * (lot != NONE)
        parcels = Parcels(problem.duration[activity], problem.calendar[activity], arrives, lot, leaves, none, none)
        blank = Parcels._make(np.zeros((1, *column.shape[1:]), column.dtype) for column in parcels)
        return parcels.joined(blank)

    def variables(self, edges: Ints) -> LotVariables:
        """For these windows: each lot's stock at the end of each, and what it sends to each plant."""
        site, count = self.site, len(self.pile)
        edges = np.union1d(edges[edges >= site.from_period], [site.from_period - 1])
        windows, periods, total = len(edges) - 1, np.diff(edges), self._content[:, MATERIAL]
        stocked, until = np.divmod(np.arange(count * windows), windows)
        stock, opened = np.minimum(total, site.capacity[self.pile])[stocked], np.arange(self._openings)
        feeder, plant = (np.repeat(each, windows) for each in np.nonzero(site.feeds[self.pile]))
        during = np.arange(len(feeder)) % windows
        sent, kept = (
            np.minimum(total[feeder], site.capacity[plant] * periods[during]),
            np.flatnonzero(until + 1 < windows),
        )
        first, places = self._openings, np.eye(len(site.names))
        # The lot, window, variable and material taken: of openings, stocks, stocks carried in, and reclaiming.
        lot = np.concatenate((opened, stocked, stocked[kept], feeder))
        window = np.concatenate((0 * opened, until, until[kept] + 1, during))
        variable = np.concatenate(
            (opened, first + np.arange(len(stock)), first + kept, first + len(stock) + np.arange(len(sent)))
        )
        leaves = np.concatenate((-total[opened], stock, -stock[kept], sent))
        fed = np.append(np.full(len(lot) - len(plant), NONE), plant)
        reached = (places[fed] * (fed != NONE)[:, None] - places[self._first_plant[lot]]) * leaves[:, None]
        parcels = Parcels(
            periods[window],
            0 * lot,
            reached[:, :, None] * per_unit(self._content)[lot, None],
            lot,
            leaves,
            np.maximum(leaves, 0) * (fed == NONE),
            leaves * site.rehandling[self.pile[lot]] * (fed != NONE),
        )
        return LotVariables(parcels, edges[window + 1], variable, fed, first)

    @property
    def _first_plant(self) -> Ints:
        """Per lot."""
        return np.asarray(self.site.feeds[self.pile].argmax(axis=1))
