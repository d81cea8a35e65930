"""The kinds table: cells that every activity of a kind has, written once."""

import numpy as np

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure
from storage.readers.cells.headings import header_unit, split_header
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, Origin, Table, as_text, columns_titled, recognise, with_unit
from storage.readers.cells.vocabulary import NOTES, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.money import money_columns
from storage.readers.tables.selection import Selector, find_column


def apply_kinds(context: Context) -> None:
    """Fill in the activities' blank cells, adding the columns that they lack."""
    table, activities = context.tables.get("kinds"), context.tables["activities"]
    if table is None:
        return
    limits.CELLS.check(table.file, activities.height * max(table.height, len(table.headers)))
    rules, selector = Columns(table, context), Selector(context)
    chosen = [selector.chosen(rules, index, "kind", "where") for index in range(table.height)]
    _report_uncovered(rules, chosen)
    fields = recognise(table.file, "activities", table.headers, {}, table.header_row, required=False)
    field_of = {column: name for name, column in fields.items()}
    for column in table.spare_columns():
        if key(table.headers[column]) in NOTES or field_of.get(column) == "id" or not any(table.text(column)):
            continue
        giver = _givers(rules, column, chosen)
        target = _target(activities, table.headers[column], field_of.get(column))
        given, cells = _cells(rules, column), list(activities.columns[target])
        header, differing = table.headers[column], 0
        if target not in activities.fields.values():
            given = _converted(given, header, activities.headers[target])
        elif activities.headers[target] != header and _units_differ(header, activities.headers[target]):
            cause = f"{activities.file} has this as {quoted(activities.headers[target])}; use the same header and unit"
            context.findings.fault(table.file, cause, table.header_row, header)
        for index in np.flatnonzero(giver >= 0).tolist():
            if cells[index] == "":
                cells[index] = given[giver[index]]
                activities.origins[target, index] = Origin(table.file, table.rows[giver[index]], header)
            else:
                differing += cells[index] not in (given[giver[index]], table.columns[column][giver[index]])
        activities.columns[target] = cells
        if field_of.get(column) == "value":
            activities.columns[target] = [0.0 if cell == "" else cell for cell in cells]
        context.findings.note(table.file, f"{quoted(header)} is given for {np.sum(giver >= 0):,} activities")
        if differing:
            rules.warn(None, column, f"{differing:,} activities keep another value of their own, in {activities.file}")


def _report_uncovered(rules: Columns, chosen: list[np.ndarray]) -> None:
    """A new or mistyped kind would use nothing and cost nothing."""
    table, activities = rules.table, rules.context.tables["activities"]
    column = find_column(activities, "kind", rules.context)
    if column is None or not chosen or not len(left := np.flatnonzero(~np.any(chosen, axis=0))):
        return
    kinds = list(dict.fromkeys(as_text(activities.columns[column][index]) for index in left.tolist()))
    gives_money = money_columns(table, table.spare_columns())
    report = rules.findings.warn if gives_money else rules.findings.note
    report(
        table.file, f"no row is about {len(left):,} activities, of the kinds {listed(kinds)}, so it gives them nothing"
    )


def _units_differ(first: str, second: str) -> bool:
    units = {
        (key(split_header(each).unit or " "), header_unit(each).above.scale, header_unit(each).below.names)
        for each in (first, second)
    }
    return len(units) > 1


def _givers(rules: Columns, column: int, chosen: list[np.ndarray]) -> np.ndarray:
    """For each activity, the row that gives it this column, or -1. The narrowest row wins."""
    cells, giver = rules.table.columns[column], np.full(rules.context.tables["activities"].height, -1)
    for index in sorted((index for index, cell in enumerate(cells) if cell != ""), key=lambda at: -chosen[at].sum()):
        for other in np.unique(giver[chosen[index] & (giver >= 0)]).tolist():
            is_within = chosen[other][chosen[index]].all() and chosen[other].sum() > chosen[index].sum()
            if cells[other] != cells[index] and not is_within:
                shared = np.sum(chosen[other] & chosen[index])
                cause = (
                    f"row {rules.table.rows[other]} gives {shared:,} of the same activities {listed([cells[other]])}"
                )
                rules.fault(index, column, cause)
        giver[chosen[index]] = index
    return giver


def _target(activities: Table, header: str, field: str | None) -> int:
    if field in activities.fields:
        return activities.fields[field]
    found = columns_titled(activities.headers, header) or [
        column for column in activities.spare_columns() if _is_in_another_unit(header, activities.headers[column])
    ]
    return found[0] if found else activities.add(header, [""] * activities.height, field)


def _is_in_another_unit(header: str, other: str) -> bool:
    """As `Air (kcfm)` is `Air (m3/s)`. `Cost ($/t)` and `Cost ($/m)` are two columns."""
    own, others = header_unit(header), header_unit(other)
    if key(split_header(header).name) != key(split_header(other).name) or own.is_blank or own.per != others.per:
        return False
    try:
        return bool(own.to(others)) and own.qualifiers == others.qualifiers
    except ValueError:
        return False


def _converted(cells: list[Cell], header: str, other: str) -> list[Cell]:
    unit = str(header_unit(header))
    return (
        cells
        if key(header) == key(other) or not _is_in_another_unit(header, other)
        else [with_unit(cell, unit) for cell in cells]
    )


def _cells(rules: Columns, column: int) -> list[Cell]:
    """Numbers are settled here, as this table may have been saved with another decimal mark."""

    def read(cell: Cell) -> Cell:
        has_mark = isinstance(cell, str) and bool(set(cell) & set(".,")) and readings(cell) != (None, None)
        if has_mark:
            rules.context.note_currency(read_figure(rules, cell, column).unit)
        return rules.number(cell, column) if has_mark else cell

    return rules.convert(column, read, 0.0)
