"""Durations: given, or from a quantity and a rate."""

import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats
from storage import rules
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_up
from storage.readers.cells.headings import split_per
from storage.readers.cells.intervals import weekdays
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.cells.time_units import rate_unit, split_amount, time_unit
from storage.readers.cells.units import read_unit
from storage.readers.cells.vocabulary import is_nothing, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.selection import Selector, find_column
from storage.scenario import Scenario

_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,][\d.,' \xa0\u202f]*)(.*)", re.DOTALL)
_RATE_HEADER = re.compile(r"(?:[^\W\d_]+[\s_]+)?(?:rate|rendimiento|cadence|ritmo)[\s_]*(.+)", re.IGNORECASE)


class Durations(NamedTuple):
    given: Floats
    """In periods, before rounding."""
    rated: Flags
    """Which follow from a rate."""


class _Rate(NamedTuple):
    unit: str
    per_period: float


def whole_periods(given: Floats) -> Floats:
    return np.where(given > 0, np.maximum(round_up(given), 1), 0)


def read_durations(amounts: Amounts) -> Durations:
    """A duration that is given wins over a rate."""
    columns, table = amounts.columns, amounts.table
    column, rates = table.fields.get("duration"), rate_columns(amounts)
    given, rated = np.full(table.height, math.nan), np.zeros(table.height, bool)
    if column is None and not rates:
        cause = (
            f'there is no duration column among {listed(table.headers, 12)}; name it with `duration = "HEADER"` under '
            "[columns.activities] in scenario.toml, or give a `rate` such as `120 m/mo`, here or in a kinds table"
        )
        columns.findings.fault(table.file, cause, table.header_row)
    if column is not None:
        given = columns.durations(column, blank=math.nan if rates else None)
    if rates:
        lacking = range(table.height) if column is None else np.flatnonzero([*map(is_nothing, table.columns[column])])
        _fill_from_rates(given, rated, list(map(int, lacking)), rates, amounts)
    return Durations(np.nan_to_num(given), rated)


def rate_columns(amounts: Amounts) -> dict[int, str]:
    """The unit that each one's header gives, as in `Rate (m/d)`."""
    headers = amounts.table.headers
    units = {
        column: match[1].strip("()[] ")
        for column, header in enumerate(headers)
        if (match := _RATE_HEADER.fullmatch(header[:200])) and not set(header) & set("$€£")
    }
    found = {column: unit for column, unit in units.items() if rate_unit(unit) or read_unit(unit).per}
    if not found and (plain := amounts.side_column("rate")) is not None:
        return {plain: ""}
    return found | dict.fromkeys(columns_titled(headers, "rate"), "")


def _fill_from_rates(
    given: Floats, rated: Flags, indices: list[int], header_units: dict[int, str], amounts: Amounts
) -> None:
    columns, table, selector = amounts.columns, amounts.table, Selector(amounts.columns.context)
    units, drivers = (
        [""] * table.height if (column := amounts.side_column(name)) is None else table.text(column)
        for name in ("rate_unit", "rate_of")
    )
    rates: dict[tuple[Cell, str], _Rate | float] = {}
    driver_columns: dict[str, int | None] = {"": None}
    used: dict[tuple[int, int], int] = {}
    for index in indices:
        filled = [column for column in header_units if not is_nothing(table.columns[column][index])]
        filled = [column for column in filled if (column, index) not in table.origins] or filled
        column = (filled or list(header_units))[0]
        try:
            if len(filled) != 1:
                cause = "has neither a duration nor a rate; for a milestone, write a duration of 0"
                raise ValueError("has more than one rate; leave the one that sets its duration" if filled else cause)
            spelt = table.columns[column][index], units[index] if _is_rate_unit(units[index]) else header_units[column]
            if spelt not in rates:
                rates[spelt] = _read_rate(*spelt, columns, column)
            if not isinstance(rate := rates[spelt], _Rate):
                given[index] = rate
                continue
            if drivers[index] not in driver_columns:
                driver_columns[drivers[index]] = selector.column(drivers[index])
            amount, source = amounts.of(index, rate.unit, driver_columns[drivers[index]])
            if not 0 <= amount / rate.per_period <= limits.LONGEST_SPAN:
                found = "is blank" if math.isnan(amount) else f"{amount:.6g} gives no usable duration"
                columns.fault(index, source, f"{found}, but the rate {quoted(spelt[0])} needs an amount")
                continue
            amounts.totals.add(source)
            given[index], rated[index] = amount / rate.per_period, True
            used[source, column] = used.get((source, column), 0) + 1
        except ValueError as error:
            columns.fault(index, column, str(error))
    for (source, column), count in used.items():
        ratio = f"{quoted(table.headers[source])} / {quoted(table.headers[column])}"
        columns.findings.note(table.file, f"duration = {ratio}, for {count:,} activities")


def _is_rate_unit(text: str) -> bool:
    """A `Unit` column may instead hold the unit of a quantity."""
    return bool(split_per(text)[1] or rate_unit(text) or read_unit(text).per)


def _read_rate(cell: Cell, default_unit: str, columns: Columns, column: int) -> _Rate | float:
    """Mine schedulers also put a fixed length of time where the rate goes; that comes back in periods."""
    number, unit = cell, default_unit
    if isinstance(cell, str):
        if not (match := _NUMBER_AND_UNIT.fullmatch(cell[:200])):
            raise ValueError(f"{quoted(cell)} is not a rate, such as `120 m/mo` or `900 t/d`")
        number, unit = match[1].strip(), match[2] or default_unit
    above, below = split_per(" " + unit if unit.startswith("/") else unit)
    per, amount = read_unit(unit).per or rate_unit(unit), columns.number(number, column)
    if not below and time_unit(unit) and amount >= 0:
        return amount * columns.periods_in(unit)
    if per is None:
        raise ValueError(f"{quoted(cell)} is not per hour, day, week, month or year; write it as `120 m/mo`")
    if amount <= 0:
        raise ValueError(f"the rate {quoted(cell)} should be above 0")
    # Weeks and months are plain enough, unless time off makes them shorter than the calendar's.
    is_plain = per not in ("hour", "minute") and not _has_weekly_time_off(columns)
    periods = (Columns(columns.table, columns.context.quietly()) if is_plain else columns).periods_in(per)
    return _Rate(above if below else str(read_unit(unit).amount), amount / periods)


def _has_weekly_time_off(columns: Columns) -> bool:
    table = columns.context.tables.get("calendars")
    return table is not None and any(weekdays(cell) for cells in table.columns for cell in cells)


def warn_of_bare_lengths(context: Context) -> None:
    """With another `period`, the same bare numbers are another mine."""
    for table in context.tables.values():
        for field in ("duration", "lag", "max_lag", "gap"):
            _warn_if_bare(Columns(table, context), field)


def _warn_if_bare(columns: Columns, field: str) -> None:
    table, days = columns.table, columns.context.calendar.period_days
    column, quiet = table.fields.get(field), Columns(table, columns.context.quietly())
    if column is None or quiet.header_unit(column):
        return
    periods = quiet.durations(column, blank=0.0)
    is_bare = np.array([not split_amount(as_text(cell))[1] for cell in table.columns[column]], bool)
    if len(bare := np.flatnonzero(is_bare & (periods > 0))):
        first, header = periods[bare[0]], table.headers[column]
        cause = (
            f"{len(bare):,} {field}(s) have no unit, so they change their meaning with `period`: {first:.6g} here is "
            f"{first * days:,.6g} days. Head the column `{header} (days)` or `{header} (periods)`"
        )
        columns.warn(int(bare[0]), column, cause)


def durations_of_what_ifs(durations: Durations, scenario: Scenario, file: str, columns: Columns) -> pl.DataFrame:
    """What each `rate_factor` changes. A kind's factor also covers its durations that were given."""
    table, parts = columns.table, [rules.WHAT_IF_DURATIONS.to_frame()]
    for title, changes in scenario.what_ifs.items():
        if not changes.rate_factor:
            continue
        place, general = f"rate_factor of [scenarios.{title}]", changes.rate_factor.get(rules.EVERY_KIND, 1.0)
        if general != 1 and not durations.rated.any():
            cause = f"{place} would change nothing, as no duration comes from a rate; name kinds: `{{ stope = 0.9 }}`"
            columns.findings.fault(file, cause)
        factor, column = np.where(durations.rated, general, 1.0), find_column(table, "kind", columns.context)
        kinds = np.array([""] * table.height if column is None else table.text(column), object)
        known = list(dict.fromkeys(kinds))
        for name in changes.rate_factor.keys() - {rules.EVERY_KIND}:
            if not (found := [kind for kind in known if key(kind) == key(name)]):
                columns.findings.fault(file, f"{place} names no kind {quoted(name)}{suggestion(name, known)}")
            factor[np.isin(kinds, found)] = changes.rate_factor[name]
        duration = whole_periods(np.minimum(durations.given / factor, limits.LONGEST_SPAN)).astype(np.int64)
        changed = pl.DataFrame({"what_if": title, "id": table.text(table.fields["id"]), "duration": duration})
        parts.append(changed.filter(duration != whole_periods(durations.given)))
    return pl.concat(parts)
