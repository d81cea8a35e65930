"""Rows that give the work behind an activity only that activity's share of a limit.

An LP opens a third of a decline, and then advances behind it three times as fast as the crews can. In a schedule the
work behind a *gate* has the whole limit once the gate has finished, and none before. That is a further series, which
the gate's finish supplies.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.fractional import Fractional
from orepass.bound.rows import Gate, Rows
from orepass.core.graph import UNREACHED, Adjacency, longest_span, predecessors, spread, topological_order
from orepass.core.jit import inline, kernel
from orepass.core.limits import AT_FINISH, DAILY, NO_TARGET, WORKING, Limits
from orepass.problem import Problem

NEW_GATES = 16  # for each series
MOST_GATES = 64  # or more, while they have fewer draws than `MOST_DRAWS`
MOST_DRAWS = 0.6  # of the LP's own
MOST_SERIES = 24  # the dearest
LEAST_EXCESS = 0.005  # of the series' rent. Each gate is a dense row, and a smaller excess only moves elsewhere
LEAST_SHARE = 0.05  # of the largest excess: mending that changes the solution, and so the small ones
ALIKE = 0.2  # two gates whose loads differ by less than this share are neighbours in one chain
MOST_STEPS = 2e7  # in looking for one series' gates: about a twentieth of a second


_Added = tuple[Limits, int, int]
"""A gate's row, its activity and its measure."""


class _Breach(NamedTuple):
    excess: float
    """What the LP gains by it, at its prices."""
    series: int
    gated: "Gated"
    gate: int


def add_gates(rows: Rows, problem: Problem, lp: Fractional, price: Floats) -> Rows:
    """Add the gates that the solution exceeds most, on the dearest limits. `price` is per cell of the rows."""
    limits, breaches = rows.limits, []
    worth = limits.per_series(
        np.pad(price, (0, len(limits.limit) - len(price))) * np.nan_to_num(limits.limit, posinf=0)
    )
    rents, graph = _rents(rows, problem, lp.price), Graph.of(problem)
    for source in np.argsort(-rents.sum(axis=1), kind="stable")[: min(MOST_SERIES, rents.any(axis=1).sum())]:
        # Its dearest cut is the tighter measure of it, where there is one.
        series = int(np.argmax(np.where((rows.source == source) & ~rows.is_gate, worth, -1)))
        gated = Gated(problem, limits.only(np.array([series])), graph)
        counted = np.add.reduceat(rows.masks[rows.mask[series], 1:], rows.edges[:-1]) / np.diff(rows.edges)
        found = gated.breaches(lp, rows.edges, rents[source], counted)
        breaches += [_Breach(excess, series, gated, gate) for excess, gate in found]
    breaches.sort(key=lambda each: -each.excess)
    gated_draws = rows.is_gate[limits.series]
    room, added = MOST_DRAWS * np.count_nonzero(~gated_draws) - np.count_nonzero(gated_draws), list[_Added]()
    for excess, series, gated, gate in breaches:
        if excess < LEAST_SHARE * breaches[0].excess or (room < 0 and len(rows.gates) + len(added) >= MOST_GATES):
            break
        added.append((gated.limits(gate), gate, series))
        room -= len(added[-1][0].rate)
    return _with_gates(rows, added)


def same_gates(rows: Rows, problem: Problem, gates: tuple[Gate, ...]) -> Rows:
    """Add the gates of other rows for this problem, which have the same series up to those."""
    graph = Graph.of(problem)
    gated = {each: Gated(problem, rows.limits.only(np.array([each])), graph) for each in {g.measure for g in gates}}
    return _with_gates(rows, [(gated[measure].limits(activity), activity, measure) for _, activity, measure in gates])


def _with_gates(rows: Rows, added: list[_Added]) -> Rows:
    if not added:
        return rows
    limits, measures = [each[0] for each in added], np.array([each[2] for each in added])
    gates = (Gate(series, *each[1:]) for series, each in enumerate(added, len(rows.source)))
    extended = rows.extended(limits[0].joined(*limits[1:]), rows.source[measures], rows.mask[measures])
    return replace(extended, gates=(*rows.gates, *gates))


