"""Excel workbooks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from storage.errors import InputError
from storage.readers.cells.scenario_keys import Layer
from storage.readers.cells.table import ColumnMap, Table, make_table
from storage.readers.files.scenario_sheet import read_settings
from storage.readers.files.sheet_cells import Grid, Sheets
from storage.readers.files.text import read_bytes
from storage.readers.findings import Findings


class Workbook:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.name, self.findings = path.name, findings
        data = read_bytes(path)
        with self._reading():
            self._cells = Sheets(data, self.name)
        self.sheets: list[str] = list(self._cells.parts)

    def table(self, sheet: str, role: str, mapping: ColumnMap) -> Table:
        grid = self._grid(sheet)
        with self._reading():
            merged = self._cells.merged(sheet)
        table = make_table(self.place(sheet), role, grid, mapping, self.findings, merged=merged)
        table.days_late = self._cells.days_late
        return table

    def place(self, sheet: str) -> str:
        return f"{self.name}, sheet {sheet}"

    def scenario(self, sheet: str, findings: Findings) -> Layer:
        return read_settings(self._grid(sheet), self.place(sheet), findings)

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
            if count := self._cells.doubtful_formulas(sheet):
                cause = f"the results of its {count:,} formula(s) may be out of date, and are used as they are stored"
                self.findings.warn(self.place(sheet), f"{cause}; open the workbook in Excel, calculate it and save it")
            return self._cells.grid(sheet, self.place(sheet))
