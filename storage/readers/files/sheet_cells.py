"""The cells of a workbook's sheets.

openpyxl sees all that can change a cell's meaning: errors, formulas with no result, number formats. Calamine sees only
values, and is many times as fast. In a large workbook it reads the sheets in which a scan finds none of those.
"""

import io
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import openpyxl
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.xml.functions import fromstring
from python_calamine import CalamineWorkbook

from storage.readers import limits
from storage.readers.cells.table import Cell, Merged, as_text, with_unit
from storage.readers.cells.units import read_unit
from storage.readers.files.typed_cells import as_cell

Grid = list[list[Cell]]

LARGE_WORKBOOK_BYTES = 200_000
_NOT_CALCULATED = "#NOT CALCULATED (open the workbook in Excel and save it)"
_STYLES = "xl/styles.xml"
_QUOTED_OR_ESCAPED = re.compile(r'"[^"]*"|[\\_*].')
_AFTER_THE_DIGITS = re.compile(r'[0#](,*)((?:"[^"]*"|[\\_*].| )*)$')
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA_WITHOUT_RESULT = re.compile(rb'(?<!t="str")><f(?: [^>]*)?(?:/>|(?<!/)>[^<]*</f>)(?!<v>[^<])')
_FORMULA_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*<(?:\w+:)?v>([^<]+)")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LEFT_UNCALCULATED = re.compile(rb"""calc(?:Completed|OnSave)=["'](?:0|false)""")
_CELL = re.compile(rb'<c r="([A-Z]{1,3})\d')


class Sheets:
    def __init__(self, data: bytes, file: str) -> None:
        self._data = data
        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        self._archive = reader.archive
        self._unpacked = sum(part.file_size for part in self._archive.infolist())
        limits.UNPACKED_BYTES.check(file, self._unpacked)
        reader.read_manifest()
        reader.read_workbook()
        self.parts = {
            sheet.name: part.target for sheet, part in reader.parser.find_sheets() if "worksheet" in part.Type
        }
        self.days_late = (MAC_EPOCH - WINDOWS_EPOCH).days if reader.wb.epoch == MAC_EPOCH else 0
        self._about = self._archive.read(reader.parser.workbook_part_name)
        self._xml = lru_cache(maxsize=1)(lambda sheet: self._archive.read(self.parts[sheet]))

    def merged(self, sheet: str) -> list[Merged]:
        names = [name.decode() for name in _MERGED.findall(self._xml(sheet))]
        corners = zip(names, map(range_boundaries, names), strict=True)
        return [Merged(name, range(top, low + 1), range(left - 1, right)) for name, (left, top, right, low) in corners]

    def doubtful_formulas(self, sheet: str) -> int:
        """How many results were stored by a program that says it had not calculated them."""
        is_doubtful = _TO_BE_CALCULATED.search(self._about) or _LEFT_UNCALCULATED.search(self._about)
        results = _FORMULA_RESULT.findall(self._xml(sheet)) if is_doubtful else []
        return 0 if self._holds_placeholders(sheet) else len(results)

    def _holds_placeholders(self, sheet: str) -> bool:
        """Some programs store 0 for every formula, and leave the calculation to Excel."""
        xml = self._xml(sheet)
        if not (_TO_BE_CALCULATED.search(self._about) and _HAS_FORMULA.search(xml)):
            return False
        return set(_FORMULA_RESULT.findall(xml)) in ({b"0"}, {b"0.0"})

    def grid(self, sheet: str, place: str) -> Grid:
        """Blank rows are empty lists, and the others are equally long."""
        xml = self._xml(sheet)
        if self._unpacked >= LARGE_WORKBOOK_BYTES and not self._holds_placeholders(sheet) and self._is_plain(xml):
            values = CalamineWorkbook.from_filelike(io.BytesIO(self._data)).get_sheet_by_name(sheet)
            grid = [[as_cell(value) for value in row] for row in values.to_python(skip_empty_area=False)]
        else:
            grid = self._carefully(sheet, place, has_formulas=bool(_HAS_FORMULA.search(xml)))
        for cells in grid:
            while cells and cells[-1] == "":
                cells.pop()
        width = max(map(len, grid), default=0)
        limits.CELLS.check(place, width * sum(map(bool, grid)))
        return [cells + [""] * (width - len(cells)) if cells else cells for cells in grid]

    def _is_plain(self, xml: bytes) -> bool:
        """False also for XML laid out otherwise than Excel's, where the scan could miss something."""
        columns = _CELL.findall(xml)
        if not columns or len(columns) != xml.count(b"<c ") or b"<c>" in xml or re.search(rb"='|>\s+<[fv]", xml):
            return False
        if b't="e"' in xml or _FORMULA_WITHOUT_RESULT.search(xml):
            return False
        # Calamine takes memory for the whole rectangle.
        width = max(column_index_from_string(letters.decode()) for letters in set(columns))
        height = max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)', xml)))
        styles = map(int, set(re.findall(rb' s="(\d+)"', xml)))
        patterns = [self._patterns.get(style, "") for style in (0, *styles)]
        return (
            width * height <= limits.CELLS.most
            and not any(map(_is_percentage, patterns))
            and not any(map(_pads, patterns))
            and not any(unit for _, unit in map(_unit_shown, patterns))
        )

    @cached_property
    def _patterns(self) -> dict[int, str]:
        """The number format of each style."""
        if _STYLES not in self._archive.namelist():
            return {}
        styles = Stylesheet.from_tree(fromstring(self._archive.read(_STYLES)))
        known = BUILTIN_FORMATS | dict(enumerate(styles.number_formats, BUILTIN_FORMATS_MAX_SIZE))
        return {number: known.get(style.numFmtId, "") for number, style in enumerate(styles.cell_styles)}

    @cached_property
    def _results(self) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=True)

    def _carefully(self, sheet: str, place: str, has_formulas: bool) -> Grid:
        grid, blanks, count = [], set(), 0
        for row, cells in enumerate(_rows(self._results[sheet])):
            grid.append([_shown(cell) for cell in cells])
            if has_formulas:
                blanks |= {
                    (row, column)
                    for column, cell in enumerate(cells)
                    if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
                }
            count += len(cells)
            limits.CELLS.check(place, count)
            limits.ROWS.check(place, row)
        placeholders = self._holds_placeholders(sheet)
        if blanks or placeholders:
            # A formula that a script wrote has no stored result, and would pass for a blank.
            formulas = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True)[sheet]
            for row, cells in enumerate(_rows(formulas)):
                for column, cell in enumerate(cells):
                    if cell.data_type == "f" and (placeholders or (row, column) in blanks):
                        grid[row][column] = _NOT_CALCULATED
        return grid


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers declare a range that is too small
    yield from sheet.iter_rows()


