"""The activities table."""

from collections.abc import Container
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats
from storage.design import ACTIVITIES
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.figures import shares
from storage.readers.cells.headings import header_unit
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.vocabulary import ANSWERS, FIELDS, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.durations import Durations, whole_periods
from storage.readers.tables.money import take_nevers, value_and_revenue
from storage.readers.tables.resources import Resource
from storage.scenario import ROUNDING

_MUCH_ADDED_TIME = 0.1
_LEAST_BARE_PERCENT = 5


class Activities(NamedTuple):
    table: pl.DataFrame
    use: pl.DataFrame
    never: Flags


class Ids:
    """The activities' ids, for the tables that refer to them."""

    def __init__(
        self, names: list[str], titles: list[str], table: Table | None = None, summaries: Container[str] = ()
    ) -> None:
        self.names, self.titles, self._table, self.summaries = names, titles, table, summaries
        self.position = {name: index for index, name in reversed(list(enumerate(names))) if name}

    def unknown(self, name: str) -> str:
        """Why `name` is refused."""
        if not name:
            return "is blank"
        cause = f"unknown activity {quoted(name)}"
        if name in self.summaries:
            return f"{quoted(name)} is a summary task, which is left out; name the tasks under it"
        if header := self._other_names.get(name):
            return (
                f'{cause}; if the ids are in column {quoted(header)}, set `id = "{header}"` under [columns.activities]'
            )
        near = self._lookalikes.get(_loosely(name))
        return f"{cause}; ids are text: did you mean {quoted(near)}?" if near else cause

    @cached_property
    def _lookalikes(self) -> dict[str, str]:
        return {_loosely(known): known for known in self.position}

    @cached_property
    def _other_names(self) -> dict[str, str]:
        """The header over each cell of the columns that could also have been the ids."""
        if (table := self._table) is None:
            return {}
        rivals = [
            column
            for column in table.spare_columns()
            if key(table.headers[column]) in FIELDS["activities"]["id"].rank_of
        ]
        return {text: table.headers[column] for column in rivals for text in table.text(column)}

    def look_up(self, columns: Columns, column: int) -> list[int]:
        """The position of each id in the column; -1, with a fault, for an unknown one."""

        def read(cell: Cell) -> int:
            name = as_text(cell)
            if name not in self.position:
                raise ValueError(self.unknown(name))
            return self.position[name]

        return columns.convert(column, read, -1)


def _loosely(name: str) -> str:
    return key(name.removesuffix(".0")).lstrip("0")


def read_ids(table: Table, summaries: Container[str], context: Context) -> Ids:
    limits.ACTIVITIES.check(table.file, table.height)
    if not table.height:
        context.findings.fault(table.file, "has no activities")
    columns, column = Columns(table, context), table.fields["id"]
    ids = Ids(table.text(column), table.activity_titles(), table, summaries)
    for index, name in enumerate(ids.names):
        if not name:
            columns.fault(index, column, "the id is blank")
        elif ids.position[name] != index:
            columns.fault(index, column, f"duplicate id {quoted(name)}, first in row {table.rows[ids.position[name]]}")
        elif "\n" in name or name.startswith(("#REF!", "#N/A", "#NAME?", "#VALUE!", "#NOT CALCULATED")):
            columns.fault(index, column, f"{quoted(name)} is a spreadsheet error or runs over several lines")
    return ids


def read_activities(
    amounts: Amounts, ids: Ids, durations: Durations, resources: list[Resource], past_horizon: int
) -> Activities:
    """An activity whose value says "never" gets `past_horizon` as its earliest start."""
    table, columns = amounts.table, amounts.columns
    fields, context = table.fields, columns.context
    given, duration = durations.given, whole_periods(durations.given)
    worked = np.where(duration - given > ROUNDING, given / np.maximum(duration, 1), 1.0)
    use = {resource.name: _use(amounts, resource, duration, worked) for resource in resources}
    held = [resource.name for resource in resources if resource.basis == "held"]
    _report_rounding(columns, durations, [name for name in use if use[name][worked < 1].any()], held)
    never = take_nevers(table)
    value, revenue = value_and_revenue(columns)
    # A date inside a period rounds inwards, so that the schedule's own dates honour it.
    start = round_up(columns.optional_moments("earliest_start", "start")) + 1
    start[never] = past_horizon
    deadline = round_down(columns.optional_moments("deadline", "end"))
    frame = pl.DataFrame(
        {
            "id": ids.names,
            "duration": duration.astype(np.int64),
            "value": value,
            "revenue": revenue,
            "earliest_start": whole_or_none(start.tolist()),
            "deadline": whole_or_none(deadline.tolist()),
            "mandatory": [answer == "yes" for answer in columns.choices("mandatory", ANSWERS, "yes or no")],
            "min_pace": pl.Series(_min_pace(columns, duration), nan_to_null=True),
        },
        schema=ACTIVITIES,
    )
    hopeless = np.flatnonzero(np.fmax(start, 1) + duration - 1 > deadline)
    if len(hopeless) and not context.findings.faults and "progress" not in context.tables:
        names = listed([ids.titles[index] for index in hopeless])
        columns.warn(hopeless[0], fields["deadline"], f"the deadline leaves too little time to do {names}")
    return Activities(frame, pl.DataFrame(use), never)


