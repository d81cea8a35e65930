"""Numbers with their units. A unit or a scale, in a cell or in its header, is understood or refused, never dropped."""

import math
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns
from storage.readers.cells.headings import header_unit
from storage.readers.cells.meanings import meaning_of
from storage.readers.cells.numbers import currency, split_unit
from storage.readers.cells.table import Cell, as_text
from storage.readers.cells.units import Unit, completed, read_unit
from storage.readers.cells.vocabulary import is_nothing, key
from storage.readers.findings import quoted

NO_UNIT = Unit()
_FEW_TONNES = 100
_NO_DATA = (-99, -999, -9999, -99999)


class Figure(NamedTuple):
    number: float
    unit: Unit


def read_figure(columns: Columns, cell: Cell, column: int, default: Unit = NO_UNIT, of_money: bool = False) -> Figure:
    """`default` gives whatever the cell does not say of its unit."""
    number, text = (cell, "") if isinstance(cell, float) else (split_unit(cell)[0], _unit_text(cell))
    try:
        unit = completed(read_unit(text, of_money), default) if text else default
    except ValueError as error:
        raise ValueError(f"{quoted(cell)} {error}") from None
    figure = Figure(columns.number(number, column), unit)
    if unit.above.symbol == "mt" and 0 < abs(figure.number) < _FEW_TONNES and columns.table.role != "activities":
        raise ValueError(f"{quoted(cell)} may be in metric tonnes or in millions of them; write t or Mt")
    return figure


def _unit_text(cell: str) -> str:
    """`$ /ft` for `$2/ft`."""
    number, text = split_unit(cell)
    return f"{sign} {text}" if (sign := currency(number)) and read_unit(text, True).above.kind != "money" else text


def unit_beside(columns: Columns, index: int, column: int, *fields: str, of_money: bool = False) -> Unit:
    """That of a rule's figure: from these other cells of its row, then from its header."""
    table, unit = columns.table, header_unit(columns.table.headers[column], of_money)
    for beside in (table.fields[name] for name in reversed(fields) if name in table.fields):
        if not is_nothing(cell := table.columns[beside][index]):
            unit = completed(read_unit(as_text(cell)), unit)
    return unit


def column_unit(columns: Columns, column: int) -> Unit:
    """The one decided for a column of the activities, else its header's, else that of its first cell that has one."""
    table = columns.table
    if column not in table.units:
        is_money = column in table.money_columns
        table.units[column] = unit = header_unit(table.headers[column], is_money)
        if unit.is_blank and not is_money:
            texts = (_unit_text(cell) for cell in dict.fromkeys(table.columns[column]) if isinstance(cell, str))
            own = (found for text in texts if text and (found := read_unit(text)).kind not in ("", "unknown", "money"))
            if first := next(own, None):
                table.units[column] = completed(first, unit)
                table.units_in_cells.add(column)
    return table.units[column]


def column_figures(columns: Columns, column: int) -> Floats:
    """In the column's unit. NaN where a cell is blank, or marks that there is no figure, as -99 does."""
    table, unit = columns.table, column_unit(columns, column)
    is_doubtful = column in table.units_in_cells and (unit.is_scaled or unit.kind == "share")

    def read(cell: Cell) -> float:
        if is_nothing(cell):
            return math.nan
        number, own = read_figure(columns, cell, column, NO_UNIT if is_doubtful else unit)
        if own is unit or number == 0:
            return number
        if is_doubtful and own.is_blank:
            raise ValueError(f"{quoted(cell)} has no unit, and other cells are in {unit}; give the header a unit")
        columns.context.note_currency(own)
        if own.above.kind == "money" and not unit.above.names:
            return number * own.above.scale / unit.above.scale
        if not own.above.names and unit.is_blank:
            return number * own.above.scale
        try:
            return number * own.to(unit) * columns.context.times_in(own.per, unit.per)
        except ValueError as error:
            raise ValueError(f"{quoted(cell)} is not in the unit of its column: {error}") from None

    figures = np.array(columns.convert(column, read, 0.0), float)
    role = table.roles.get(column) or meaning_of(table.headers[column], unit).role
    is_measured = (
        role in ("metal", "tonnes", "rate") and unit.kind != "ratio" and "nsr" not in key(table.headers[column])
    )
    if len(unknown := np.flatnonzero(figures < 0 if role == "grade" else is_measured & np.isin(figures, _NO_DATA))):
        cause = f"{len(unknown):,} negative figure(s), such as {figures[unknown[0]]:g}, are read as blank"
        columns.warn(int(unknown[0]), column, cause)
        figures[unknown] = math.nan
    return figures


def factor_to_column(columns: Columns, column: int, given: Unit, despite_moisture: bool = False) -> float:
    """What converts an amount in `given` to the unit of a column of the activities, which takes it if it has none."""
    table, unit = columns.table, column_unit(columns, column)
    if given.is_blank:
        return 1.0
    if unit.above.names or unit.below.names:
        return (given if given.above.names else completed(given, unit.amount)).to(unit, despite_moisture)
    if not given.above.names:
        return given.above.scale / unit.above.scale
    # A column with no unit may be in t or in kt, and in fractions or in percent.
    is_fractions = given.kind == "share" and not np.any(column_figures(columns.quietly(), column) > 1)
    if given.is_scaled or is_fractions:
        header = table.headers[column]
        raise ValueError(
            f"{quoted(header)} has no unit to convert {given.amount} to; give it one in its header, as in "
            f"`{header} ({given.amount})`, or under `unit` in a quantities table"
        )
    table.units[column] = completed(unit, given.amount)
    return 1 / unit.above.scale


def shares(columns: Columns, column: int) -> Floats:
    """From 0 to 1, and NaN where blank. Bare numbers are percent if any of them is above 1."""

    def read(cell: Cell) -> Figure:
        figure = Figure(math.nan, NO_UNIT) if is_nothing(cell) else read_figure(columns, cell, column)
        if (not figure.unit.is_blank and figure.unit.kind != "share") or figure.number < 0 or figure.number > 100:
            raise ValueError(f"{quoted(cell)} is not a share from 0 to 100%")
        return figure

    figures = columns.convert(column, read, Figure(0.0, NO_UNIT))
    numbers, is_bare = (
        np.array([each.number for each in figures]),
        np.array([each.unit.is_blank for each in figures], bool),
    )
    are_fractions = not np.any(numbers[is_bare] > 1)
    if are_fractions and np.any(numbers[is_bare] > 0) and header_unit(columns.table.headers[column]).kind == "share":
        columns.warn(None, column, "no number is above 1, so 1 is read as 100%; if it is 1%, write the % sign")
    return numbers / np.where(is_bare & are_fractions, 1, 100)
