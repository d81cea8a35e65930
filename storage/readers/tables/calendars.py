"""The calendars table, and who works to each calendar."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from orepass.arrays import Floats, Ints
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context, round_down, round_up
from storage.readers.cells.intervals import Interval, day_of_year, days_through, read_interval, weekdays
from storage.readers.cells.table import Cell, as_text, columns_titled, mapped_headers
from storage.readers.cells.vocabulary import FIELDS, is_nothing, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.activities import Ids
from storage.rules import ACTIVITY_CALENDARS, TIME_OFF
from storage.scenario import Calendar

Spans = Floats
"""[span, 2]: the periods elapsed, whole or not, at its start and at its end."""

_NO_SPANS = np.zeros((0, 2))
_SLACK = 1e-6
_A_MONDAY = np.datetime64("2001-01-01")


def read_time_off(horizon: int, context: Context) -> pl.DataFrame:
    """Each break up to `horizon`, however it was written. A calendar with none has one row with no periods."""
    table = context.tables.get("calendars")
    if table is None:
        return TIME_OFF.to_frame()
    columns, names = Columns(table, context), table.text(table.fields["calendar"])
    limits.CALENDAR_PERIODS.check(table.file, len(set(names)) * horizon)
    given: dict[str, dict[int, Spans]] = defaultdict(dict)
    count, spelling = 0, {key(name): name for name in reversed(names)}
    for index, name in enumerate(names):
        if not name:
            columns.fault(index, table.fields["calendar"], "the calendar has no name")
            continue
        if (usual := spelling[key(name)]) != name:
            columns.fault(
                index, table.fields["calendar"], f"{quoted(name)} is also spelt {quoted(usual)}; use one spelling"
            )
        try:
            given[name][index] = _Row(columns, index, horizon).spans()
        except ValueError as error:
            given[name][index] = _NO_SPANS
            columns.fault(index, None, str(error))
        count += len(given[name][index])
        limits.BREAKS.check(table.file, count, table.rows[index])
    parts = [_breaks(name, rows, columns, horizon) for name, rows in given.items()]
    return pl.concat([TIME_OFF.to_frame(), *parts])


def _breaks(name: str, rows: dict[int, Spans], columns: Columns, horizon: int) -> pl.DataFrame:
    """A period is off if all of it is."""
    spans = np.clip(np.concatenate(list(rows.values())), 0, horizon)
    spans = spans[spans[:, 1] > spans[:, 0]]
    begin, end = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(end)
    opens = begin > np.r_[-1.0, reach][:-1] + _SLACK
    begin, end = begin[opens], reach[np.roll(opens, -1)]
    first, last = round_up(begin - _SLACK) + 1, round_down(end + _SLACK)
    if np.any(first - 1 - begin > _SLACK) or np.any(end - last > _SLACK):
        cause = f"some time off of {quoted(name)} fills only part of a period, which is then worked in full"
        columns.warn(min(rows), None, cause)
    first, last = first[first <= last].astype(np.int64), last[first <= last].astype(np.int64)
    if len(first) and first[0] == 1 and last[0] >= columns.context.horizon > 1:
        numbers = ", ".join(str(columns.table.rows[index]) for index in list(rows)[:20])
        cause = f"the calendar {quoted(name)} has no working period in the horizon: each row ({numbers}) is time off"
        columns.fault(min(rows), None, cause)
    if not len(first):
        return pl.DataFrame([(name, None, None)], schema=TIME_OFF, orient="row")
    return pl.DataFrame({"calendar": [name] * len(first), "from_period": first, "to_period": last}, schema=TIME_OFF)


class _Row:
    """One row's time off. Whatever is wrong with it is a `ValueError`."""

    def __init__(self, columns: Columns, index: int, horizon: int) -> None:
        self.columns, self.index, self.horizon, self.calendar = columns, index, horizon, columns.context.calendar
        cells = {name: columns.table.columns[column][index] for name, column in columns.table.fields.items()}
        self.cells = {name: cell for name, cell in cells.items() if name != "calendar" and not is_nothing(cell)}

    def spans(self) -> Spans:
        if not self.cells:
            return _NO_SPANS
        days, every = self._take_weekdays(), self._every()
        if days and every and (every.months or abs(every.periods * self.calendar.period_days - 7) > _SLACK):
            raise ValueError("weekdays repeat every week; for another rhythm give the first dates off, and `every`")
        if days:
            return self._weekly(days)
        if "from_period" not in self.cells:
            raise ValueError("give the first period or date of the time off in `from_period`, or its weekdays")
        self.cells.setdefault("to_period", self.cells["from_period"])
        first, last = (day_of_year(self.cells[name], self.columns) for name in ("from_period", "to_period"))
        if first and last and (every is None or every.months == 12):
            return self._yearly(first, last)
        if first or last:
            raise ValueError("a date with no year repeats yearly: write both ends with no year, and no other `every`")
        begin, end = self._range()
        if every:
            return self._repeated(begin, end, every)
        if end <= 0:
            self.columns.warn(self.index, None, "this time off is before period 1; to repeat it, fill in `every`")
        return np.array([[begin, end]])

    def _take_weekdays(self) -> list[int]:
        """They may be in a column of their own, or stand in for the dates or for `every`."""
        found = {name: days for name, cell in self.cells.items() if (days := weekdays(cell))}
        if "weekdays" in self.cells.keys() - found.keys():
            if found or self.cells.keys() & {"from_period", "to_period"} or not _has_digit(self.cells["weekdays"]):
                raise ValueError(f"{quoted(self.cells['weekdays'])} is not a list of weekdays, such as `Sat Sun`")
            if as_text(self.cells["weekdays"]).isdigit():
                raise ValueError("write weekdays by name, as in `Sat Sun`: their numbers differ between countries")
            self.cells["from_period"] = self.cells.pop("weekdays")
        for name in found:
            del self.cells[name]
        days = [day for each in found.values() for day in each]
        if {"from_period", "to_period"} <= found.keys():
            days += days_through(found["from_period"][-1], found["to_period"][0])
        return days

    def _every(self) -> Interval | None:
        if "every" not in self.cells:
            return None
        return read_interval(self.cells["every"], self.columns, self.columns.table.fields["every"])

    def _range(self) -> tuple[float, float]:
        begin, end, fields = 0.0, float(self.horizon), self.columns.table.fields
        column = fields.get("from_period", fields.get("weekdays", 0))
        if "from_period" in self.cells:
            begin = self.columns.moment(self.cells["from_period"], column, "start")
        if "to_period" in self.cells:
            end = self.columns.moment(self.cells["to_period"], fields.get("to_period", column), "end")
            if end <= begin and "from_period" in self.cells:
                raise ValueError("the time off ends before it begins")
        return begin, end

    def _start(self, what: str) -> np.datetime64:
        if self.calendar.start_date is None:
            raise ValueError(f"{what} follow the calendar, so scenario.toml needs a `start_date`")
        return np.datetime64(self.calendar.start_date, "D")

    def _weekly(self, days: list[int]) -> Spans:
        monday = -int((self._start("weekdays") - _A_MONDAY).astype(int) % 7)
        begin, end = self._range()
        if len(set(days)) == 7:
            return np.array([[begin, end]])
        if self.calendar.period_days >= 7:
            self.columns.warn(self.index, None, "weekdays off are shorter than a period, and have no effect")
            return _NO_SPANS
        weeks = np.arange(monday, self.horizon * self.calendar.period_days, 7)
        off = np.add.outer(weeks, sorted(set(days))).reshape(-1, 1) + np.arange(2)
        return np.clip(off / self.calendar.period_days, begin, end)

    def _yearly(self, first: date, last: date) -> Spans:
        start = self._start("dates")
        years = np.arange(start.astype("datetime64[Y]") - 1, self._last_day().astype("datetime64[Y]") + 1)
        januaries = years.astype("datetime64[M]")
        months = (januaries + (first.month - 1), januaries + (last.month - 1 + 12 * (last < first)))
        return _dated_spans(months, (first.day, last.day), self.calendar)

    def _repeated(self, begin: float, end: float, every: Interval) -> Spans:
        calendar = self.calendar
        if every.months and not calendar.period_months:
            start = self._start("months and years")
            offsets = math.floor(begin * calendar.period_days + _SLACK), math.ceil(end * calendar.period_days - _SLACK)
            dates = start + np.array(offsets) - np.arange(2)
            month = dates.astype("datetime64[M]")
            count = (self._last_day().astype("datetime64[M]") - month[0]).astype(int) + 1
            limits.BREAKS.check(self.columns.table.file, count // every.months, self.columns.table.rows[self.index])
            shifts, day = np.arange(0, count, every.months), (dates - month).astype(int) + 1
            # The 31st of each month is the last day of a shorter one.
            lengths = (
                (month[0] + shifts + 1).astype("datetime64[D]") - (month[0] + shifts).astype("datetime64[D]")
            ).astype(int)
            return _dated_spans((month[0] + shifts, month[1] + shifts), (np.minimum(day[0], lengths), day[1]), calendar)
        step = every.months / calendar.period_months if every.months else every.periods
        if step <= end - begin + _SLACK:
            return np.array([[begin, max(self.horizon, begin)]])
        skipped, count = max(math.floor(-end / step), 0), math.ceil((self.horizon - begin) / step)
        limits.BREAKS.check(self.columns.table.file, count - skipped, self.columns.table.rows[self.index])
        return step * np.arange(skipped, count).reshape(-1, 1) + np.array([begin, end])

    def _last_day(self) -> NDArray[np.datetime64]:
        return self.calendar.last_day(self.horizon)


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, as_text(cell)))


