"""The linear program of the flows, with the mixing on stockpiles taken to first order about given flows.

A stockpile is reclaimed at the grade that it had under the given flows. Whatever is put on it at another grade leaves
an *excess* of content, which is shared out as the given flows shared out the stockpile. Refineries know this as
distributed recursion. Here the excess has no variables of its own in each period: one backward pass finds its worth,
and targets need it only at the edges of their windows.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints, sum_by
from orepass.completion.target_rows import add_target, terms_at
from orepass.mip.linear import LinearModel, LinearProgram
from orepass.problem import Problem
from orepass.rules.destinations import MATERIAL, per_unit
from orepass.rules.movement import Movement
from orepass.rules.targets import Target
from orepass.rules.timing import NO_SOURCE, Flows, Timing
from orepass.schedule import Schedule

DUST = 1e-9
"""Of a mean parcel: less than this is the solver's rounding."""
HANDLING = 1e-8
"""Of the best flow's worth: a cost of reclaiming that keeps material still where moving it gains nothing."""
BREACH_COST = 1e3
"""Of the best flow's worth: the cost of missing a hard limit that depends on the mixing, by one flow's amount."""


class Mixing(NamedTuple):
    """Periods are 0..horizon."""

    grade: Floats
    """[period, stockpile, content]: at the period's end."""
    share: Floats
    """[period, stockpile, destination]: of what it held before the period, the share that goes there."""


class Arrivals(NamedTuple):
    """What a unit of each variable brings to a destination."""

    variable: Ints
    destination: Ints
    period: Ints
    content: Floats


def depends_on_mixing(target: Target) -> bool:
    return target.content != MATERIAL or (target.weight is not None and target.weight_content != MATERIAL)


