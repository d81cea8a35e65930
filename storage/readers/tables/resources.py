"""Which column of the activities holds each resource's use, and on what basis."""

import re
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from orepass.arrays import Flags, Floats
from storage.quantities import Basis
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import column_figures, factor_to_column, shares
from storage.readers.cells.headings import header_unit, split_header
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.meanings import looks_held
from storage.readers.cells.table import Table, columns_titled, is_pattern, mapped_headers
from storage.readers.cells.time_units import CALENDAR_DAYS
from storage.readers.cells.unit_words import COUNTS
from storage.readers.cells.units import Unit
from storage.readers.cells.vocabulary import BASES, HELD, key
from storage.readers.findings import closest, listed, quoted, suggestion
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.capacities import InUnitOfUse, given_capacities, is_shutdown, per_resource
from storage.readers.tables.tidying import drop_total_of_references

_TOTAL_WORD = re.compile(r"^totals?(?:[\s_]+(?:de\s)?|$)|[\s_]+totals?$", re.IGNORECASE)
_AN_AMOUNT = np.full(1, 0.5)
"""A use that does not look like a number of machines."""


class Resource(NamedTuple):
    name: str
    column: int | None
    """In the activities table."""
    basis: Basis
    """`total`, `rate` or `held`."""
    per: str | None
    """The unit of time of a rate. None for a period."""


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
    resources, given = list[Resource](), given_capacities(columns.quietly())
    slows = _slowing(amounts)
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
        own = header_unit(name) if column is None else amounts.unit(column)
        stated = amounts.statements[column].basis if column in amounts.statements else None
        basis = stated or {"whole": "held"}.get(bases.get(name, ""), bases.get(name))
        basis = basis or ("total" if says_total or column in amounts.totals else None)
        if basis in ("mean", "label") or (basis == "total" and own.per and key(header) != key(name)):
            what = f"a rate per {own.per}" if basis == "total" else f"a {basis}"
            columns.fault(
                index,
                name_column,
                f"{quoted(header)} is {what}, and cannot be a resource's {basis if basis == 'total' else 'use'}",
            )
            basis = "rate"
        if own.kind == "share" and column in amounts.table.units_in_cells:
            columns.fault(index, name_column, f"{quoted(header)} has cells in %; write 0.5 for half of a machine")
        if column in amounts.multiplied and basis != "total":
            cause = (
                f"{quoted(header)} is its use in each period, but a rate, a unit cost or a quantity takes that column "
                "as a total; if it is one, write `total` under `basis`; if not, give the cost in a prices table"
            )
            columns.fault(index, name_column, cause)
        if basis is None:
            use = np.zeros(0) if column is None else np.nan_to_num(column_figures(amounts.columns.quietly(), column))
            is_paced = column is not None and bool(use[slows].any())
            is_held = is_head_count or _is_held((name, header), own, given[index].unit, _AN_AMOUNT if is_paced else use)
            # Where the basis changes what a schedule draws, a name does not decide it: a blank is a rate.
            basis = "held" if is_head_count or (is_held and not is_paced) else "rate"
            if is_held and is_paced:
                effect = "keeps all" if is_head_count else "frees a share"
                cause = f"{quoted(name)} has no `basis`, so work that slows {effect} of it"
                columns.warn(
                    index, None, f"{cause}; write whole for what slower work keeps, or rate for what it shares"
                )
        per = own.per if basis == "rate" else None
        if column is not None and basis == "rate":
            amounts.rates[column] = per or "period"
        resources.append(Resource(name, column, cast(Basis, basis), per))
    if activities:
        _claim_columns(resources, activities)
        _warn_of_unused(resources, activities, columns)
        _warn_of_machines_per_day(resources, columns)
        _warn_of_grades(resources, amounts, columns)
    return resources


def _slowing(amounts: Amounts) -> Flags:
    if (column := amounts.table.fields.get("min_pace")) is None:
        return np.zeros(amounts.table.height, bool)
    return shares(amounts.columns.quietly(), column) < 1


def _is_held(titles: tuple[str, str], own: Unit, of_capacity: Unit, use: Floats) -> bool:
    """By its name and its column's header, and where those have no unit by its capacity's."""
    unit = own if own.kind or own.per or of_capacity.kind == "unknown" else of_capacity.amount
    counts = (COUNTS | HELD).intersection(of_capacity.qualifiers)
    if not (unit.kind or unit.per) and counts and not any(header_unit(title).kind for title in titles):
        return True
    # A capacity per month is an amount, unless a word says otherwise.
    use = _AN_AMOUNT if of_capacity.per or of_capacity.kind == "unknown" else use
    return all(header_unit(title).kind in ("", "unknown", "flow", "power") for title in titles) and any(
        looks_held(title, unit, use) for title in titles
    )


def in_unit_of_use(resources: list[Resource], amounts: Amounts) -> InUnitOfUse:
    by_name = {resource.name: resource for resource in resources}

    def convert(name: str, given: Unit) -> tuple[float, str | None]:
        if (resource := by_name.get(name)) is None or resource.column is None:
            return given.above.scale, given.per
        # A name such as `Ore (t/d)` gives the unit of both its use and its capacity.
        in_name, header = header_unit(name), amounts.table.headers[resource.column]
        per = given.per or (in_name.per if resource.basis != "held" else None)
        if given.per in ("hour", "minute") and resource.basis == "rate" and not resource.per and given.above.names:
            raise ValueError(f"it is per {given.per}; say what {quoted(header)} is per, as in `{header} ({given})`")
        is_named = given.is_blank and in_name.above.kind not in ("", "unknown") and not amounts.table.uses
        unit = in_name if is_named and key(name) != key(header) else given
        return factor_to_column(amounts.columns, resource.column, unit.amount), per

    return convert


def _warn_of_machines_per_day(resources: list[Resource], columns: Columns) -> None:
    """Two trucks a day are not fourteen trucks in a week."""
    held, days = (
        {resource.name for resource in resources if resource.basis == "held"},
        columns.context.calendar.period_days,
    )
    names = columns.table.text(columns.table.fields["resource"])
    for index, (amount, unit) in enumerate(given_capacities(columns.quietly())):
        if names[index] in held and (per := unit.per or "") in CALENDAR_DAYS and CALENDAR_DAYS[per] != days:
            cause = f"{amount:,.6g} per {per} lets {amount * days / CALENDAR_DAYS[per]:,.6g} work at once"
            columns.warn(index, None, f"{cause}; for machines or people, give their number with no unit of time")


def _warn_of_grades(resources: list[Resource], amounts: Amounts, columns: Columns) -> None:
    names = columns.table.text(columns.table.fields["resource"])
    for resource in resources:
        if resource.column is not None and amounts.unit(resource.column).kind == "grade":
            header = amounts.table.headers[resource.column]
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