def _rents(rows: Rows, problem: Problem, price: Floats) -> Floats:
    """[series, window]: what the series that take gates are worth. Nothing for the rest."""
    limits, cell, windows = rows.limits, np.flatnonzero(price > 0), len(rows.edges) - 1
    cell = cell[takes_gates(limits, problem)[limits.series_of_cell[cell]]]
    window = np.maximum(np.searchsorted(rows.edges, limits.last_period[cell]) - 1, 0)
    rent = price[cell] * np.nan_to_num(limits.limit[cell], posinf=0)
    return sum_by(limits.series_of_cell[cell] * windows + window, rent, len(rows.source) * windows).reshape(-1, windows)


def takes_gates(limits: Limits, problem: Problem) -> Flags:
    """Per series: whether it is a renewable resource, or a hard maximum on work."""
    series = np.arange(len(limits.windowing))
    on_work = (limits.target != NO_TARGET) & np.isin(series, limits.series[limits.kind == WORKING])
    return (on_work | (series < len(problem.capacity))) & limits.hard & limits.ceiling & ~limits.cumulative


class Graph(NamedTuple):
    before: Adjacency
    order: Ints
    needed: Ints
    """Per link: how long after a gate's finish it must put its successor's, for no work to come before that period."""

    @classmethod
    def of(cls, problem: Problem) -> "Graph":
        before, span = predecessors(problem), longest_span(problem, problem.calendar, problem.duration)
        # Time off can stretch work back from its finish, but not past a link to its start.
        after = before.link["after"]
        is_firm = before.link["to_start"] | (problem.duration[after] <= 1)
        needed = np.where(is_firm, problem.duration[after], span[after]) - 1
        return cls(before, topological_order(problem), np.maximum(needed, 0))


class Gated:
    """The gates on `own`, the one series of a hard ceiling."""

    def __init__(self, problem: Problem, own: Limits, graph: Graph) -> None:
        self._problem, room = problem, own.limit / own.periods
        usual, expanded = room[np.isfinite(room) & (room > 0)], float(np.maximum(-own.rate, 0).sum())
        self._supply = float(np.median(usual) if len(usual) else 0) + expanded
        """The usual room in a period, with every expansion built."""
        left_to_all = (
            np.maximum(own.limit + (expanded - self._supply) * own.periods, 0) + 1e-8 * self._supply * own.periods
        )
        own = replace(own, limit=left_to_all, target=np.array([NO_TARGET]))
        self._own = own.with_draws((own.rate > 0) & (own.kind == WORKING))
        self._draw = sum_by(self._own.activity, self._own.rate, problem.size)
        self._graph = graph._replace(order=graph.order[spread(graph.before, self._draw > 0)[graph.order]])

    def limits(self, gate: int) -> Limits:
        """Its finish supplies the usual room, from the start of that window. What is beyond that is left to all."""
        own, activity, series = self._own, np.array([gate]), np.zeros(1, np.int64)
        behind = np.zeros(self._problem.size, bool)
        behind[_behind(self._graph, gate)] = True
        gated = own.with_draws(behind[own.activity])
        if own.windowing[0] == DAILY and self._problem.duration[gate] > 0 and not self._problem.may_slow[gate]:
            gated = gated.with_more_draws(activity, series, self._draw[activity], AT_FINISH)
        return gated.with_draw_after(gate, 0, -self._supply, sooner=1)

    def breaches(self, lp: Fractional, edges: Ints, rent: Floats, counted: Floats) -> list[tuple[float, int]]:
        """The gates that the solution exceeds most, none like another, each after what that is worth.

        `counted` is the share of each window's periods in which the room can be used.
        """
        if self._supply <= 0:
            return []
        problem, found = self._problem, list[tuple[float, int]]()
        gates, drawing = self._candidates(lp), np.flatnonzero(self._draw)
        working, _ = _by_window(lp, drawing, problem.duration, edges)
        _, opened = _by_window(lp, gates, problem.duration, edges)
        last_period, _ = _by_window(lp, gates, np.minimum(problem.duration, 1), edges)
        row = np.full(problem.size, -1)
        row[drawing] = np.arange(len(drawing))
        load = _loads(self._graph, gates, row, working * self._draw[drawing, None])
        load = (load + last_period * self._draw[gates, None]) / (self._supply * np.maximum(counted, 1e-9))
        excess = np.maximum(load - opened, 0) @ rent
        while len(found) < NEW_GATES and excess.max(initial=0) > LEAST_EXCESS * rent.sum():
            best = int(np.argmax(excess))
            found.append((float(excess[best]), int(gates[best])))
            excess[np.abs(load - load[best]) @ rent <= ALIKE * load[best] @ rent] = 0
        return found

    def _candidates(self, lp: Fractional) -> Ints:
        """Those that the solution leaves part done for longest, early periods counting most, with much work behind."""
        problem, (before, order, _) = self._problem, self._graph
        ahead = np.cumsum(problem.discount[::-1])[::-1][lp.finish]
        mean, square = (sum_by(lp.activity, lp.share * each, problem.size) for each in (ahead, ahead**2))
        score = (square - mean**2) * np.sqrt(_work_behind(self._graph, self._draw * problem.duration))
        steps = len(order) * 4 + np.diff(before.first)[order].sum() + 1
        return np.argsort(-score, kind="stable")[: min(np.count_nonzero(score > 1e-9), int(MOST_STEPS / steps))]


