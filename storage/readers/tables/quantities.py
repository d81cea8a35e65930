"""The activities' columns that targets and prices name."""

import math

import polars as pl

from storage.labels import TITLES, titled
from storage.readers.cells.columns import Columns
from storage.readers.cells.measures import Measure
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.cells.units import is_rate, rate_unit, split_header
from storage.readers.cells.vocabulary import BUILT_IN_QUANTITIES, is_nothing, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.activities import Activities
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.attributes import attribute_columns
from storage.readers.tables.resources import Resource
from storage.rules import BUILT_IN


class NamedColumns:
    """Finds a column by any spelling. An attribute that is named as a quantity becomes numeric in `attributes`."""

    def __init__(
        self, activities: Activities, attributes: pl.DataFrame, resources: list[Resource], amounts: Amounts
    ) -> None:
        table, context, self._amounts = amounts.table, amounts.columns.context, amounts
        self.attributes, self._activities, self._columns = attributes, activities, Columns(table, context)
        self._place: dict[str, int | None] = {
            **{name: table.fields.get(name) for name in ("id", "duration", "value", "mandatory")},
            **dict(zip(attributes.columns, attribute_columns(table), strict=True)),
            **{resource.name: resource.column for resource in resources},
        }

    def series(self, name: str) -> pl.Series:
        tables = (self._activities.use, self.attributes, self._activities.table)
        return next(table[name] for table in tables if name in table.columns)

    def unit(self, name: str) -> Measure | None:
        column = self._place.get(name)
        return None if column is None else self._amounts.unit(column)

    def attribute(self, text: str) -> str:
        """The design's name for the column, or `ValueError`."""
        if name := self._find(text):
            return name
        raise ValueError(f"unknown attribute {quoted(text)}{self._hint(text, list(self._place))}")

    def quantity(self, cell: Cell) -> str:
        """The design's name for the quantity, or `ValueError`."""
        text, table = as_text(cell), self._columns.table
        if not text:
            raise ValueError("is blank; name a numeric column of the activities, a resource, `active` or `count`")
        name = text if text in BUILT_IN else self._find(text)
        is_text = name in self._place and not self.series(name or "").dtype.is_numeric()
        if name in BUILT_IN or (key(text) in BUILT_IN_QUANTITIES and (name is None or is_text)):
            if name in BUILT_IN and name in self._place and not is_text:
                self._columns.warn(None, self._place[name], f"is not the quantity `{name}`, which is built in")
            return BUILT_IN_QUANTITIES[key(text)]
        if name is None:
            numeric = [known for known in self._place if self.series(known).dtype.is_numeric()]
            raise ValueError(f"unknown quantity {quoted(text)}{self._hint(text, [*numeric, *BUILT_IN])}")
        column = self._place[name]
        is_attribute = name in self.attributes.columns and name not in self._activities.use.columns
        if is_text and not (is_attribute and column is not None and self._make_numeric(name, column)):
            raise ValueError(f"{quoted(text)} is no quantity: that column of {table.file} holds no numbers")
        if is_attribute and is_rate(name) and rate_unit(split_header(name).unit):
            self._columns.warn(None, column, "looks like a rate, but a quantity is read as each activity's total")
        return name

    def _find(self, text: str) -> str | None:
        names, headers = list(self._place), self._columns.table.headers
        titles = [name if column is None else headers[column] for name, column in self._place.items()]
        for spellings in (names, titles, [split_header(title).name for title in titles]):
            if len(found := columns_titled(spellings, text)) > 1:
                raise ValueError(f"{quoted(text)} could be any of {listed([titles[index] for index in found])}")
            if found:
                return names[found[0]]
        return titled(names, TITLES.get(key(text), ()))

    def _hint(self, text: str, known: list[str]) -> str:
        return suggestion(text, known) or f"; {self._columns.table.file} has {listed(known, 20)}"

    def _make_numeric(self, name: str, column: int) -> bool:
        """Cells such as 3.1 beside 3.10 had kept it text. Those that are no number become faults."""
        cells = self._columns.table.columns[column]
        if not all(map(is_nothing, cells)) and not any(as_text(cell).lstrip("+-($.")[:1].isdigit() for cell in cells):
            return False
        numbers: list[float | None] = self._columns.convert(
            column, lambda cell: None if is_nothing(cell) else self._columns.amount(cell, column), math.nan
        )
        self.attributes = self.attributes.with_columns(pl.Series(name, numbers, pl.Float64))
        return True
