"""What a MIP solver is given, and what it answers."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.result import Status

LARGEST_COST = 1e5
"""The objective is scaled to this, far above the solvers' absolute tolerances."""


class Program(NamedTuple):
    """Maximise `objective @ x` over `x`, which is binary by default, with `rows @ x <= limit` and 1 where `forced`."""

    objective: Floats
    rows: sparse.csr_array
    limit: Floats
    forced: Flags
    penalty: Floats | None = None
    """Per row: what a unit over its limit costs. Infinite where that is forbidden, which is the default."""
    continuous: int = 0
    """So many of the last variables may take any value from 0 up."""

    @property
    def binary(self) -> Flags:
        return np.arange(len(self.objective)) < len(self.objective) - self.continuous


def largest_entries(rows: sparse.csr_array) -> Floats:
    """Per row: the size of its largest entry, or 1 if it has none."""
    largest = abs(rows).max(axis=1).toarray().ravel() if rows.nnz else np.zeros(rows.shape[0])
    return np.where(largest > 0, largest, 1.0)


def closure_program(
    objective: Floats, tail: Ints, head: Ints, rows: sparse.csr_array, limit: Floats, penalty: Floats, forced: Flags
) -> Program:
    """With `x[tail] <= x[head]`, and without the rows that can never bind."""
    arcs, can_bind = len(tail), np.flatnonzero(rows.maximum(0).sum(axis=1) > limit)
    order = sparse.csr_array(
        (np.tile([1.0, -1.0], arcs), np.column_stack((tail, head)).ravel(), 2 * np.arange(arcs + 1)),
        shape=(arcs, len(objective)),
    )
    matrix = sparse.vstack((rows[can_bind], order), format="csr")
    limit, penalty = np.append(limit[can_bind], np.zeros(arcs)), np.append(penalty[can_bind], np.full(arcs, np.inf))
    return Program(objective, matrix, limit, forced, penalty)


class Options(NamedTuple):
    gap: float = 1e-4
    """The relative gap that counts as optimal."""
    start: Floats | None = None
    threads: int = 1
    seed: int = 0


class Answer(NamedTuple):
    status: Status
    solver: str | None
    solution: Floats | None = None
    bound: float | None = None
    """No solution is worth more. It stands even where the solver was stopped."""
    message: str = ""