def _is_percentage(pattern: str) -> bool:
    return "%" in _QUOTED_OR_ESCAPED.sub("", pattern)


def _pads(pattern: str) -> bool:
    return len(pattern) > 1 and not pattern.strip("0")


@lru_cache(maxsize=1024)
def _unit_shown(pattern: str) -> tuple[float, str]:
    """What a format such as `0.0,," Mt"` divides a number by, and the unit that it puts after it.

    Plain metres, tonnes and money are what a header would say too, so their cells stay numbers.
    """
    if not (end := _AFTER_THE_DIGITS.search(pattern.split(";")[0])):
        return 1.0, ""
    divisor, text = 1000.0 ** len(end[1]), re.sub(r'[_*].|["\\]', "", end[2]).strip()
    text = "million" if text in ("m", "M") and divisor > 1 else text
    unit = read_unit(text, of_money=text == "M")
    is_known = all(term.kind not in ("unknown", "other") for term in (unit.above, unit.below))
    if is_known and (unit.is_scaled or (divisor == 1 and (unit.kind not in ("", "money") or unit.per))):
        return divisor, "" if text in ("m", "t", "%") else text
    return divisor, {1e3: "thousand", 1e6: "million"}.get(divisor, "")


def _shown(cell: Any) -> Cell:
    """The cell's value, with whatever meaning its number format adds: 50%, 2 kt or 007."""
    value = as_cell(cell.value)
    if isinstance(value, str) or (pattern := cell.number_format) == "General":
        return value
    if _is_percentage(pattern):
        percent = f"{value * 100:.10f}".rstrip("0").rstrip(".")
        # A fourth decimal keeps 8.125% from looking like thousands.
        return percent + ("0%" if percent[-4:-3] == "." else "%")
    divisor, unit = _unit_shown(pattern)
    if unit:
        return with_unit(value / divisor, unit)
    return as_text(value).zfill(len(pattern)) if _pads(pattern) and value.is_integer() and value >= 0 else value
