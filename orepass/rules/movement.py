"""What a schedule's flows bring to each destination. A stockpile mixes perfectly."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.rules.destinations import MATERIAL, Destinations, per_unit
from orepass.rules.timing import NO_SOURCE, Flows


class Movement(NamedTuple):
    """Periods are 0..horizon."""

    moved: Floats
    """[flow, content]"""
    arrivals: Floats
    """[destination, content, period]"""
    stock: Floats
    """[destination, content, period]: at the period's end. Period 0 has the opening stock."""
    reclaimed: Floats
    """[destination, period]: the material taken off it."""

    @classmethod
    def of(cls, site: Destinations, flows: Flows, horizon: int) -> "Movement":
        """Reclaiming draws on what a stockpile held at the end of the period before."""
        mined, taken = np.flatnonzero(flows.activity != NO_SOURCE), np.flatnonzero(flows.activity == NO_SOURCE)
        moved = np.zeros((len(flows.amount), site.content.shape[1]))
        moved[mined] = flows.amount[mined, None] * site.grade[flows.activity[mined]]
        arrivals, reclaimed = np.zeros((horizon + 1, *site.opening.shape)), np.zeros((horizon + 1, len(site.names)))
        np.add.at(arrivals, (flows.period[mined], flows.destination[mined]), moved[mined])
        np.add.at(reclaimed, (flows.period[taken], flows.stockpile[taken]), flows.amount[taken])

        stock = arrivals * site.is_stockpile[:, None]
        stock[0] = site.opening
        # The material alone says what share of each stockpile stays, and every content keeps that share.
        held = np.cumsum(stock[:, :, MATERIAL] - reclaimed, axis=0)[:-1]
        stays = 1 - np.minimum(np.divide(reclaimed[1:], held, out=np.ones_like(held), where=held > 0), 1)
        for period in range(1, horizon + 1) if site.is_stockpile.any() else ():
            stock[period] += stock[period - 1] * stays[period - 1, :, None]

        moved[taken] = flows.amount[taken, None] * per_unit(stock[flows.period[taken] - 1, flows.stockpile[taken]])
        np.add.at(arrivals, (flows.period[taken], flows.destination[taken]), moved[taken])
        return cls(moved, arrivals.transpose(1, 2, 0), stock.transpose(1, 2, 0), reclaimed.T)
