"""Excel workbooks."""

import io
import re
import tomllib
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import openpyxl

from storage.errors import InputError
from storage.readers import limits
from storage.readers.findings import Findings, quoted
from storage.readers.scenario_file import Layer, make_layer
from storage.readers.table import Cell, ColumnMap, Table, as_text, make_table
from storage.readers.text import read_bytes
from storage.readers.typed_cells import as_cell
from storage.readers.vocabulary import key, words

_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_QUOTED_OR_ESCAPED = re.compile(r'"[^"]*"|[\\_*].')
_SETTING_HEADERS = {key(word) for word in words("setting, key, name, parameter, parámetro, paramètre, parâmetro")}
_NOT_CALCULATED = "#NOT CALCULATED (open the workbook in Excel and save it)"


class Workbook:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.name, self.findings = path.name, findings
        self._data = read_bytes(path)
        with self._reading(), zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            limits.UNPACKED_BYTES.check(self.name, sum(part.file_size for part in archive.infolist()))
            sheets = (name for name in archive.namelist() if "worksheets/" in name)
            self._has_formulas = any(_HAS_FORMULA.search(archive.read(name)) for name in sheets)
            self._values = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=True)
            self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]

    def table(self, sheet: str, role: str, mapping: ColumnMap) -> Table:
        return make_table(self.place(sheet), role, self._grid(sheet), mapping, self.findings)

    def place(self, sheet: str) -> str:
        return f"{self.name}, sheet {sheet}"

    def scenario(self, sheet: str) -> Layer:
        """A sheet of names and values. Dots make sections, as in `scenarios.low.revenue_factor`."""
        grid = self._grid(sheet)
        left = min((len(cells) - len(_from_first_filled(cells)) for cells in grid if any(cells)), default=0)
        filled = [(row, cells[left], cells[left + 1]) for row, cells in enumerate(grid, 1) if len(cells) > left + 1]
        pairs = [(row, as_text(name), value) for row, name, value in filled if name != "" and value != ""]
        header = next((index for index, pair in enumerate(pairs) if key(pair[1]) in _SETTING_HEADERS), -1)
        given: dict[str, Any] = {}
        rows = {}
        for row, name, value in pairs[header + 1 :]:
            *sections, last = name.split(".")
            section: Any = given
            for title in sections:
                section = section.setdefault(title, {}) if isinstance(section, dict) else None
            if not isinstance(section, dict) or last in section:
                self.findings.fault(self.place(sheet), f"{quoted(name)} is given twice", row)
                continue
            section[last], rows[key(last)] = _setting_value(value), row
        return make_layer(self.place(sheet), given, self.findings, rows)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            try:
                yield
            except (InputError, MemoryError):
                raise
            except Exception as error:  # a damaged file surfaces as almost any exception
                cause = f"not a readable .xlsx workbook: damaged, half copied or password-protected ({error})"
                raise InputError.at(self.name, cause) from None

    def _grid(self, sheet: str) -> list[list[Cell]]:
        grid, blanks, count = [], set(), 0
        with self._reading():
            for row, cells in enumerate(_rows(self._values[sheet])):
                values = [_shown(cell) for cell in cells]
                if self._has_formulas:
                    blanks |= {
                        (row, column)
                        for column, cell in enumerate(cells)
                        if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
                    }
                while values and values[-1] == "":
                    values.pop()
                grid.append(values)
                count += len(cells)
                limits.CELLS.check(self.place(sheet), count)
                limits.ROWS.check(self.place(sheet), row)
            if blanks:
                self._mark_uncalculated(sheet, grid, blanks)
        width = max(map(len, grid), default=0)
        limits.CELLS.check(self.place(sheet), width * sum(map(bool, grid)))
        return [cells + [""] * (width - len(cells)) if cells else cells for cells in grid]

    def _mark_uncalculated(self, sheet: str, grid: list[list[Cell]], blanks: set[tuple[int, int]]) -> None:
        """A formula that a script wrote has no stored result, and would pass for a blank."""
        formulas = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True)[sheet]
        for row, cells in enumerate(_rows(formulas)):
            for column, cell in enumerate(cells):
                if cell.data_type == "f" and (row, column) in blanks:
                    grid[row] += [""] * (column + 1 - len(grid[row]))
                    grid[row][column] = _NOT_CALCULATED


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers declare a range that is too small
    yield from sheet.iter_rows()


def _shown(cell: Any) -> Cell:
    """The cell's value, with whatever meaning its number format adds: 50% or 007."""
    value = as_cell(cell.value)
    if isinstance(value, str) or (pattern := cell.number_format) == "General":
        return value
    if "%" in _QUOTED_OR_ESCAPED.sub("", pattern):
        percent = f"{value * 100:.10f}".rstrip("0").rstrip(".")
        # A fourth decimal keeps 8.125% from looking like thousands.
        return percent + ("0%" if percent[-4:-3] == "." else "%")
    if len(pattern) > 1 and not pattern.strip("0") and value.is_integer() and value >= 0:
        return as_text(value).zfill(len(pattern))
    return value


def _from_first_filled(cells: list[Cell]) -> list[Cell]:
    return cells[next(index for index, cell in enumerate(cells) if cell != "") :]


def _setting_value(cell: Cell) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    if cell.startswith(("[", "{", '"')):
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (ValueError, RecursionError):
            return cell
    return cell