@kernel
def _work_behind(graph: Graph, work: Floats) -> Floats:
    """Per activity, at least: each passes all its work on, in equal shares to its predecessors."""
    behind, before = np.zeros(len(work)), graph.before
    for activity in graph.order[::-1]:
        first, end = before.first[activity], before.first[activity + 1]
        for link in range(first, end):
            behind[before.other[link]] += (behind[activity] + work[activity]) / (end - first)
    return behind


@inline
def _find_behind(graph: Graph, gate: int, lead: Ints, found: Ints) -> int:
    """Returns how many it has put in `found`. `lead` is for how long after the gate each activity must finish."""
    count, before = 0, graph.before
    for activity in graph.order:
        longest, is_behind = 0 if activity == gate else UNREACHED, False
        for link in range(before.first[activity], before.first[activity + 1]):
            length = lead[before.other[link]] + before.delay[link]
            longest, is_behind = max(longest, length), is_behind | (length >= graph.needed[link])
        lead[activity], found[count] = longest, activity
        count += is_behind
    return count


@kernel
def _behind(graph: Graph, gate: int) -> Ints:
    lead, found = np.empty_like(graph.before.first), np.empty_like(graph.before.first)
    return found[: _find_behind(graph, gate, lead, found)]


@kernel
def _loads(graph: Graph, gates: Ints, row: Ints, drawn: Floats) -> Floats:
    """[gate, window]: the sum of the rows of `drawn` of the activities behind it. A negative `row` is none."""
    load, lead, found = np.zeros((len(gates), drawn.shape[1])), np.empty_like(row), np.empty_like(row)
    for at, gate in enumerate(gates):
        for activity in found[: _find_behind(graph, gate, lead, found)]:
            for window in range(drawn.shape[1] if row[activity] >= 0 else 0):
                load[at, window] += drawn[row[activity], window]
    return load


@kernel
def _by_window(lp: Fractional, activities: Ints, duration: Ints, edges: Ints) -> tuple[Floats, Floats]:
    """[activity, window]: the mean share of it that is at work, and the mean share that has finished."""
    working, done = np.zeros((len(activities), len(edges) - 1)), np.zeros((len(activities), len(edges) - 1))
    row = np.full(len(duration), -1)
    row[activities] = np.arange(len(activities))
    for entry, activity in enumerate(lp.activity):
        finish, share = lp.finish[entry], lp.share[entry]
        for window in range(len(edges) - 1 if row[activity] >= 0 else 0):
            opens, closes = edges[window], edges[window + 1]
            worked = min(closes, finish) - max(opens, finish - duration[activity])
            working[row[activity], window] += share * max(worked, 0) / (closes - opens)
            done[row[activity], window] += share * max(closes - max(opens, finish - 1), 0) / (closes - opens)
    return working, done
