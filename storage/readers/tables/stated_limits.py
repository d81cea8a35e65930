"""Rows among the resources that are no capacity: minimums, and those that a target or a calendar takes by name."""

import re
from itertools import pairwise
from typing import NamedTuple

from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import Figure
from storage.readers.cells.headings import tokens
from storage.readers.cells.table import Table, columns_titled
from storage.readers.cells.vocabulary import AT_LEAST, key
from storage.readers.findings import quoted
from storage.readers.tables.capacities import given_capacities, is_shutdown
from storage.readers.tables.steps import layered, read_spans

_PER_MINUTE = re.compile(r"(?:/|\bper )\s*min\b", re.IGNORECASE)
_AT_LEAST_SIGN = re.compile(r"\s*(?:>=?|≥|=>)")


class StatedLimit(NamedTuple):
    begin: float
    end: float
    """The periods elapsed; with no end it is infinite."""
    figure: Figure
    is_minimum: bool


def take_stated_limits(context: Context) -> dict[str, list[StatedLimit]]:
    """Remove these rows from the resources, and give the targets' by the key of their name."""
    table, targets = context.tables.get("resources"), context.tables.get("targets")
    if table is None:
        return {}
    names = [key(name) for name in table.text(table.fields["resource"])]
    waiting = _waiting(targets) & set(names)
    shutdowns = _give_dates_to_calendars(names, context)
    columns, quiet, limits = Columns(table, context), Columns(table, context.quietly()), {}
    minimums = {
        index: column for index in range(table.height) if (column := minimum_column(columns, index)) is not None
    }
    taken = [index for index, name in enumerate(names) if name in waiting]
    if taken:
        given = given_capacities(quiet)
        begins, ends = quiet.optional_moments("from_period", "start"), quiet.optional_moments("to_period", "end")
        rows = {table.rows[index] for index in taken}
        context.findings.faults += [fault for fault in quiet.findings.faults if fault.row in rows]
    for name in waiting:
        limits[name] = [
            StatedLimit(begin, end, given[index], is_minimum)
            for is_minimum in (False, True)
            for own in [[index for index in taken if names[index] == name and (index in minimums) == is_minimum]]
            for begin, end, index in layered(read_spans(columns, own, begins, ends, given, "limit"))
        ]
    for index, column in minimums.items():
        if index not in taken:
            _refuse_minimum(columns, index, column)
    gone = {*taken, *shutdowns, *minimums}
    table.keep(index for index in range(table.height) if index not in gone)
    return limits


def _waiting(targets: Table | None) -> set[str]:
    """The names of the targets that have no limit of their own."""
    if targets is None or "target" not in targets.fields:
        return set()
    cells = (targets.text(targets.fields[name]) for name in ("target", "min", "max") if name in targets.fields)
    return {key(name) for name, *limits in zip(*cells, strict=True) if name and not any(limits)}


def _give_dates_to_calendars(names: list[str], context: Context) -> list[int]:
    """A calendar may name, in place of its dates, a limit of 0 between two dates."""
    table, calendars = context.tables["resources"], context.tables.get("calendars")
    if calendars is None or "from_period" not in calendars.fields:
        return []
    shutdowns = [index for index in range(table.height) if is_shutdown(table, index)]
    rows = [
        (place, index)
        for place, text in enumerate(calendars.text(calendars.fields["from_period"]))
        for index in [index for index in shutdowns if names[index] == key(text)] or [-1]
    ]
    taken = {place: index for place, (_, index) in enumerate(rows) if index >= 0}
    calendars.keep(place for place, _ in rows)
    for field in ("from_period", "to_period") if taken else ():
        column = calendars.fields.get(field)
        column = calendars.add(field, [""] * calendars.height, field) if column is None else column
        dates = table.columns[table.fields[field]]
        cells = enumerate(calendars.columns[column])
        calendars.columns[column] = [dates[taken[place]] if place in taken else cell for place, cell in cells]
    return list(taken.values())


def says_minimum(text: str) -> bool:
    said = tokens(_PER_MINUTE.sub("", text))
    return bool(_AT_LEAST_SIGN.match(text) or AT_LEAST.intersection([*said, *map("".join, pairwise(said))]))


def minimum_column(columns: Columns, index: int) -> int | None:
    """The column that makes this row a minimum."""
    table, activities = columns.table, columns.context.tables.get("activities")
    name, capacity = (table.fields[field] for field in ("resource", "capacity"))
    title = str(table.columns[name][index])
    # `drill_min` is in minutes.
    is_a_use = activities and columns_titled(activities.headers, title) and tokens(title)[-1:] == ["min"]
    if (says_minimum(title) and not is_a_use) or says_minimum(table.headers[capacity]):
        return name
    for unit in (table.fields[field] for field in ("unit", "per") if field in table.fields):
        text = str(table.columns[unit][index])
        if text != "min" and says_minimum(text):
            return unit
    for column in table.spare_columns():
        cell, header = table.columns[column][index], table.headers[column]
        if isinstance(cell, str) and says_minimum(cell):
            if len(tokens(cell)) <= 2:
                return column
            columns.warn(index, column, f"{quoted(cell)} is not read: the row is a maximum. A minimum is a target")
        elif says_minimum(header) and cell not in ("", "0", 0.0, "-"):
            cause = "a resource has no minimum; remove it here, and give it as the `min` of a row of the targets"
            columns.fault(index, column, cause)
    return None


def _refuse_minimum(columns: Columns, index: int, column: int) -> None:
    table = columns.table
    name = table.text(table.fields["resource"])[index]
    cause = (
        f"{quoted(table.columns[column][index])} makes this a minimum, and a capacity is a maximum. To keep it, add a "
        f"row named {quoted(name)} to a targets table, with its `quantity` (for a grade also its `weight`) and no "
        "`min` or `max`: it takes this limit"
    )
    columns.fault(index, column, cause)
