"""Linear programs that are a maximum closure but for a few rows, by Bienstock-Zuckerberg decomposition.

The nodes are kept in a partition. A small LP with one variable per part gives a solution and prices for the rows;
the closure that is best at those prices gives a bound, and splits the parts for the next round.
"""

from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver, Needs, Nodes, needs_from_arcs
from orepass.core.jit import kernel

OVERRUN_PRICE = 1e3  # per row's whole limit, in units of all the value at stake: keeps the small LP feasible
SMOOTHING = 0.9  # weight of the best prices so far in the next ones tried
MOST_PARTS = 250  # before those of equal value are merged
ENTRIES_PER_SECOND = 1e8


@dataclass(frozen=True, eq=False)
class ClosureModel:
    """Maximise `objective @ y` with `y[node] <= y[needed]`, `rows @ y <= limit`, `0 <= y <= 1`, and `forced` at 1."""

    objective: Floats
    needs: Needs
    rows: sparse.csc_array
    limit: Floats
    forced: Flags
    """Closed: it holds all that its nodes need."""
    penalty: Floats
    """Per row: what a unit over its limit costs, which caps its price. Infinite where that is forbidden."""


class ClosureLp(NamedTuple):
    solution: Floats
    bound: float
    """No solution of the model is worth more, whether or not it converged."""
    prices: Floats
    converged: bool


def solve_closure_lp(
    objective: Floats,
    tail: Ints,
    head: Ints,
    rows: sparse.sparray,
    limit: Floats,
    budget: Budget,
    forced: Flags | None = None,
    tolerance: float = 1e-5,
    penalty: Floats | None = None,
) -> ClosureLp:
    """Solve the `ClosureModel` with these arcs, to a relative `tolerance`."""
    needs = needs_from_arcs(len(objective), tail, head)
    forced = close(needs, np.zeros(needs.size, bool) if forced is None else forced)
    penalty = np.full(len(limit), np.inf) if penalty is None else penalty
    lp = Decomposition(ClosureModel(objective, needs, sparse.csc_array(rows, dtype=float), limit, forced, penalty))
    converged = lp.run(budget, tolerance)
    return ClosureLp(lp.solution, lp.bound, lp.prices, converged)


def close(needs: Needs, chosen: Flags) -> Flags:
    """`chosen` and all that it needs."""
    if not chosen.any():
        return chosen
    solver = ClosureSolver(needs)
    solver.solve(chosen.astype(float))
    return solver.closure()


def price_closure(solver: ClosureSolver, weight: Floats, forced: Flags, budget: Budget) -> tuple[float, Flags | None]:
    """A bound on the weight of any closure that holds `forced`, and the heaviest one if there was time."""
    finished = solver.solve(np.where(forced, 0.0, weight), budget)
    rounding = 1e-12 * float(np.abs(weight).sum())
    bound = solver.strong_mass() + float(weight[forced].sum()) + rounding
    return bound, solver.closure() | forced if finished else None


class Decomposition:
    """The state of one solve. `solution` and `bound` can be read after any round."""

    def __init__(self, model: ClosureModel, prices: Floats | None = None, guess: Floats | None = None) -> None:
        """`prices` and a `guess` at the solution, as from a similar model, shorten the solve."""
        self.model = model
        self.solver = ClosureSolver(model.needs)
        self.prices = np.zeros(len(model.limit)) if prices is None else np.minimum(prices, model.penalty)
        self.solution = model.forced.astype(float)
        self.value = -np.inf
        self.bound = float(np.where(model.forced, model.objective, np.maximum(model.objective, 0)).sum())
        self.rounds = 0
        self.overrun = False
        """Whether the solution breaks a hard row, as the model may have no other. Its prices then mean little."""
        self._watched = self.prices > 0
        largest = np.zeros(len(model.limit))
        np.maximum.at(largest, model.rows.indices, np.abs(model.rows.data))
        self._tolerance = 1e-6 * np.maximum(np.abs(model.limit), largest)
        self._duals = self.prices
        self._merged_at = -np.inf
        self._part = _levels(self.solution if guess is None else guess)
        self._part = _split(self._part, model.forced)

    def run(self, budget: Budget, tolerance: float) -> bool:
        """Work until the bound is within `tolerance` of the value, and say whether it is."""
        model, smoothing = self.model, SMOOTHING
        if model.needs.size == 0:
            return True
        while not budget.exhausted:
            budget.charge((model.rows.nnz + 4 * len(model.needs.head)) / ENTRIES_PER_SECOND + 1e-3)
            trial = smoothing * self.prices + (1 - smoothing) * self._duals
            weight = model.objective - model.rows.T @ trial
            bound, closure = price_closure(self.solver, weight, model.forced, budget)
            bound += float(trial @ model.limit)
            if bound < self.bound or self.rounds == 0:
                self.bound, self.prices = min(bound, self.bound), trial
            if closure is None:
                break
            self.rounds += 1
            before, self._part = self._part, _split(self._part, closure)
            if self._part.max() == before.max() and self.value > -np.inf:
                if smoothing == 0:
                    return True
                smoothing = max(0.0, 2 * smoothing - 1)
                continue
            smoothing = SMOOTHING
            if not self._solve_small_lp(budget):
                break
            if self.bound - self.value <= tolerance * abs(self.bound):
                return True
        return False

    def _solve_small_lp(self, budget: Budget) -> bool:
        model, part = self.model, self._part
        parts = int(part.max()) + 1
        forced = np.bincount(part[model.forced], minlength=parts) > 0
        objective = np.bincount(part, model.objective, parts).astype(float)
        arcs = _arcs_between(model.needs, part, parts)
        while True:  # most rows never bind, so each is left out until it is broken
            watched = self._watched
            column = np.where(watched, np.cumsum(watched) - 1, -1)
            rows = _sum_columns(model.rows.indptr, model.rows.indices, model.rows.data, part, parts, column)
            answer = _solve_lp(objective, arcs, rows, model.limit[watched], model.penalty[watched], forced, budget)
            if answer is None:
                return False
            broken = model.rows @ answer[0][part] > model.limit + self._tolerance
            if not np.any(broken & ~watched):
                break
            self._watched = watched | broken
        self._duals = np.zeros(len(model.limit))
        level, self._duals[watched], self.value = answer
        self.overrun = bool(np.any(broken & np.isinf(model.penalty)))
        self.solution = level[part]
        merged = _levels(level)
        # Merging only after a gain rules out cycling.
        if parts > max(MOST_PARTS, 3 * merged.max()) and self.value > self._merged_at + 1e-9 * abs(self.value):
            self._part, self._merged_at = _split(merged[part], model.forced), self.value
        return True


