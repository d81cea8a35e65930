"""Which column of the activities holds each resource's use, and on what basis."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.measures import grade_share, header_measure, measure, tokens
from storage.readers.cells.table import Table, columns_titled, is_pattern, mapped_headers
from storage.readers.cells.units import CALENDAR_DAYS, is_rate, rate_unit, split_header, time_unit
from storage.readers.cells.vocabulary import BASES, HELD, key
from storage.readers.findings import closest, listed, quoted, suggestion
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.capacities import given_capacities, has_unit_column, is_shutdown, per_resource
from storage.readers.tables.tidying import drop_total_of_references

_TOTAL_WORD = re.compile(r"^totals?(?:[\s_]+(?:de\s)?|$)|[\s_]+totals?$", re.IGNORECASE)


class Resource(NamedTuple):
    name: str
    column: int | None
    """In the activities table."""
    is_total: bool
    per: str | None
    """The unit of time that the column's header gives to its rates."""
    is_held: bool | None = None
    """Machines and people are held whole, and amounts are spread. None where the names and units do not say."""


def match_resources(context: Context, totals: Sequence[str], amounts: Amounts, scenario_file: str) -> list[Resource]:
    """Find each resource's column among the activities, and whether it holds rates or totals."""
    table, activities = context.tables.get("resources"), context.tables.get("activities")
    if table is None:
        return []
    drop_total_of_references(table, activities.headers if activities else (), context.findings)
    columns, name_column = Columns(table, context), table.fields["resource"]
    names = table.text(name_column)
    limits.RESOURCES.check(table.file, len(set(names)))
    bases = per_resource(columns, names, "basis", columns.choices("basis", BASES, "rate, total or whole"))
    for name in totals:
        known = [names[index] for index in columns_titled(names, name)]
        bases |= dict.fromkeys(known, "total")
        if not known:
            context.findings.fault(scenario_file, f"totals names no resource {quoted(name)}{suggestion(name, names)}")
    resources: list[Resource] = []
    for name in dict.fromkeys(filter(None, names)):
        found = _columns_of(name, activities, context) if activities else []
        index, column = names.index(name), found[0] if found else None
        if is_pattern(name):
            columns.fault(index, name_column, f"{quoted(name)} cannot name a resource; choose another name")
            continue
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
        is_head_count = activities and column in (activities.uses or {}).values() and not says_total
        if activities and is_head_count and bases.get(name) == "total":
            cause = f"{quoted(name)} cannot be given as a total: {activities.file} holds its use as a rate already"
            context.findings.fault(scenario_file if totals else table.file, cause)
        per = rate_unit(unit) if key(header) != key(name) and is_rate(header) else None
        basis = bases.get(name, "total" if says_total or column in amounts.totals else None)
        if column in amounts.multiplied and basis != "total":
            cause = (
                f"{quoted(header)} is its use in each period, but a rate, a unit cost or a quantity takes that column "
                "as a total; if it is one, write `total` under `basis`; if not, give the cost in a prices table"
            )
            columns.fault(index, name_column, cause)
        is_held = basis == "whole" if basis else bool(is_head_count) or _is_held(header, index, columns)
        resources.append(Resource(name, column, basis == "total", per, is_held))
    if activities:
        _claim_columns(resources, activities)
        _warn_of_unused(resources, activities, columns)
        _warn_of_unlike_units(resources, activities, columns)
        _warn_of_machines_per_day(resources, columns)
        _warn_of_grades(resources, activities, columns)
    return resources


def _is_held(header: str, index: int, columns: Columns) -> bool | None:
    table = columns.table
    name, unit = (
        table.text(table.fields[field])[index] if field in table.fields else "" for field in ("resource", "per")
    )
    if any(is_rate(text) and rate_unit(split_header(text).unit) for text in (name, header)):
        return False
    said = [*tokens(name), *tokens(header)]
    if any(re.search(r"/s\b", text) for text in (name, header, unit)):
        return True
    if header_measure(name) or header_measure(header) or any(time_unit(word) for word in said[1:] if len(word) > 1):
        return False
    if HELD.intersection([*said, key(unit)]) or key(unit) in ("units", "each"):
        return True
    return False if unit or is_rate(table.headers[table.fields["capacity"]]) else None


def _warn_of_machines_per_day(resources: list[Resource], columns: Columns) -> None:
    """Two trucks a day are not fourteen trucks in a week."""
    held, days = {resource.name for resource in resources if resource.is_held}, columns.context.calendar.period_days
    names = columns.table.text(columns.table.fields["resource"])
    for index, (amount, per) in enumerate(given_capacities(Columns(columns.table, columns.context.quietly()))):
        if names[index] in held and per in CALENDAR_DAYS and CALENDAR_DAYS[per] != days:
            cause = f"{amount:,.6g} per {per} lets {amount * days / CALENDAR_DAYS[per]:,.6g} work at once"
            columns.warn(index, None, f"{cause}; for machines or people, give their number with no unit of time")


def _warn_of_grades(resources: list[Resource], activities: Table, columns: Columns) -> None:
    names = columns.table.text(columns.table.fields["resource"])
    for resource in resources:
        header = "" if resource.column is None else activities.headers[resource.column]
        if "/" in header and grade_share(header):
            cause = (
                f"{quoted(header)} is a grade, which a capacity adds up; to limit its mean, give a target a `weight`"
            )
            columns.warn(names.index(resource.name), None, cause)


def _columns_of(name: str, activities: Table, context: Context) -> list[int]:
    headers = activities.headers
    own, shared = mapped_headers(context.mapping, "activities")
    for entry, title in (*own.items(), *shared.items()):
        if key(entry) == key(name):
            if not (found := columns_titled(headers, title)):
                cause = f"there is no column {quoted(title)}, which is set for {name}{suggestion(title, headers)}"
                context.findings.fault(activities.file, cause, activities.header_row)
            return found
    if activities.uses and (found := columns_titled(list(activities.uses), name)):
        return [list(activities.uses.values())[index] for index in found]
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
            if is_shutdown(columns.table, names.index(resource.name)):
                hint = (
                    "; to stop work then, write this name under `from` in a calendar, and give the kinds that calendar"
                )
            hint = hint or "; give its use under that name in a kinds table, or add a target of that name with no limit"
            cause = f"no column of {activities.file} uses resource {quoted(resource.name)}, so it limits nothing{hint}"
            columns.warn(names.index(resource.name), None, cause)


def _warn_of_unlike_units(resources: list[Resource], activities: Table, columns: Columns) -> None:
    """Only units of time are converted, so kt against t would be wrong a thousandfold."""
    table = columns.table
    names = table.text(table.fields["resource"])
    for resource in resources:
        if resource.column is not None:
            index = names.index(resource.name)
            label = table.text(table.fields["per"])[index] if has_unit_column(table) else ""
            given = (
                split_header(activities.headers[resource.column]).unit,
                label or split_header(table.headers[table.fields["capacity"]]).unit or split_header(resource.name).unit,
            )
            use, capacity = (measure(unit.partition("/")[0]) for unit in given)
            use = use or header_measure(activities.headers[resource.column])
            if use and capacity and use != capacity:
                columns.warn(
                    index,
                    None,
                    f"{quoted(resource.name)} is in {capacity.symbol} but its use in {use.symbol}, "
                    "which is not converted",
                )
