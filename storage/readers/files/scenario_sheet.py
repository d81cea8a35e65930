"""A workbook's sheet of settings: names, values and units."""

import re
import tomllib
from typing import Any

from storage.readers.cells.headings import split_header
from storage.readers.cells.scenario_keys import Assumption, Layer, make_layer, setting_named
from storage.readers.cells.table import Cell, as_text, with_unit
from storage.readers.cells.time_units import rate_unit
from storage.readers.cells.units import read_unit
from storage.readers.cells.vocabulary import NOTES, SIDE_COLUMNS, key, words
from storage.readers.files.sheet_cells import Grid
from storage.readers.findings import Findings, quoted

_SETTING_HEADERS = {
    key(word) for word in words("setting, key, name, parameter, assumption, item, parámetro, paramètre, parâmetro")
}
_NUMBER_AND_UNIT = re.compile(r"([\d.,]+)\s*(.*)")
_YEARLY = re.compile(r"p\.? ?a\.?|an? (?:year|annum)", re.IGNORECASE)
_RATES = ("discountrate", "annualdiscountrate")
_LENGTHS = ("horizon", "period", "periodlength")
_WITH_UNITS = ("tax_rate", "depreciation_life", "opening_losses")


def read_settings(grid: Grid, place: str, findings: Findings) -> Layer:
    """Dots make sections, as in `scenarios.low.revenue_factor`."""
    entries = _entries(grid)
    given: dict[str, Any] = {}
    rows, assumptions, is_rate_unsaid = {}, {}, False
    for row, name, value, unit in entries:
        *sections, last = name.split(".")
        bare, unit = split_header(last).name, unit or split_header(last).unit
        assumptions[key(name)] = assumptions[key(bare)] = Assumption(name, value, unit)
        if key(last) in _RATES or (key(bare) in _RATES and "(" in last):
            last, value, is_said = _rate(last if key(last) in _RATES else bare, value, unit)
            is_rate_unsaid |= not is_said
        elif key(bare) in _LENGTHS and (last == bare or "(" in last) and 0 < len(unit.split()) <= 2:
            last, value = bare, with_unit(value, re.sub(r"(?i)^(calendar|financial|fiscal) ", "", unit))
        elif setting_named(bare) in _WITH_UNITS and (last == bare or "(" in last):
            last, value = bare, _with_its_unit(value, unit)
        section: Any = given
        for title in sections:
            section = section.setdefault(title, {}) if isinstance(section, dict) else None
        if not isinstance(section, dict) or last in section:
            findings.fault(place, f"{quoted(name)} is given twice", row)
            continue
        section[last], rows[key(last)] = _setting_value(value), row
    layer = make_layer(place, given, findings, rows)
    layer.assumptions, layer.is_rate_unsaid = assumptions, is_rate_unsaid
    return layer


def _entries(grid: Grid) -> list[tuple[int, str, Cell, str]]:
    """Row, name, value and unit. The unit is the third cell, unless a header puts it elsewhere or calls that a note."""
    left = min((next(at for at, cell in enumerate(cells) if cell != "") for cells in grid if cells), default=0)
    rows = [(row, [*cells[left:], "", ""]) for row, cells in enumerate(grid, 1) if cells]
    rows = [(row, cells) for row, cells in rows if "" not in cells[:2]]
    header = next((index for index, (_, cells) in enumerate(rows) if key(as_text(cells[0])) in _SETTING_HEADERS), -1)
    titles = [key(as_text(cell)) for cell in rows[header][1]] if header >= 0 else ["", "", ""]
    units = [at for at, title in enumerate(titles) if title in map(key, SIDE_COLUMNS["unit"])]
    column = units[0] if units else -1 if titles[2] in (*NOTES, "source", "description") else 2
    return [(row, as_text(cells[0]), cells[1], as_text(cells[column])) for row, cells in rows[header + 1 :]]


def _rate(name: str, value: Cell, unit: str) -> tuple[str, Cell, bool]:
    """The setting and the value that `8 % per year` stands for, and whether it says per what."""
    parts = _NUMBER_AND_UNIT.fullmatch(value) if isinstance(value, str) else None
    number, own = (parts[1], parts[2]) if parts else (value, "")
    texts = [text.removeprefix("%").strip(" ,") for text in (own, unit)]
    found = ["year" if _YEARLY.fullmatch(text) else rate_unit(text) for text in texts]
    per = found[0] or found[1]
    if per not in (None, "year", "period") or (texts[0] and not found[0]):
        return name, f"{as_text(value)} {unit}".strip(), True
    # A cell of 0.08 beside a % sign is how many sheets write 8%.
    if own.startswith("%") or (unit.startswith("%") and isinstance(value, float) and (value >= 1 or per == "period")):
        number = f"{as_text(number)}%"
    return "annual_discount_rate" if per == "year" else name, number, bool(per) or key(name) != "discountrate"


def _with_its_unit(value: Cell, unit: str) -> Cell:
    """A cell of 0.3 beside a % sign is how many sheets write 30%. A remark is no unit."""
    kind = read_unit(unit, of_money=True).kind
    is_fraction = kind == "share" and isinstance(value, float) and value < 1
    return value if not unit or is_fraction or kind == "other" else with_unit(value, unit)


def _setting_value(cell: Cell) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    if cell.startswith(("[", "{", '"')):
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (ValueError, RecursionError):
            return cell
    return cell
