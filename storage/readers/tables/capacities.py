"""The resources table: capacities per period."""

import math
import re
from collections import defaultdict

import polars as pl

from storage.design import RESOURCES
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.units import CALENDAR_DAYS, rate_unit, split_header, time_unit, unit_in_words
from storage.readers.cells.vocabulary import MODES, key
from storage.readers.findings import quoted

_RATE_IN_CELL = re.compile(r"([^a-z/]*\d)\s*((?:t|m|m3|m³)?\s*(?:/|per |por |par ).*)")
_UNTIL = {key(word) for word in ("to", "to period", "to date", "until", "end", "end date", "end period", "hasta")}


def read_capacities(context: Context, default_mode: str, forced_mode: str | None) -> pl.DataFrame:
    table = context.tables.get("resources")
    if table is None:
        return RESOURCES.to_frame()
    columns, fields = Columns(table, context), table.fields
    _check_spare_columns(columns)
    names = table.text(fields["resource"])
    modes = per_resource(columns, names, "mode", columns.choices("mode", MODES, "renewable or cumulative"))
    begins = columns.moments(fields["from_period"], "start") if "from_period" in fields else [math.nan] * table.height
    unread = {fault.row for fault in context.findings.faults if fault.file == table.file}
    steps: dict[str, dict[float, tuple[float, int]]] = defaultdict(dict)
    for index, (name, begin, capacity) in enumerate(zip(names, begins, _capacities(columns), strict=True)):
        begin = 0.0 if math.isnan(begin) else float(begin)
        if not name:
            columns.fault(index, fields["resource"], "the resource has no name")
        elif table.rows[index] not in unread:
            earlier, first = steps[name].setdefault(begin, (capacity, index))
            if earlier != capacity and not math.isnan(earlier + capacity):
                cause = f"{quoted(name)} already has another capacity from the same period, in row {table.rows[first]}"
                columns.fault(index, None, cause)
    rows = []
    for name, given in steps.items():
        by_period = _by_period({begin: capacity for begin, (capacity, _) in given.items()})
        if min(given) > 0:
            cause = f"{quoted(name)} has no capacity before period {min(by_period)}, so none is available until then"
            columns.warn(given[min(given)][1], None, cause)
        mode = forced_mode or modes.get(name, default_mode)
        rows += [(name, period, capacity, mode) for period, capacity in by_period.items()]
    return pl.DataFrame(rows, schema=RESOURCES, orient="row")


def _capacities(columns: Columns) -> list[float]:
    """Per period. The unit of time is in the cell (`1200/month`), else in the `per` column, else in the header."""
    table, period_days = columns.table, columns.context.calendar.period_days
    column = table.fields["capacity"]

    def amount_and_unit(cell: Cell) -> tuple[float, str | None]:
        unit = None
        if (rate := _RATE_IN_CELL.fullmatch(as_text(cell)[:200])) and (unit := rate_unit(rate[2])):
            cell = rate[1]
        if cell == "":
            raise ValueError("is blank; for no limit, remove the resource's rows")
        if (amount := columns.number(cell, column)) < 0:
            raise ValueError(f"the capacity {quoted(cell)} is negative")
        return amount, unit

    header_unit = split_header(table.headers[column]).unit or unit_in_words(table.headers[column])
    units = _per_column(columns) if "per" in table.fields else [None] * table.height
    default = rate_unit(header_unit)
    if "/" in header_unit and default is None:
        cause = f"{quoted(header_unit)} is not per day, week, month, quarter, year or period"
        columns.findings.fault(table.file, cause, table.header_row, table.headers[column])
    unread: tuple[float, str | None] = (math.nan, None)
    dated_by = time_unit(table.headers[table.fields["from_period"]]) if "from_period" in table.fields else None
    capacities = []
    for (amount, unit), per in zip(columns.convert(column, amount_and_unit, unread), units, strict=True):
        if not (unit or per or default) and dated_by in ("month", "year") and CALENDAR_DAYS[dated_by] != period_days:
            columns.warn(
                None, column, f"is read as per period; if it is per {dated_by}, add a `per` column that says so"
            )
        unit = unit or per or default or "period"
        if unit in CALENDAR_DAYS and CALENDAR_DAYS[unit] != period_days:
            columns.findings.note(table.file, f"capacities per {unit} are spread evenly over its periods")
            amount = amount * period_days / unit_days(unit, columns.context)
        capacities.append(amount)
    return capacities


def unit_days(unit: str, context: Context) -> float:
    """A rate per hour is worked for `hours_per_day`."""
    hours = context.options.hours_per_day or 24
    return CALENDAR_DAYS[unit] * (24 / hours if unit in ("hour", "minute") else 1)


def has_unit_column(table: Table) -> bool:
    return "per" in table.fields and key(table.headers[table.fields["per"]]).startswith("uni")


def _per_column(columns: Columns) -> list[str | None]:
    column = columns.table.fields["per"]
    # A column headed `unit` may hold plain units such as t, h or m3/s, which say nothing about the period.
    is_loose = has_unit_column(columns.table)

    def read(cell: Cell) -> str | None:
        text = as_text(cell)
        unit = rate_unit(text)
        if is_loose and unit in ("hour", "minute"):
            if "/" in text:
                columns.warn(None, column, f"{quoted(text)} is taken as a label; to convert it, add a `per` column")
            return None
        if text and unit is None and not is_loose:
            raise ValueError(f"{quoted(cell)} is not day, week, month, quarter, year or period")
        return unit

    return columns.convert(column, read, None)


def _by_period(steps: dict[float, float]) -> dict[int, float]:
    """Whole-period steps. A period in which the capacity changes gets its share of each side."""
    result: dict[int, float] = {}
    before = 0.0
    for begin, capacity in sorted(steps.items()):
        period, into = int(max(begin, 0.0)) + 1, max(begin, 0.0) % 1
        if into:
            result[period] = max(result.get(period, before) + (capacity - before) * (1 - into), 0.0)
        result[period + bool(into)] = before = capacity
    return result


def per_resource(columns: Columns, names: list[str], field: str, given: list[str | None]) -> dict[str, str]:
    """A property that any one of a resource's rows may give."""
    found: dict[str, str] = {}
    for index, (name, value) in enumerate(zip(names, given, strict=True)):
        if value and found.setdefault(name, value) != value:
            columns.fault(index, columns.table.fields[field], f"{quoted(name)} is {found[name]} in an earlier row")
    return found


def _check_spare_columns(columns: Columns) -> None:
    table = columns.table
    for column in table.spare_columns():
        if key(table.headers[column]) in _UNTIL and any(table.text(column)):
            cause = "a capacity holds until the resource's next row: remove this column, and add a row for each change"
            columns.findings.fault(table.file, cause, table.header_row, table.headers[column])
