"""The targets table."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up, whole_or_none
from storage.readers.cells.figures import Figure, read_figure, unit_beside
from storage.readers.cells.headings import header_unit
from storage.readers.cells.intervals import Interval, read_interval
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.units import Unit, completed
from storage.readers.cells.vocabulary import LIFE, NOTES, TO_FILL, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.destinations import places_named
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.stated_limits import StatedLimit, says_minimum
from storage.rules import FROM_ITS_START, TARGETS
from storage.scenario import ROUNDING
from storage.site import BETWEEN_NAMES

Window = tuple[int, str]
"""`per` and `per_unit`."""
_LIFE = (1, "life")
_CHANGES = ("max_rise", "max_fall")
_LIMITS = ("min", "max", *_CHANGES)


def read_targets(
    named: NamedColumns, stated: Mapping[str, list[StatedLimit]], places: list[str], context: Context
) -> pl.DataFrame:
    """A row for each of the table's, in order. A row that takes `stated` limits is repeated for each."""
    table = context.tables.get("targets")
    if table is None:
        return TARGETS.to_frame()
    limits.TARGETS.check(table.file, table.height)
    columns, fields = Columns(table, context), table.fields
    taken = _repeat_for_stated(table, stated)

    def optional(name: str, read: Callable[[str], str]) -> list[str | None]:
        if name not in fields:
            return [None] * table.height
        return columns.convert(fields[name], lambda cell: read(as_text(cell)) if cell not in ("", "-") else None, None)

    quantity, weight = columns.convert(fields["quantity"], named.quantity, ""), optional("weight", named.quantity)
    begin, end = columns.optional_moments("from_period", "start"), columns.optional_moments("to_period", "end")
    bounds, penalty = {name: [math.nan] * table.height for name in _LIMITS}, [math.nan] * table.height
    lower, upper, at = bounds["min"], bounds["max"], places_named(columns, "at", places)
    where, by = named.where(columns), optional("by", named.attribute)
    windows = _stated_windows(columns)
    for index in range(table.height):
        given = {name: figure for name in _LIMITS if (figure := _figure(columns, index, name))}
        if limit := taken.get(index):
            given["min" if limit.is_minimum else "max"] = limit.figure
            begin[index] = np.fmax(begin[index], limit.begin or math.nan)
            end[index] = np.fmin(end[index], limit.end if limit.end < math.inf else math.nan)
        for name, (number, unit) in given.items():
            try:
                unit = unit if unit.above.names else completed(unit, _unit_in_name(table, index))
                bounds[name][index] = number * named.factor(quantity[index], unit.amount)
                windows[index] = _window_of_limit(unit, windows[index], columns)
                _check_held(named, quantity[index], weight[index], unit, windows[index], columns, index)
            except ValueError as error:
                columns.fault(index, None if limit else fields[name], str(error))
        if figure := _figure(columns, index, "penalty"):
            try:
                penalty[index] = figure.number * named.money_factor(
                    quantity[index], weight[index], figure.unit, columns
                )
                if not (figure.unit.below.names or figure.unit.per):
                    _warn_of_bare_penalty(named, quantity[index], list(given.values()), columns, index)
            except ValueError as error:
                columns.fault(index, fields["penalty"], str(error))
    spans = [
        _on_its_own_months(window or (1, "period"), begin[index], end[index], columns, index)
        for index, window in enumerate(windows)
    ]
    _check_senses(columns, lower)
    unread = {fault.row for fault in context.findings.faults if fault.file == table.file}
    for index in range(table.height):
        if lower[index] > upper[index]:
            columns.fault(index, fields["min"], f"min {lower[index]:,.10g} is above max {upper[index]:,.10g}")
        if all(math.isnan(each[index]) for each in bounds.values()) and table.rows[index] not in unread:
            columns.fault(index, None, "a target needs a `min`, a `max` or both, or a `max_rise` or `max_fall`")
        for name in (name for name in _CHANGES if not math.isnan(bounds[name][index])):
            if bounds[name][index] < 0:
                columns.fault(index, fields[name], "is negative; give the size of the largest change")
            elif weight[index] or spans[index] == _LIFE:
                cause = "limits the change of a total from one window to the next, so not a grade's, nor over the life"
                columns.fault(index, fields[name], cause)
        if at[index] and (where[index] or by[index]):
            cause = "a target `at` a destination sums all that arrives there, so it takes no `where` or `by`"
            columns.fault(index, fields["at"], cause)
        if penalty[index] < 0:
            cause = f"the penalty {penalty[index]:,.10g} is negative; give the money lost for each unit missed"
            columns.fault(index, fields["penalty"], cause)
        if begin[index] >= end[index]:
            columns.fault(index, fields["to_period"], "the target ends before it begins")
    return pl.DataFrame(
        {
            "target": [name or stand_in for name, stand_in in zip(optional("target", str), quantity, strict=True)],
            "quantity": quantity,
            "weight": weight,
            "where": where,
            "by": by,
            "per": [length for length, _ in spans],
            "per_unit": [unit for _, unit in spans],
            # A date inside a period rounds inwards, as a commitment's does.
            "from_period": whole_or_none((round_up(begin) + 1).tolist()),
            "to_period": whole_or_none(round_down(end).tolist()),
            **bounds,
            "penalty": penalty,
            "at": [BETWEEN_NAMES.join(names) or None for names in at],
        },
        schema=TARGETS,
    ).fill_nan(None)


