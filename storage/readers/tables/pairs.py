"""The tables whose rows name two things: activities kept apart, and expansions of a resource."""

import numpy as np
import polars as pl

from storage.readers.cells.columns import Columns, Context, round_up
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.findings import quoted, suggestion
from storage.readers.tables.activities import Ids
from storage.readers.tables.capacities import InUnitOfUse, capacities_per_period
from storage.rules import APART, EXPANSIONS
from storage.scenario import ROUNDING


def read_apart(ids: Ids, context: Context) -> pl.DataFrame:
    table = context.tables.get("apart")
    if table is None:
        return APART.to_frame()
    columns, fields = Columns(table, context), table.fields
    first, second = (np.array(ids.look_up(columns, fields[name])) for name in ("first", "second"))
    for index in np.flatnonzero((first == second) & (first >= 0)).tolist():
        columns.fault(index, fields["second"], f"{quoted(ids.titles[first[index]])} cannot be kept apart from itself")
    given = np.zeros(table.height)
    if "gap" in fields:
        given = np.nan_to_num(columns.durations(fields["gap"], blank=0.0, what="gap"))
    gap = round_up(given)
    if len(rounded := np.flatnonzero(gap - given > ROUNDING)):
        columns.warn(rounded[0], fields["gap"], f"{len(rounded):,} fractional gap(s) were rounded up")
    ends = {name: table.text(fields[name]) for name in ("first", "second")}
    return pl.DataFrame({**ends, "gap": gap.astype(np.int64)}, schema=APART)


def read_expansions(ids: Ids, resources: list[str], convert: InUnitOfUse, context: Context) -> pl.DataFrame:
    table = context.tables.get("expansions")
    if table is None:
        return EXPANSIONS.to_frame()
    columns, fields = Columns(table, context), table.fields

    def resource(cell: Cell) -> str:
        if len(found := columns_titled(resources, as_text(cell))) != 1:
            hint = suggestion(as_text(cell), resources) or "; give it a row among the resources, with 0 if it is new"
            raise ValueError(f"unknown resource {quoted(cell)}{hint}")
        return resources[found[0]]

    ids.look_up(columns, fields["activity"])
    names = columns.convert(fields["resource"], resource, "")
    found = {
        "activity": table.text(fields["activity"]),
        "resource": names,
        "capacity": capacities_per_period(columns, names, convert),
    }
    expansions = pl.DataFrame(found, schema=EXPANSIONS)
    for index in (~expansions.select(pl.struct("activity", "resource").is_first_distinct()).to_series()).arg_true():
        columns.warn(index, None, "an earlier row has the same activity and resource; their capacities add up")
    return expansions
