"""The resources table: capacities per period."""

import math
import re

import polars as pl

from storage.design import RESOURCES
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.units import CALENDAR_DAYS, rate_unit, split_header, time_unit, unit_in_words
from storage.readers.cells.vocabulary import MODES, key
from storage.readers.findings import quoted
from storage.readers.tables.steps import read_steps

_RATE_IN_CELL = re.compile(r"([^a-z/]*\d)\s*((?:t|m|m3|m³)?\s*(?:/|per |por |par ).*)")


def read_capacities(context: Context, default_mode: str, forced_mode: str | None) -> pl.DataFrame:
    table = context.tables.get("resources")
    if table is None:
        return RESOURCES.to_frame()
    columns, fields = Columns(table, context), table.fields
    names = table.text(fields["resource"])
    modes = per_resource(columns, names, "mode", columns.choices("mode", MODES, "renewable or cumulative"))
    begins, capacities = columns.optional_moments("from_period", "start"), capacities_per_period(columns)
    for index in (index for index, name in enumerate(names) if not name):
        columns.fault(index, fields["resource"], "the resource has no name")
    rows = []
    for name, steps in read_steps(columns, range(table.height), names, begins, capacities, "capacity").items():
        if steps.late:
            first = min(steps.amounts)
            cause = f"{quoted(name)} has no capacity before period {first}, so none is available until then"
            columns.warn(steps.first_row, None, cause)
        mode = forced_mode or modes.get(name, default_mode)
        rows += [(name, period, capacity, mode) for period, capacity in steps.amounts.items()]
    return pl.DataFrame(rows, schema=RESOURCES, orient="row")


def given_capacities(columns: Columns) -> list[tuple[float, str | None]]:
    """The unit of time is in the cell (`1200/month`), else in the `per` column, else in the header."""
    table, column = columns.table, columns.table.fields["capacity"]

    def amount_and_unit(cell: Cell) -> tuple[float, str | None]:
        unit = None
        if (rate := _RATE_IN_CELL.fullmatch(as_text(cell)[:200])) and (unit := rate_unit(rate[2])):
            cell = rate[1]
        if cell == "":
            advice = "for no limit, remove the resource's rows" if table.role == "resources" else "give what is added"
            raise ValueError(f"is blank; {advice}")
        if (amount := columns.amount(cell, column)) < 0:
            raise ValueError(f"the capacity {quoted(cell)} is negative")
        return amount, unit

    header_unit = split_header(table.headers[column]).unit or unit_in_words(table.headers[column])
    units = _per_column(columns) if "per" in table.fields else [None] * table.height
    default = rate_unit(header_unit)
    if "/" in header_unit and default is None:
        cause = f"{quoted(header_unit)} is not per day, week, month, quarter, year or period"
        columns.findings.fault(table.file, cause, table.header_row, table.headers[column])
    unread: tuple[float, str | None] = (math.nan, None)
    cells = columns.convert(column, amount_and_unit, unread)
    return [(amount, unit or per or default) for (amount, unit), per in zip(cells, units, strict=True)]


def spread_capacities(context: Context) -> dict[str, tuple[float, str]]:
    """The largest capacity of each resource that is given for longer than a period, and its unit."""
    if (table := context.tables.get("resources")) is None:
        return {}
    rows = zip(table.text(table.fields["resource"]), given_capacities(Columns(table, context.quietly())), strict=True)
    longer = {unit for unit, days in CALENDAR_DAYS.items() if days > context.calendar.period_days}
    found = sorted(
        (amount / CALENDAR_DAYS[unit], name, amount, unit) for name, (amount, unit) in rows if unit in longer
    )
    return {name: (amount, unit) for _, name, amount, unit in found}


def capacities_per_period(columns: Columns) -> list[float]:
    table, period_days = columns.table, columns.context.calendar.period_days
    column = table.fields["capacity"]
    dated_by = time_unit(table.headers[table.fields["from_period"]]) if "from_period" in table.fields else None
    capacities = []
    for amount, unit in given_capacities(columns):
        if not unit and dated_by in ("month", "year") and CALENDAR_DAYS[dated_by] != period_days:
            columns.warn(
                None, column, f"is read as per period; if it is per {dated_by}, add a `per` column that says so"
            )
        unit = unit or "period"
        if unit in CALENDAR_DAYS and CALENDAR_DAYS[unit] != period_days:
            note = f"capacities per {unit} are spread evenly over its periods"
            if table.role == "resources" and CALENDAR_DAYS[unit] > period_days:
                note += (
                    f", and each period is held to its share; for a true total per {unit}, give a row in targets.csv "
                    f"with the resource as its `quantity`, `per` = {unit} and a `max`, and here the most for one period"
                )
            columns.findings.note(table.file, note)
            amount = amount * period_days / unit_days(unit, columns.context)
        capacities.append(amount)
    return capacities


def unit_days(unit: str, context: Context) -> float:
    """A rate per hour is worked for `hours_per_day`."""
    hours = context.options.hours_per_day or 24
    return CALENDAR_DAYS[unit] * (24 / hours if unit in ("hour", "minute") else 1)


def is_shutdown(table: Table, index: int) -> bool:
    cells = {name: table.text(column)[index] for name, column in table.fields.items()}
    return cells["capacity"] == "0" and bool(cells.get("from_period") and cells.get("to_period"))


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


def per_resource(columns: Columns, names: list[str], field: str, given: list[str | None]) -> dict[str, str]:
    """A property that any one of a resource's rows may give."""
    found: dict[str, str] = {}
    for index, (name, value) in enumerate(zip(names, given, strict=True)):
        if value and found.setdefault(name, value) != value:
            columns.fault(index, columns.table.fields[field], f"{quoted(name)} is {found[name]} in an earlier row")
    return found
