"""The closure LP by a primal-dual first-order method: PDHG with reflected Halpern steps and restarts.

A decomposition needs about a round for every few rows that bind, and a limit per level or zone makes those hundreds.
This takes about a thousand cheap steps however many bind. Its answers are approximate, which does no harm: the bound
comes from an exact closure at its prices.
"""

from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orepass.arrays import Floats
from orepass.bound.decomposition import ClosureModel, price_closure
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver, Nodes
from orepass.core.jit import index, inline, kernel

Singles = NDArray[np.float32]

RESTARTS = (100, 200, 300)  # steps before each; the last repeats
FIRST_BALANCE = 8  # of dual steps against primal ones, in mean objective entries. Each restart corrects it
ROW_WEIGHT = 1.5  # of a row's mean entry against an arc's
ACCURACY = 3e-4  # the least tolerance that is worth its steps
LAGGING = 6  # tolerances that the solution may trail by, once the bound has all but stopped falling
SLACK_STEPS = 8  # between looks at a row without a price, as most never bind
ENTRIES_PER_SECOND = 1e9


class _Point(NamedTuple):
    level: Singles
    """Per node."""
    onward: Singles
    """The price of the arc from each node to the next. These are most of the arcs, and their loop vectorises."""
    flow: Singles
    """The price of each other arc."""
    price: Singles


class _Model(NamedTuple):
    objective: Singles
    lowest: Singles
    chained: Singles
    """Per node: 1 if it needs the next."""
    tail: Nodes
    head: Nodes
    first: Nodes
    column: Nodes
    entry: Singles
    """Row by row."""
    limit: Floats
    penalty: Floats
    node_step: Singles
    row_step: Floats


class FirstOrder:
    """Has the attributes of a `Decomposition`. `solution` may break arcs and rows slightly."""

    def __init__(self, model: ClosureModel, prices: Floats | None = None, guess: Floats | None = None) -> None:
        self.model, self.solver = model, ClosureSolver(model.needs)
        self.prices = np.zeros(len(model.limit)) if prices is None else np.minimum(prices, model.penalty)
        self.solution = model.forced.astype(float) if guess is None else guess
        self.value, self.bound, self.overrun = -np.inf, np.inf, False
        needs, rows = model.needs, model.rows
        size = _with_entries(rows, np.abs(rows.data))
        total = np.maximum(size.sum(axis=1), 1e-300)
        weight = ROW_WEIGHT * np.bincount(rows.indices, minlength=len(total)) / total
        degree = np.diff(needs.first) + np.bincount(needs.head, minlength=needs.size) + size.T @ weight
        del size
        by_row = _with_entries(rows, rows.data.astype(np.float32)).tocsr()
        tail = np.repeat(np.arange(needs.size, dtype=np.int32), np.diff(needs.first))
        along = needs.head == tail + 1
        chained = np.bincount(tail[along], minlength=needs.size) > 0
        per_node = model.objective.astype(np.float32), model.forced.astype(np.float32), chained.astype(np.float32)
        entries = by_row.indptr.astype(np.int32), by_row.indices.astype(np.int32, copy=False), by_row.data
        steps = (1 / np.maximum(degree, 1)).astype(np.float32), np.where(weight > 0, weight / total, 1.0)
        self._model = _Model(*per_node, tail[~along], needs.head[~along], *entries, model.limit, model.penalty, *steps)
        self._balance = FIRST_BALANCE * float(np.abs(model.objective).mean()) or 1.0

    def run(self, budget: Budget, tolerance: float) -> bool:
        """Work until the bound and the solution's worth agree within `tolerance`, and say whether they do."""
        model, flow = self.model, np.zeros(len(self._model.head), np.float32)
        level = self.solution.astype(np.float32)
        point = _Point(level, np.zeros_like(level), flow, self.prices.astype(np.float32))
        if self.prices.any():  # the closure's flows suit these prices, and would take hundreds of steps to build up
            self.bound = self._bound_at(self.prices, budget)
            nodes = np.arange(len(level), dtype=np.int32)
            point.onward[:-1] = self.solver.flows(nodes[:-1], nodes[1:]) * self._model.chained[:-1]
            flow[:] = self.solver.flows(self._model.tail, self._model.head)
        cost, restart, still = (model.rows.nnz + 4 * len(flow) + 2 * len(level)) / ENTRIES_PER_SECOND, 0, 0
        while not budget.exhausted:
            moving, reached = (_Point(*(each.copy() for each in point)) for _ in range(2))
            done, steps = 0, RESTARTS[min(restart, len(RESTARTS) - 1)]
            while done < steps and not budget.exhausted:
                count = min(steps - done, int(0.2 / cost) + 1)
                _steps(self._model, point, moving, reached, np.float32(self._balance), done, count)
                budget.charge(cost * count)
                done += count
            self._rebalance(point, reached)
            point, restart, prices = reached, restart + 1, np.minimum(reached.price.astype(float), model.penalty)
            bound = self._bound_at(prices, budget)
            if bound > self.bound and restart > 1:  # a bound is convex, so the prices' errors partly cancel
                mean = (prices + self.prices) / 2
                bound, prices = min((bound, prices), (self._bound_at(mean, budget), mean), key=itemgetter(0))
            if done < steps and restart > 1:
                break
            self.solution, gain = point.level.astype(float), self.bound - bound
            if gain > 0:
                self.bound, self.prices = bound, prices
            over, soft = np.maximum(model.rows @ self.solution - model.limit, 0), np.isfinite(model.penalty)
            worth = float(model.objective @ self.solution - over[soft] @ model.penalty[soft])
            self.value = self.bound - abs(self.bound - worth)
            allowed = max(2 * tolerance, ACCURACY) * abs(self.bound)
            still = (still + 1) * (gain < allowed / 8)
            if still > 1:
                allowed = max(allowed, LAGGING * tolerance * abs(self.bound))
            if restart > 1 and max(self.bound - self.value, 2 * gain) <= allowed:
                return True
        return False

    def _bound_at(self, prices: Floats, budget: Budget) -> float:
        weight = self.model.objective - self.model.rows.T @ prices
        return price_closure(self.solver, weight, self.model.forced, budget)[0] + float(prices @ self.model.limit)

    def _rebalance(self, start: _Point, end: _Point) -> None:
        """Towards steps in proportion to the distances travelled."""
        level, *flows, price = (np.square(one - other, dtype=float) for one, other in zip(start, end, strict=True))
        primal = (level / self._model.node_step).sum()
        dual = 2 * sum(each.sum() for each in flows) + (price / self._model.row_step).sum()
        if primal > 0 and dual > 0:
            self._balance *= float(np.clip(np.sqrt(dual / primal) / self._balance, 1 / 4, 4)) ** 0.5


