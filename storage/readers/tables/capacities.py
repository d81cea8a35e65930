"""The resources table: capacities per period."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from storage.design import RESOURCES
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import Figure, read_figure
from storage.readers.cells.headings import header_unit
from storage.readers.cells.table import Table
from storage.readers.cells.time_units import CALENDAR_DAYS, rate_unit, time_unit
from storage.readers.cells.units import Unit, completed, read_unit
from storage.readers.cells.vocabulary import MODES, is_nothing
from storage.readers.findings import quoted
from storage.readers.tables.steps import read_steps

InUnitOfUse = Callable[[str, Unit], tuple[float, str | None]]
"""From a resource and a capacity's unit: the factor to the unit of its use, and the time that the capacity is per."""


def read_capacities(context: Context, default_mode: str, forced_mode: str | None, convert: InUnitOfUse) -> pl.DataFrame:
    table = context.tables.get("resources")
    if table is None:
        return RESOURCES.to_frame()
    columns, fields = Columns(table, context), table.fields
    names = table.text(fields["resource"])
    modes = per_resource(columns, names, "mode", columns.choices("mode", MODES, "renewable or cumulative"))
    begins, capacities = (
        columns.optional_moments("from_period", "start"),
        capacities_per_period(columns, names, convert),
    )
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


def given_capacities(columns: Columns) -> list[Figure]:
    """A row's unit is in its cell (`1200 t/month`), else under `per` and `unit`, else in the header."""
    table, column, found = columns.table, columns.table.fields["capacity"], []
    in_header = _with_bare_time_as_per(header_unit(table.headers[column]))
    if in_header.below.kind == "unknown":
        cause = f"{quoted(in_header.below.symbol)} is not day, week, month, quarter, year or period"
        columns.findings.fault(table.file, cause, table.header_row, table.headers[column])
    beside = zip(*(_units_in(columns, field) for field in ("unit", "per")), strict=True)
    for index, (cell, (unit, per)) in enumerate(zip(table.columns[column], beside, strict=True)):
        try:
            if cell == "":
                advice = (
                    "for no limit, remove the resource's rows" if table.role == "resources" else "give what is added"
                )
                raise ValueError(f"is blank; {advice}")
            if unit.per and per.per and unit.per != per.per:
                raise ValueError(f"is per {unit.per} by its unit, and per {per.per} under `per`")
            default = completed(per, completed(unit if per.per else _with_bare_time_as_per(unit), in_header))
            found.append(read_figure(columns, cell, column, default))
            if found[-1].number < 0:
                raise ValueError(f"the capacity {quoted(cell)} is negative")
            if found[-1].unit.below.kind == "unknown" and not in_header.below.names:
                raise ValueError(
                    f"{quoted(found[-1].unit.below.symbol)} is not day, week, month, quarter, year or period"
                )
        except ValueError as error:
            columns.fault(index, column, str(error))
            found[index:] = [Figure(math.nan, Unit())]
    return found


def _with_bare_time_as_per(unit: Unit) -> Unit:
    """`month` as a capacity's whole unit means per month. Hours are an amount."""
    is_bare = unit.kind == "time" and not unit.per and unit.above.names[0] not in ("hour", "minute")
    return Unit(per=unit.above.names[0]) if is_bare else unit


def _units_in(columns: Columns, field: str) -> list[Unit]:
    def read(cell: str | float) -> Unit:
        if is_nothing(cell) or field == "unit":
            return Unit() if is_nothing(cell) else read_unit(str(cell))
        if not (per := rate_unit(str(cell)) or read_unit(str(cell)).per):
            raise ValueError(f"{quoted(cell)} is not day, week, month, quarter, year or period")
        return Unit(per=per) if time_unit(str(cell)) else replace(read_unit(str(cell)), per=per)

    fields = columns.table.fields
    return columns.convert(fields[field], read, Unit()) if field in fields else [Unit()] * columns.table.height


def spread_capacities(context: Context, convert: InUnitOfUse) -> dict[str, tuple[float, str]]:
    """The largest capacity of each resource that is given for longer than a period, and its unit of time."""
    if (table := context.tables.get("resources")) is None:
        return {}
    found = []
    given = given_capacities(Columns(table, context.quietly()))
    for name, (amount, unit) in zip(table.text(table.fields["resource"]), given, strict=True):
        factor, per = convert(name, unit)
        if per and CALENDAR_DAYS.get(per, 0) > context.calendar.period_days:
            found.append((amount * factor / CALENDAR_DAYS[per], name, amount * factor, per))
    return {name: (amount, per) for _, name, amount, per in sorted(found)}


def capacities_per_period(columns: Columns, names: Sequence[str], convert: InUnitOfUse) -> list[float]:
    """In the unit of each resource's use."""
    table, period_days = columns.table, columns.context.calendar.period_days
    column = table.fields["capacity"]
    dated_by = time_unit(table.headers[table.fields["from_period"]]) if "from_period" in table.fields else None
    capacities = []
    for index, (amount, unit) in enumerate(given_capacities(columns)):
        try:
            factor, per = convert(names[index], unit)
        except ValueError as error:
            columns.fault(index, column, f"the capacity of {quoted(names[index])}: {error}")
            factor, per = math.nan, None
        if not per and dated_by in ("month", "year") and CALENDAR_DAYS[dated_by] != period_days:
            columns.warn(
                None, column, f"is read as per period; if it is per {dated_by}, add a `per` column that says so"
            )
        if per in CALENDAR_DAYS and CALENDAR_DAYS[per] != period_days:
            note = f"capacities per {per} are spread evenly over its periods"
            if table.role == "resources" and CALENDAR_DAYS[per] > period_days:
                note += (
                    f", and each period is held to its share; for a true total per {per}, give a row in targets.csv "
                    f"with the resource as its `quantity`, `per` = {per} and a `max`, and here the most for one period"
                )
            columns.findings.note(table.file, note)
        capacities.append(amount * factor * columns.context.times_in(per or "period", "period"))
    return capacities


def is_shutdown(table: Table, index: int) -> bool:
    cells = {name: table.text(column)[index] for name, column in table.fields.items()}
    return cells["capacity"] == "0" and bool(cells.get("from_period") and cells.get("to_period"))


def per_resource(columns: Columns, names: list[str], field: str, given: list[str | None]) -> dict[str, str]:
    """A property that any one of a resource's rows may give."""
    found: dict[str, str] = {}
    for index, (name, value) in enumerate(zip(names, given, strict=True)):
        if value and found.setdefault(name, value) != value:
            columns.fault(index, columns.table.fields[field], f"{quoted(name)} is {found[name]} in an earlier row")
    return found
