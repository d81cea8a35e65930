"""The activities' columns of tonnes and metres, found by their units."""

import math

import numpy as np

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.measures import Measure, header_measure, is_plain, measure
from storage.readers.cells.table import columns_titled
from storage.readers.cells.vocabulary import SIDE_COLUMNS, is_nothing
from storage.readers.findings import listed, quoted
from storage.readers.tables.selection import find_column


class Amounts:
    """Reads each column once."""

    def __init__(self, context: Context) -> None:
        self.table = context.tables["activities"]
        self.columns = Columns(self.table, context)
        self.totals: set[int] = set()
        """The columns that can hold only totals: derived ones, and those that a rate divides."""
        self.multiplied: set[int] = set()
        """The columns that were taken as totals."""
        self.derived: dict[int, Measure | None] = {}
        """The columns that the quantities table made, and their units."""
        self._numbers: dict[int, Floats] = {}
        self._candidates: dict[str, list[tuple[int, float]]] = {}
        self._general, self._general_unit = self.side_column("quantity"), self.side_column("unit")

    def side_column(self, name: str) -> int | None:
        """One of `SIDE_COLUMNS`, which stay attributes."""
        found = (find_column(self.table, title, self.columns.context) for title in SIDE_COLUMNS[name])
        return next((column for column in found if column is not None), None)

    def unit(self, column: int) -> Measure | None:
        return self.derived[column] if column in self.derived else header_measure(self.table.headers[column])

    def numbers(self, column: int) -> Floats:
        """NaN where blank."""
        if column not in self._numbers:
            read = self.columns.convert(
                column, lambda cell: math.nan if is_nothing(cell) else self.columns.amount(cell, column), 0.0
            )
            self._numbers[column] = np.array(read, float)
        return self._numbers[column]

    def of(self, index: int, unit: str, column: int | None = None) -> tuple[float, int]:
        """An activity's amount in `unit`, which may also be a column's name, and the column that it came from."""
        candidates = self._find(unit) if column is None else [(column, self._factor(self.unit(column), unit))]
        given = [(column, self.numbers(column)[index] * factor) for column, factor in candidates]
        filled = [pair for pair in given if abs(pair[1]) > 0] or [pair for pair in given if pair[1] == 0] or given[:1]
        if len(filled) > 1:
            filled = [pair for pair in filled if is_plain(self.table.headers[pair[0]])] or filled
        if len({amount for _, amount in filled}) > 1:
            headers = [self.table.headers[column] for column, _ in filled]
            cause = f"{quoted(unit)} could be any of {listed(headers)}; write the column's name in place of the unit"
            raise ValueError(f"{cause}, as in `{headers[0]}/d` or `$/{headers[0]}`")
        column, amount = filled[0]
        if column == self._general and self._general_unit is not None:
            amount *= self._factor(measure(str(self.table.columns[self._general_unit][index])), unit)
        self.multiplied.add(column)
        return amount, column

    def _factor(self, own: Measure | None, unit: str) -> float:
        wanted = measure(unit)
        return own.to(wanted) if own and wanted else 1.0

    def _find(self, unit: str) -> list[tuple[int, float]]:
        if unit not in self._candidates:
            wanted, spare = measure(unit), sorted({*self.table.spare_columns(), *self.table.measures})
            alike = [
                (column, own.to(wanted))
                for column in spare
                if wanted and (own := self.unit(column)) and own.family == wanted.family
            ]
            named = [(column, 1.0) for column in columns_titled(self.table.headers, unit) if column in spare]
            general = [] if self._general is None else [(self._general, 1.0)]
            self._candidates[unit] = (
                named or [pair for pair in alike if pair[0] not in self.derived] or alike or general
            )
        if not self._candidates[unit]:
            raise ValueError(
                f"no column holds an amount in {quoted(unit)}; give that column the unit, as in `Size ({unit})`, "
                "or write its name in place of the unit"
                if unit
                else "has no unit; write it as `120 m/mo` or `900 t/d`, or give the header one, as in `Rate (m/d)`"
            )
        return self._candidates[unit]
