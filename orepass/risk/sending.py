"""Send a replay's material on by the plan's own rule.

Each tonne of an activity goes where the plan sends that tonne, the richest first. What a full destination turns away
goes to a stockpile that takes it, or else to the best plant with room. Stockpiles are reclaimed as planned, and beyond
that to make up what a plant is behind the plan, down to the stock that the plan leaves.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.jit import inline, kernel
from orepass.rules.destinations import MATERIAL
from orepass.rules.ledger import Ledger
from orepass.rules.timing import NO_SOURCE
from orepass.schedule import Schedule

_ROUNDING = 1e-7
"""Of a capacity, or of the largest flow."""


class Sent(NamedTuple):
    arrivals: Floats
    """[destination, content, period]"""
    reclaimed: Floats
    """[destination, period]"""
    turned_away: Flags
    """Per destination: whether material that was meant for it found no place at all. That earns nothing."""
    last_moved: int


class _Rule(NamedTuple):
    """Per destination, unless it says otherwise."""

    is_stockpile: Flags
    capacity: Floats
    feeds: Flags
    opening: Floats
    fallbacks: Ints
    """[activity]: the destinations that take it, in the order in which they are tried, and then -1."""
    reclaims: Floats
    """[period, stockpile, plant]: as planned."""
    feed: Floats
    """[period, plant]: as planned."""
    most_feed: Floats
    """In a period, while it catches up."""
    left_over: Floats
    """The plan's last stock."""
    from_period: int
    dust: float


class Sender:
    def __init__(self, schedule: Schedule) -> None:
        problem, flows, site = schedule.problem, schedule.timing.flows, schedule.problem.destinations
        assert site is not None
        self._site, self._schedule, places, movement = site, schedule, len(site.names), schedule.movement
        mined = flows.activity != NO_SOURCE
        reclaims = np.zeros((problem.horizon + 1, places, places))
        np.add.at(
            reclaims,
            tuple(each[~mined] for each in (flows.period, flows.stockpile, flows.destination)),
            flows.amount[~mined],
        )
        worth = np.where(site.takes, site.grade @ site.net_price[:, :, 1:].mean(axis=2).T, -np.inf)
        fallbacks = np.argsort(-np.where(site.takes & site.is_stockpile, np.inf, worth), axis=1, kind="stable")
        feed = np.ascontiguousarray(movement.arrivals[:, MATERIAL].T)
        self._rank = np.argsort(np.argsort(-worth.max(axis=1), kind="stable"))
        self._rule = _Rule(
            site.is_stockpile,
            site.capacity,
            site.feeds,
            np.tile(site.opening, 2),
            np.where(np.take_along_axis(site.takes, fallbacks, 1), fallbacks, -1),
            reclaims,
            feed,
            np.where(np.isfinite(site.capacity), site.capacity, feed.max(axis=0)),
            movement.stock[:, MATERIAL, -1].copy(),
            site.from_period,
            _ROUNDING * float(flows.amount.max(initial=0.0)),
        )
        # Along one axis of all the material, activity after activity: how much the plan has sent to each place.
        parcel, which = np.unique(flows.activity[mined] * len(feed) + flows.period[mined], return_inverse=True)
        sent = np.zeros((len(parcel) + 1, places))
        np.add.at(sent, (which + 1, flows.destination[mined]), flows.amount[mined])
        self._sent_by = np.cumsum(sent, axis=0)
        self._total = sum_by(flows.activity[mined], flows.amount[mined], problem.size)

    def send(self, ledger: Ledger, factor: Floats) -> tuple[Sent, Sent]:
        """With `factor[activity, content]` on the contents, and then without it."""
        ledger = ledger.only((self._total[ledger.activity] > 0) & (ledger.share > 0))
        activity, period, done = ledger.activity, np.maximum(ledger.period, 1), np.cumsum(ledger.share)
        first = np.flatnonzero(np.diff(activity, prepend=-1))
        done -= np.repeat((done - ledger.share)[first], np.diff(first, append=len(done)))
        begins, axis = (np.cumsum(self._total) - self._total)[activity], self._sent_by.sum(axis=1)
        ends = [begins + self._total[activity] * np.clip(share, 0, 1) for share in (done - ledger.share, done)]
        meant = np.column_stack([np.interp(ends[1], axis, to) - np.interp(ends[0], axis, to) for to in self._sent_by.T])
        turn, grade = np.argsort(period * len(factor) + self._rank[activity]), self._site.grade
        arrivals, *rest = _send(
            self._rule, np.hstack((grade * factor, grade)), activity[turn], period[turn], meant[turn]
        )
        moving = np.flatnonzero(arrivals[:, MATERIAL].sum(axis=0) > self._rule.dust)
        reclaimed, turned_away = rest
        varied, plain = (
            Sent(part, reclaimed, turned_away > 0, int(moving.max(initial=0))) for part in np.split(arrivals, 2, axis=1)
        )
        return varied, plain

    def planned_sales(self) -> Floats:
        """[activity, content], discounted. What is stocked fetches its stockpile's mean."""
        schedule, site, flows = self._schedule, self._site, self._schedule.timing.flows
        unit = site.net_price[flows.destination, :, flows.period] * schedule.problem.discount[flows.period, None]
        moved, mined = schedule.movement.moved, flows.activity != NO_SOURCE
        fetched, sales = np.zeros_like(site.opening), np.zeros_like(site.content)
        np.add.at(fetched, flows.stockpile[~mined], (moved * unit)[~mined])
        stocked = site.opening + schedule.movement.arrivals.sum(axis=2)
        unit += np.divide(fetched, stocked, out=np.zeros_like(fetched), where=stocked != 0)[flows.destination]
        np.add.at(sales, flows.activity[mined], (moved * unit)[mined])
        return sales


