"""Excel workbooks."""

import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from storage.errors import InputError
from storage.readers.cells.scenario_keys import Layer, make_layer
from storage.readers.cells.table import Cell, ColumnMap, Table, as_text, make_table
from storage.readers.cells.vocabulary import key, words
from storage.readers.files.sheet_cells import Grid, Sheets
from storage.readers.files.text import read_bytes
from storage.readers.findings import Findings, quoted

_SETTING_HEADERS = {key(word) for word in words("setting, key, name, parameter, parámetro, paramètre, parâmetro")}


class Workbook:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.name, self.findings = path.name, findings
        data = read_bytes(path)
        with self._reading():
            self._cells = Sheets(data, self.name)
        self.sheets: list[str] = list(self._cells.parts)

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

    def _grid(self, sheet: str) -> Grid:
        with self._reading():
            return self._cells.grid(sheet, self.place(sheet))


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
