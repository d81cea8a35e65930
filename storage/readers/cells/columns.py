"""Give a table's cells their meaning: numbers, lengths of time, dates and answers."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, TypeVar

import numpy as np

from orepass.arrays import Floats
from storage.readers import limits
from storage.readers.cells.dates import EXCEL_SERIALS, date_readings, from_excel_serial, likely_orders
from storage.readers.cells.headings import split_header
from storage.readers.cells.locale import Ambiguous, Locale
from storage.readers.cells.numbers import readings
from storage.readers.cells.scenario_keys import Assumption, Format
from storage.readers.cells.table import Cell, ColumnMap, Table, as_text
from storage.readers.cells.time_units import (
    CALENDAR_DAYS,
    elapsed_unit,
    split_amount,
    time_unit,
    unit_in_words,
)
from storage.readers.cells.units import Unit, same_currency
from storage.readers.cells.vocabulary import RULE_ROLES, TO_FILL, is_nothing, key
from storage.readers.findings import Findings, quoted
from storage.scenario import ROUNDING, Calendar

Value = TypeVar("Value")
Edge = Literal["start", "end"]

_TWO_UNITS = re.compile(r"([-+]?\d+ ?[a-z]+) (\d+ ?[a-z]+)")
_DATE_WORDS = ("date", "fecha", "data")
_WORKING_TIME = {"minute": "hours_per_day", "hour": "hours_per_day", "week": "days_per_week", "month": "days_per_month"}


@dataclass
class Context:
    """What every table of one design is read with."""

    findings: Findings
    options: Format
    calendar: Calendar
    horizon: int
    tables: Mapping[str, Table]
    mapping: ColumnMap = field(default_factory=dict)
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.locale = Locale(self.options, list(self.tables.values()), self.findings)
        self._currency = ""

    def note_currency(self, unit: Unit) -> None:
        """Orepass has no rates of exchange, so a second currency is a `ValueError`."""
        if unit.currency and self._currency and not same_currency(unit.currency, self._currency):
            raise ValueError(f"is in {unit.currency}, but other amounts are in {self._currency}; use one currency")
        self._currency = max(self._currency, unit.currency, key=len)

    def times_in(self, short: str | None, long: str | None) -> float:
        """What turns a rate per one unit of time into a rate per another. An hour is one of `hours_per_day`."""
        if short == long:
            return 1.0
        if short is None or long is None:
            raise ValueError(f"one is per {short or long}, and the other is not")

        def days(unit: str) -> float:
            worked = 24 / (self.options.hours_per_day or 24) if unit in ("hour", "minute") else 1
            return CALENDAR_DAYS.get(unit, self.calendar.period_days) * worked

        return days(long) / days(short)

    def assumption(self, name: str) -> Assumption | None:
        """The value that a row of the scenario sheet gives to this name. The row is then no mistyped setting."""
        if found := self.assumptions.get(key(name)):
            unread = f"{quoted(found.name)} is not a setting and"
            self.findings.warnings[:] = [warning for warning in self.findings.warnings if unread not in warning]
        return found

    def quietly(self) -> "Context":
        """For trying a reading that may fail without being a fault."""
        return replace(self, findings=Findings())


class Columns:
    """A cell that cannot be read is recorded as a fault and comes back as NaN or None."""

    def __init__(self, table: Table, context: Context) -> None:
        self.table, self.context, self.findings = table, context, context.findings

    def quietly(self) -> "Columns":
        return Columns(self.table, self.context.quietly())

    def fault(self, index: int, column: int | None, cause: str) -> None:
        header = None if column is None else self.table.headers[column]
        given = None if column is None else self.table.origins.get((column, index))
        file, row, header = given or (self.table.file, self.table.rows[index], header)
        self.findings.fault(file, cause, row, header)

    def warn(self, index: int | None, column: int | None, cause: str) -> None:
        header = None if column is None else self.table.headers[column]
        self.findings.warn(self.table.file, cause, None if index is None else self.table.rows[index], header)

    def convert(self, column: int, read: Callable[[Cell], Value], failed: Value) -> list[Value]:
        """`read` each distinct cell once. It raises `ValueError` with the cause."""
        cells = self.table.columns[column]
        values, causes, ambiguous = {}, {}, False
        for cell in dict.fromkeys(cells):
            try:
                if cell == TO_FILL and self.table.role != "activities":
                    raise ValueError("is still to be filled in")
                values[cell] = read(cell)
            except Ambiguous as error:
                # One setting settles the whole column, so one message will do.
                if not ambiguous:
                    self.fault(cells.index(cell), column, str(error))
                values[cell], ambiguous = failed, True
            except ValueError as error:
                values[cell], causes[cell] = failed, str(error)
        if causes:
            for index, cell in enumerate(cells):
                if cell in causes:
                    self.fault(index, column, causes[cell])
        return [values[cell] for cell in cells]

    def number(self, cell: Cell, column: int) -> float:
        number = cell if isinstance(cell, float) else self.context.locale.number(cell, self.table, column)
        if not abs(number) <= limits.LARGEST_NUMBER:
            raise ValueError(f"{quoted(cell)} is past the limit of {limits.LARGEST_NUMBER:g}")
        return number

    def span(self, cell: Cell, column: int, default_unit: str = "") -> float:
        """A length of time in periods, not yet rounded."""
        if isinstance(cell, str) and (two := _TWO_UNITS.fullmatch(cell)):
            return math.copysign(abs(self.span(two[1], column)) + self.span(two[2], column), -(cell[0] == "-"))
        amount, word = split_amount(cell) if isinstance(cell, str) else (cell, "")
        if isinstance(amount, str) and readings(amount) == (None, None):
            raise ValueError(f"{quoted(cell)} is not a length of time, such as 3 or 2.5 days")
        periods = self.number(amount, column) * self.periods_in(word or default_unit)
        if abs(periods) > limits.LONGEST_SPAN:
            raise ValueError(f"{quoted(cell)} is past the limit of {limits.LONGEST_SPAN:,} periods")
        return periods

    def durations(self, column: int, blank: float | None, what: str = "duration") -> Floats:
        unit = self.header_unit(column)

        def read(cell: Cell) -> float:
            if cell == "" or (blank is not None and is_nothing(cell)):
                return _or_missing(blank)
            periods = self.span(cell, column, unit)
            if periods < 0:
                raise ValueError(f"the {what} {quoted(cell)} is negative")
            return periods

        return np.array(self.convert(column, read, math.nan), dtype=float)

    def elapsed(self, column: int) -> list[bool]:
        """Per cell: whether its length of time runs round the clock, as `7ed` does."""
        default = Columns(self.table, self.context.quietly()).header_unit(column)
        words = {
            cell: (split_amount(cell)[1] if isinstance(cell, str) else "") or default
            for cell in set(self.table.columns[column])
        }
        is_elapsed = {
            cell: (not time_unit(word) and bool(elapsed_unit(word))) or word == "e%" for cell, word in words.items()
        }
        return [is_elapsed[cell] for cell in self.table.columns[column]]

    def header_unit(self, column: int) -> str:
        """The unit of time that the header gives to bare numbers."""
        header = self.table.headers[column]
        if key(header).endswith("hrcnt"):
            return "h"
        unit = split_header(header).unit or unit_in_words(header)
        known = [word for word in unit.split() if time_unit(word) or elapsed_unit(word) or word == "%"]
        if unit and not known:
            cause = f"{quoted(unit)} is not a unit of time that Orepass knows; use periods, h, d, w, mo or y"
            self.findings.fault(self.table.file, cause, self.table.header_row, header)
        return known[-1] if known else ""

    def periods_in(self, word: str) -> float:
        options, period_days = self.context.options, self.context.calendar.period_days
        unit = time_unit(word) if word else "period"
        if unit == "period":
            return 1.0
        if unit is None:
            if elapsed := elapsed_unit(word):
                return CALENDAR_DAYS.get(elapsed, period_days) / period_days
            if key(word) == "m":
                raise ValueError("the unit 'm' may be minutes or months: write min or mo")
            raise ValueError(f"{quoted(word)} is not a unit of time that Orepass knows; use h, d, w, mo or y")
        days = CALENDAR_DAYS[unit]
        if setting := _WORKING_TIME.get(unit):
            if given := getattr(options, setting):
                days = days * 24 / given if setting == "hours_per_day" else given
            elif period_days == 1:
                assumed = "a day has 24 hours" if setting == "hours_per_day" else f"a {unit} has {days:.4g} days"
                self.warn(None, None, f"{unit}s were converted as if {assumed}; if not, set `{setting}` under [format]")
        return days / period_days

    def moments(self, column: int, edge: Edge) -> Floats:
        """The periods elapsed at the start or the end of each cell's period or date. NaN where it is blank."""
        header = self.table.headers[column]
        if self._moment_unit(column) == "period" and "period" not in key(header) and self._holds_only_years(column):
            cause = f"read as periods, though they look like years; for years, write the header as '{header} (year)'"
            self.warn(None, column, cause)
        return np.array(self.convert(column, lambda cell: self.moment(cell, column, edge), math.nan), float)

    def optional_moments(self, name: str, edge: Edge) -> Floats:
        fields = self.table.fields
        return self.moments(fields[name], edge) if name in fields else np.full(self.table.height, math.nan)

    def _moment_unit(self, column: int) -> str:
        header = self.table.headers[column]
        return time_unit(header) or time_unit(split_header(header).unit) or "period"

    def _holds_only_years(self, column: int) -> bool:
        if (start := self.context.calendar.start_date) is None:
            return False
        last = start.year + math.ceil(self.context.horizon * self._period_days / CALENDAR_DAYS["year"])
        texts = set(self.table.text(column)) - {""}
        return bool(texts) and all(
            len(text) == 4 and text.isdecimal() and start.year <= int(text) <= last for text in texts
        )

    def moment(self, cell: Cell, column: int, edge: Edge) -> float:
        if is_nothing(cell):
            return math.nan
        text, at_end, unit = as_text(cell), edge == "end", self._moment_unit(column)
        found = date_readings(text, month_end=at_end)
        if likely_orders(found) or self.context.options.date_order in found:
            return self._elapsed(self.context.locale.day(text, found, self.table), text, at_end)
        if readings(text) == (None, None):
            raise ValueError(f"{quoted(cell)} is neither a period nor a date")
        number = self.number(cell, column)
        if day := self._date_in_disguise(number, column, unit, at_end):
            return self._elapsed(day, text, at_end)
        if number % 1 or abs(number) > limits.LONGEST_SPAN:
            raise ValueError(f"{quoted(cell)} is not a whole period")
        return (number - (not at_end)) * CALENDAR_DAYS.get(unit, self._period_days) / self._period_days

    @property
    def _period_days(self) -> float:
        return self.context.calendar.period_days

    def _date_in_disguise(self, number: float, column: int, unit: str, at_end: bool) -> date | None:
        """A year, or a date that has lost its format in Excel."""
        if unit == "year" and number % 1 == 0 and 1900 <= number <= 2999:
            return date(int(number), 12, 31) if at_end else date(int(number), 1, 1)
        header, serial = key(self.table.headers[column]), number + self.table.days_late
        # The rules' tables take dates under `from_period` as a matter of course.
        if int(serial) not in EXCEL_SERIALS or ("period" in header and self.table.role not in RULE_ROLES):
            return None
        if any(word in header for word in _DATE_WORDS):
            return from_excel_serial(serial)
        if number <= self.context.horizon:
            return None
        is_date = self.context.calendar.start_date is not None
        reading = "read as Excel dates" if is_date else "read as periods; if they are Excel dates, set start_date"
        self.warn(None, column, f"numbers from {EXCEL_SERIALS[0]:,} to {EXCEL_SERIALS[-1]:,} are {reading}")
        return from_excel_serial(serial) if is_date else None

    def _elapsed(self, day: date, text: str, at_end: bool) -> float:
        if self.context.calendar.start_date is None:
            raise Ambiguous(
                f"{quoted(text)} is a date, so scenario.toml needs a `start_date`: the first day of period 1"
            )
        return self.context.calendar.elapsed(day, at_end)

    def choices(self, name: str, meanings: Mapping[str, str], expected: str) -> list[str | None]:
        """The meaning of each cell of an optional field; None where it is blank."""
        if name not in self.table.fields:
            return [None] * self.table.height

        def read(cell: Cell) -> str | None:
            text = as_text(cell)
            # A key drops punctuation, which would turn -1 and 0.1 into words.
            meaning = meanings.get(key(text)) if text[:1].isalpha() or len(text) == 1 else None
            if text in ("1.0", "0.0", "1,0", "0,0", "1.00", "0.00", "1,00", "0,00"):
                meaning = meanings.get(text[0])
            if meaning is None and not is_nothing(cell):
                raise ValueError(f"{quoted(cell)} is not {expected}")
            return meaning

        return self.convert(self.table.fields[name], read, None)


def round_up(periods: Floats) -> Floats:
    return np.ceil(periods - ROUNDING) + 0.0


def round_down(periods: Floats) -> Floats:
    return np.floor(periods + ROUNDING)


def whole_or_none(periods: Iterable[float]) -> list[int | None]:
    return [None if math.isnan(period) else int(period) for period in periods]


def _or_missing(blank: float | None) -> float:
    if blank is None:
        raise ValueError("is blank; if there is none, write 0")
    return blank
