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
from storage.readers.cells.numbers import currency, readings
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.units import split_header
from storage.readers.cells.vocabulary import ANSWERS, FIELDS, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.capacities import unit_days
from storage.readers.tables.durations import Durations, whole_periods
from storage.readers.tables.resources import Resource
from storage.scenario import ROUNDING

_MUCH_ADDED_TIME = 0.1
_MOST_HELD = 12
"""A resource with no telling name or unit is machines or people if each use is a whole number up to this."""


class Activities(NamedTuple):
    table: pl.DataFrame
    use: pl.DataFrame
    held: list[str]
    """The resources that are machines or people."""
    never: Flags


class Ids:
    """The activities' ids, for the tables that refer to them."""

    def __init__(self, names: list[str], table: Table | None = None, summaries: Container[str] = ()) -> None:
        self.names, self._table, self.summaries = names, table, summaries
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
    ids = Ids(table.text(column), table, summaries)
    for index, name in enumerate(ids.names):
        if not name:
            columns.fault(index, column, "the id is blank")
        elif ids.position[name] != index:
            columns.fault(index, column, f"duplicate id {quoted(name)}, first in row {table.rows[ids.position[name]]}")
        elif "\n" in name or name.startswith(("#REF!", "#N/A", "#NAME?", "#VALUE!", "#NOT CALCULATED")):
            columns.fault(index, column, f"{quoted(name)} is a spreadsheet error or runs over several lines")
    return ids


def read_activities(
    table: Table, ids: Ids, durations: Durations, resources: list[Resource], past_horizon: int, context: Context
) -> Activities:
    """An activity whose value says "never" gets `past_horizon` as its earliest start."""
    columns, fields = Columns(table, context), table.fields
    given, duration = durations.given, whole_periods(durations.given)
    worked = np.where(duration - given > ROUNDING, given / np.maximum(duration, 1), 1.0)
    use, held = {}, []
    for resource in resources:
        use[resource.name], is_held = _use(columns, resource, duration, worked)
        held += [resource.name] * is_held
    _report_rounding(columns, durations, [name for name in use if use[name][worked < 1].any()], held)
    never = _take_nevers(table)
    value, revenue = _value_and_revenue(columns)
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
        },
        schema=ACTIVITIES,
    )
    hopeless = np.flatnonzero(np.fmax(start, 1) + duration - 1 > deadline)
    if len(hopeless) and not context.findings.faults and "progress" not in context.tables:
        names = listed([ids.names[index] for index in hopeless])
        columns.warn(hopeless[0], fields["deadline"], f"the deadline leaves too little time to do {names}")
    return Activities(frame, pl.DataFrame(use), held, never)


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


def _take_nevers(table: Table) -> Flags:
    """Benchmarks and block models mark what may not be mined with a value such as -5.36e19. It becomes 0."""
    never = np.zeros(table.height, bool)
    for name, sign in (("value", -1), ("cost", 1)):
        if (column := table.fields.get(name)) is not None:
            cells = table.columns[column]
            numbers = {
                cell: (cell,) if isinstance(cell, float) else readings(cell)
                for cell in set(cells)
                if _may_be_huge(cell)
            }
            huge = {
                cell
                for cell, found in numbers.items()
                if any(sign * (number or 0) > limits.LARGEST_NUMBER for number in found)
            }
            if huge:
                never |= [cell in huge for cell in cells]
                table.columns[column] = [0.0 if cell in huge else cell for cell in cells]
    return never


def _may_be_huge(cell: Cell) -> bool:
    return isinstance(cell, float) or len(cell) > 18 or "e" in cell or "E" in cell


