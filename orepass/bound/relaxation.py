"""The LP relaxation, solved on ever finer grids."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.chains import shared_chains
from orepass.bound.cuts import add_cuts
from orepass.bound.decomposition import Decomposition
from orepass.bound.first_order import FirstOrder
from orepass.bound.focus import Focus, levels, plain_grid
from orepass.bound.fractional import NOTHING, Fractional
from orepass.bound.gates import add_gates, same_gates
from orepass.bound.geometric import widths
from orepass.bound.grid import (
    SET_UP_SECONDS,
    count_cells,
    elements,
    finest_step,
    grid_graph,
    grid_model,
    grid_options,
)
from orepass.bound.lots import Lots
from orepass.bound.openings import closing_plants, merged_overheads, open_limits, with_openings
from orepass.bound.orders import with_clearances
from orepass.bound.routes import RoutedModel, RoutePlan
from orepass.bound.rows import Rows, first_edges, make_rows, split_windows
from orepass.bound.site_limits import SiteLimits
from orepass.core.budget import Budget
from orepass.preprocess.instance import Instance

LP_SECONDS = 2e-5  # for each element of a grid, on one core
MOST_LP_ELEMENTS = 6e6

SLOWDOWN = 1.8  # of each LP against the last, per element: it has more rows and longer paths

FIRST_ORDER_NODES = 30_000  # below this a decomposition is quick, and exact
FIRST_ORDER_ROWS = 30  # per window. Resources and their cuts stay below it; limits by level or zone do not
MOST_DECOMPOSED_ROWS = 150  # where stocks or orders make most of them bind

NEARLY_SOLVED = 2e-3  # a first-order method's prices are as good ten times further off: its solution lags them
FIRST_WINDOWS = 12
FIRST_CELLS = 24
FIRST_ELEMENTS = 7e4  # a larger first grid gets as few as half the cells: all else waits for it
LATTICE_CELLS = 16  # of a focused grid
LEAST_SPACING = 8  # periods between those. A closer lattice saves little, and a whole grid proves its own bound
MOST_FOCUSES = 5
STILL = 1.5e-4  # of an LP's value: a gain that shows its focus to be in place


class Relaxation:
    """Each `solve` starts from the last one's prices and solution."""

    def __init__(self, instance: Instance, allowance: float, threads: int = 1) -> None:
        """The first grid is coarse enough to solve in about `allowance` seconds."""
        problem = instance.problem
        self._threads = threads
        self._take(instance)
        instance = self.instance
        self.step = max(
            math.ceil(problem.horizon / FIRST_CELLS) if elements(instance, 1) > 1e4 else 1,
            min(finest_step(instance, FIRST_ELEMENTS), 2 * problem.horizon // FIRST_CELLS),
            finest_step(instance, min(allowance / LP_SECONDS, MOST_LP_ELEMENTS)),
        )
        self.chains, self._access = shared_chains(self.instance)
        self.rows = self._rows(first_edges(problem, FIRST_WINDOWS), widths(problem, self.step))
        self.fractional: Fractional | None = None
        self.solution: Fractional | None = None
        """With the milestones."""
        self.route_plan: RoutePlan | None = None
        self.price = np.zeros(0)
        """Per cell of the rows' limits."""
        self.value = -math.inf
        self.focused = False
        """Whether the last solve kept to the cells near the solution before it."""
        self.bound = math.inf
        """True only where the step is 1, no work slows and none is routed."""
        self.shadow_prices: Floats | None = None
        """Per cell of the instance's limits, from the last LP that was solved well enough to publish them."""

    def _take(self, instance: Instance) -> None:
        """`self.instance` has the destinations' series, and the milestones of the orders and the overheads."""
        problem, self.lots = instance.problem, None
        self._size, self._overheads = problem.size, merged_overheads(problem)
        instance, clearances = with_clearances(instance)
        self._orders = clearances.series
        if problem.destinations is not None:
            self.lots = Lots(site := SiteLimits(problem, len(instance.limits.windowing)))
            limits = closing_plants(
                instance.limits.joined(site.limits), site.throughput_series(), self._overheads, instance.problem.size
            )
            instance = replace(instance, limits=limits)
        self.instance = with_openings(instance, self._overheads, clearances) if self._overheads else instance

    def _rows(self, edges: Ints, shortest: Ints | None) -> Rows:
        limits = self.instance.limits.joined(*([self.lots.balances] if self.lots else []), *self._orders, *self._access)
        rows = make_rows(self.instance.problem, limits, edges, shortest)
        for source, copied in open_limits(self.instance, self._overheads) if self._overheads else ():
            rows = rows.extended(copied, source, rows.mask[source])
        return self.lots.aligned(rows) if self.lots else rows

    def solve(self, budget: Budget, tolerance: float, rival: Fractional = NOTHING) -> bool:
        """Return whether it converged. If not, the last converged solution stays, where there is one.

        A focus also takes in the finishes of the `rival`, so that the prices must answer those too.
        """
        instance, rows, last = self.instance, self.rows, self.solution
        spacing = instance.problem.horizon // LATTICE_CELLS
        fine = (
            last is not None and count_cells(instance, self.step).sum() > FIRST_ORDER_NODES and spacing >= 2 * self.step
        )
        focused = self.focused = fine and spacing >= LEAST_SPACING
        reach = int(instance.problem.duration.mean())
        focus = Focus(last.joined(rival), reach, spacing) if last is not None and focused else None
        grid = plain_grid(instance, self.chains, self.step, focus)
        options, (needs, forced) = grid_options(instance, grid), grid_graph(instance, self.chains, grid)
        routed = self.lots and RoutedModel(self.lots, instance, rows, options, needs, forced)
        model = routed.model if routed else grid_model(instance, rows, options, needs, forced)
        budget.charge(SET_UP_SECONDS * (len(needs.head) + 4 * needs.size))
        many_rows = len(rows.limit) > FIRST_ORDER_ROWS * len(rows.edges)
        roughly = (
            fine
            or (needs.size > FIRST_ORDER_NODES and many_rows)
            or (len(rows.limit) > MOST_DECOMPOSED_ROWS and bool(routed or self._orders))
        )
        prices, guess = (None, None) if last is None else (rows.row_prices(self.price), levels(grid, options, last))
        guess = routed.levels(guess, self.route_plan) if routed and guess is not None else guess
        lp = FirstOrder(model, prices, guess, self._threads) if roughly else Decomposition(model, prices, guess)
        converged = lp.run(budget, tolerance)
        if self.step == 1 and not (focused or routed or instance.problem.may_slow.any()):
            self.bound = min(self.bound, lp.bound)
        left, scale = lp.bound - lp.value, (10 if roughly else 1) * abs(lp.bound)
        near = converged or left < NEARLY_SOLVED * scale
        if near or last is None or left < 2 * tolerance * scale:  # the last is good enough to sharpen, not to publish
            self.price = rows.cell_prices(lp.prices)
            self.value = lp.value
            solution, self.route_plan = (
                (routed.plain(lp.solution), routed.plan(lp.solution)) if routed else (lp.solution, None)
            )
            share = options.shares(options.rising(solution, 0.02) if roughly else solution)
            taken = share > 1e-9
            found = Fractional(options.activity[taken], options.latest[taken], share[taken], self.price)
            price = rows.own_prices(self.price, instance.limits, found)
            self.solution = found._replace(price=price)
            self.fractional = self.solution.only(found.activity < self._size)
            if near and not lp.overrun:
                self.shadow_prices = price
        return converged

    def settle(self, budget: Budget, tolerance: float, rival: Fractional = NOTHING) -> None:
        """Solve, and again while the focus moves: one that holds the solution back gives prices that prove little."""
        for solves in range(1, MOST_FOCUSES + 1):
            before = self.value if solves > 1 else -math.inf
            converged = self.solve(budget, tolerance, rival)
            still = solves > 2 and self.value - before < STILL * abs(self.value)
            if still or not (converged and self.focused) or budget.remaining < budget.spent / solves:
                return

    def restated(self, instance: Instance, near: Fractional | None = None, edge: int = 0) -> "Relaxation":
        """A copy for the same problem under other limits, cash or finish windows, with a window ending at `edge`.

        It keeps the gates of an LP without cuts, and starts from `near`, or else from here.
        """
        other = copy(self)
        other._take(instance)
        other.bound, other.shadow_prices = math.inf, None
        if near is not None and self.solution is not None:
            other.fractional, other.solution = (
                near,
                near.joined(self.solution.only(self.solution.activity >= self._size)),
            )
        if not np.array_equal(other.instance.required, self.instance.required):
            other.chains, other._access = shared_chains(other.instance)
            other.price = self.price[: len(other.instance.limits.limit)] if self._access else self.price
        other.rows = other._rows(np.union1d(self.rows.edges, [edge]), self.rows.shortest)
        if self.rows.gates and self.rows.gates[0].series == len(other.rows.source) and not self.rows.cuts:
            other.rows = same_gates(other.rows, other.instance.problem, self.rows.gates)
        return other

    def blended(self, earlier: "Relaxation") -> "Relaxation":
        """With the mean of the two's prices. A bound is convex in them, so their errors partly cancel."""
        other = copy(self)
        other.price = (self.price + np.pad(earlier.price, (0, len(self.price) - len(earlier.price)))) / 2
        return other

    def sharpen(self, took: float, allowance: float, cutting: bool = False) -> bool:
        """Halve the step, split overloaded windows and add gates, as far as can be solved in about `allowance`.

        `took` is what the last solve did. Return whether there is a sharper LP to solve.
        """
        solution = self.solution
        assert solution is not None
        affordable = elements(self.instance, self.step) * allowance / max(SLOWDOWN * took, 1e-9)
        affordable *= 2 if affordable > FIRST_ORDER_NODES else 1  # a focused grid grows little
        most = math.inf if self.instance.problem.horizon // LATTICE_CELLS >= LEAST_SPACING else MOST_LP_ELEMENTS
        step = max(finest_step(self.instance, min(affordable, most)), self.step // 2)
        if step > self.step or allowance < took / 2:
            return False
        rows, problem = self.rows, self.instance.problem
        rows = add_gates(add_cuts(rows, problem, solution) if cutting else rows, problem, solution, self.price)
        load = solution.load(self.instance.clock, rows.limits)
        if self.route_plan:
            load[: len(self.route_plan.load)] += self.route_plan.load
        rows = split_windows(rows, load, widths(problem, step))
        rows = self.lots.aligned(rows) if self.lots else rows
        changed = step < self.step or len(rows.limit) > len(self.rows.limit)
        self.step, self.rows = step, rows
        return changed
