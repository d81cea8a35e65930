"""The targets table."""

import json
import math
from collections.abc import Callable

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.intervals import Interval, read_interval
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, as_text
from storage.readers.cells.units import is_rate, rate_unit, split_header
from storage.readers.cells.vocabulary import ANSWERS, LIFE, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.quantities import NamedColumns
from storage.rules import TARGETS, as_labels
from storage.scenario import ROUNDING

_LIFE = (1, "life")


def read_targets(named: NamedColumns, context: Context) -> pl.DataFrame:
    """A row for each of the table's, in order."""
    table = context.tables.get("targets")
    if table is None:
        return TARGETS.to_frame()
    limits.TARGETS.check(table.file, table.height)
    columns, fields = Columns(table, context), table.fields

    def optional(name: str, read: Callable[[str], str]) -> list[str | None]:
        if name not in fields:
            return [None] * table.height
        return columns.convert(fields[name], lambda cell: read(as_text(cell)) if cell not in ("", "-") else None, None)

    quantity, weight = columns.convert(fields["quantity"], named.quantity, ""), optional("weight", named.quantity)
    lower, upper, penalty = (_amounts(columns, name) for name in ("min", "max", "penalty"))
    begin, end = columns.optional_moments("from_period", "start"), columns.optional_moments("to_period", "end")
    windows = _windows(columns)
    unread = {fault.row for fault in context.findings.faults if fault.file == table.file}
    for index in range(table.height):
        if lower[index] > upper[index]:
            columns.fault(index, fields["min"], f"min {lower[index]:,.10g} is above max {upper[index]:,.10g}")
        if math.isnan(lower[index]) and math.isnan(upper[index]) and table.rows[index] not in unread:
            columns.fault(index, None, "a target needs a `min`, a `max` or both")
        if penalty[index] < 0:
            cause = f"the penalty {penalty[index]:,.10g} is negative; give the money lost for each unit missed"
            columns.fault(index, fields["penalty"], cause)
        if begin[index] >= end[index]:
            columns.fault(index, fields["to_period"], "the target ends before it begins")
    return pl.DataFrame(
        {
            "target": [name or stand_in for name, stand_in in zip(optional("target", str), quantity, strict=True)],
            "quantity": quantity,
            "weight": weight,
            "where": optional("where", lambda text: _where(text, named)),
            "by": optional("by", named.attribute),
            "per": [length for length, _ in windows],
            "per_unit": [unit for _, unit in windows],
            # A date inside a period rounds inwards, as a commitment's does.
            "from_period": whole_or_none((round_up(begin) + 1).tolist()),
            "to_period": whole_or_none(round_down(end).tolist()),
            "min": lower,
            "max": upper,
            "penalty": penalty,
        },
        schema=TARGETS,
    ).fill_nan(None)


def _amounts(columns: Columns, name: str) -> list[float]:
    if (column := columns.table.fields.get(name)) is None:
        return [math.nan] * columns.table.height
    return columns.convert(
        column, lambda cell: math.nan if is_nothing(cell) else columns.amount(cell, column), math.nan
    )


def _windows(columns: Columns) -> list[tuple[int, str]]:
    """From the `per` column, else from a header such as `Max (t/month)`."""
    table, default = columns.table, (1, "period")
    headers = [table.headers[table.fields[name]] for name in ("min", "max") if name in table.fields]
    if units := {rate_unit(split_header(header).unit) or "" for header in headers if is_rate(header)} - {""}:
        try:
            if len(units) > 1:
                raise ValueError("min and max are per different lengths of time; give each a row, and a `per` column")
            unit = units.pop()
            default = _window(read_interval(unit, columns, 0), unit, columns)
        except ValueError as error:
            columns.findings.fault(table.file, str(error), table.header_row)
    if (column := table.fields.get("per")) is None:
        return [default] * table.height

    def read(cell: Cell) -> tuple[int, str]:
        if key(as_text(cell)) in LIFE:
            return _LIFE
        return default if is_nothing(cell) else _window(read_interval(cell, columns, column), cell, columns)

    return columns.convert(column, read, _LIFE)


def _window(interval: Interval, cell: Cell, columns: Columns) -> tuple[int, str]:
    calendar = columns.context.calendar
    periods = f"periods of {calendar.period_days:.4g} day(s)"
    if interval.periods < 1 - ROUNDING:
        raise ValueError(f"{quoted(cell)} is shorter than the {periods}; give the limit per period")
    is_whole = abs(interval.periods - round(interval.periods)) < 1e-6
    if interval.months and calendar.start_date:
        if not (is_whole if calendar.period_months else 1 / calendar.period_days % 1 < ROUNDING):
            columns.warn(None, None, f"{periods} straddle the calendar's months: each counts in the one it begins in")
        return interval.months, "month"
    if interval.months and not (calendar.period_months and is_whole):
        raise ValueError(f"{quoted(cell)} follows the calendar, so scenario.toml needs a `start_date`")
    if not is_whole:
        raise ValueError(f"{quoted(cell)} is not a whole number of {periods}")
    return round(interval.periods), "period"


def _where(text: str, named: NamedColumns) -> str:
    conditions = []
    for part in filter(str.strip, text.split(";")):
        title, equals, values = (piece.strip() for piece in part.partition("="))
        if not (title and equals) or title[-1] in "!<>~" or "=" in values:
            raise ValueError(f"{quoted(part.strip())} is not a condition; write them as `kind=stope|drive;zone=North`")
        attribute = named.attribute(title)
        column = named.series(attribute)
        conditions.append((attribute, [_label(value.strip(), column) for value in values.split("|")]))
    return json.dumps(conditions, ensure_ascii=False)


def _label(text: str, column: pl.Series) -> str:
    """The column's own label for `text`, which a spreadsheet may have written another way."""
    if column.dtype == pl.Boolean:
        return {"yes": "true", "no": "false"}.get(ANSWERS.get(key(text or "no"), ""), text)
    numbers = np.array([number for number in readings(text) if number is not None]) if text else np.zeros(0)
    spellings = as_labels(pl.Series(numbers)).to_list()
    # In a text column 007 is a code, and only a needless decimal is passed over.
    if column.dtype == pl.String and not (spellings and text.startswith((f"{spellings[0]}.", f"{spellings[0]},"))):
        return text
    labels = as_labels(column)
    return next((label for label in (text, *spellings) if label in labels), text)