def _use(columns: Columns, resource: Resource, duration: Floats, worked: Floats) -> tuple[Floats, bool]:
    """Per period, and whether it is held whole. `worked` is the given duration over the rounded one."""
    if resource.column is None:
        return np.zeros(len(duration)), False
    amount, header = columns.numbers(resource.column, blank=0.0), columns.table.headers[resource.column]
    if header != resource.name or resource.is_total:
        basis = "a total per activity" if resource.is_total else f"a rate per {resource.per or 'period'}"
        columns.findings.note(columns.table.file, f"resource {resource.name} = {quoted(header)}, {basis}")
    if not resource.is_total:
        if resource.is_held or (resource.is_held is None and np.all((amount % 1 == 0) & (amount <= _MOST_HELD))):
            return amount, True
        if resource.per and resource.per != "period":
            amount = amount * columns.context.calendar.period_days / unit_days(resource.per, columns.context)
        return amount * worked, False
    lost = np.flatnonzero((duration == 0) & (amount > 0))
    if len(lost):
        cause = f"{len(lost):,} milestone(s) have a total here, but a milestone uses nothing; give them a duration"
        columns.warn(lost[0], resource.column, cause)
    return np.where(duration > 0, amount / np.maximum(duration, 1), 0.0), False


def _value_and_revenue(columns: Columns) -> tuple[Floats, Floats]:
    table, fields = columns.table, columns.table.fields
    if "value" in fields:
        _check_currency(columns, [fields["value"]])
        value = columns.numbers(fields["value"], blank=None, negative=True)
        return value, _revenue_within(value, columns)
    money = [fields[name] for name in ("revenue", "cost") if name in fields]
    if not money and "prices" not in columns.context.tables:
        cause = (
            f"there is no value column, nor revenue and cost, among {listed(table.headers, 12)}; without one no "
            'activity earns anything. Add it, or name it with `value = "HEADER"` under [columns.activities]'
        )
        columns.findings.fault(table.file, cause, table.header_row)
    _check_currency(columns, money)
    revenue, cost = (
        columns.numbers(fields[name], blank=0.0, negative=True) if name in fields else np.zeros(table.height)
        for name in ("revenue", "cost")
    )
    if np.any(cost < 0) and not np.any(cost > 0):
        columns.warn(None, fields["cost"], "every cost is negative, so they are read as money spent")
        cost = -cost
    columns.findings.note(table.file, "value = revenue - cost")
    return revenue - cost, revenue


def _revenue_within(value: Floats, columns: Columns) -> Floats:
    """Beside a value column, revenue and cost serve only to split it for what-ifs, and only if they agree with it."""
    fields, by_sign = columns.table.fields, np.maximum(value, 0.0)
    if "revenue" not in fields:
        if "cost" in fields:
            cause = "is not subtracted, since the value is net; if the value is before costs, head its column `revenue`"
            columns.warn(None, fields["cost"], cause)
        return by_sign
    quiet = Columns(columns.table, columns.context.quietly())
    revenue = quiet.numbers(fields["revenue"], blank=0.0)
    if "cost" in fields:
        cost = np.abs(quiet.numbers(fields["cost"], blank=0.0, negative=True))
        agrees = np.allclose(revenue - cost, value, rtol=1e-4, atol=1.0)
    else:
        agrees = bool(np.all(revenue >= value))
    if not agrees:
        columns.warn(None, fields["revenue"], "revenue less cost is not the value, so only the value is used")
    return revenue if agrees else by_sign


def _check_currency(columns: Columns, money: list[int]) -> None:
    table = columns.table
    units = sorted({split_header(table.headers[column]).unit for column in money} - {""})
    if len({unit.replace(" ", "").casefold() for unit in units}) > 1:
        columns.findings.fault(table.file, f"revenue and cost are in different units: {listed(units)}")
    first = None
    for column in money:
        for cell in dict.fromkeys(table.columns[column]):
            if isinstance(cell, str) and not cell.lstrip("-").isdigit() and (sign := currency(cell)):
                first = first or sign
                if sign != first:
                    cause = f"{quoted(cell)} is in {sign}, but other amounts are in {first}; use one currency"
                    columns.fault(table.columns[column].index(cell), column, cause)
                    return
