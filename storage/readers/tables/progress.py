"""Progress: what has started or finished by the status date, and how much of it is done."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from orepass.arrays import Floats
from orepass.planning.actuals import Actual
from storage.design import PROGRESS
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.figures import shares
from storage.readers.cells.headings import split_header
from storage.readers.cells.table import Table
from storage.readers.cells.vocabulary import FIELDS, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.activities import Ids
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.as_mined import FiguresDone, columns_of_figures, read_figures_done

_DATES = ("actual_start", "actual_finish")
_ACTUALS = (*_DATES, "remaining_duration", "percent_complete")


class Progress:
    """`actuals` and `table` have an entry for each activity that has started, in the activities' order."""

    def __init__(self, actuals: list[Actual], ids: Ids, figures: FiguresDone) -> None:
        self.actuals, self.figures = sorted(actuals, key=lambda actual: actual.activity), figures
        rows = [(ids.names[each.activity], each.start, each.finish, each.remaining) for each in self.actuals]
        self.table = pl.DataFrame(rows, PROGRESS, orient="row")


def progress_in(activities: Table) -> Table | None:
    """Schedulers export progress as columns of the activities. There, only a column's plainest names count."""
    fields = {
        name: column
        for column in activities.spare_columns()
        for name in _ACTUALS
        for header in (activities.headers[column], split_header(activities.headers[column]).name)
        if FIELDS["progress"][name].rank_of.get(key(header)) in ((0, 1) if name == "percent_complete" else (0,))
    }
    table = replace(activities, role="progress", fields={"id": activities.fields["id"], **fields})
    telling = [column for name, column in fields.items() if name != "remaining_duration"] + columns_of_figures(table)
    cells = {cell for column in telling for cell in activities.columns[column]}
    return table if any(not is_nothing(cell) and str(cell).strip("0.,% ") for cell in cells) else None


def read_progress(table: Table, ids: Ids, duration: list[int], status_period: int, amounts: Amounts) -> Progress:
    context = amounts.columns.context
    columns, fields = Columns(table, context), table.fields
    positions = ids.look_up(columns, fields["id"])
    figures = read_figures_done(columns, positions, duration, amounts)
    if not fields.keys() & set(_ACTUALS) and not figures.by_column:
        context.findings.fault(table.file, f"has none of the columns {', '.join(_ACTUALS)}", table.header_row)
    share = shares(columns, fields["percent_complete"]) if "percent_complete" in fields else figures.share
    share = np.where((share > 0) | np.isnan(figures.share), share, figures.share)
    own_start, own_finish = _own_dates(columns, share > 0)
    start = round_down(columns.optional_moments("actual_start", "start")) + 1
    finish, remaining = round_up(columns.optional_moments("actual_finish", "end")), np.full(table.height, math.nan)
    if "remaining_duration" in fields:
        remaining = round_up(columns.durations(fields["remaining_duration"], blank=math.nan))
    is_complete = (share >= 1) & np.isnan(finish) & ~(remaining > 0)
    start = np.where(np.isnan(start) & (share > 0) & (own_start < status_period), own_start, start)
    finish = np.where(is_complete, np.fmin(own_finish, np.fmax(status_period - 1, start)), finish)
    start = np.where(is_complete & (start > finish + 1), math.nan, start)
    if len(undated := np.flatnonzero(is_complete & ~(own_finish < status_period))):
        cause = f"{len(undated):,} complete task(s) have no finish before the status date, so they end just before it"
        columns.warn(undated[0], None, cause)

    rows: dict[int, int] = {}
    actuals, inferred = [], []
    if len(overrun := np.flatnonzero((share >= 1) & (remaining > 0))):
        cause = f"{len(overrun):,} task(s) have done all that was designed but have time left, and go on at their rate"
        columns.warn(overrun[0], None, cause)
        length = np.array(duration)[np.array(positions)[overrun]].clip(1)
        share[overrun] = np.maximum(1 - remaining[overrun] / length, 1 / (length + 1))
    done = [None if math.isnan(each) else each for each in share.tolist()]
    for index, actual in enumerate(map(Actual, positions, *map(whole_or_none, (start, finish, remaining)), done)):
        if actual.activity < 0:
            continue
        name, periods = quoted(ids.titles[actual.activity]), duration[actual.activity]
        if rows.setdefault(actual.activity, index) != index:
            columns.fault(
                index, fields["id"], f"{name} already has progress, in row {table.rows[rows[actual.activity]]}"
            )
        if actual.start is None and actual.finish is None:
            worked = periods - actual.remaining if actual.remaining is not None else 0
            if (worked := max(round(periods * actual.done), 1) if actual.done else worked) <= 0:
                continue
            actual = actual._replace(start=status_period - worked)
            inferred.append(index)
        if fault := actual.fault(status_period):
            columns.fault(index, None, f"{name}: {fault}")
        actuals.append(actual if actual.finish is None else actual._replace(done=None))
    if inferred:
        cause = f"{len(inferred):,} row(s) have progress but no start; their work is taken as done just before now"
        columns.warn(inferred[0], None, cause)
    return Progress(actuals, ids, figures)


def _own_dates(columns: Columns, has_progress: np.ndarray) -> tuple[Floats, Floats]:
    """An export's `Start` and `Finish` are the actual ones, as far as its work is complete."""
    table, found = columns.table, []
    start = table.fields.get("actual_start")
    if start is not None and "percent_complete" in table.fields and key(table.headers[start]) == "start":
        del table.fields["actual_start"]
    for name in ("start", "finish"):
        ranks = {
            column: rank
            for column in table.spare_columns()
            if (rank := FIELDS["schedule"][name].rank_of.get(key(split_header(table.headers[column]).name))) is not None
        }
        moments = np.full(table.height, math.nan)
        if ranks and has_progress.any():
            column = min(ranks, key=ranks.__getitem__)
            # The other rows' dates are a plan, and may be anything.
            cells = [cell if counts else "" for cell, counts in zip(table.columns[column], has_progress, strict=True)]
            own = replace(table, columns=[cells if at == column else each for at, each in enumerate(table.columns)])
            moments = Columns(own, columns.context).moments(column, "start" if name == "start" else "end")
            table.measures = table.measures | {column}
        found.append(moments)
    return round_down(found[0]) + 1, round_up(found[1])


def read_any_progress(
    ids: Ids, duration: list[int], status_period: int | None, has_status: bool, amounts: Amounts
) -> Progress:
    """From the progress table, or else from the activities' own columns. `has_status` even if it has a fault."""
    context: Context = amounts.columns.context
    findings, table, in_activities = context.findings, context.tables.get("progress"), progress_in(amounts.table)
    if in_activities and table and in_activities.fields.keys() & set(_DATES):
        findings.warn(in_activities.file, f"has actual dates, which are ignored in favour of {table.file}")
    if status_period and (actuals := table or in_activities):
        return read_progress(actuals, ids, duration, status_period, amounts)
    if table:
        if table.height and not has_status:
            findings.fault(table.file, "progress needs a `status_date` or `status_period` in scenario.toml")
    elif in_activities:
        what = "actual dates, which are" if in_activities.fields.keys() & set(_DATES) else "progress, which is"
        findings.warn(in_activities.file, f"has {what} ignored; to re-plan from there, set `status_date`")
    elif (status_period or 0) > 1:
        cause = "there is a status date but no progress table or actual dates, so nothing counts as started"
        findings.warn(amounts.table.file, cause)
    return Progress([], ids, FiguresDone({}, np.zeros(0)))
