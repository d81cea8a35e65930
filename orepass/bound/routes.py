"""The routes in the LP, which finds the prices of the plants and stockpiles. The proof needs only those prices.

Each node of a routed activity is split into one for each destination, so that the closure chooses among them as it does
between finishes. A stockpile is a few *lots* of like value, each with a variable for its stock at the end of each
window, and one for what it sends to each plant. A lot has its parcels' mean grade, so this is an approximation.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.decomposition import ClosureModel
from orepass.bound.entries import Options, row_entries
from orepass.bound.fractional import Fractional
from orepass.bound.grid import grid_model
from orepass.bound.rows import Rows
from orepass.bound.site_limits import NO_SERIES, SiteLimits
from orepass.core.cash import Cash, best_worth, make_cash
from orepass.core.closure import Needs, needs_from_arcs
from orepass.core.graph import ranges
from orepass.core.limits import AT_FINISH, WORKING, daily_limits
from orepass.preprocess.instance import Instance
from orepass.rules.destinations import MATERIAL, per_unit

LOTS = 4  # of a stockpile, beside its opening stock
NOWHERE = -1


class RoutePlan(NamedTuple):
    """What an LP does with the material."""

    share: Floats
    """[activity, destination]"""
    reclaimed: Floats
    """[plant, period - 1]"""
    wait: Floats
    """Per destination: the mean periods that material stays there."""
    load: Floats
    """Per cell of the rows' limits."""


class _Parcels(NamedTuple):
    """Whatever moves or lies anywhere, as activities of their own: first the modes, then the lots' variables."""

    duration: Ints
    calendar: Ints
    finish: Ints
    """Only of the lots' variables."""
    destination: Ints
    lot: Ints
    content: Floats


class Routes:
    def __init__(self, limits: SiteLimits) -> None:
        self.limits, self.site, site = limits, limits.site, limits.site
        takes = site.takes & site.routed[:, None]
        activity, destination = np.nonzero(np.c_[takes, ~site.routed])
        self.mode_activity, self.mode_destination = activity, np.where(site.routed[activity], destination, NOWHERE)
        """A *mode* is an activity with one of its destinations. One that is not routed has a single mode."""
        self.mode_lot, lots = np.full(len(activity), NOWHERE), list[tuple[int, Floats, float]]()
        for pile in np.flatnonzero(site.is_stockpile).tolist():
            modes = np.flatnonzero(self.mode_destination == pile)
            value = (site.grade[activity[modes]] @ site.net_price[site.feeds[pile]].mean(axis=2).T).max(axis=1)
            for lot in filter(len, np.array_split(modes[np.argsort(value, kind="stable")], LOTS)):
                self.mode_lot[lot] = len(lots)
                lots.append((pile, site.content[activity[lot]].sum(axis=0), 0.0))
            if site.opening[pile, MATERIAL] > 0:
                lots.append((pile, site.opening[pile], site.opening[pile, MATERIAL]))
        piles, contents, openings = ([lot[part] for lot in lots] for part in range(3))
        self.lot_pile, self.lot_content = (
            np.array(piles, np.int64),
            np.array(contents).reshape(-1, site.content.shape[1]),
        )
        supply = np.zeros((len(piles), limits.problem.horizon))
        supply[:, site.from_period - 1] = openings
        self.first_balance = limits.first_series + len(limits.limits.windowing)
        kept = np.where(np.isinf(site.capacity[self.lot_pile, None]), np.inf, -supply)
        self.balances = daily_limits(
            np.zeros((0, 2 * len(lots))), np.vstack((supply, kept)), np.zeros(2 * len(lots), bool)
        )
        """For each lot, that no more leaves than arrives; and then, where room is short, that none is thrown away."""


