"""The activities' columns that targets and prices name, and what a figure in another unit is in theirs."""

import numpy as np
import polars as pl

from storage import conditions
from storage.conditions import Condition
from storage.labels import TITLES, titled
from storage.quantities import BUILT_IN, MATERIALS, OWN, part_name
from storage.readers.cells.columns import Columns
from storage.readers.cells.figures import column_figures, factor_to_column
from storage.readers.cells.headings import split_header
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.cells.units import Unit, read_unit
from storage.readers.cells.vocabulary import BUILT_IN_QUANTITIES, is_nothing, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.activities import Activities
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.attributes import attribute_columns
from storage.readers.tables.money import money_scale
from storage.readers.tables.resources import Resource
from storage.readers.tables.selection import Selector


class NamedColumns:
    """Finds a column by any spelling. An attribute that is named as a quantity becomes numeric in `attributes`."""

    def __init__(
        self, activities: Activities, attributes: pl.DataFrame, resources: list[Resource], amounts: Amounts
    ) -> None:
        table, self.amounts = amounts.table, amounts
        self.attributes, self._activities, self._columns = attributes, activities, amounts.columns
        self.place: dict[str, int | None] = {
            **{name: table.fields.get(name) for name in OWN},
            **dict(zip(attributes.columns, attribute_columns(table), strict=True)),
            **{resource.name: resource.column for resource in resources},
        }
        self._parts: dict[str, int] = {}
        self._resources = {resource.name: resource for resource in resources}

    def series(self, name: str) -> pl.Series:
        tables = (self._activities.use, self.attributes, self._activities.table)
        return next(table[name] for table in tables if name in table.columns)

    def attribute(self, text: str) -> str:
        """The design's name for the column, or `ValueError`."""
        if name := self._find(text):
            return name
        raise ValueError(f"unknown attribute {quoted(text)}{self._hint(text, list(self.place))}")

    def where(self, rules: Columns) -> list[str | None]:
        """That of each row of a table of rules, as a design stores it."""
        found: list[str | None] = [None] * rules.table.height
        if (column := rules.table.fields.get("where")) is not None:
            selector = Selector(rules.context)
            for index in range(rules.table.height):
                try:
                    met = selector.conditions(rules, index, column, self._for_condition)
                    found[index] = conditions.to_json(
                        [each for condition, _ in met for each in self._not_blank(condition)]
                    )
                except ValueError as error:
                    rules.fault(index, column, str(error))
        return found

    def _not_blank(self, condition: Condition) -> list[Condition]:
        """A design holds a resource's blank as 0, which could meet a comparison. A further condition keeps it out."""
        column = self.place[condition.column] if condition.column in self._resources else None
        if column is None or condition.sign == "=" or not condition.holds(pl.Series([0.0]))[0]:
            return [condition]
        cells = self.amounts.numbers(column)
        if not np.isnan(cells).any():
            return [condition]
        filled = Condition("id", "=", self.series("id").filter(~np.isnan(cells)).to_list())
        return [condition, filled if np.any(cells == 0) else Condition(condition.column, ">", 0.0)]

    def _for_condition(self, title: str, as_numbers: bool) -> tuple[pl.Series, int | None]:
        """A `selection.Finder`."""
        name = self.attribute(title)
        if as_numbers:
            self._make_numeric(name, title)
        place = self.place[name]
        if name not in self._resources or place is None:
            return self.series(name), place
        is_total = self._resources[name].basis == "total"
        cells = pl.Series(name, self.amounts.numbers(place)).fill_nan(0) if is_total else self.series(name)
        return cells, None if self._resources[name].basis == "rate" else place

    def quantity(self, cell: Cell) -> str:
        """The design's name for the quantity, or `ValueError`."""
        if not (text := as_text(cell)):
            raise ValueError("is blank; name a numeric column of the activities, a resource, `active` or `count`")
        name = text if text in BUILT_IN else self._find(text)
        is_text = name in self.place and not self.series(name or "").dtype.is_numeric()
        if name in BUILT_IN or (key(text) in BUILT_IN_QUANTITIES and (name is None or is_text)):
            if name in BUILT_IN and name in self.place and not is_text:
                self._columns.warn(None, self.place[name], f"is not the quantity `{name}`, which is built in")
            return BUILT_IN_QUANTITIES[key(text)]
        if name is None and (part := self._part(text)):
            return part
        if name is None:
            numeric = [known for known in self.place if self.series(known).dtype.is_numeric()]
            raise ValueError(f"unknown quantity {quoted(text)}{self._hint(text, [*numeric, *BUILT_IN])}")
        self._make_numeric(name, text)
        return name

    def grades_of_metals(self) -> dict[str, str]:
        """For each metal that the quantities table works out, the grade that it is made from."""
        name_of = {column: name for name, column in self.place.items()}
        return {
            name_of[metal]: name_of[grade]
            for metal, grade in self.amounts.grades.items()
            if {metal, grade} <= name_of.keys()
        }

    def unit(self, name: str) -> Unit:
        """Of its cells, or blank. The design holds `value` in plain money, and `duration` in periods."""
        column = None if name in (*BUILT_IN, "value", "duration") else self._column(name)
        return Unit() if column is None else self.amounts.unit(column)

    def is_held(self, name: str) -> bool:
        if name in self._resources:
            return self._resources[name].basis == "held"
        if name in (*BUILT_IN, "value", "duration") or (column := self._column(name)) is None:
            return name in ("active", "duration")
        return self.amounts.basis(column) == "held"

    def factor(self, name: str, given: Unit) -> float:
        """What turns an amount in `given`, whatever time it is per, into the unit of the quantity's sums."""
        if given.is_blank or not name:
            return 1.0
        if self.is_held(name) and given.kind == "time" and self.unit(name).kind != "time":
            return given.above.scale * self._columns.context.times_in("period", given.above.names[0])
        if name == "value":
            return money_scale(given, self._columns)
        if name not in (*BUILT_IN, "duration") and (column := self._column(name)) is not None:
            return factor_to_column(self._columns, column, given)
        if given.kind not in ("", "unknown") and name not in self._resources:
            raise ValueError(f"{given.amount} is no unit of `{name}`, which counts activities or their periods")
        return given.above.scale

    def money_factor(self, name: str, weight: str | None, given: Unit, columns: Columns) -> float:
        """What turns money per something into plain money per unit of the quantity, or of a grade × its weight."""
        scale, per = money_scale(given, columns), Unit(given.below)
        if given.per and per.is_blank:  # per day of work, or per hour of a column of hours
            per = read_unit(given.per)
        elif given.per:
            if not self.is_held(name):
                raise ValueError(f"{given} is per {given.per}, and {quoted(name)} is not held over time")
            scale *= self._columns.context.times_in(given.per, "period")
        if per.is_blank or weight is None:
            return scale / self.factor(name, per)
        if {"ore", "rock", "milled", "mined"}.intersection(given.qualifiers):
            raise ValueError(f"a miss of a grade is in metal, so its penalty cannot be per {per} of ore")
        for each in (name, weight):
            if not self.unit(each).above.names:
                raise ValueError(f"{quoted(each)} has no unit to convert {given} to; give its header one")
        return scale / per.to(self.unit(name).times(self.unit(weight).amount))

    def _find(self, text: str) -> str | None:
        names, headers = list(self.place), self._columns.table.headers
        titles = [name if column is None else headers[column] for name, column in self.place.items()]
        for spellings in (names, titles, [split_header(title).name for title in titles]):
            if len(found := columns_titled(spellings, text)) > 1:
                raise ValueError(f"{quoted(text)} could be any of {listed([titles[index] for index in found])}")
            if found:
                return names[found[0]]
        return titled(names, TITLES.get(key(text), ()))

    def _part(self, text: str) -> str | None:
        """`Ore Tonnes` and the like, which the table of quantities will split from a column of tonnes."""
        for name, column in self.place.items():
            for part in (part_name(material, name) for material in MATERIALS):
                is_meant = key(text) in (key(part), key(split_header(part).name))
                if is_meant and column is not None and self.amounts.is_rock(column):
                    self._parts[part] = column
                    self._make_numeric(name, text)
                    return part
        return None

    def _column(self, name: str) -> int | None:
        return self.place.get(name, self._parts.get(name))

    def _hint(self, text: str, known: list[str]) -> str:
        return suggestion(text, known) or f"; {self._columns.table.file} has {listed(known, 20)}"

    def _make_numeric(self, name: str, text: str) -> None:
        """Cells such as 3.1 beside 3.10 had kept it text. Those that are no number become faults."""
        if self.series(name).dtype.is_numeric():
            return
        column, table = self.place[name], self._columns.table
        cells = [] if column is None or name not in self.attributes.columns else table.columns[column]
        has_digits = any(as_text(cell).lstrip("+-($.")[:1].isdigit() for cell in cells)
        if column is None or not cells or not (has_digits or all(map(is_nothing, cells))):
            raise ValueError(f"{quoted(text)} is no quantity: that column of {table.file} holds no numbers")
        figures = column_figures(self._columns, column)
        self.attributes = self.attributes.with_columns(pl.Series(name, figures, nan_to_null=True))