def _repeat_for_stated(table: Table, stated: Mapping[str, list[StatedLimit]]) -> dict[int, StatedLimit]:
    if not stated:
        return {}
    limits_given = [table.text(table.fields[name]) for name in ("min", "max") if name in table.fields]
    rows: list[tuple[int, StatedLimit | None]] = []
    for index, name in enumerate(table.text(table.fields["target"])):
        found = [] if any(cells[index] for cells in limits_given) else stated.get(key(name), [])
        rows += [(index, limit) for limit in found] if found else [(index, None)]
    table.keep(index for index, _ in rows)
    return {index: limit for index, (_, limit) in enumerate(rows) if limit}


def _check_senses(columns: Columns, lower: list[float]) -> None:
    """A row that says `Min` anywhere, and has none, would be read as its opposite."""
    table = columns.table
    for column in (*table.spare_columns(), *([table.fields["target"]] if "target" in table.fields else [])):
        texts = table.text(column)
        with_minimum = {text for text, amount in zip(texts, lower, strict=True) if not math.isnan(amount)}
        for index, text in enumerate(texts):
            if text not in with_minimum and says_minimum(text) and key(table.headers[column]) not in NOTES:
                is_name = column == table.fields.get("target")
                cause = f"{quoted(text)} speaks of a minimum, but the row has no `min`"
                (columns.warn if is_name else columns.fault)(index, column, cause)


def _figure(columns: Columns, index: int, name: str) -> Figure | None:
    table = columns.table
    if (column := table.fields.get(name)) is None or is_nothing(cell := table.columns[column][index]):
        return None
    try:
        if cell == TO_FILL:
            raise ValueError("is still to be filled in")
        is_money = name == "penalty"
        default = unit_beside(columns, index, column, *([] if is_money else ["unit"]), of_money=is_money)
        return read_figure(columns, cell, column, default, is_money)
    except ValueError as error:
        columns.fault(index, column, str(error))
        return None


def _unit_in_name(table: Table, index: int) -> Unit:
    """That of `Mill feed (kt/month)`."""
    name = as_text(table.columns[table.fields["target"]][index]) if "target" in table.fields else ""
    unit = header_unit(name[name.rfind("(") :]) if name.endswith(")") else Unit()
    return unit if unit.above.kind not in ("unknown", "other", "time", "second") else Unit()


def _stated_windows(columns: Columns) -> list[Window | None]:
    if (column := columns.table.fields.get("per")) is None:
        return [None] * columns.table.height

    def read(cell: Cell) -> Window | None:
        if key(as_text(cell)) in LIFE:
            return _LIFE
        return None if is_nothing(cell) else _window(read_interval(cell, columns, column), cell, columns)

    return columns.convert(column, read, _LIFE)