class RoutedModel:
    """The LP of one grid, with the routes."""

    def __init__(
        self, routes: Routes, instance: Instance, rows: Rows, options: Options, needs: Needs, forced: Flags
    ) -> None:
        self._routes, self._rows, self._plain = routes, rows, options
        modes = np.bincount(routes.mode_activity, minlength=instance.problem.size)
        first_mode, self._copies = np.cumsum(modes) - modes, np.maximum(modes, 1)[options.activity]
        node = np.repeat(np.arange(needs.size), self._copies)
        self._last = last = np.cumsum(self._copies) - 1
        is_last = np.isin(np.arange(len(node)), last)
        split = Options(
            options.activity[node], options.soonest[node], options.latest[node], options.is_last[node] & is_last
        )
        self._options = split
        # An arc along a chain now reaches the next node's first copy.
        tail, onward = np.repeat(np.arange(needs.size), np.diff(needs.first)), np.flatnonzero(~split.is_last)
        across = (needs.head != tail + 1) | options.is_last[tail]
        self._parcels = parcels = _parcels(routes, rows)
        self._mode = np.where(
            modes[split.activity] > 0, ranges(first_mode[options.activity], self._copies), len(parcels.duration) - 1
        )
        self._columns = columns = len(routes.mode_activity) + np.arange(len(parcels.finish))
        size = len(node) + len(columns)
        arcs = np.append(last[tail[across]], onward), np.append(last[needs.head[across]], onward + 1)
        own = grid_model(instance, rows, split, needs_from_arcs(size, *arcs), np.isin(np.arange(size), last[forced]))

        finish = np.append(split.latest, parcels.finish)
        self._moved = moved = Options(
            np.append(self._mode, columns), finish, finish, np.append(split.is_last, columns >= 0)
        )
        self._site_rows = _site_rows(routes, rows, parcels)
        worth = best_worth(_cash(routes, parcels, rows), self._site_rows.clock, moved.activity, finish, finish)
        entries = sparse.hstack((own.rows, sparse.csc_array((own.rows.shape[0], len(columns))))) + row_entries(
            self._site_rows, moved
        )
        objective = np.pad(own.objective, (0, len(columns))) + moved.by_node(worth)
        self.model: ClosureModel = replace(own, objective=objective, rows=sparse.csc_array(entries))

    def levels(self, plain: Floats, last: RoutePlan | None) -> Floats:
        """From a solution without routes, shared out as the `last` plan has it."""
        routes, options = self._routes, self._options
        weight = np.ones(len(self._parcels.duration))
        if last is not None:
            weight[: len(routes.mode_activity)] = last.share[routes.mode_activity, routes.mode_destination] + 1e-6
        node = np.repeat(np.arange(len(plain)), self._copies)
        share = (
            self._plain.shares(plain)[node] * weight[self._mode] / sum_by(node, weight[self._mode], len(plain))[node]
        )
        total = np.cumsum(share)
        before = np.append(0.0, total[options.is_last])[np.cumsum(options.is_last) - options.is_last]
        return np.pad(np.clip(total - before, 0, 1), (0, len(self._columns)))

    def plain(self, solution: Floats) -> Floats:
        return solution[self._last]

    def plan(self, solution: Floats) -> RoutePlan:
        routes, parcels, moved, site = self._routes, self._parcels, self._moved, self._routes.site
        share, places = moved.shares(moved.rising(solution, 0.0)), len(site.names)
        taken = sum_by(moved.activity, share, len(parcels.duration))
        sent, modes = np.zeros((len(site.takes), places + 1)), len(routes.mode_activity)
        sent[routes.mode_activity, routes.mode_destination] = taken[:modes]
        amount = (taken * parcels.content[:, MATERIAL])[self._columns]
        place, periods = parcels.destination[self._columns], parcels.duration[self._columns]
        change = np.zeros((places + 1, routes.limits.problem.horizon + 1))
        np.add.at(change, (place, parcels.finish - periods), amount / periods)
        np.add.at(change, (place, parcels.finish), -amount / periods)
        lain = sum_by(routes.lot_pile[parcels.lot[self._columns]], amount * periods * (place == NOWHERE), places)
        arrived = site.content[:, MATERIAL] @ sent[:, :-1] + site.opening[:, MATERIAL]
        some, limits = share > 1e-9, self._site_rows.limits
        solved = Fractional(moved.activity[some], moved.latest[some], share[some], np.zeros(0))
        is_balance = (limits.series >= routes.first_balance) & (
            limits.series < routes.first_balance + 2 * len(routes.lot_pile)
        )
        load = solved.load(self._site_rows.clock, limits.with_draws(~is_balance))
        return RoutePlan(
            sent[:, :-1], np.cumsum(change, axis=1)[:-1, :-1].clip(0), lain / np.maximum(arrived, 1e-100), load
        )


