"""The paces that go with a schedule: a sheet `paces` of its workbook, or `NAME-paces.csv` beside `NAME.csv`."""

from pathlib import Path

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.graph import ranges
from storage.errors import InputError
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import Table, columns_titled
from storage.readers.sources import WORKBOOKS, kind, read_table
from storage.readers.tables.activities import Ids

_COLUMNS = ("from_period", "to_period", "pace")


def read_paces(schedule: Path, ids: Ids, context: Context) -> tuple[Ints, Ints, Floats]:
    """An activity, a period and a pace for each period with work. Empty if the schedule has no such table."""
    if (table := _table(schedule, context)) is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    columns = Columns(table, context)

    def numbers(title: str) -> Floats:
        if not (found := columns_titled(table.headers, title)):
            raise InputError.at(
                table.file, f"there is no column {title}; paces need {', '.join(_COLUMNS)}", table.header_row
            )
        return np.array(columns.convert(found[0], lambda cell: columns.number(cell, found[0]), np.nan))

    activity, (first, last, pace) = np.array(ids.look_up(columns, table.fields["id"]), np.int64), map(numbers, _COLUMNS)
    context.findings.raise_faults()
    sound = (first >= 1) & (first <= last) & (last <= 10 * context.horizon) & (first % 1 == 0) & (last % 1 == 0)
    for index in np.flatnonzero(~(sound & (pace >= 0) & (pace <= 1 + 1e-6))).tolist():
        columns.fault(index, None, "a row needs whole periods of the plan, in order, and a pace from 0 to 1")
    context.findings.raise_faults()
    periods = (last - first + 1).astype(np.int64)
    return np.repeat(activity, periods), ranges(first.astype(np.int64), periods), np.repeat(pace, periods)


def _table(schedule: Path, context: Context) -> Table | None:
    if kind(schedule) in WORKBOOKS:
        from storage.readers.files.workbook import Workbook

        workbook = Workbook(schedule, context.findings)
        sheet = next((each for each in workbook.sheets if each.strip().casefold() == "paces"), None)
        return None if sheet is None else workbook.table(sheet, "schedule", {})
    beside = schedule.with_stem(f"{schedule.stem}-paces")
    return read_table(beside, "schedule", context.options, {}, context.findings) if beside.is_file() else None