def _levels(solution: Floats) -> Nodes:
    return np.unique(np.round(solution, 9), return_inverse=True)[1].astype(np.int32)


def _solve_lp(
    objective: Floats, arcs: Ints, rows: Floats, limit: Floats, penalty: Floats, forced: Flags, budget: Budget
) -> tuple[Floats, Floats, float] | None:
    """The small LP's solution, prices and value."""
    parts, row_scale = len(objective), np.maximum(np.abs(limit), 1e-3 * np.abs(rows).max(axis=0, initial=1e-300))
    value_scale = (float(np.abs(objective).sum()) or 1.0) / 1e3
    overrun_cost = np.minimum(penalty * row_scale / value_scale, OVERRUN_PRICE * 1e3)
    order = sparse.csr_array(
        (np.tile([1.0, -1.0], len(arcs)), arcs.ravel(), np.arange(0, arcs.size + 1, 2)), shape=(len(arcs), parts)
    )
    side = sparse.csr_array((rows / row_scale).T)
    matrix = sparse.block_array([[side, -sparse.eye_array(len(limit))], [order, None]], format="csc")

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.concatenate((-objective / value_scale, overrun_cost))
    lp.col_lower_ = np.concatenate((forced, np.zeros(len(limit))))
    lp.col_upper_ = np.concatenate((np.ones(parts), np.full(len(limit), np.inf)))
    lp.row_lower_ = np.full(matrix.shape[0], -np.inf)
    lp.row_upper_ = np.concatenate((limit / row_scale, np.zeros(len(arcs))))
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    if not budget.repeatable:
        highs.setOptionValue("time_limit", budget.remaining + 0.01)
    highs.passModel(lp)
    highs.run()
    budget.charge(highs.getInfo().simplex_iteration_count * matrix.nnz / 3e8)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    answer = highs.getSolution()
    prices = np.clip(-np.array(answer.row_dual[: len(limit)]) * value_scale / row_scale, 0, penalty)
    return np.clip(answer.col_value[:parts], 0, 1), prices, -highs.getObjectiveValue() * value_scale


@kernel
def _split(part: Nodes, inside: Flags) -> Nodes:
    renamed = np.full(2 * len(part) + 2, -1, np.int32)
    split = np.empty_like(part)
    count = 0
    for node in range(len(part)):
        key = 2 * part[node] + inside[node]
        if renamed[key] < 0:
            renamed[key] = count
            count += 1
        split[node] = renamed[key]
    return split


@kernel
def _sum_columns(first: Nodes, row: Nodes, entry: Floats, part: Nodes, parts: int, column: Ints) -> Floats:
    """[part, column], for the rows that have a column."""
    total = np.zeros((parts, np.count_nonzero(column >= 0)))
    for node in range(len(part)):
        for at in range(first[node], first[node + 1]):
            if column[row[at]] >= 0:
                total[part[node], column[row[at]]] += entry[at]
    return total


@kernel
def _arcs_between(needs: Needs, part: Nodes, parts: int) -> Ints:
    """The distinct (tail, head) pairs of parts that an arc joins."""
    joined = np.zeros((parts, parts), np.bool_)
    for node in range(len(part)):
        for arc in range(needs.first[node], needs.first[node + 1]):
            joined[part[node], part[needs.head[arc]]] = True
    arcs = np.empty((joined.sum(), 2), np.int64)
    count = 0
    for tail in range(parts):
        for head in range(parts):
            if joined[tail, head] and tail != head:
                arcs[count, 0], arcs[count, 1] = tail, head
                count += 1
    return arcs[:count]
