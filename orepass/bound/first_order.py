"""The closure LP by a primal-dual first-order method: PDHG with reflected Halpern steps and restarts.

A decomposition needs about a round for every few rows that bind, and a limit per level or zone makes those hundreds.
This takes about a thousand cheap steps however many bind. Its answers are approximate, which does no harm: the bound
comes from an exact closure at its prices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Floats
from orepass.bound.decomposition import ClosureModel, price_closure
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver, Needs, Nodes
from orepass.core.jit import index, kernel

Singles = NDArray[np.float32]

RESTARTS = (100, 200, 300)  # steps before each; the last repeats
FIRST_BALANCE = 4  # of dual steps against primal ones, in mean objective entries. Each restart corrects it
ROW_WEIGHT = 0.5  # of a row's mean entry against an arc's
ACCURACY = 1e-3  # the least tolerance that is worth its steps
ENTRIES_PER_SECOND = 8e8


class _Point(NamedTuple):
    level: Singles
    """Per node."""
    flow: Singles
    """The price of each arc."""
    price: Singles


class _Model(NamedTuple):
    objective: Singles
    lowest: Singles
    needs: Needs
    first: Nodes
    row: Nodes
    entry: Singles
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
        size, needs, rows = abs(model.rows), model.needs, model.rows
        total = np.maximum(size.sum(axis=1), 1e-300)
        weight = ROW_WEIGHT * np.bincount(rows.indices, minlength=len(total)) / total
        degree = np.diff(needs.first) + np.bincount(needs.head, minlength=needs.size) + size.T @ weight
        objective, lowest, entry = (each.astype(np.float32) for each in (model.objective, model.forced, rows.data))
        steps = (1 / np.maximum(degree, 1)).astype(np.float32), np.where(weight > 0, weight / total, 1.0)
        self._model = _Model(
            objective, lowest, needs, rows.indptr, rows.indices, entry, model.limit, model.penalty, *steps
        )
        self._balance = FIRST_BALANCE * float(np.abs(model.objective).mean()) or 1.0

    def run(self, budget: Budget, tolerance: float) -> bool:
        """Work until the bound and the solution's worth agree within `tolerance`, and say whether they do."""
        model, flow = self.model, np.zeros(len(self.model.needs.head), np.float32)
        point = _Point(self.solution.astype(np.float32), flow, self.prices.astype(np.float32))
        cost, restart = (2 * model.rows.nnz + 4 * len(flow) + 4 * model.needs.size) / ENTRIES_PER_SECOND, 0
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
            bound = price_closure(self.solver, model.objective - model.rows.T @ prices, model.forced, budget)[0]
            bound += float(prices @ model.limit)
            if done < steps and restart > 1:
                break
            self.solution, gain = point.level.astype(float), self.bound - bound
            if gain > 0:
                self.bound, self.prices = bound, prices
            over, soft = np.maximum(model.rows @ self.solution - model.limit, 0), np.isfinite(model.penalty)
            worth = float(model.objective @ self.solution - over[soft] @ model.penalty[soft])
            self.value = self.bound - abs(self.bound - worth)
            if max(self.bound - self.value, gain / 2) <= max(2 * tolerance, ACCURACY) * abs(self.bound):
                return True
        return False

    def _rebalance(self, start: _Point, end: _Point) -> None:
        """Towards steps in proportion to the distances travelled."""
        level, flow, price = (np.square(one - other, dtype=float) for one, other in zip(start, end, strict=True))
        primal, dual = (level / self._model.node_step).sum(), 2 * flow.sum() + (price / self._model.row_step).sum()
        if primal > 0 and dual > 0:
            self._balance *= float(np.clip(np.sqrt(dual / primal) / self._balance, 1 / 4, 4)) ** 0.5


@kernel
def _steps(
    model: _Model, anchor: _Point, point: _Point, reached: _Point, balance: np.float32, done: int, count: int
) -> None:
    """Move `point` on, ever less drawn to `anchor`. `reached` gets the last plain step."""
    size, first_arc, head = len(model.objective), model.needs.first, model.needs.head
    inflow, mirrored, load = np.zeros(size, np.float32), np.zeros(size, np.float32), np.zeros(len(model.limit))
    zero, one, node_scale, arc_step = np.float32(0), np.float32(1), np.float32(1 / balance), np.float32(balance / 2)
    for node in range(size):
        for arc in range(first_arc[node], first_arc[node + 1]):
            inflow[node] -= point.flow[arc]
            inflow[head[arc]] += point.flow[arc]
    for step in range(done, done + count):
        pull = np.float32(1 / (step + 2))
        for node in range(size):
            slope, inflow[node] = model.objective[node] + inflow[node], zero
            for at in range(model.first[node], model.first[node + 1]):
                slope -= model.entry[index(at)] * point.price[index(model.row[index(at)])]
            level = min(max(point.level[node] + node_scale * model.node_step[node] * slope, model.lowest[node]), one)
            reached.level[node], mirrored[node] = level, level + level - point.level[node]
            point.level[node] = mirrored[node] + pull * (anchor.level[node] - mirrored[node])
            for at in range(model.first[node], model.first[node + 1] if mirrored[node] != 0 else 0):
                load[index(model.row[index(at)])] += model.entry[index(at)] * mirrored[node]
        for node in range(size):
            for signed in range(first_arc[node], first_arc[node + 1]):
                own, other = index(signed), index(head[index(signed)])
                flow = reached.flow[own] = max(point.flow[own] + arc_step * (mirrored[node] - mirrored[other]), zero)
                flow += flow - point.flow[own]
                flow = point.flow[own] = flow + pull * (anchor.flow[own] - flow)
                inflow[node] -= flow
                inflow[other] += flow
        for row in range(len(load)):
            price = point.price[row] + balance * model.row_step[row] * (load[row] - model.limit[row])
            price = reached.price[row] = min(max(price, 0.0), model.penalty[row])
            price += price - point.price[row]
            point.price[row], load[row] = price + pull * (anchor.price[row] - price), 0.0
