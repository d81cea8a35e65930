"""HiGHS's simplex method, for a series of linear programs that each start from the basis of the one before."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.mip.linear import LinearProgram
from orepass.mip.program import LARGEST_COST, largest_entries

FEASIBILITY = 1e-10
"""The tightest that HiGHS allows. Rows are scaled to a largest entry of 1, so variables should be near 1 too."""
_DEVEX = 1
_LOST = highspy.HighsModelStatus.kUnknown, highspy.HighsModelStatus.kSolveError, highspy.HighsModelStatus.kNotset
"""Rounding can leave HiGHS so when it starts from an old basis. It then starts afresh."""


class Vertex(NamedTuple):
    values: Floats
    worth: float
    reduced_cost: Floats
    """Per variable: what a unit more of it would lose."""
    prices: Floats
    """Per row: what a unit more of its limit would gain."""


class Simplex:
    def __init__(self, budget: Budget) -> None:
        self._budget, self._highs = budget, highspy.Highs()
        self._shape: tuple[int, int] | None = None
        self._set(output_flag=False, solver="simplex", primal_feasibility_tolerance=FEASIBILITY)
        # The default, steepest edge, first spends a solve for each row on the weights of a basis that it is given.
        self._set(simplex_dual_edge_weight_strategy=_DEVEX)

    def load(self, program: LinearProgram) -> None:
        """The basis stays if the program has the shape of the one before."""
        matrix, basis, scale = program.matrix, self._highs.getBasis(), largest_entries(program.matrix)
        self._worth, self._entries, self._row_scale = program.worth, matrix.nnz, scale
        self._money = (np.abs(program.worth).max(initial=0) or 1.0) / LARGEST_COST
        self._holds_at_zero = bool(np.all((program.lower <= FEASIBILITY) & (program.upper >= -FEASIBILITY)))
        self._highs.passModel(
            len(program.worth),
            len(program.lower),
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            -program.worth / self._money,
            program.least,
            program.most,
            program.lower / scale,
            program.upper / scale,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data / np.repeat(scale, np.diff(matrix.indptr)),
            np.zeros(matrix.shape[1], np.int32),
        )
        if basis.valid and matrix.shape == self._shape:
            self._highs.setBasis(basis)
        self._shape = matrix.shape

    def bound(self, variables: Ints, least: Floats, most: Floats) -> None:
        self._highs.changeColsBounds(len(variables), variables.astype(np.int32), least, most)

    def solve(self, *, needed: bool = False) -> Vertex | None:
        """None if there is no optimum, or if the budget ends first and the answer is not `needed`."""
        if len(self._worth) == 0:
            return (
                Vertex(np.zeros(0), 0.0, np.zeros(0), np.zeros(len(self._row_scale))) if self._holds_at_zero else None
            )
        budget, highs, pivot_seconds = self._budget, self._highs, 1e-5 + 4e-10 * self._entries
        seconds = np.inf if needed or budget.repeatable else highs.getRunTime() + budget.remaining
        pivots = budget.remaining / pivot_seconds if budget.repeatable and not needed else np.inf
        self._set(time_limit=float(seconds), simplex_iteration_limit=int(min(pivots, highspy.kHighsIInf)))
        for _ in range(2):
            highs.run()
            budget.charge(1e-3 + 5e-7 * self._entries + pivot_seconds * max(highs.getInfo().simplex_iteration_count, 0))
            if highs.getModelStatus() not in _LOST:
                break
            highs.clearSolver()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        prices = -np.array(solution.row_dual) * self._money / self._row_scale
        return Vertex(values, float((self._worth * values).sum()), np.array(solution.col_dual) * self._money, prices)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
