"""What the destinations can take of work that cannot wait, or has no choice of where its material goes."""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.problem import Problem
from orepass.rules.destinations import MATERIAL, Destinations, per_unit
from orepass.rules.timing import Timing
from orepass.schedule import Schedule

_HALVINGS = 24
_ROUNDING = 1e-10


def plant_intakes(problem: Problem) -> tuple[Floats, Floats]:
    """As resources: `use[activity, set]` and `capacity[set, period - 1]`.

    There is one for each set of plants with capacities that alone take some activity's material.
    """
    if (site := problem.destinations) is None:
        return np.zeros((problem.size, 0)), np.zeros((0, problem.horizon))
    is_open = site.is_stockpile | np.isinf(site.capacity)
    captive = site.routed & (problem.duration > 0) & ~(site.takes & is_open).any(axis=1)
    sets = np.unique(site.takes[captive], axis=0)
    within = captive[:, None] & ~(site.takes @ ~sets.T)
    rate = site.content[:, MATERIAL] / np.maximum(problem.duration, 1)
    capacity = np.where(sets, site.capacity, 0.0).sum(axis=1)
    return within * rate[:, None], np.repeat(capacity[:, None], problem.horizon, axis=1)


def routable_shares(problem: Problem, pinned: Timing) -> Floats:
    """Per activity: a share of its material for which, with no other work, the destinations surely have room."""
    site = problem.destinations
    assert site is not None
    ledger = Schedule(problem, pinned).ledger
    ledger = ledger.only(site.routed[ledger.activity] & (ledger.period >= site.from_period))
    # Work with the fewest places to go chooses first.
    turn = np.lexsort((site.takes.sum(axis=1)[ledger.activity], ledger.period))
    activity, amount = ledger.activity[turn], (site.content[ledger.activity, MATERIAL] * ledger.share)[turn]

    def short_at(shares: Floats) -> Ints:
        rest = _turned_away(problem, site, activity, ledger.period[turn], amount * shares[activity])
        return activity[rest > _ROUNDING * amount]

    # Those that lack room are cut back alike, by bisection.
    is_cut, fits, too_much = np.zeros(problem.size, bool), 0.0, 1.0
    while len(short := short_at(1.0 - is_cut)):
        is_cut[short] = True
    for _ in range(_HALVINGS if is_cut.any() else 0):
        share = (fits + too_much) / 2
        fits, too_much = (fits, share) if len(short_at(np.where(is_cut, share, 1.0))) else (share, too_much)
    return np.where(is_cut, fits, 1.0)


def _turned_away(problem: Problem, site: Destinations, activity: Ints, period: Ints, amount: Floats) -> Floats:
    """Per parcel, if each period fills the plants, with parcels and then from stock, and then the stockpiles."""
    rest, stock, piles = amount.copy(), site.opening[:, MATERIAL].copy(), site.is_stockpile
    ceilings = [each for each in problem.targets if each.at and each.penalty is None and each.weight is None]
    allowed = [np.r_[np.inf, target.upper, np.inf] for target in ceilings]
    richest = np.vstack((site.grade[activity], per_unit(site.opening))).max(axis=0)

    def deliver(room: Floats, place: int, now: int, offered: float, grade: Floats) -> float:
        limits = [
            (left, np.searchsorted(target.edges, now), grade[target.content])
            for target, left in zip(ceilings, allowed, strict=True)
            if place in target.at and grade[target.content] > 0
        ]
        taken = max(min(offered, room[place], *(left[window] / each for left, window, each in limits)), 0.0)
        room[place] -= taken
        for left, window, each in limits:
            left[window] -= taken * each
        return float(taken)

    for now in np.unique(period):
        room, parcels = site.capacity - stock, np.flatnonzero(period == now)
        for at, plant in np.argwhere(site.takes[activity[parcels]] & ~piles):
            rest[parcels[at]] -= deliver(room, plant, now, rest[parcels[at]], site.grade[activity[parcels[at]]])
        for pile, plant in np.argwhere(site.feeds):
            reclaimed = deliver(room, plant, now, stock[pile], richest)
            stock[pile], room[pile] = stock[pile] - reclaimed, room[pile] + reclaimed
        for at, pile in np.argwhere(site.takes[activity[parcels]] & piles):
            stocked = deliver(room, pile, now, rest[parcels[at]], site.grade[activity[parcels[at]]])
            rest[parcels[at]], stock[pile] = rest[parcels[at]] - stocked, stock[pile] + stocked
    return rest
