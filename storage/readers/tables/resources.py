"""Which column of the activities holds each resource's use, and on what basis."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.table import Table, columns_titled, is_pattern, mapped_headers
from storage.readers.cells.units import is_rate, rate_unit, split_header
from storage.readers.cells.vocabulary import BASES, key
from storage.readers.findings import closest, listed, quoted, suggestion
from storage.readers.tables.capacities import has_unit_column, per_resource
from storage.readers.tables.tidying import drop_total_of_references

_TOTAL_WORD = re.compile(r"^totals?(?:[\s_]+(?:de\s)?|$)|[\s_]+totals?$", re.IGNORECASE)
_MEASURES = {key(unit): unit for unit in ("t", "kt", "Mt", "kg", "g", "lb", "oz", "koz", "m", "km", "ft", "m3")} | {
    "tonnes": "t",
    "metres": "m",
}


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
    bases = per_resource(columns, names, "basis", columns.choices("basis", BASES, "rate or total"))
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
        if activities and column in (activities.uses or {}).values() and bases.get(name) == "total" and not says_total:
            cause = f"{quoted(name)} cannot be given as a total: {activities.file} holds its use as a rate already"
            context.findings.fault(scenario_file if totals else table.file, cause)
        per = rate_unit(unit) if key(header) != key(name) and is_rate(header) else None
        resources.append(Resource(name, column, bases.get(name, "total" if says_total else "rate") == "total", per))
    if activities:
        _claim_columns(resources, activities)
        _warn_of_unused(resources, activities, columns)
        _warn_of_unlike_units(resources, activities, columns)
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
            use, capacity = (_MEASURES.get(key(unit.partition("/")[0])) for unit in given)
            if use and capacity and use != capacity:
                columns.warn(
                    index,
                    None,
                    f"{quoted(resource.name)} is in {capacity} but its use in {use}, which is not converted",
                )
