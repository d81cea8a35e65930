"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.scenario_keys import Format
from storage.readers.cells.table import HEADER_SEARCH_ROWS, ColumnMap, Table, header_score, make_table
from storage.readers.files.text import read_text
from storage.readers.findings import Findings

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_FORMULA_GUARD = ("'=", "'+", "'-", "'@")


def read_delimited(path: Path, role: str, options: Format, mapping: ColumnMap, findings: Findings) -> Table:
    text = read_text(path, findings, options.encoding)
    if declared := _SEP_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() :]
        if delimiter not in _DELIMITERS:
            raise InputError.at(path.name, "the delimiter must be a comma, a semicolon, a tab or a bar", 1)
    else:
        delimiter = options.delimiter or max(_DELIMITERS, key=lambda mark: _fit(text, mark, role, mapping))
    findings.note(path.name, f"{_DELIMITERS[delimiter]}-delimited")
    limits.CELLS.check(path.name, text.count(delimiter))
    if role == "activities" and '"' not in text and text.count("\n") > limits.ACTIVITIES.most:
        filled_lines = sum(1 for _ in re.finditer(r"^[^\w\n]*+\w", text, re.MULTILINE))
        limits.ACTIVITIES.check(path.name, filled_lines - 1)
    grid = _grid(path.name, text, delimiter)
    if '="' in text or any(guard in text for guard in _FORMULA_GUARD):
        grid = [tuple(map(_unguarded, cells)) for cells in grid]
    return make_table(path.name, role, grid, mapping, findings, delimiter)


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[str, ...]]:
    for cells in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict):
        yield tuple(map(str.strip, cells))


def _fit(text: str, delimiter: str, role: str, mapping: ColumnMap) -> tuple[int, int]:
    """How much of a header, and how many columns, the top of the file has under this delimiter."""
    top = islice(filter(any, _records(text[:100_000], delimiter, strict=False)), HEADER_SEARCH_ROWS)
    try:
        return max(((header_score(cells, role, mapping), len(cells)) for cells in top), default=(0, 0))
    except csv.Error:
        return 0, 0


def _grid(file: str, text: str, delimiter: str) -> list[tuple[str, ...]]:
    # Strict, since a stray quote would otherwise swallow the rows after it. Padding after a closing quote is harmless.
    padding = re.compile(rf'(?<=") ++(?=[{re.escape(delimiter)}\n]|$)')
    for attempt in (lambda: text, lambda: padding.sub("", text)):
        grid: list[tuple[str, ...]] = []
        try:
            grid.extend(_records(attempt(), delimiter, strict=True))
            return grid
        except csv.Error as error:
            reason = str(error)
    if "field limit" in reason:
        reason = f"a cell runs past {csv.field_size_limit():,} characters"
    cause = f'a quote is not closed, or a quote inside a quoted cell is not doubled as "" ({reason})'
    raise InputError.at(file, cause, len(grid) + 1)


def _unguarded(cell: str) -> str:
    """Undo the two ways of keeping a spreadsheet from interpreting text: `="007"` and `'=A`."""
    if formula := _TEXT_FORMULA.fullmatch(cell):
        return formula[1].strip()
    return cell[1:] if cell.startswith(_FORMULA_GUARD) else cell
