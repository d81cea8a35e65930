"""The activities' other columns, which are carried to the results."""

import re

import polars as pl

from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.table import Table, is_pattern, mapped_headers
from storage.readers.cells.units import split_header
from storage.readers.cells.vocabulary import is_nothing, key
from storage.readers.findings import quoted

_CODE_HEADER = re.compile(
    r"(?:^|[\W_])(?i:id|uid|code|c[oó]digo|wbs|edt|outline number|name|nombre)(?:$|[\W_])|[a-z]I[dD]$"
)
_CODE_CELL = re.compile(r"^[-+]?0\d|^\d{16,}$|^\d+[eE]\d+$|^\+|^R|^-$")


def read_attributes(table: Table, context: Context) -> pl.DataFrame:
    """A column is numeric if all its cells are quantities; one code such as 007 keeps it text."""
    quiet = Columns(table, context.quietly())
    series: dict[str, pl.Series] = {}
    own, shared = mapped_headers(context.mapping, "activities")
    kind = (shared | own).get("kind", "")
    for column in attribute_columns(table):
        header = table.headers[column]
        bare = key(split_header(header).name)
        is_coordinate = bare in COORDINATES and bare not in series
        name = bare if is_coordinate else "kind" if key(header) == key(kind) else header
        while name.casefold() in series or is_pattern(name):
            name += "_"
        numbers = _numbers(quiet, column, is_coordinate)
        if numbers is None:
            if is_coordinate:
                context.findings.warn(table.file, f"{quoted(header)} is not all numbers, so it is kept as text")
            series[name.casefold()] = pl.Series(name, [text or None for text in table.text(column)], pl.String)
        else:
            values = pl.Series(name, numbers, pl.Float64)
            is_whole = not is_coordinate and ((values % 1 == 0) & (values.abs() < 2**53)).all()
            series[name.casefold()] = values.cast(pl.Int64) if is_whole else values
    return pl.DataFrame(list(series.values()))


def attribute_columns(table: Table) -> list[int]:
    money = [table.fields[name] for name in ("revenue", "cost") if name in table.fields]
    return sorted({*table.spare_columns(), *money} - table.measures)


def _numbers(columns: Columns, column: int, is_coordinate: bool) -> list[float | None] | None:
    cells = columns.table.columns[column]
    if not is_coordinate and _CODE_HEADER.search(columns.table.headers[column]):
        return None
    values = {}
    for cell in dict.fromkeys(cells):
        if cell == "" or (is_coordinate and is_nothing(cell)):
            continue
        if not is_coordinate and isinstance(cell, str) and _CODE_CELL.search(cell):
            return None
        try:
            values[cell] = columns.number(cell, column)
        except ValueError:
            return None
    # Outline numbers such as 1.1 and 1.10 would become one.
    decimals = [number for cell, number in values.items() if isinstance(cell, str) and number % 1]
    if not values or (len(set(decimals)) < len(decimals) and not is_coordinate):
        return None
    return [values.get(cell) for cell in cells]