class FlowModel:
    """Its variables are what each parcel sends to each destination, and what each stockpile gives and keeps.

    A *parcel* is what one activity mines in one period. Amounts are in mean parcels.
    """

    def __init__(self, problem: Problem, timing: Timing) -> None:
        assert problem.destinations is not None
        self.problem, self.site = problem, problem.destinations
        site, ledger = self.site, Schedule(problem, timing).ledger
        period, amount = (
            ledger.quantity_period(problem.duration),
            site.content[ledger.activity, MATERIAL] * ledger.share,
        )
        due = site.routed[ledger.activity] & (amount > 0) & (period >= site.from_period) & (period <= problem.horizon)
        self._activity, self._period, self._amount = ledger.activity[due], period[due], amount[due]
        self._unit = float(self._amount.mean() if due.any() else site.opening[:, MATERIAL].max(initial=0) or 1.0)
        self._parcel, self._sent_to = np.nonzero(site.takes[self._activity])
        self.piles = np.flatnonzero(site.is_stockpile)
        self._feeder, self._fed = np.nonzero(site.feeds[self.piles])
        self.periods = np.arange(site.from_period, problem.horizon + 1)
        self._pile_of = np.cumsum(site.is_stockpile) - 1
        self._stocked = np.flatnonzero(site.is_stockpile[self._sent_to])
        self._price = site.net_price.transpose(2, 0, 1) * problem.discount[:, None, None]
        counts = np.cumsum([len(self._parcel), *(len(self.periods) * len(each) for each in (self._fed, self.piles))])
        self._sent = np.arange(counts[0])
        self.reclaimed = np.arange(*counts[:2]).reshape(len(self.periods), len(self._fed))
        """[period from the first, feed]"""
        self._kept = np.arange(*counts[1:]).reshape(len(self.periods), len(self.piles))
        self.moved_in = np.append(self._period[self._parcel], np.repeat(self.periods, len(self._fed)))
        """The period of each of the first variables, which are the flows."""

    def guess(self, turnover: float) -> Mixing:
        """Each stockpile has the mean grade of all that it could take, and gives up this share in each period."""
        site, stocked = self.site, self._parcel[self._stocked]
        could_hold = site.opening.copy()
        np.add.at(
            could_hold, self._sent_to[self._stocked], site.grade[self._activity[stocked]] * self._amount[stocked, None]
        )
        grade = np.tile(per_unit(could_hold[self.piles]), (self.problem.horizon + 1, 1, 1))
        share = np.zeros((*grade.shape[:2], len(site.names)))
        share[:, np.arange(len(self.piles)), self._best_plants()] = turnover
        opened = site.opening[self.piles, MATERIAL] > 0
        grade[: site.from_period, opened] = per_unit(site.opening[self.piles[opened]])
        return Mixing(grade, share)

    def mixing(self, flows: Flows, otherwise: Mixing) -> Mixing:
        """As these flows have it, wherever a stockpile is not empty."""
        stock = Movement.of(self.site, flows, self.problem.horizon).stock[self.piles].transpose(2, 0, 1)
        held, taken = stock[:, :, MATERIAL, None], np.flatnonzero(flows.activity == NO_SOURCE)
        holds, given = held > DUST * self._unit, np.zeros_like(otherwise.share)
        place = flows.period[taken], self._pile_of[flows.stockpile[taken]], flows.destination[taken]
        np.add.at(given, place, flows.amount[taken])
        share = otherwise.share.copy()
        np.divide(given[1:], held[:-1], out=share[1:], where=holds[:-1])
        return Mixing(np.divide(stock, held, out=otherwise.grade.copy(), where=holds), share)

    def program(self, mixing: Mixing) -> LinearProgram:
        """Its shape is the same whatever the mixing."""
        model, site, parcel = self._balances(), self.site, self._parcel
        when, feed = np.indices(self.reclaimed.shape).reshape(2, -1)
        arrivals = Arrivals(
            np.append(self._sent, self.reclaimed),
            np.append(self._sent_to, self._fed[feed]),
            self.moved_in,
            np.vstack((site.grade[self._activity[parcel]], mixing.grade[self.periods[when] - 1, self._feeder[feed]])),
        )
        worth = (self._price[arrivals.period, arrivals.destination] * arrivals.content).sum(axis=1)
        penalties = sum(
            target.penalty * self._largest(target, arrivals) for target in self.problem.targets if target.penalty
        )
        best = max(np.abs(worth).max(initial=0), site.rehandling.max(initial=0), penalties) * self._unit or 1.0
        rehandling = self.problem.discount[self.periods, None] * site.rehandling[self.piles[self._feeder]]
        model.earn(arrivals.variable, worth * self._unit)
        model.earn(self.reclaimed, -rehandling * self._unit - HANDLING * best)
        every = self._with_excess(model, mixing, arrivals) if len(self.piles) else arrivals
        every = every._replace(content=every.content * self._unit)
        for target in self.problem.targets:
            cost = None
            if len(self.piles) and depends_on_mixing(target):
                cost = BREACH_COST * best / (self._largest(target, arrivals) * self._unit or 1.0)
            add_target(model, target, terms_at(target, *every), self.problem.discount, breach_cost=cost)
        return model.program()

    def near(self, program: LinearProgram, values: Floats, reach: float) -> LinearProgram:
        """With what the stockpiles give and keep within this share of `values`, or of a mean parcel."""
        least, most, held = program.least.copy(), program.most.copy(), np.append(self.reclaimed, self._kept)
        step = reach * np.maximum(values[held], 1.0)
        least[held], most[held] = (np.clip(values[held] + each, 0, most[held]) for each in (-step, step))
        return program._replace(least=least, most=most)

    def flows(self, values: Floats) -> Flows:
        amount = np.where(values > DUST, values * self._unit, 0.0)
        sent, reclaimed = amount[self._sent], amount[self.reclaimed]
        reclaimed = self._within_stocks(sent, reclaimed)
        # Each parcel's largest flow takes up the rounding.
        order = np.lexsort((-sent, self._parcel))
        sent[order[np.diff(self._parcel, prepend=-1) > 0]] += self._amount - sum_by(
            self._parcel, sent, len(self._amount)
        )
        used, (when, feed) = np.flatnonzero(sent > 0), np.nonzero(reclaimed)
        flows = Flows(
            np.append(self._period[self._parcel[used]], self.periods[when]),
            np.append(self._activity[self._parcel[used]], np.full(len(when), NO_SOURCE)),
            np.append(np.full(len(used), NO_SOURCE), self.piles[self._feeder[feed]]),
            np.append(self._sent_to[used], self._fed[feed]),
            np.append(sent[used], reclaimed[when, feed]),
        )
        order = np.argsort(flows.period, kind="stable")
        return Flows._make(column[order] for column in flows)

    def _within_stocks(self, sent: Floats, reclaimed: Floats) -> Floats:
        """Less what the stockpiles would have held only through flows that were too small to keep."""
        added, stocked = np.zeros((len(self.periods) + 1, len(self.piles))), self._stocked
        added[0] = self.site.opening[self.piles, MATERIAL]
        np.add.at(
            added,
            (self.moved_in[stocked] - self.site.from_period + 1, self._pile_of[self._sent_to[stocked]]),
            sent[stocked],
        )
        taken = reclaimed @ np.eye(len(self.piles))[self._feeder]
        lacking = np.maximum.accumulate(np.maximum(np.cumsum(taken - added[:-1], axis=0), 0), axis=0)
        kept = 1 - np.divide(np.diff(lacking, axis=0, prepend=0), taken, out=np.zeros_like(taken), where=taken > 0)
        reclaimed = reclaimed * kept[:, self._feeder]
        return np.where(reclaimed > DUST * self._unit / 2, reclaimed, 0.0)

    def _best_plants(self) -> Ints:
        """Per stockpile: of those that it feeds, the one that pays most for the mine's material."""
        site = self.site
        paid = self._price.sum(axis=0) @ (site.content[site.routed].sum(axis=0) + site.opening.sum(axis=0))
        return np.argmax(np.where(site.feeds[self.piles], paid, -np.inf), axis=1)

    @staticmethod
    def _largest(target: Target, arrivals: Arrivals) -> float:
        return float(np.abs(arrivals.content[:, target.content]).max(initial=0))

    def _balances(self) -> LinearModel:
        """The variables, and the rows that count material alone."""
        model, site, amount = LinearModel(), self.site, self._amount / self._unit
        capacity, opening = site.capacity / self._unit, site.opening[self.piles, MATERIAL] / self._unit
        # With an upper bound on every variable, the dual simplex method needs no first phase.
        most = np.maximum(np.minimum(capacity[self.piles], opening + amount.sum()), opening)
        model.variables(most=amount[self._parcel])
        model.variables(most=np.broadcast_to(np.minimum(most[self._feeder], capacity[self._fed]), self.reclaimed.shape))
        model.variables(most=np.broadcast_to(most, self._kept.shape))
        model.add(model.rows(amount, amount)[self._parcel], self._sent)

        when = self._period[self._parcel] - site.from_period
        within = model.rows(upper=np.tile(capacity, (len(self.periods), 1)))
        model.add(within[when, self._sent_to], self._sent)
        model.add(within[:, self._fed], self.reclaimed)
        model.add(within[:, self.piles], self._kept)

        held = (self.periods == site.from_period)[:, None] * opening
        balance, stocked = model.rows(held, held), self._stocked[when[self._stocked] + 1 < len(self.periods)]
        model.add(balance, self._kept)
        model.add(balance[:, self._feeder], self.reclaimed)
        model.add(balance[1:], self._kept[:-1], -1.0)
        model.add(balance[when[stocked] + 1, self._pile_of[self._sent_to[stocked]]], stocked, -1.0)
        return model

    def _with_excess(self, model: LinearModel, mixing: Mixing, arrivals: Arrivals) -> Arrivals:
        """Give the excess its worth, and add what it brings to the plants."""
        (grade, share), horizon = mixing, self.problem.horizon
        when, kept_on = np.indices(self._kept.shape).reshape(2, -1)
        source = np.append(self._stocked, self._kept)
        period = np.append(arrivals.period[self._stocked], self.periods[when])
        pile = np.append(self._pile_of[self._sent_to[self._stocked]], kept_on)
        excess = (
            np.vstack((arrivals.content[self._stocked], grade[self.periods[when] - 1, kept_on])) - grade[period, pile]
        )
        stays = np.maximum(1 - share.sum(axis=2, keepdims=True), 0)
        model.earn(source, (_still_to_come(share @ self._price, stays)[period, pile] * excess).sum(axis=1) * self._unit)

        watched = [target for target in self.problem.targets if depends_on_mixing(target)]
        if not watched:
            return arrivals
        # Between two edges no window ends. A variable carries the excess over each edge.
        edges = np.unique(np.concatenate([[0, horizon], *(target.edges for target in watched)]))
        at_edge = np.isin(np.arange(horizon + 1), edges)[:, None, None]
        carries = stays * ~at_edge
        delivered, survives = _still_to_come(share, carries), _still_to_come(stays * at_edge, carries)
        contents = np.isin(np.arange(grade.shape[2]), [(each.content, each.weight_content) for each in watched])
        contents[MATERIAL] = False
        spans = np.broadcast_to(contents, (len(edges) - 1, *grade.shape[1:]))
        carried, rows = model.variables(least=-np.inf, where=spans), model.rows(0.0, 0.0, where=spans)
        model.add(rows, carried, -1.0)
        model.add(rows[1:], carried[:-1], survives[edges[1:-1]])
        left = np.where(at_edge, 1.0, survives)[period, pile]
        model.add(rows[np.searchsorted(edges, period) - 1, pile], source[:, None], left * excess)

        reaches = (delivered * ~at_edge)[period, pile]
        which, plant = np.nonzero(reaches)
        soon = Arrivals(source[which], plant, period[which], excess[which] * reaches[which, plant, None])
        span, pile, plant, content = np.nonzero(delivered[edges[1:-1], :, :, None] * contents)
        brought = np.eye(len(contents))[content] * delivered[edges[span + 1], pile, plant, None]
        later = Arrivals(carried[span, pile, content], plant, edges[span + 1] + 1, brought)
        return Arrivals._make(map(np.concatenate, zip(arrivals, soon, later, strict=True)))


def _still_to_come(gain: Floats, stays: Floats) -> Floats:
    """Along the first axis: the sum of the later periods' gains, each on the share that stays until then."""
    later = np.zeros_like(gain)
    for period in range(len(gain) - 1, 0, -1):
        later[period - 1] = gain[period] + stays[period] * later[period]
    return later