def _dated_spans(months: Sequence[NDArray[np.datetime64]], days: Sequence[int | Ints], calendar: Calendar) -> Spans:
    """From a day of one month to a day of another. A day that a month lacks is not off."""
    edges = [
        np.minimum(month.astype("datetime64[D]") + offset, (month + 1).astype("datetime64[D]"))
        for month, offset in zip(months, (days[0] - 1, days[1]), strict=True)
    ]
    dates = np.clip(np.column_stack(edges), np.datetime64(calendar.start_date, "D"), np.datetime64(date.max))
    return np.array([calendar.elapsed(day) for day in dates.ravel().tolist()]).reshape(-1, 2)


def calendars_named(columns: Columns, column: int, known: list[str]) -> list[str | None]:
    """The calendar in each cell, spelt as the calendars table does."""

    def read(cell: Cell) -> str | None:
        text = as_text(cell)
        if len(found := columns_titled(known, text)) == 1 and text:
            return known[found[0]]
        if is_nothing(cell):
            return None
        hint = suggestion(text, known) or f"; there are {listed(known)}. For no time off, add a row with only its name"
        raise ValueError(f"unknown calendar {quoted(text)}{hint}")

    return columns.convert(column, read, None)


def calendar_column(context: Context) -> int | None:
    """Among the activities. It stays an attribute too."""
    table, calendars = context.tables["activities"], context.tables.get("calendars")
    if calendars is None or not calendars.height:
        return None
    own, shared = mapped_headers(context.mapping, "activities")
    titles = [title for name, title in (*own.items(), *shared.items()) if key(name) == "calendar"]
    for title in (*titles, *(word for rank in FIELDS["calendars"]["calendar"].ranks[:2] for word in rank)):
        if found := [column for column in columns_titled(table.headers, title) if column in table.spare_columns()]:
            return found[0]
    return None


def read_activity_calendars(ids: Ids, known: list[str], context: Context) -> pl.DataFrame:
    if (column := calendar_column(context)) is None or not known:
        return ACTIVITY_CALENDARS.to_frame()
    columns = Columns(context.tables["activities"], context)
    names = calendars_named(columns, column, known)
    if (duration := columns.table.fields.get("duration")) is not None:
        names = [
            None if is_elapsed else name for name, is_elapsed in zip(names, columns.elapsed(duration), strict=True)
        ]
    return pl.DataFrame({"id": ids.names, "calendar": names}, schema=ACTIVITY_CALENDARS).drop_nulls()
