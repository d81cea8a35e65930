"""The progress table: what has started or finished by the status date."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from orepass.planning.actuals import Actual
from storage.design import PROGRESS
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.table import Table
from storage.readers.cells.vocabulary import FIELDS, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.activities import Ids

_ACTUALS = ("actual_start", "actual_finish", "remaining_duration")


def progress_in(activities: Table) -> Table | None:
    """Schedulers export actual dates as columns of the activities."""
    fields = {
        name: column
        for column, header in enumerate(activities.headers)
        for name in _ACTUALS
        if FIELDS["progress"][name].rank_of.get(key(header)) == 0
    }
    dates = (cell for name in _ACTUALS[:2] if name in fields for cell in activities.columns[fields[name]])
    if all(map(is_nothing, dates)):
        return None
    return replace(activities, role="progress", fields={"id": activities.fields["id"], **fields})


def read_progress(table: Table, ids: Ids, duration: list[int], status_period: int, context: Context) -> pl.DataFrame:
    """A row for each activity that has started, in the activities' order."""
    columns, fields = Columns(table, context), table.fields
    if not fields.keys() & set(_ACTUALS):
        context.findings.fault(table.file, f"has none of the columns {', '.join(_ACTUALS)}", table.header_row)
    start = finish = remaining = np.full(table.height, math.nan)
    if "actual_start" in fields:
        start = round_down(columns.moments(fields["actual_start"], "start")) + 1
    if "actual_finish" in fields:
        finish = round_up(columns.moments(fields["actual_finish"], "end"))
    if "remaining_duration" in fields:
        remaining = round_up(columns.durations(fields["remaining_duration"], blank=math.nan))
    given = zip(ids.look_up(columns, fields["id"]), *map(whole_or_none, (start, finish, remaining)), strict=True)
    rows: dict[int, int] = {}
    actuals, inferred = [], []
    for index, actual in enumerate(map(Actual._make, given)):
        if actual.activity < 0:
            continue
        name = quoted(ids.names[actual.activity])
        if rows.setdefault(actual.activity, index) != index:
            columns.fault(
                index, fields["id"], f"{name} already has progress, in row {table.rows[rows[actual.activity]]}"
            )
        if actual.start is None and actual.finish is None:
            if actual.remaining is None or actual.remaining >= duration[actual.activity]:
                continue
            actual = actual._replace(start=status_period - duration[actual.activity] + actual.remaining)
            inferred.append(index)
        if cause := actual.fault(status_period):
            columns.fault(index, None, f"{name}: {cause}")
        actuals.append(actual)
    if inferred:
        cause = f"{len(inferred):,} row(s) have only a remaining duration; the rest is taken as done just before now"
        columns.warn(inferred[0], fields["remaining_duration"], cause)
    actuals.sort(key=lambda actual: actual.activity)
    return pl.DataFrame([(ids.names[actual.activity], *actual[1:]) for actual in actuals], PROGRESS, orient="row")
