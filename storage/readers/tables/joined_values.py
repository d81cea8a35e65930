"""A table of ids and money, joined to the activities of a scheduler's export."""

import numpy as np

from orepass.arrays import Floats, Ints
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import Table
from storage.readers.findings import quoted
from storage.readers.tables.activities import Ids
from storage.readers.tables.money import value_and_revenue


def join_values(ids: Ids, context: Context) -> None:
    """Each figure replaces the export's own. An activity that has none here keeps what the export gives it."""
    table, activities = context.tables.get("values"), context.tables["activities"]
    if table is None:
        return
    positions = _positions(Columns(table, context), ids)
    if not table.money_columns:
        context.findings.fault(table.file, "there is no value, revenue or cost column", table.header_row)
    elif "value" in activities.fields and "value" not in table.fields:
        own = quoted(activities.headers[activities.fields["value"]])
        cause = f"would change nothing, as {activities.file} has the net value in {own}; give a value column here too"
        context.findings.fault(table.file, cause, table.header_row)
    money = {name: np.nan_to_num(_figures(activities, name, context)) for name in ("revenue", "cost", "value")}
    for name in money:
        if name == "value" and name not in activities.fields:
            money[name] = money["revenue"] - money["cost"]
        if name in table.fields:
            figures = _figures(table, name, context)
            given = ~np.isnan(figures) & (positions >= 0)
            money[name][positions[given]] = figures[given]
            _set_column(activities, name, money[name])
    count = f"{np.count_nonzero(positions >= 0):,} of the {activities.height:,}"
    context.findings.note(table.file, f"joined to {count} activities of {activities.file}")


def _positions(columns: Columns, ids: Ids) -> Ints:
    table, first = columns.table, dict[int, int]()
    positions = ids.look_up(columns, table.fields["id"])
    for index, position in enumerate(positions):
        if position >= 0 and first.setdefault(position, index) != index:
            cause = f"duplicate id {quoted(ids.names[position])}, first in row {table.rows[first[position]]}"
            columns.fault(index, table.fields["id"], cause)
    return np.array(positions, np.int64)


def _figures(table: Table, name: str, context: Context) -> Floats:
    """Read in their own table, whose units and decimal mark they have. NaN where there is none."""
    figures = np.full(table.height, np.nan)
    if (column := table.fields.get(name)) is not None:
        filled = [index for index, cell in enumerate(table.columns[column]) if cell != ""]
        alone = table.copy()
        alone.fields = {"value": column}
        alone.keep(filled)
        figures[filled] = value_and_revenue(Columns(alone, context))[0]
    if name == "cost" and np.any(figures < 0) and not np.any(figures > 0):
        Columns(table, context).warn(None, column, "every cost is negative, so they are read as money spent")
        return -figures
    return figures


def _set_column(activities: Table, name: str, figures: Floats) -> None:
    if (column := activities.fields.get(name)) is None:
        activities.add(name, figures.tolist(), name)
    else:
        activities.headers[column], activities.columns[column] = name, figures.tolist()
        activities.units.pop(column, None)
