"""Which activities a row of a rule is about. Every table reads its `where` here."""

import re
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from orepass.arrays import Flags
from storage import conditions
from storage.conditions import Condition, folded
from storage.labels import TITLES, titled
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import column_figures, factor_to_column, read_figure
from storage.readers.cells.headings import split_header
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Table, as_text, columns_titled, mapped_headers
from storage.readers.cells.vocabulary import ANSWERS, EVERY, TO_FILL, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.attributes import typed_column

_MOST_SUGGESTED_FROM = 2_000
_CONDITION = re.compile(r"(.*?)(<=|>=|<|>|=)(.*)", re.DOTALL)


def find_column(table: Table, title: str, context: Context) -> int | None:
    """The activities' column with this header, or which serves as this field or label."""
    own, shared = mapped_headers(context.mapping, "activities")
    title = next((header for name, header in (own | shared).items() if key(name) == key(title)), title)
    for headers in (table.headers, [split_header(header).name for header in table.headers]):
        if len(found := columns_titled(headers, title)) > 1:
            raise ValueError(f"{quoted(title)} could be any of {listed([table.headers[column] for column in found])}")
        if found:
            return found[0]
    if key(title) in TITLES and (header := titled(table.headers, TITLES[key(title)])):
        return table.headers.index(header)
    return next((column for name, column in table.fields.items() if key(name) == key(title)), None)


Finder = Callable[[str, bool], tuple[pl.Series, int | None]]
"""From a title, and whether it must hold numbers: the column under its name in a condition, and its place."""


class Selector:
    """Works on the activities' cells, so that rules can fill them in before they are read."""

    def __init__(self, context: Context) -> None:
        self._context, self.table = context, context.tables["activities"]
        self._activities, self._typed = Columns(self.table, context), dict[tuple[int, bool], pl.Series]()

    def column(self, title: str) -> int:
        if (column := find_column(self.table, title, self._context)) is None:
            hint = suggestion(title, self.table.headers) or f"; it has {listed(self.table.headers, 20)}"
            raise ValueError(f"{self.table.file} has no column {quoted(title)}{hint}")
        return column

    def labels(self, title: str) -> pl.Series:
        """In one spelling, and null where blank."""
        return conditions.in_one_spelling(self._find(title, False)[0])

    def chosen(self, rules: Columns, index: int, *fields: str) -> Flags:
        """The activities that meet these cells of a rule's row. Each holds kinds or conditions; a blank takes all."""
        chosen = np.ones(self.table.height, bool)
        for column in (rules.table.fields[name] for name in fields if name in rules.table.fields):
            try:
                for condition, series in self.conditions(rules, index, column, self._find):
                    chosen &= condition.holds(series)
            except ValueError as error:
                rules.fault(index, column, str(error))
                chosen[:] = False
        return chosen

    def conditions(
        self, rules: Columns, index: int, column: int, find: Finder
    ) -> Iterator[tuple[Condition, pl.Series]]:
        """Those in a cell such as `Stope|Drive` or `kind=stope;grade>=2.5`, each with the column that it is about."""
        text = as_text(rules.table.columns[column][index])
        if text in ("", "-") or key(text) in EVERY:
            return
        if text == TO_FILL:
            raise ValueError("is still to be filled in")
        text = text.replace("≤", "<=").replace("≥", ">=")
        for part in (
            filter(str.strip, text.split(";")) if _CONDITION.match(text) else [f"kind={text.replace(';', '|')}"]
        ):
            title, sign, wanted = map(str.strip, found.groups()) if (found := _CONDITION.match(part)) else ("", "", "")
            if not title or title[-1] in "!~" or "=" in wanted or (sign != "=" and wanted[:1] in ("<", ">", "")):
                example = "kind=stope|drive;grade>=2.5"
                raise ValueError(f"{quoted(part.strip())} is not a condition; write them as `{example}`")
            series, place = find(title, sign != "=")
            if sign == "=":
                yield Condition(series.name, sign, _labels(wanted, title, series, rules, index, column)), series
            else:
                yield Condition(series.name, sign, self._threshold(wanted, place, rules, column)), series

    def _find(self, title: str, as_numbers: bool) -> tuple[pl.Series, int]:
        place = self.column(title)
        if (place, as_numbers) not in self._typed:
            self._typed[place, as_numbers] = (
                pl.Series(self.table.headers[place], column_figures(self._activities, place), nan_to_null=True)
                if as_numbers
                else typed_column(self._activities, place)
            )
        return self._typed[place, as_numbers], place

    def _threshold(self, text: str, place: int | None, rules: Columns, column: int) -> float:
        """In the unit of the column that it is compared with."""
        number, unit = read_figure(rules, text, column)
        if unit.is_blank and not unit.per:
            return number
        if place is None or place in self.table.fields.values() or unit.per:
            raise ValueError(f"write {quoted(text)} as a plain number, as its column is held once it is read")
        return number * factor_to_column(self._activities, place, unit)


def _labels(text: str, title: str, series: pl.Series, rules: Columns, index: int, column: int) -> list[str]:
    """The column's own label for each value in `text`. `*` stands for any text."""
    known: dict[str, str] = {}
    for label in conditions.as_text(series).unique(maintain_order=True):
        known.setdefault(folded(label), label)
    found: dict[str, list[str]] = {}
    for value in (value.strip() for value in text.split("|")):
        for piece in [value] if _label(value, series, known) is not None else re.split(r"\s*,\s*", value):
            pattern = re.sub(r"[\[?]", r"[\g<0>]", folded(piece))
            if (label := _label(piece, series, known)) is not None:
                found[piece] = [label]
            else:
                found[piece] = [known[each] for each in known if each and "*" in piece and fnmatchcase(each, pattern)]
    if unknown := [value for value, labels in found.items() if not labels]:
        hint = suggestion(unknown[0], list(known.values())[:_MOST_SUGGESTED_FROM])
        rules.warn(index, column, f"no activity has {listed(unknown)} as its {quoted(title)}{hint}")
    return [label for value, labels in found.items() for label in labels or [value]]


def _label(text: str, series: pl.Series, known: dict[str, str]) -> str | None:
    """A spreadsheet may have written a number or an answer another way. In a column of text, 007 is a code."""
    spellings = [text]
    if series.dtype == pl.Boolean:
        spellings = [{"yes": "true", "no": "false"}.get(ANSWERS.get(key(text or "no"), ""), text)]
    elif series.dtype.is_numeric() and text:
        numbers = [number for number in readings(text) if number is not None]
        spellings += conditions.as_text(pl.Series(numbers, dtype=pl.Float64)).to_list()
    return next((known[folded(spelling)] for spelling in spellings if folded(spelling) in known), None)