@inline
def _deliver(
    rule: _Rule, arrivals: Floats, stock: Floats, place: int, period: int, grade: Floats, amount: float
) -> float:
    """As much of the amount as fits. Returns the rest."""
    has = stock[place, MATERIAL] if rule.is_stockpile[place] else arrivals[place, MATERIAL, period]
    room = max(rule.capacity[place] - has, 0.0)
    taken = amount if amount <= room + _ROUNDING * rule.capacity[place] else room
    for content in range(len(grade)):
        arrivals[place, content, period] += taken * grade[content]
        stock[place, content] += taken * grade[content] * rule.is_stockpile[place]
    return amount - taken


@inline
def _reclaim(
    rule: _Rule, arrivals: Floats, stock: Floats, grade: Floats, pile: int, plant: int, period: int, amount: float
) -> float:
    """Returns what was reclaimed."""
    amount = min(amount, stock[pile, MATERIAL])
    if amount <= 0:
        return 0.0
    for content in range(len(grade)):
        grade[content] = stock[pile, content] / stock[pile, MATERIAL]
    amount -= _deliver(rule, arrivals, stock, plant, period, grade, amount)
    for content in range(len(grade)):
        stock[pile, content] -= amount * grade[content]
    return amount


@kernel
def _send(rule: _Rule, grade: Floats, activity: Ints, period: Ints, meant: Floats) -> tuple[Floats, Floats, Floats]:
    """`meant[parcel, destination]` is used up. The parcels are in order of period."""
    places, periods, stock, mixed = len(rule.capacity), len(rule.feed), rule.opening.copy(), np.zeros(grade.shape[1])
    arrivals, reclaimed = np.zeros((places, grade.shape[1], periods)), np.zeros((places, periods))
    behind, turned_away, end = np.zeros(places), np.zeros(places), 0
    for now in range(rule.from_period, periods):
        first = end
        while end < len(period) and period[end] <= now:
            end += 1
        for at in range(first, end):
            for plant in range(places):
                if not rule.is_stockpile[plant]:
                    meant[at, plant] = _deliver(
                        rule, arrivals, stock, plant, now, grade[activity[at]], meant[at, plant]
                    )
        for plant in range(places):
            behind[plant] += rule.feed[now, plant]
            for catches_up in (False, True):
                for pile in range(places):
                    fed, amount = arrivals[plant, MATERIAL, now], rule.reclaims[now, pile, plant]
                    if catches_up:
                        short = min(behind[plant], rule.most_feed[plant]) - fed
                        amount = min(short, stock[pile, MATERIAL] - rule.left_over[pile]) * rule.feeds[pile, plant]
                    if amount > rule.dust * catches_up:
                        reclaimed[pile, now] += _reclaim(rule, arrivals, stock, mixed, pile, plant, now, amount)
        for at in range(first, end):
            for place in range(places):
                rest, own = meant[at, place], grade[activity[at]]
                rest = _deliver(rule, arrivals, stock, place, now, own, rest) if rest > 0 else 0.0
                for other in rule.fallbacks[activity[at]]:
                    rest = _deliver(rule, arrivals, stock, other, now, own, rest) if other >= 0 and rest > 0 else rest
                turned_away[place] += rest > rule.dust
        for plant in range(places):
            behind[plant] -= arrivals[plant, MATERIAL, now]
    return arrivals, reclaimed, turned_away