def _window_of_limit(unit: Unit, stated: Window | None, columns: Columns) -> Window | None:
    """A limit such as `60 kt/month` gives its own."""
    if not unit.per:
        return stated
    own = _window(read_interval(unit.per, columns, 0), unit.per, columns)
    if stated not in (None, own):
        raise ValueError(
            f"its limit is per {unit.per}, and its window is another; leave `per` blank, or make them agree"
        )
    return own


def _check_held(
    named: NamedColumns,
    quantity: str,
    weight: str | None,
    unit: Unit,
    window: Window | None,
    columns: Columns,
    index: int,
) -> None:
    """Airflow summed over a month is in m3/s × days, and a limit in m3/s was not meant so."""
    if (
        weight
        or window in (None, (1, "period"))
        or (window == (1, "month") and columns.context.calendar.period_months == 1)
    ):
        return
    if named.is_held(quantity) and named.unit(quantity).kind in ("flow", "power"):
        cause = (
            f"{quoted(quantity)} is held, so a longer window adds it up over its periods; for a limit on what runs at "
            "once, leave `per` blank"
        )
        if unit.kind in ("flow", "power"):
            raise ValueError(cause)
        columns.warn(index, None, cause)


def _warn_of_bare_penalty(
    named: NamedColumns, quantity: str, given: list[Figure], columns: Columns, index: int
) -> None:
    own = named.unit(quantity).amount
    units = [unit.amount for _, unit in given if unit.above.names]
    if others := [unit for unit in units if not math.isclose(named.factor(quantity, unit), 1)]:
        cause = f"the penalty is per {own or 'unit'} of {quoted(quantity)}, although the limit is in {others[0]}"
        columns.warn(index, columns.table.fields["penalty"], f"{cause}; give it its unit")


def _on_its_own_months(window: Window, begin: float, end: float, columns: Columns, index: int) -> Window:
    """A row from 1 July to 30 June with a limit per year means that year, and not two halves of the calendar's."""
    (months, unit), calendar, fields = window, columns.context.calendar, columns.table.fields
    if unit != "month" or months == 1 or not begin < end or begin % 1 or end % 1:
        return window
    first, after = calendar.first_day([int(begin) + 1, int(end) + 1]).tolist()
    length = (after.year - first.year) * 12 + after.month - first.month
    if first.day != 1 or after.day != 1 or length % months or (first.month - calendar.year_start_month) % months == 0:
        return window
    setting = f'`financial_year_start = "{first:%B}"` in scenario.toml'
    written = as_text(columns.table.columns[fields["from_period"]][index]) if "from_period" in fields else ""
    if written.isdigit() and int(written) == begin + 1:
        cause = f"its periods cut the calendar's windows, and its limit with them; if they should not, set {setting}"
        columns.warn(index, None, cause)
        return window
    cause = f"its windows are counted from its own first date; to report by the same years, set {setting}"
    columns.warn(index, None, cause)
    return months, FROM_ITS_START


def _window(interval: Interval, cell: Cell, columns: Columns) -> Window:
    calendar = columns.context.calendar
    periods = f"periods of {calendar.period_days:.4g} day(s)"
    if interval.periods < 1 - ROUNDING:
        raise ValueError(f"{quoted(cell)} is shorter than the {periods}; give the limit per period")
    is_whole = abs(interval.periods - round(interval.periods)) < 1e-6
    if interval.months and calendar.start_date:
        if not (is_whole if calendar.period_months else 1 / calendar.period_days % 1 < ROUNDING):
            columns.warn(None, None, f"{periods} straddle the calendar's months: each counts in the one it begins in")
        return interval.months, "month"
    if interval.months and not (calendar.period_months and is_whole):
        raise ValueError(f"{quoted(cell)} follows the calendar, so scenario.toml needs a `start_date`")
    if not is_whole:
        raise ValueError(f"{quoted(cell)} is not a whole number of {periods}")
    return round(interval.periods), "period"
