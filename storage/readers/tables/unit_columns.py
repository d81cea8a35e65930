"""Columns that hold the unit of another, as `Lag unit` does. Their units move into the cells that they are about."""

import re

from storage.readers.cells.headings import header_unit, split_header
from storage.readers.cells.meanings import is_progress
from storage.readers.cells.table import Table, with_unit
from storage.readers.cells.units import read_unit
from storage.readers.cells.vocabulary import FIELDS, SIDE_COLUMNS, is_nothing, key

_UNIT_OF = re.compile(r"(.*?)[\s_]*(?:units?(?: of measure)?|uom|currency)", re.IGNORECASE)
_FIELDS_OF_KIND = {
    "time": ("duration", "lag", "max_lag", "max_wait", "gap", "every", "remaining_duration"),
    "money": ("value", "revenue", "cost", "price", "penalty", "wait_penalty", "closing_cost", "rehandling"),
}
_READ_WITH_THEIR_UNITS = {key(title) for name in ("rate", "quantity") for title in SIDE_COLUMNS[name]}


def apply_unit_columns(table: Table) -> None:
    names = [key(split_header(header).name) for header in table.headers]
    for column in table.spare_columns():
        if not (header := _UNIT_OF.fullmatch(table.headers[column][:200])):
            continue
        title, units = key(header[1]), table.text(column)
        if _READ_WITH_THEIR_UNITS.intersection([title] if title else [names[each] for each in table.spare_columns()]):
            continue
        about = {unit: _columns_in(unit, title, names, table) for unit in set(units) if not is_nothing(unit)}
        for other in set().union(*about.values()):
            cells = zip(table.columns[other], units, strict=True)
            table.columns[other] = [
                with_unit(cell, unit) if other in about.get(unit, ()) else cell for cell, unit in cells
            ]
        if table.role != "activities" and all(about.values()):
            table.measures = table.measures | {column}


def _columns_in(unit: str, title: str, names: list[str], table: Table) -> list[int]:
    """Those that the header of the units names or, if it names none, those that a unit of this kind can be about."""
    fields, kind = FIELDS["activities" if table.role == "kinds" else table.role], read_unit(unit).above.kind
    if not any(map(str.isalpha, unit)) and not kind:
        return []  # a number of units
    if title:
        meant = [{title}, *(field.rank_of for field in fields.values() if title in field.rank_of)]
    elif table.role == "progress" and kind not in _FIELDS_OF_KIND:
        done = [column for column in table.spare_columns() if is_progress(table.headers[column], only_done=True)]
        return [column for column in done if header_unit(table.headers[column]).is_blank]
    else:
        meant = [fields[name].rank_of for name in _FIELDS_OF_KIND.get(kind, ()) if name in fields]
    return [column for column, name in enumerate(names) if any(name in spellings for spellings in meant)]
