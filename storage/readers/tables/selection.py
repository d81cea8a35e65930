"""Which activities a row of a rule is about."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

import numpy as np

from orepass.arrays import Flags
from storage.labels import TITLES, titled
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import Table, as_text, columns_titled, mapped_headers
from storage.readers.cells.units import split_header
from storage.readers.cells.vocabulary import TO_FILL, key, words
from storage.readers.findings import listed, quoted, suggestion

_EVERY_KIND = {key(word) for word in words("*, all, any, default, todos, todas, tous, toutes")}
_MOST_SUGGESTED_FROM = 2_000


def split_conditions(text: str) -> Iterator[tuple[str, list[str]]]:
    """The title and the values of each part of `kind=stope|drive;zone=North`."""
    for part in filter(str.strip, text.split(";")):
        title, equals, values = (piece.strip() for piece in part.partition("="))
        if not (title and equals) or title[-1] in "!<>~" or "=" in values:
            raise ValueError(f"{quoted(part.strip())} is not a condition; write them as `kind=stope|drive;zone=North`")
        yield title, [value.strip() for value in values.split("|")]


def fitting(pattern: str, labels: Iterable[str]) -> list[str]:
    """`*` stands for any text, and case does not matter."""
    literal = re.sub(r"[\[?]", r"[\g<0>]", pattern.casefold())
    return [label for label in labels if label and fnmatchcase(label.casefold(), literal)]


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


class Selector:
    """Works on the activities' cells, so that rules can fill them in before they are read."""

    def __init__(self, context: Context) -> None:
        self._context, self.table = context, context.tables["activities"]
        self._labels: dict[int, tuple[list[str], np.ndarray]] = {}

    def column(self, title: str) -> int:
        if (column := find_column(self.table, title, self._context)) is None:
            hint = suggestion(title, self.table.headers) or f"; it has {listed(self.table.headers, 20)}"
            raise ValueError(f"{self.table.file} has no column {quoted(title)}{hint}")
        return column

    def labels(self, column: int) -> tuple[list[str], np.ndarray]:
        """The column's distinct texts, and each activity's place among them. Case and a needless .0 do not count."""
        if column not in self._labels:
            place: dict[str, int] = {}
            codes = [place.setdefault(_folded(text), len(place)) for text in self.table.text(column)]
            self._labels[column] = list(place), np.array(codes, np.int64)
        return self._labels[column]

    def chosen(self, rules: Columns, index: int, *fields: str) -> Flags:
        """The activities that meet these cells of a rule's row. Each holds kinds or conditions; a blank takes all."""
        chosen = np.ones(self.table.height, bool)
        for column in (rules.table.fields[name] for name in fields if name in rules.table.fields):
            try:
                chosen &= self._meeting(rules, index, column)
            except ValueError as error:
                rules.fault(index, column, str(error))
                chosen[:] = False
        return chosen

    def _meeting(self, rules: Columns, index: int, column: int) -> Flags:
        text, chosen = as_text(rules.table.columns[column][index]), np.ones(self.table.height, bool)
        if not text or key(text) in _EVERY_KIND:
            return chosen
        if text == TO_FILL:
            raise ValueError("is still to be filled in")
        for title, values in split_conditions(text) if "=" in text else [("kind", re.split(r"\s*[|;]\s*", text))]:
            labels, codes = self.labels(self.column(title))
            known = set(labels)
            listed_apart = ([value] if _folded(value) in known else re.split(r"\s*,\s*", value) for value in values)
            found = {
                value: fitting(value, labels) if "*" in value else list(known & {_folded(value)})
                for pieces in listed_apart
                for value in pieces
            }
            if unknown := [value for value, matches in found.items() if not matches]:
                hint = suggestion(unknown[0], labels[:_MOST_SUGGESTED_FROM])
                rules.warn(index, column, f"no activity has {listed(unknown)} as its {quoted(title)}{hint}")
            wanted = {label for matches in found.values() for label in matches}
            chosen &= np.array([label in wanted for label in labels], bool)[codes]
        return chosen


def _folded(text: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", " ".join(text.casefold().split()))
