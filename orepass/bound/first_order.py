"""The closure LP by a primal-dual first-order method: PDHG with reflected Halpern steps and restarts.

A decomposition needs about a round for every few rows that bind, and a limit per level or zone makes those hundreds.
This takes about a thousand cheap steps however many bind. Its answers are approximate, which does no harm: the bound
comes from an exact closure at its prices.
"""

from functools import partial
from operator import itemgetter

import numpy as np

from orepass.arrays import Floats
from orepass.bound.blocks import lay_out
from orepass.bound.decomposition import ClosureModel, price_closure
from orepass.bound.halpern import Exchange, Point, take_steps
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver
from orepass.core.lockstep import in_lockstep

RESTARTS = (100, 200, 300)  # steps before each; the last repeats
FIRST_BALANCE = 8  # of dual steps against primal ones, in mean objective entries. Each restart corrects it
ACCURACY = 3e-4  # the least tolerance that is worth its steps
LAGGING = 6  # tolerances that the solution may trail by, once the bound has all but stopped falling
ENTRIES_PER_SECOND = 1.5e9
MEETING_SECONDS = 2e-5  # in each step, for each further thread
SECONDS_AT_ONCE = 0.2  # between looks at the budget


class FirstOrder:
    """Has the attributes of a `Decomposition`. `solution` may break arcs and rows slightly."""

    def __init__(
        self, model: ClosureModel, prices: Floats | None = None, guess: Floats | None = None, threads: int = 1
    ) -> None:
        self.model, self.solver = model, ClosureSolver(model.needs)
        self.prices = np.zeros(len(model.limit)) if prices is None else np.minimum(prices, model.penalty)
        self.solution = model.forced.astype(float) if guess is None else guess
        self.value, self.bound, self.overrun = -np.inf, np.inf, False
        self._blocks, self._tail, self._head = lay_out(model)
        blocks = len(self._blocks.inner.first) - 1
        alone = (model.rows.nnz + 4 * len(self._head) + 2 * model.needs.size) / ENTRIES_PER_SECOND
        self._step_seconds, self._threads = min(
            (alone * -(-blocks // count) / blocks + MEETING_SECONDS * (count - 1), count)
            for count in range(1, threads + 1)
        )
        self._balance = FIRST_BALANCE * float(np.abs(model.objective).mean()) or 1.0

    def run(self, budget: Budget, tolerance: float) -> bool:
        """Work until the bound and the solution's worth agree within `tolerance`, and say whether they do."""
        model, point, restart, still = self.model, self._first_point(budget), 0, 0
        while not budget.exhausted:
            reached, is_whole = self._steps_from(point, RESTARTS[min(restart, len(RESTARTS) - 1)], budget)
            self._rebalance(point, reached)
            point, restart, prices = reached, restart + 1, np.clip(reached.price.astype(float), 0, model.penalty)
            bound = self._bound_at(prices, budget)
            if bound > self.bound and restart > 1:  # a bound is convex, so the prices' errors partly cancel
                mean = (prices + self.prices) / 2
                bound, prices = min((bound, prices), (self._bound_at(mean, budget), mean), key=itemgetter(0))
            if not is_whole and restart > 1:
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

    def _first_point(self, budget: Budget) -> Point:
        level = self.solution.astype(np.float32)
        point = Point(
            level, np.zeros_like(level), np.zeros(len(self._head), np.float32), self.prices.astype(np.float32)
        )
        if self.prices.any():  # the closure's flows suit these prices, and would take hundreds of steps to build up
            self.bound = self._bound_at(self.prices, budget)
            nodes = np.arange(len(level), dtype=np.int32)
            point.onward[:-1] = self.solver.flows(nodes[:-1], nodes[1:]) * self._blocks.nodes.chained[:-1]
            point.flow[:] = self.solver.flows(self._tail, self._head)
        return point

    def _steps_from(self, anchor: Point, steps: int, budget: Budget) -> tuple[Point, bool]:
        """Where they lead, and whether there was time for them all."""
        blocks, point, done, last = self._blocks, Point(*(each.copy() for each in anchor)), 0, steps - 1
        sizes = len(blocks.crossing.end), len(blocks.crossing.end), len(blocks.segments.row)
        exchange = Exchange(*(np.zeros(size, np.float32) for size in sizes))
        while done <= last:
            last = done if budget.exhausted else last
            end = min(last + 1, done + int(SECONDS_AT_ONCE / self._step_seconds) + 1)
            in_lockstep(
                partial(take_steps, blocks, anchor, point, exchange, self._balance, done, end, last), self._threads
            )
            budget.charge(self._step_seconds * (end - done))
            done = end
        return point, done == steps

    def _bound_at(self, prices: Floats, budget: Budget) -> float:
        weight = self.model.objective - self.model.rows.T @ prices
        return price_closure(self.solver, weight, self.model.forced, budget)[0] + float(prices @ self.model.limit)

    def _rebalance(self, start: Point, end: Point) -> None:
        """Towards steps in proportion to the distances travelled."""
        level, *flows, price = (np.square(one - other, dtype=float) for one, other in zip(start, end, strict=True))
        primal = (level / self._blocks.nodes.step).sum()
        dual = 2 * sum(each.sum() for each in flows) + (price / self._blocks.rows.step).sum()
        if primal > 0 and dual > 0:
            self._balance *= float(np.clip(np.sqrt(dual / primal) / self._balance, 1 / 4, 4)) ** 0.5
