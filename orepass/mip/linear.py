"""A linear model, put together from arrays of variables, rows and entries."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orepass.arrays import Floats, Ints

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


class LinearModel:
    """Every method broadcasts its arguments, and those that make variables or rows give their numbers in that shape."""

    def __init__(self) -> None:
        self.variable_count = self.row_count = 0
        none = np.zeros(0, np.int64)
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

    def rows(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, where: ArrayLike = True) -> Ints:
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
