"""The activities' columns of tonnes and metres, found by their units and converted between them."""

import math
from collections.abc import Sequence

import numpy as np

from orepass.arrays import Flags, Floats
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import column_figures, column_unit, factor_to_column, read_figure, shares
from storage.readers.cells.headings import is_plain, tokens
from storage.readers.cells.meanings import MOST_HELD, meaning_of
from storage.readers.cells.table import as_text, columns_titled
from storage.readers.cells.units import Unit, completed, read_unit
from storage.readers.cells.vocabulary import MOISTURE, SIDE_COLUMNS, is_nothing
from storage.readers.findings import listed, quoted
from storage.readers.tables.selection import find_column
from storage.readers.tables.statements import Statement


class Amounts:
    """Reads each column once."""

    def __init__(self, context: Context, statements: dict[int, Statement] | None = None) -> None:
        self.table = context.tables["activities"]
        self.columns = Columns(self.table, context)
        self.statements = statements or {}
        self.totals: set[int] = set()
        """The columns that can hold only totals: derived ones, and those that a rate divides."""
        self.multiplied: set[int] = set()
        """The columns that were taken as totals."""
        self.derived: dict[int, Statement] = {}
        """The columns that the quantities table made."""
        self.weights: dict[int, int] = {}
        """The column of tonnes that each grade was multiplied by."""
        self.grades: dict[int, int] = {}
        """The grade that each derived metal was made from."""
        self.rates: dict[int, str] = {}
        """The resources' columns that hold rates, and the unit of time of each."""
        self._numbers: dict[int, Floats] = {}
        self._candidates: dict[str, list[int]] = {}
        self._converted: dict[tuple[int, Unit], Floats] = {}
        self._general, self._general_unit = self.side_column("quantity"), self.side_column("unit")

    def side_column(self, name: str) -> int | None:
        """One of `SIDE_COLUMNS`, which stay attributes."""
        found = (find_column(self.table, title, self.columns.context) for title in SIDE_COLUMNS[name])
        return next((column for column in found if column is not None), None)

    def unit(self, column: int) -> Unit:
        return column_unit(self.columns, column)

    def basis(self, column: int) -> str | None:
        """What the design says of the column, or else its header does."""
        if (stated := (self.statements | self.derived).get(column)) and stated.basis:
            return stated.basis
        if self.table.roles.get(column) == "grade":
            return "mean"
        basis, role, _ = meaning_of(self.table.headers[column], self.unit(column))
        if basis == "held" and role != "flow" and np.any(column_figures(self.columns.quietly(), column) > MOST_HELD):
            return None
        return basis

    def whole(self, column: int, index: int, duration: Sequence[int]) -> float:
        """An activity's total of a column, which may hold rates."""
        per = self.rates.get(column) or self.unit(column).per
        periods = self.columns.context.times_in(per, "period") * duration[index] if per else 1
        return float(self.numbers(column)[index]) * periods

    def numbers(self, column: int) -> Floats:
        """In the column's unit. NaN where blank, and for an activity that the column does not cover."""
        if column not in self._numbers:
            covered = self.statements[column].covered if column in self.statements else None
            figures = column_figures(self.columns, column)
            self._numbers[column] = figures if covered is None else np.where(covered, figures, math.nan)
        return self._numbers[column]

    def converted(self, column: int, unit: Unit) -> Floats:
        """The column's amounts in `unit`. Wet tonnes become dry, and dry ones wet, by each activity's moisture."""
        if (column, unit) not in self._converted:
            if per := self.unit(column).per:
                raise ValueError(f"{quoted(self.table.headers[column])} is a rate per {per}, and a total is needed")
            amounts = self.numbers(column) / factor_to_column(self.columns, column, unit, despite_moisture=True)
            if drying := self.unit(column).drying(unit):
                amounts = amounts * self._dry_share(column, unit, np.abs(amounts) > 0) ** drying
            self._converted[column, unit] = amounts
        return self._converted[column, unit]

    def of(self, index: int, unit: str, column: int | None = None) -> tuple[float, int]:
        """An activity's amount in `unit`, which may also be a column's name, and the column that it came from."""
        candidates = self._find(unit) if column is None else [column]
        given = [(column, self._amount(index, column, unit)) for column in candidates]
        filled = [pair for pair in given if abs(pair[1]) > 0] or [pair for pair in given if pair[1] == 0] or given[:1]
        if len(filled) > 1:
            filled = [pair for pair in filled if is_plain(self.table.headers[pair[0]])] or filled
        if len({amount for _, amount in filled}) > 1:
            headers = [self.table.headers[column] for column, _ in filled]
            cause = f"{quoted(unit)} could be any of {listed(headers)}; write the column's name in place of the unit"
            raise ValueError(f"{cause}, as in `{headers[0]}/d` or `$/{headers[0]}`")
        column, amount = filled[0]
        self.multiplied.add(column)
        return amount, column

    def _amount(self, index: int, column: int, text: str) -> float:
        unit = read_unit(text)
        if not is_plain(text) and columns_titled([self.table.headers[column]], text):
            unit = Unit()  # named, so in its own unit
        if column != self._general:
            return float(self.converted(column, unit)[index])
        # A general column holds metres in one row, and tonnes in the next.
        if is_nothing(cell := self.table.columns[column][index]):
            return math.nan
        own = read_unit("" if self._general_unit is None else as_text(self.table.columns[self._general_unit][index]))
        default = Unit() if column in self.table.units_in_cells else self.unit(column)
        number, own = read_figure(self.columns, cell, column, completed(own.amount, default))
        if unit.is_blank or not own.above.names:
            return number * (1 if own.above.names else own.above.scale)
        return number * own.to(unit)

    def _find(self, text: str) -> list[int]:
        if text not in self._candidates:
            wanted, spare = read_unit(text), sorted({*self.table.spare_columns(), *self.table.measures})
            alike = [column for column in spare if column != self._general and self._fits(column, wanted)]
            if any(self.is_rock(column) and self.unit(column).drying(wanted) for column in alike):
                alike = list(filter(self.is_rock, alike))  # only rock is wet or dry
            exact = [column for column in alike if not self.unit(column).drying(wanted)]
            named = [column for column in columns_titled(self.table.headers, text) if column in spare]
            general = [] if self._general is None else [self._general]
            given = [column for column in exact if column not in self.derived]
            # With no column of metres, a raise's rate is of its `Height (m)`.
            sizes = [column for column in spare if wanted.kind == self.unit(column).kind == "length"]
            sizes = [column for column in sizes if self.basis(column) == "mean"]
            self._candidates[text] = named or given or exact or alike or general or sizes
        if not self._candidates[text]:
            raise ValueError(
                f"no column holds an amount in {quoted(text)}; give that column the unit, as in `Size ({text})`, "
                "or write its name in place of the unit"
                if text
                else "has no unit; write it as `120 m/mo` or `900 t/d`, or give the header one, as in `Rate (m/d)`"
            )
        return self._candidates[text]

    def is_rock(self, column: int) -> bool:
        stated = (self.statements | self.derived).get(column, Statement()).role
        return (stated or meaning_of(self.table.headers[column], self.unit(column)).role) == "tonnes"

    def _fits(self, column: int, wanted: Unit) -> bool:
        own, header = self.unit(column), self.table.headers[column]
        if not wanted.kind or (own.kind, own.is_for_metal) != (wanted.kind, wanted.is_for_metal):
            return False
        is_measured = own.above.names == wanted.above.names if own.kind == "unknown" else self.basis(column) == "total"
        return is_measured and set(wanted.qualifiers) <= set(tokens(header))

    def _dry_share(self, column: int, unit: Unit, needed: Flags) -> Floats:
        headers = self.table.headers
        found = [each for each in self.table.spare_columns() if MOISTURE.intersection(tokens(headers[each]))]
        cause = f"{quoted(headers[column])} is in {self.unit(column)}, and {unit} takes each activity's moisture"
        if len(found) != 1:
            raise ValueError(f"{cause}; give it in one column such as `Moisture %`, here or in a kinds table")
        moisture = shares(self.columns, found[0])
        if len(lacking := np.flatnonzero(needed & ~(moisture < 1))):
            place = f"{len(lacking):,} activities, first in row {self.table.rows[lacking[0]]}"
            raise ValueError(f"{cause}, which {quoted(headers[found[0]])} lacks for {place}")
        self.columns.findings.note(self.table.file, f"dry tonnes are wet tonnes less {quoted(headers[found[0]])}")
        return 1 - np.where(needed, moisture, 0.0)
