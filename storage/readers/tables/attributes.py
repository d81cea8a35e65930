"""The activities' other columns, which are carried to the results."""

import re

import polars as pl

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import column_figures, column_unit
from storage.readers.cells.headings import split_header
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.meanings import meaning_of
from storage.readers.cells.table import Table, is_pattern, mapped_headers
from storage.readers.cells.vocabulary import ANSWERS, is_nothing, key
from storage.readers.findings import quoted

_CODE_HEADER = re.compile(
    r"(?:^|[\W_])(?i:id|uid|code|c[oó]digo|wbs|edt|outline number|name|nombre)(?:$|[\W_])|[a-z]I[dD]$"
)
_CODE_CELL = re.compile(r"^[-+]?0\d|^\d{16,}$|^\d+[eE]\d+$|^\+|^R|^-$")


def read_attributes(table: Table, context: Context) -> pl.DataFrame:
    columns, series = Columns(table, context), dict[str, pl.Series]()
    own, shared = mapped_headers(context.mapping, "activities")
    kind = (shared | own).get("kind", "")
    for column in attribute_columns(table):
        header = table.headers[column]
        bare = key(split_header(header).name)
        is_coordinate = bare in COORDINATES and bare not in series
        name = bare if is_coordinate else "kind" if key(header) == key(kind) else header
        while name.casefold() in series or is_pattern(name):
            name += "_"
        series[name.casefold()] = typed = typed_column(columns, column, is_coordinate).alias(name)
        if is_coordinate and typed.dtype == pl.String:
            context.findings.warn(table.file, f"{quoted(header)} is not all numbers, so it is kept as text")
    return pl.DataFrame(list(series.values()))


def attribute_columns(table: Table) -> list[int]:
    money = [table.fields[name] for name in ("revenue", "cost") if name in table.fields]
    return sorted({*table.spare_columns(), *money} - table.measures)


def typed_column(columns: Columns, column: int, is_coordinate: bool = False) -> pl.Series:
    """Numeric if all its cells are numbers, or its header tells of a quantity. A code such as 007 keeps it text."""
    table, header = columns.table, columns.table.headers[column]
    if column == table.fields.get("mandatory"):
        return pl.Series(header, [ANSWERS.get(key(text)) == "yes" for text in table.text(column)], pl.Boolean)
    is_id = column == table.fields["id"]
    numbers: Floats | list[float | None] | None = None if is_id or is_coordinate else _measured(columns, column)
    if numbers is None and not is_id:
        numbers = _plain_numbers(columns.quietly(), column, is_coordinate)
    if numbers is None:
        return pl.Series(header, [text or None for text in table.text(column)], pl.String)
    values = pl.Series(header, numbers, pl.Float64, nan_to_null=True)
    is_whole = not is_coordinate and ((values % 1 == 0) & (values.abs() < 2**53)).all()
    return values.cast(pl.Int64) if is_whole else values


def _measured(columns: Columns, column: int) -> Floats | None:
    """The figures of a column that is known to be a quantity, if all its cells can be read as such."""
    header, quiet = columns.table.headers[column], columns.quietly()
    if _CODE_HEADER.search(header) or all(map(is_nothing, set(columns.table.columns[column]))):
        return None
    if meaning_of(header, column_unit(columns, column)).basis in (None, "label") and column not in columns.table.roles:
        return None
    figures = column_figures(quiet, column)
    if quiet.findings.faults:
        return None
    return column_figures(columns, column) if quiet.findings.warnings or quiet.findings.notes else figures


def _plain_numbers(columns: Columns, column: int, is_coordinate: bool) -> list[float | None] | None:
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