def _with_entries(rows: sparse.csc_array, entries: Floats | Singles) -> sparse.csc_array:
    """It shares their indices: a copy of the rows can take hundreds of MiB."""
    return sparse.csc_array((entries, rows.indices, rows.indptr), rows.shape)


@inline
def _slopes(model: _Model, point: _Point, slope: Singles) -> None:
    """What raising each node would earn at the point's prices."""
    slope[0] = model.objective[0] - point.onward[0]
    for node in range(1, len(slope)):
        slope[index(node)] = model.objective[index(node)] - point.onward[index(node)] + point.onward[index(node - 1)]
    for arc in range(len(model.head)):
        slope[index(model.tail[arc])] -= point.flow[arc]
        slope[index(model.head[arc])] += point.flow[arc]
    for row in range(len(point.price)):
        price = point.price[row]
        for at in range(model.first[row], model.first[row + 1] if price != 0 else 0):
            slope[index(model.column[index(at)])] -= model.entry[index(at)] * price


@inline
def _move(anchor: Singles, point: Singles, reached: Singles, pull: np.float32) -> None:
    """To the point's mirror image in `reached`, and from there a little towards the anchor."""
    for at in range(len(point)):
        mirrored = reached[at] + reached[at] - point[at]
        point[at] = mirrored + pull * (anchor[at] - mirrored)


@inline
def _load(model: _Model, level: Singles, row: int) -> float:
    """In two sums, so that one addition need not wait for the last."""
    first, end, even, odd = model.first[row], model.first[row + 1], np.float32(0), np.float32(0)
    for at in range(first, end - 1, 2):
        even += model.entry[index(at)] * level[index(model.column[index(at)])]
        odd += model.entry[index(at + 1)] * level[index(model.column[index(at + 1)])]
    if (end - first) % 2:
        even += model.entry[end - 1] * level[model.column[end - 1]]
    return float(even + odd)


@kernel
def _steps(
    model: _Model, anchor: _Point, point: _Point, reached: _Point, balance: np.float32, done: int, count: int
) -> None:
    """Move `point` on, ever less drawn to `anchor`. `reached` gets the last plain step."""
    size, zero, one = len(model.objective), np.float32(0), np.float32(1)
    slope, mirrored, excess = np.empty(size, np.float32), np.zeros(size + 1, np.float32), np.empty_like(point.flow)
    node_scale, arc_step = np.float32(1 / balance), np.float32(balance / 2)
    for step in range(done, done + count):
        _slopes(model, point, slope)
        for node in range(size):
            level = point.level[node] + node_scale * model.node_step[node] * slope[node]
            reached.level[node] = min(max(level, model.lowest[node]), one)
        for node in range(size):
            mirrored[node] = reached.level[node] + reached.level[node] - point.level[node]
        for node in range(size):
            flow = point.onward[node] + arc_step * (mirrored[node] - mirrored[index(node + 1)])
            reached.onward[node] = max(flow, zero) * model.chained[node]
        for arc in range(len(excess)):
            excess[arc] = mirrored[index(model.tail[arc])] - mirrored[index(model.head[arc])]
        for arc in range(len(excess)):
            reached.flow[arc] = max(point.flow[arc] + arc_step * excess[arc], zero)
        for row in range(len(point.price)):
            if point.price[row] != 0 or reached.price[row] != 0 or step % SLACK_STEPS == 0:
                rise = balance * model.row_step[row] * (_load(model, mirrored, row) - model.limit[row])
                reached.price[row] = min(max(point.price[row] + rise, 0.0), model.penalty[row])
        for part in range(len(point)):
            _move(anchor[part], point[part], reached[part], np.float32(1 / (step + 2)))
