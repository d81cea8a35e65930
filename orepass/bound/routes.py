"""The routes in the LP, which finds the prices of the plants and stockpiles. The proof needs only those prices.

Each node of a routed activity is split into one for each destination, so that the closure chooses among them as it does
between finishes. The lots' variables follow the nodes, and need nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, sum_by
from orepass.bound.decomposition import ClosureModel
from orepass.bound.entries import Options, row_entries
from orepass.bound.fractional import Fractional
from orepass.bound.grid import grid_model
from orepass.bound.lots import NONE, Lots, Parcels
from orepass.bound.rows import Rows
from orepass.bound.site_limits import NO_SERIES
from orepass.core.cash import best_worth, make_cash
from orepass.core.closure import Needs, needs_from_arcs
from orepass.core.graph import ranges
from orepass.core.limits import AT_FINISH, WORKING
from orepass.preprocess.instance import Instance
from orepass.rules.destinations import MATERIAL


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


class RoutedModel:
    """The LP of one grid, with the routes."""

    def __init__(
        self, lots: Lots, instance: Instance, rows: Rows, options: Options, needs: Needs, forced: Flags
    ) -> None:
        self._lots, self._plain = lots, options
        modes = np.bincount(lots.mode_activity, minlength=instance.problem.size)
        copies = np.maximum(modes, 1)[options.activity]
        self._node, self._last = node, last = np.repeat(np.arange(needs.size), copies), np.cumsum(copies) - 1
        is_last = options.is_last[node] & (np.arange(len(node)) == last[node])
        self._split = split = Options(options.activity[node], options.soonest[node], options.latest[node], is_last)
        own_mode = ranges((np.cumsum(modes) - modes)[options.activity], copies)
        self._mode = np.where(modes[split.activity] > 0, own_mode, len(lots.mode_activity))

        # An arc along a chain now reaches the next node's first copy.
        tail, onward = np.repeat(np.arange(needs.size), np.diff(needs.first)), np.flatnonzero(~is_last)
        across = (needs.head != tail + 1) | options.is_last[tail]
        arcs = np.append(last[tail[across]], onward), np.append(last[needs.head[across]], onward + 1)
        self._stocks = stocks = lots.variables(rows.bands.closes[0])
        self._variable = np.append(np.arange(len(node)), len(node) + stocks.variable)
        size = int(self._variable.max(initial=-1)) + 1
        is_forced = np.isin(np.arange(size), np.append(last[forced], len(node) + np.arange(stocks.openings)))
        work = grid_model(instance, rows, split, needs_from_arcs(size, *arcs), is_forced)

        parcels, finish = lots.modes().joined(stocks.parcels), np.append(split.latest, stocks.finish)
        parcel = np.append(self._mode, len(lots.mode_activity) + 1 + np.arange(len(stocks.finish)))
        self._moved = moved = Options(parcel, finish, finish, np.append(is_last, stocks.finish >= 0))
        self._rows = _with_parcels(lots, rows, parcels)
        priced = lots.limits.earning.any(axis=2)
        unit = np.vstack((lots.limits.problem.discount, lots.limits.earning[priced]))
        cash = make_cash(np.c_[-parcels.rehandling, parcels.arrives[:, priced]], unit, rows.working)
        worth = moved.by_node(best_worth(cash, self._rows.clock, parcel, finish, finish))
        summed = sparse.csc_array((np.ones(len(parcel)), (np.arange(len(parcel)), self._variable)), (len(parcel), size))
        work.rows.resize((work.rows.shape[0], size))
        self.model: ClosureModel = replace(
            work,
            objective=np.pad(work.objective, (0, size - len(node))) + sum_by(self._variable, worth, size),
            rows=_with_small_indices(work.rows + row_entries(self._rows, moved) @ _with_small_indices(summed)),
        )

    def levels(self, plain: Floats, last: RoutePlan | None) -> Floats:
        """From a solution without routes, shared out as the `last` plan has it."""
        lots, is_last, weight = self._lots, self._split.is_last, np.ones(len(self._mode))
        if last is not None:
            weight = np.append(last.share[lots.mode_activity, lots.mode_destination] + 1e-6, 1.0)[self._mode]
        total = np.cumsum((self._plain.shares(plain) / sum_by(self._node, weight, len(plain)))[self._node] * weight)
        before = np.append(0.0, total[is_last])[np.cumsum(is_last) - is_last]
        return np.maximum(
            np.pad(np.clip(total - before, 0, 1), (0, self.model.needs.size - len(total))), self.model.forced
        )

    def plain(self, solution: Floats) -> Floats:
        return solution[self._last]

    def plan(self, solution: Floats) -> RoutePlan:
        lots, moved, site, (parcels, finish, _, fed, _) = self._lots, self._moved, self._lots.site, self._stocks
        share, places, modes = (
            moved.shares(moved.rising(solution[self._variable], 0.0)),
            len(site.names),
            len(lots.mode_activity),
        )
        sent, taken = np.zeros((len(site.takes), places + 1)), share[len(self._mode) :]
        sent[lots.mode_activity, lots.mode_destination] = sum_by(self._mode, share[: len(self._mode)], modes + 1)[:-1]
        change, rate = (
            np.zeros((places + 1, lots.limits.problem.horizon + 1)),
            taken * parcels.leaves / parcels.duration,
        )
        np.add.at(change, (fed, finish - parcels.duration), rate)
        np.add.at(change, (fed, finish), -rate)
        lain = sum_by(lots.pile[parcels.lot], taken * parcels.lies * parcels.duration, places)
        arrived = np.maximum(site.content[:, MATERIAL] @ sent[:, :NONE] + site.opening[:, MATERIAL], 1e-100)
        solved, limits = (
            Fractional(moved.activity, moved.latest, share, np.zeros(0)).only(share > 1e-9),
            self._rows.limits,
        )
        load = solved.load(self._rows.clock, limits.with_draws(limits.series < lots.first_balance))
        return RoutePlan(sent[:, :NONE], np.cumsum(change, axis=1)[:NONE, :-1].clip(0), lain / arrived, load)


def _with_parcels(lots: Lots, rows: Rows, parcels: Parcels) -> Rows:
    """The same rows, with the parcels' draws in place of the activities'."""
    periods, (parcel, place) = np.maximum(parcels.duration, 1), np.nonzero(parcels.arrives.any(axis=2))
    limits = replace(rows.limits, activity=0 * rows.limits.activity, rate=0 * rows.limits.rate)
    limits = limits.with_draws(limits.ahead > 0)
    limits = limits.extended(lots.limits.draws(parcel, place, parcels.arrives[parcel, place] / periods[parcel, None]))
    moving, lying = np.flatnonzero(parcels.leaves), np.flatnonzero(parcels.lies)
    for sign, first in ((1, lots.first_balance), (-1, lots.first_balance + len(lots.pile))):
        limits = limits.with_more_draws(
            moving, first + parcels.lot[moving], sign * (parcels.leaves / periods)[moving], WORKING
        )
    series = lots.limits.capacity_series[lots.pile[parcels.lot[lying]]]
    lying, series = lying[series != NO_SERIES], series[series != NO_SERIES]
    limits = limits.with_more_draws(lying, series, parcels.lies[lying], WORKING)
    limits = replace(limits, kind=np.where(parcels.duration[limits.activity] == 0, AT_FINISH, limits.kind))
    return replace(rows, limits=limits, clock=rows.clock._replace(duration=parcels.duration, calendar=parcels.calendar))


def _with_small_indices(matrix: sparse.sparray) -> sparse.csc_array:
    """As the kernels are compiled for. They also take a quarter less memory."""
    columns = sparse.csc_array(matrix)
    return sparse.csc_array(
        (columns.data, columns.indices.astype(np.int32, copy=False), columns.indptr.astype(np.int32)), columns.shape
    )
