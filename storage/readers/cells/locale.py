"""Settle what `1.250` and `01/02/2027` mean from the cells around them, or say that nothing does."""

import re
from collections.abc import Iterable, Iterator
from datetime import date

from storage.readers.cells.dates import DateOrder, date_readings, likely_orders
from storage.readers.cells.headings import header_unit
from storage.readers.cells.numbers import readings, split_unit
from storage.readers.cells.scenario_keys import Format
from storage.readers.cells.table import Table
from storage.readers.cells.vocabulary import key, words
from storage.readers.findings import Findings, quoted

COORDINATES = ("x", "y", "z")
_QUANTITIES = words(
    "duration, value, revenue, cost, lag, capacity, remaining_duration, max_lag, min, max, penalty, price, gap"
)
_MARK_NAMES = {".": "point", ",": "comma"}
_MAY_BE_DATE = re.compile(r"\d\d?([-/])\d\d?\1\d\d")


class Ambiguous(ValueError):
    """A cell that only a setting can settle."""


class Locale:
    """Evidence is sought in the cell's column, then its table, then the tables saved in the same way."""

    def __init__(self, options: Format, tables: list[Table], findings: Findings) -> None:
        self._options, self._tables, self._findings = options, tables, findings
        self._marks: dict[tuple[str, int], set[str]] = {}
        self._chosen: dict[tuple[str, int], str | None] = {}
        self._seen: dict[tuple[str, int], set[str]] = {}
        self._orders: dict[str, set[DateOrder]] = {}

    def number(self, text: str, table: Table, column: int) -> float:
        point, comma = readings(text)
        if point is None and comma is None:
            raise ValueError(f"{quoted(text)} is not a number")
        if point is not None and point == comma:
            return point
        mark = self._options.decimal or ("," if point is None else "." if comma is None else self._mark(table, column))
        if mark is None:
            raise Ambiguous(
                f"{quoted(text)} is ambiguous: {point:.15g} with a decimal point, {comma:.15g} with a decimal comma; "
                'set `decimal = "."` or `decimal = ","` under [format] in scenario.toml'
            )
        number = point if mark == "." else comma
        if number is None:
            raise ValueError(f'{quoted(text)} is not a number with `decimal = "{mark}"`')
        seen = self._seen.setdefault((table.file, column), set())
        if mark not in seen:
            seen.add(mark)
            self._record(table, column, mark, mixed=len(seen) > 1)
        return number

    def day(self, text: str, found: dict[DateOrder, date], table: Table) -> date:
        order: str | None = self._options.date_order
        if "" in found:
            return found[""]
        if order:
            if order not in found:
                raise ValueError(f'{quoted(text)} is not a date with `date_order = "{order}"`')
            return found[order]
        days = likely_orders(found)
        if len(set(days.values())) == 1:
            return next(iter(days.values()))
        orders = self._date_orders(table) or {
            order for other in self._saved_alike(table) for order in self._date_orders(other)
        }
        if len(orders) != 1:
            raise Ambiguous(
                f"{quoted(text)} is ambiguous: {days['dmy']:%d %B %Y} or {days['mdy']:%d %B %Y}; "
                'set `date_order = "dmy"` or `date_order = "mdy"` under [format] in scenario.toml'
            )
        (order,) = orders
        self._findings.note(table.file, f"date order {order}")
        return days[order]

    def _record(self, table: Table, column: int, mark: str, mixed: bool) -> None:
        if column in _quantities(table):
            self._findings.note(table.file, f"decimal {_MARK_NAMES[mark]}")
            if mixed:
                cause = "mixes decimal points and decimal commas; each number was read by its own mark"
                self._findings.warn(table.file, cause, column=table.headers[column])

    def _saved_alike(self, table: Table) -> Iterator[Table]:
        return (other for other in self._tables if other.delimiter == table.delimiter)

    def _mark(self, table: Table, column: int) -> str | None:
        place = (table.file, column)
        if place not in self._chosen:
            marks = self._column_marks(table, column) or self._table_marks([table])
            if not marks and table.delimiter == "," and _commas_are_thousands(table, column):
                marks = {"."}
            marks = marks or self._table_marks(self._saved_alike(table))
            marks = marks or {mark for other in _measured(table) for mark in self._column_marks(table, other)}
            self._chosen[place] = next(iter(marks)) if len(marks) == 1 else None
        return self._chosen[place]

    def _table_marks(self, tables: Iterable[Table]) -> set[str]:
        return {mark for table in tables for column in _quantities(table) for mark in self._column_marks(table, column)}

    def _column_marks(self, table: Table, column: int) -> set[str]:
        """The decimal marks of the column's numbers that can be read only one way."""
        place = (table.file, column)
        if place not in self._marks:
            texts = (cell for cell in set(table.columns[column]) if isinstance(cell, str))
            pairs = (readings(split_unit(text)[0]) for text in texts if "." in text or "," in text)
            self._marks[place] = {
                "," if point is None else "." for point, comma in pairs if (point is None) != (comma is None)
            }
        return self._marks[place]

    def _date_orders(self, table: Table) -> set[DateOrder]:
        if table.file not in self._orders:
            texts = {cell for cells in table.columns for cell in cells if isinstance(cell, str)}
            dates = (likely_orders(date_readings(text)) for text in texts if _MAY_BE_DATE.search(text))
            self._orders[table.file] = {order for found in dates if len(found) == 1 for order in found if order}
        return self._orders[table.file]


def _quantities(table: Table) -> set[int]:
    """Only these columns are evidence: a code such as 1.2 says nothing about decimals."""
    coordinates = {column for column, header in enumerate(table.headers) if key(header) in COORDINATES}
    return {table.fields[name] for name in _QUANTITIES if name in table.fields} | table.measures | coordinates


def _measured(table: Table) -> list[int]:
    """Columns whose headers give a unit: tonnes, metres, grades, unit costs."""
    return [column for column, header in enumerate(table.headers) if "/" in header or header_unit(header).kind]


def _commas_are_thousands(table: Table, column: int) -> bool:
    """In a comma-delimited file a point is a decimal point, but a quoted "1,234" may be either.

    "1,250" beside a plain 500 is thousands: a spreadsheet pads decimals with zeros in every cell or in none.
    """
    texts = [split_unit(cell)[0] for cell in set(table.columns[column]) if isinstance(cell, str)]
    with_comma = [text for text in texts if "," in text]
    if not with_comma:
        return True
    plain = [text.lstrip("-") for text in texts if text.lstrip("-").isdigit()]
    return any(re.search(r",\d\d0", text) for text in with_comma) and 0 < max(map(len, plain), default=0) <= 3
