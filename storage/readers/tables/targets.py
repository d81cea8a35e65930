"""The targets table."""

import json
import math
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.intervals import Interval, read_interval
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.units import is_rate, rate_unit, split_header
from storage.readers.cells.vocabulary import ANSWERS, LIFE, NOTES, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.quantities import NamedColumns
from storage.readers.tables.selection import fitting, split_conditions
from storage.readers.tables.stated_limits import StatedLimit, says_minimum
from storage.rules import TARGETS, as_labels
from storage.scenario import ROUNDING

_LIFE = (1, "life")


def read_targets(named: NamedColumns, stated: Mapping[str, list[StatedLimit]], context: Context) -> pl.DataFrame:
    """A row for each of the table's, in order. A row that takes `stated` limits is repeated for each."""
    table = context.tables.get("targets")
    if table is None:
        return TARGETS.to_frame()
    limits.TARGETS.check(table.file, table.height)
    columns, fields = Columns(table, context), table.fields
    taken = _repeat_for_stated(table, stated)

    def optional(name: str, read: Callable[[str], str]) -> list[str | None]:
        if name not in fields:
            return [None] * table.height
        return columns.convert(fields[name], lambda cell: read(as_text(cell)) if cell not in ("", "-") else None, None)

    quantity, weight = columns.convert(fields["quantity"], named.quantity, ""), optional("weight", named.quantity)
    lower, upper, penalty = (_amounts(columns, name) for name in ("min", "max", "penalty"))
    begin, end = columns.optional_moments("from_period", "start"), columns.optional_moments("to_period", "end")
    windows = _windows(columns)
    for index, limit in taken.items():
        try:
            own = None if weight[index] else named.unit(quantity[index])
            (lower if limit.is_minimum else upper)[index] = limit.amount * (
                limit.unit.to(own) if limit.unit and own else 1
            )
            begin[index], end[index] = (
                np.fmax(begin[index], limit.begin or math.nan),
                np.fmin(end[index], limit.end if limit.end < math.inf else math.nan),
            )
            if limit.per:
                window = _window(read_interval(limit.per, columns, 0), limit.per, columns)
                if "per" in fields and table.columns[fields["per"]][index] != "" and windows[index] != window:
                    raise ValueError(f"its limit is per {limit.per}; leave `per` blank, or give the limit here")
                windows[index] = window
        except ValueError as error:
            columns.fault(index, None, str(error))
    _check_senses(columns, lower)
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


def _repeat_for_stated(table: Table, stated: Mapping[str, list[StatedLimit]]) -> dict[int, StatedLimit]:
    if not stated:
        return {}
    limits_given = [table.text(table.fields[name]) for name in ("min", "max") if name in table.fields]
    rows: list[tuple[int, StatedLimit | None]] = []
    for index, name in enumerate(table.text(table.fields["target"])):
        found = [] if any(cells[index] for cells in limits_given) else stated.get(key(name), [])
        rows += [(index, limit) for limit in found] if found else [(index, None)]
    table.keep(index for index, _ in rows)
    return {index: limit for index, (_, limit) in enumerate(rows) if limit}


def _check_senses(columns: Columns, lower: list[float]) -> None:
    """A row that says `Min` anywhere, and has none, would be read as its opposite."""
    table = columns.table
    for column in (*table.spare_columns(), *([table.fields["target"]] if "target" in table.fields else [])):
        texts = table.text(column)
        with_minimum = {text for text, amount in zip(texts, lower, strict=True) if not math.isnan(amount)}
        for index, text in enumerate(texts):
            if text not in with_minimum and says_minimum(text) and key(table.headers[column]) not in NOTES:
                is_name = column == table.fields.get("target")
                cause = f"{quoted(text)} speaks of a minimum, but the row has no `min`"
                (columns.warn if is_name else columns.fault)(index, column, cause)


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
    for title, values in split_conditions(text):
        attribute = named.attribute(title)
        column = named.series(attribute)
        known = as_labels(column).unique(maintain_order=True).to_list() if any("*" in value for value in values) else []
        labels = [
            ("*" in value and value not in known and fitting(value, known)) or [_label(value, column)]
            for value in values
        ]
        conditions.append((attribute, [label for found in labels for label in found]))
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
