"""What each activity's material fetches at the destinations, followed through the stockpiles that it mixes in."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats, sum_by
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.ledger import Ledger
from orepass.rules.timing import NO_SOURCE
from orepass.schedule import Schedule
from storage.design import Design
from storage.site import reaches


def flow_cash(schedule: Schedule) -> Floats:
    """Per flow: what it fetches on arrival, less rehandling."""
    flows, site = schedule.timing.flows, schedule.problem.destinations
    if site is None:
        return np.zeros(0)
    sold = (schedule.movement.moved * site.net_price[flows.destination, :, flows.period]).sum(axis=1)
    return sold - flows.amount * np.append(site.rehandling, 0)[flows.stockpile]


def material_value(schedule: Schedule, discount: Floats) -> Floats:
    """Per activity, with each period's cash weighed by its `discount`."""
    problem, flows, site = schedule.problem, schedule.timing.flows, schedule.problem.destinations
    if site is None:
        return np.zeros(problem.size)
    mined, price = flows.activity != NO_SOURCE, site.net_price * discount
    worth = price + _worth_in_stock(schedule, site, discount)
    fetched = (schedule.movement.moved * worth[flows.destination, :, flows.period]).sum(axis=1)
    return sum_by(flows.activity[mined], fetched[mined], problem.size)


def best_material_value(site: Destinations | None, period: int) -> Floats | float:
    """Per activity: what its material would fetch by its best route, at this period's prices."""
    if site is None:
        return 0.0
    worth = site.content @ site.net_price[:, :, period].T
    for pile in np.flatnonzero(site.is_stockpile):
        reclaimed = worth[:, site.feeds[pile]].max(axis=1) - site.rehandling[pile] * site.content[:, MATERIAL]
        worth[:, pile] += np.maximum(reclaimed, 0)
    return np.where(site.routed, np.where(site.takes, worth, -np.inf).max(axis=1, initial=-np.inf), 0.0)


def earlier_sales(design: Design, done: Ledger) -> Floats:
    """[price line at a plant, entry]: of work done before a re-plan, which has no flows. In the design's money.

    Its material went at once to the plant that pays most for it, less a share for what the stockpiles still hold.
    """
    site = design.places(as_mined=True)
    assert site is not None
    site = replace(site, price=design.line_prices(off_curve=True)[len(design.priced) :])
    period = np.clip(done.period, 1, site.price.shape[1])
    mined = site.content[done.activity] * (done.share * site.routed[done.activity])[:, None]
    worth = np.einsum("ec,dce->ed", mined, site.net_price[:, :, period])
    can_go = (reaches(design.destinations, design.quantities_as_mined) & ~site.is_stockpile)[done.activity]
    plant = np.where(can_go, worth, -np.inf).argmax(axis=1)
    is_ore = worth[np.arange(len(plant)), plant] > 0
    ore, kept = mined[is_ore].sum(axis=0), site.opening.sum(axis=0)
    mined[is_ore] *= np.clip(1 - np.divide(kept, ore, out=np.zeros_like(ore), where=ore > 0), 0, 1)
    return np.asarray(mined.T[site.priced_content] * site.price[:, period - 1] * (site.priced_at[:, None] == plant))


def _worth_in_stock(schedule: Schedule, site: Destinations, discount: Floats) -> Floats:
    """[destination, content, period]: what a unit on a stockpile at the period's end goes on to fetch."""
    flows, worth = schedule.timing.flows, np.zeros(site.net_price.shape)
    period, pile, plant, amount = (
        column[flows.activity == NO_SOURCE]
        for column in (flows.period, flows.stockpile, flows.destination, flows.amount)
    )
    held = schedule.movement.stock[pile, MATERIAL, period - 1]
    share = np.minimum(np.divide(amount, held, out=np.zeros_like(held), where=held > 0), 1)
    net = site.net_price[plant, :, period]
    net[:, MATERIAL] -= site.rehandling[pile]
    np.add.at(worth.transpose(0, 2, 1), (pile, period - 1), net * (share * discount[period])[:, None])
    stays = np.ones((len(site.names), len(discount)))
    np.subtract.at(stays, (pile, period), share)
    for later in range(period.max(initial=0), 0, -1):
        worth[:, :, later - 1] += stays[:, later, None] * worth[:, :, later]
    return worth