def _min_pace(columns: Columns, duration: Floats) -> Floats:
    """NaN for what runs only at full pace."""
    if (column := columns.table.fields.get("min_pace")) is None:
        return np.full(len(duration), np.nan)
    pace, cells = shares(columns, column), columns.table.columns[column]
    if header_unit(columns.table.headers[column]).kind != "share":
        # Bare numbers are percent if one is above 1, and a slip such as 1.5 must not make them so.
        bare = np.array([isinstance(cell, float) or "%" not in cell for cell in cells])
        as_given = np.array(columns.quietly().convert(column, lambda cell: columns.quietly().number(cell, column), 0.0))
        if np.any(bare & (as_given > 0) & (as_given < _LEAST_BARE_PERCENT)):
            for index in np.flatnonzero(bare & (as_given > 1) & (as_given <= 100)).tolist():
                columns.fault(index, column, f"{quoted(cells[index])} is above 1; write a share as 0.25 or as 25%")
    return np.where((pace < 1) & (duration > 0), pace, np.nan)


def _report_rounding(columns: Columns, durations: Durations, used: list[str], held: list[str]) -> None:
    given, duration = durations.given, whole_periods(durations.given)
    if not (rounded := duration - given > ROUNDING).any():
        return
    first, added = int(np.argmax(rounded)), duration.sum() / given.sum() - 1
    parts = [
        f"{rounded.sum():,} fractional duration(s) were rounded up to whole periods, here {given[first]:.6g} to "
        f"{duration[first]:.0f}, which adds {added:.1%} to all the work's time"
    ]
    if spread := [name for name in used if name not in held]:
        parts.append(
            f"the use of {listed(spread)} was lowered to keep each total (for a machine, set `basis` to whole)"
        )
    if whole := [name for name in used if name in held]:
        parts.append(f"the use of {listed(whole)} stays whole (for an amount, set `basis` to rate)")
    # A quantity over a rate is seldom whole.
    if added < _MUCH_ADDED_TIME and durations.rated[rounded].all():
        columns.findings.note(columns.table.file, "; ".join(parts))
    else:
        columns.warn(first, columns.table.fields.get("duration"), "; ".join(parts))


def _use(amounts: Amounts, resource: Resource, duration: Floats, worked: Floats) -> Floats:
    """Per period. `worked` is the given duration over the rounded one."""
    if resource.column is None:
        return np.zeros(len(duration))
    columns, header = amounts.columns, amounts.table.headers[resource.column]
    amount = np.nan_to_num(amounts.numbers(resource.column))
    for index in np.flatnonzero(amount < 0).tolist():
        columns.fault(index, resource.column, f"{quoted(columns.table.columns[resource.column][index])} is negative")
    if header != resource.name or resource.basis == "total":
        basis = "a total per activity" if resource.basis == "total" else f"a rate per {resource.per or 'period'}"
        columns.findings.note(columns.table.file, f"resource {resource.name} = {quoted(header)}, {basis}")
    if resource.basis == "held":
        return amount
    if resource.basis == "rate":
        return amount * columns.context.times_in(resource.per or "period", "period") * worked
    lost = np.flatnonzero((duration == 0) & (amount > 0))
    if len(lost):
        cause = f"{len(lost):,} milestone(s) have a total here, but a milestone uses nothing; give them a duration"
        columns.warn(lost[0], resource.column, cause)
    return np.where(duration > 0, amount / np.maximum(duration, 1), 0.0)