def _parcels(routes: Routes, rows: Rows) -> _Parcels:
    """The last is a blank, for the activities that the bound adds."""
    site, problem, activity = routes.site, routes.limits.problem, routes.mode_activity
    edges = rows.bands.closes[0]
    edges = np.union1d(edges[edges >= site.from_period], [site.from_period - 1])
    lot, plant = np.nonzero(np.c_[site.feeds[routes.lot_pile], np.ones(len(routes.lot_pile), bool)])
    lot, plant, window = (
        np.repeat(lot, len(edges) - 1),
        np.repeat(plant, len(edges) - 1),
        np.tile(np.arange(len(edges) - 1), len(lot)),
    )
    is_stock, periods = plant == len(site.names), np.diff(edges)[window]
    room = np.where(is_stock, site.capacity[routes.lot_pile[lot]], np.append(site.capacity, 0)[plant] * periods)
    content = per_unit(routes.lot_content)[lot] * np.minimum(room, routes.lot_content[lot, MATERIAL])[:, None]
    return _Parcels(
        np.concatenate((problem.duration[activity], periods, [0])),
        np.pad(problem.calendar[activity], (0, len(lot) + 1)),
        edges[window + 1],
        np.concatenate((routes.mode_destination, np.where(is_stock, NOWHERE, plant), [NOWHERE])),
        np.concatenate((routes.mode_lot, lot, [NOWHERE])),
        np.vstack((site.content[activity], content, np.zeros(site.content.shape[1]))),
    )


def _site_rows(routes: Routes, rows: Rows, parcels: _Parcels) -> Rows:
    """The same rows, with the parcels' draws in place of the activities'."""
    number, periods = np.arange(len(parcels.duration)), np.maximum(parcels.duration, 1)
    limits = replace(rows.limits, activity=0 * rows.limits.activity, rate=0 * rows.limits.rate).with_draws(
        rows.limits.ahead > 0
    )
    limits = limits.extended(routes.limits.draws(number, parcels.destination, parcels.content / periods[:, None]))
    material, is_mode, is_stock = (
        parcels.content[:, MATERIAL],
        number < len(routes.mode_activity),
        parcels.destination == NOWHERE,
    )
    moves, lies = (
        np.flatnonzero((parcels.lot != NOWHERE) & ~is_stock),
        np.flatnonzero((parcels.lot != NOWHERE) & is_stock),
    )
    for sign, first in ((1, routes.first_balance), (-1, routes.first_balance + len(routes.lot_pile))):
        leaving = sign * np.where(is_mode, -1, 1) * material / periods
        limits = limits.with_more_draws(moves, first + parcels.lot[moves], leaving[moves], WORKING)
        for delay in (0, 1):
            limits = limits.with_more_draws(
                lies, first + parcels.lot[lies], sign * (1 - 2 * delay) * material[lies], AT_FINISH, delay
            )
    series = routes.limits.capacity_series[routes.lot_pile[parcels.lot[lies]]]
    limits = limits.with_more_draws(
        lies[series != NO_SERIES], series[series != NO_SERIES], material[lies][series != NO_SERIES], WORKING
    )
    limits = replace(limits, kind=np.where(parcels.duration[limits.activity] == 0, AT_FINISH, limits.kind))
    return replace(rows, limits=limits, clock=rows.clock._replace(duration=parcels.duration, calendar=parcels.calendar))


def _cash(routes: Routes, parcels: _Parcels, rows: Rows) -> Cash:
    """What a parcel's grade differs by from its lot's is paid as it is mined, at the lot's first plant."""
    site, number = routes.site, np.arange(len(parcels.duration))
    amount = np.zeros((len(number), len(site.names) + 1, site.content.shape[1]))
    amount[number, parcels.destination] = parcels.content
    is_mode, on_lot = number < len(routes.mode_activity), parcels.lot != NOWHERE
    stocked, reclaimed = np.flatnonzero(on_lot & is_mode), on_lot & ~is_mode & (parcels.destination != NOWHERE)
    lot = parcels.lot[stocked]
    excess = parcels.content[stocked] - per_unit(routes.lot_content)[lot] * parcels.content[stocked][:, [MATERIAL]]
    amount[stocked, site.feeds[routes.lot_pile[lot]].argmax(axis=1)] += excess
    rehandling = np.append(site.rehandling[routes.lot_pile], 0)[parcels.lot] * parcels.content[:, MATERIAL] * reclaimed
    priced = routes.limits.earning.any(axis=2)
    unit = np.vstack((routes.limits.problem.discount, routes.limits.earning[priced]))
    return make_cash(np.c_[-rehandling, amount[:, :-1][:, priced]], unit, rows.working)
