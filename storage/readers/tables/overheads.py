"""The overheads table."""

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import as_text
from storage.readers.cells.vocabulary import OPENINGS, is_nothing
from storage.readers.tables.money import costs
from storage.readers.tables.named_columns import NamedColumns
from storage.site import OVERHEADS


def read_overheads(named: NamedColumns, context: Context) -> pl.DataFrame:
    table = context.tables.get("overheads")
    if table is None:
        return OVERHEADS.to_frame()
    limits.OVERHEADS.check(table.file, table.height)
    columns, fields = Columns(table, context), table.fields
    names, by = table.text(fields["overhead"]), list[str | None]([None] * table.height)
    cost, closing = costs(columns, "cost", "per", "unit"), costs(columns, "closing_cost", is_once=True)
    if "by" in fields:
        by = columns.convert(
            fields["by"], lambda cell: None if is_nothing(cell) else named.attribute(as_text(cell)), None
        )
    begins, ends = columns.optional_moments("from_period", "start"), columns.optional_moments("to_period", "end")
    for index, name in enumerate(names):
        if not name:
            columns.fault(index, fields["overhead"], "the overhead has no name")
        if np.isnan(cost[index]) and np.isnan(closing[index]):
            columns.warn(index, None, "has neither a `cost` nor a `closing_cost`, so it costs nothing")
        if begins[index] > 0 or ends[index] < context.horizon:
            cause = (
                "an overhead's dates follow from the schedule; for a cost that begins or ends with some of the work, "
                "choose that with `where`, and set `opens` to first_work"
            )
            columns.fault(index, fields["from_period" if begins[index] > 0 else "to_period"], cause)
    return pl.DataFrame(
        {
            "overhead": names,
            "cost": np.nan_to_num(cost),
            "closing_cost": np.nan_to_num(closing),
            "where": named.where(columns),
            "by": by,
            "opens": [each or "start" for each in columns.choices("opens", OPENINGS, "start or first_work")],
        },
        schema=OVERHEADS,
    )
