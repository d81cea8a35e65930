"""The resources table, and the activities' columns that go with it."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from storage.design import RESOURCES
from storage.readers import limits
from storage.readers.columns import Columns, Context
from storage.readers.findings import closest, listed, quoted, suggestion
from storage.readers.locale import COORDINATES
from storage.readers.table import Cell, Table, as_text, columns_titled, mapped_headers
from storage.readers.tidying import drop_total_of_references
from storage.readers.units import CALENDAR_DAYS, is_rate, rate_unit, split_header, unit_in_words
from storage.readers.vocabulary import BASES, FIELDS, MODES, key

_TOTAL_WORD = re.compile(r"^totals?(?:[\s_]+(?:de\s)?|$)|[\s_]+totals?$", re.IGNORECASE)
_RATE_IN_CELL = re.compile(r"([^a-z/]*\d)\s*((?:t|m|m3|m³)?\s*(?:/|per |por |par ).*)")
_UNTIL = {key(word) for word in ("to", "to period", "to date", "until", "end", "end date", "end period", "hasta")}


class Resource(NamedTuple):
    name: str
    column: int | None
    """In the activities table."""
    is_total: bool
    per: str | None
    """The unit of time that the column's header gives to its rates."""


def match_resources(context: Context, totals: Sequence[str], scenario_file: str) -> list[Resource]:
    """Find each resource's column among the activities, and whether it holds rates or totals."""
    table, activities = context.tables.get("resources"), context.tables.get("activities")
    if table is None:
        return []
    drop_total_of_references(table, activities.headers if activities else (), context.findings)
    columns, name_column = Columns(table, context), table.fields["resource"]
    names = table.text(name_column)
    limits.RESOURCES.check(table.file, len(set(names)))
    bases = _per_resource(columns, names, "basis", columns.choices("basis", BASES, "rate or total"))
    for name in totals:
        known = [names[index] for index in columns_titled(names, name)]
        bases |= dict.fromkeys(known, "total")
        if not known:
            context.findings.fault(scenario_file, f"totals names no resource {quoted(name)}{suggestion(name, names)}")
    resources: list[Resource] = []
    for name in dict.fromkeys(filter(None, names)):
        found = _columns_of(name, activities, context) if activities else []
        index, column = names.index(name), found[0] if found else None
        if activities and len(found) > 1:
            headers = listed([activities.headers[column] for column in found])
            setting = f'`"{name}" = "HEADER"` under [columns.activities]'
            columns.fault(index, name_column, f"columns {headers} could each be its use; choose with {setting}")
        elif twin := next((other for other in resources if found and other.column == column), None):
            columns.fault(index, name_column, f"{quoted(name)} is also spelt {quoted(twin.name)}; use one spelling")
        header = activities.headers[column] if activities and column is not None else name
        title, unit = split_header(header) if key(header) != key(name) else (name, "")
        says_total = key(header) != key(name) and any(
            _TOTAL_WORD.search(part) and not _TOTAL_WORD.search(name) for part in (title, unit)
        )
        per = rate_unit(unit) if key(header) != key(name) and is_rate(header) else None
        resources.append(Resource(name, column, bases.get(name, "total" if says_total else "rate") == "total", per))
    if activities:
        _claim_columns(resources, activities)
        _warn_of_unused(resources, activities, columns)
    return resources


def _columns_of(name: str, activities: Table, context: Context) -> list[int]:
    headers = activities.headers
    own, shared = mapped_headers(context.mapping, "activities")
    for entry, title in (*own.items(), *shared.items()):
        if key(entry) == key(name):
            if not (found := columns_titled(headers, title)):
                cause = f"there is no column {quoted(title)}, which is set for {name}{suggestion(title, headers)}"
                context.findings.fault(activities.file, cause, activities.header_row)
            return found
    bare = [split_header(header).name for header in headers]
    found = columns_titled(headers, name) or [
        column for column, title in enumerate(bare) if key(name) in (key(title), key(_TOTAL_WORD.sub("", title)))
    ]
    return [column for column in found if column != activities.fields["id"]]


def _claim_columns(resources: list[Resource], activities: Table) -> None:
    """A resource named `required` is a resource, and not the column that says what is mandatory."""
    activities.measures = {resource.column for resource in resources if resource.column is not None}
    for name in ("mandatory", "earliest_start", "deadline"):
        if activities.fields.get(name) in activities.measures:
            del activities.fields[name]


def _warn_of_unused(resources: list[Resource], activities: Table, columns: Columns) -> None:
    spare = [activities.headers[column] for column in activities.spare_columns()]
    names = columns.table.text(columns.table.fields["resource"])
    for resource in resources:
        if resource.column is None:
            near = closest(resource.name, [header for header in spare if key(header) not in COORDINATES], 0.6)
            hint = f'; if it is {quoted(near)}, set `"{resource.name}" = "{near}"` under [columns]' if near else ""
            cause = f"no column of {activities.file} uses resource {quoted(resource.name)}, so it limits nothing{hint}"
            columns.warn(names.index(resource.name), None, cause)


def read_capacities(context: Context, default_mode: str, forced_mode: str | None) -> pl.DataFrame:
    table = context.tables.get("resources")
    if table is None:
        return RESOURCES.to_frame()
    columns, fields = Columns(table, context), table.fields
    _check_spare_columns(columns)
    names = table.text(fields["resource"])
    modes = _per_resource(columns, names, "mode", columns.choices("mode", MODES, "renewable or cumulative"))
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
    capacities = []
    for (amount, unit), per in zip(columns.convert(column, amount_and_unit, unread), units, strict=True):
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


def _per_column(columns: Columns) -> list[str | None]:
    column = columns.table.fields["per"]
    # A column headed `unit` may hold plain units such as t, h or m3/s, which say nothing about the period.
    is_loose = FIELDS["resources"]["per"].rank_of.get(key(columns.table.headers[column])) == 1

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


def _per_resource(columns: Columns, names: list[str], field: str, given: list[str | None]) -> dict[str, str]:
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
