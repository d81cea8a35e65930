"""A linear model, put together from arrays of variables, rows and entries."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.mip.program import Program

ABSENT = -1
"""In place of a variable or a row: there is none, and its entries are dropped."""


class LinearProgram(NamedTuple):
    """Maximise `worth @ x`, with `least <= x <= most` and `lower <= matrix @ x <= upper`."""

    worth: Floats
    least: Floats
    most: Floats
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def with_binaries(self, binary: Flags) -> tuple[Program, Ints]:
        """For a MIP solver, and the place of each variable there. None may be negative."""
        order, variables = np.argsort(~binary, kind="stable"), sparse.eye_array(len(binary), format="csr")
        rows = sparse.vstack((self.matrix, -self.matrix, variables, -variables), format="csr")
        most, least = np.where(binary, np.inf, self.most), np.where(self.least > 0, self.least, -np.inf)
        limit = np.concatenate((self.upper, -self.lower, most, -least))
        kept, continuous = np.flatnonzero(np.isfinite(limit)), int(np.count_nonzero(~binary))
        program = Program(self.worth[order], rows[kept][:, order], limit[kept], np.zeros_like(binary), None, continuous)
        return program, np.argsort(order)


class LinearModel:
    """Every method broadcasts its arguments, and those that make variables or rows give their numbers in that shape."""

    def __init__(self) -> None:
        self.variable_count = self.row_count = 0
        none = np.zeros(0, np.int64)
        self._binaries = [none]
        self._variables: list[list[Any]] = [[np.zeros(0)] * 3]
        self._rows: list[list[Any]] = [[np.zeros(0)] * 2]
        self._entries: list[list[Any]] = [[none, none, np.zeros(0)]]
        self._earnings: list[list[Any]] = [[none, np.zeros(0)]]

    def variables(
        self, worth: ArrayLike = 0.0, least: ArrayLike = 0.0, most: ArrayLike = np.inf, where: ArrayLike = True
    ) -> Ints:
        number, columns = _numbered(self.variable_count, where, worth, least, most)
        self._variables.append(columns)
        self.variable_count += len(columns[0])
        return number

    def binaries(self, where: Flags) -> Ints:
        number = self.variables(most=1.0, where=where)
        self._binaries.append(number[where])
        return number

    @property
    def binary(self) -> Flags:
        return np.isin(np.arange(self.variable_count), np.concatenate(self._binaries))

    def rows(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, where: Flags | bool = True) -> Ints:
        """There is none without a limit."""
        number, columns = _numbered(self.row_count, (np.isfinite(lower) | np.isfinite(upper)) & where, lower, upper)
        self._rows.append(columns)
        self.row_count += len(columns[0])
        return number

    def add(self, row: Any, variable: Any, entry: Any = 1.0) -> None:
        """Entries in one place add up."""
        row, variable, entry = np.broadcast_arrays(row, variable, entry)
        kept = (row != ABSENT) & (variable != ABSENT) & (entry != 0)
        self._entries.append([row[kept], variable[kept], entry[kept]])

    def at_most(self, limit: ArrayLike, *terms: tuple[Any, Any], where: Flags | bool = True) -> Ints:
        """Rows whose terms are each a variable and its entry."""
        shape = np.broadcast_shapes(*(np.shape(part) for term in terms for part in term), np.shape(where))
        rows = self.rows(upper=np.broadcast_to(limit, shape), where=where)
        for variable, entry in terms:
            self.add(rows, variable, entry)
        return rows

    def earn(self, variable: Any, worth: Any) -> None:
        """Add to the worth of variables."""
        variable, worth = np.broadcast_arrays(variable, worth)
        self._earnings.append([variable[variable != ABSENT], worth[variable != ABSENT]])

    def program(self) -> LinearProgram:
        (worth, least, most), (lower, upper), (row, variable, entry), (earner, earned) = (
            [np.concatenate(column) for column in zip(*parts, strict=True)]
            for parts in (self._variables, self._rows, self._entries, self._earnings)
        )
        matrix = sparse.csr_array((entry, (row, variable)), shape=(self.row_count, self.variable_count))
        matrix.eliminate_zeros()
        return LinearProgram(worth + np.bincount(earner, earned, len(worth)), least, most, matrix, lower, upper)


def _numbered(first: int, where: Any, *figures: Any) -> tuple[Ints, list[Floats]]:
    where, *columns = np.broadcast_arrays(where, *figures)
    number = np.full(where.shape, ABSENT, np.int64)
    number[where] = first + np.arange(np.count_nonzero(where))
    return number, [column[where].astype(np.float64) for column in columns]
