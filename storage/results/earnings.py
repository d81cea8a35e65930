"""A schedule's cash, with revenue and cost apart."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.schedule import CashEntries, Schedule, figures_of
from storage.results.placement import Placement


class Earnings(NamedTuple):
    """Per entry of `entries`. Revenue is the design's own, and the sales that bring money in. The rest is cost."""

    entries: CashEntries
    own_revenue: Floats
    revenue: Floats
    cost: Floats

    @classmethod
    def of(cls, placement: Placement, schedule: Schedule) -> "Earnings":
        design, entries, inflation = placement.design, schedule.cash_entries, placement.inflation
        income = figures_of(entries.ledger, design.activities["revenue"].to_numpy(), design.money_as_mined("revenue"))
        own = income * entries.ledger.share * np.where(entries.sunk, 1.0, design.scenario.changes.revenue_factor)
        revenue = own + np.maximum(entries.sold, 0).sum(axis=1) / inflation
        return cls(entries, own, revenue, own - (entries.value + np.minimum(entries.sold, 0).sum(axis=1)) / inflation)
