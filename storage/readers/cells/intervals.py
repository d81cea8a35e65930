"""Cells that say how often: `monthly`, `7 days`, `Sat Sun`, `25 Dec`."""

import re
from datetime import date
from typing import NamedTuple

from storage.readers import limits
from storage.readers.cells.columns import Columns
from storage.readers.cells.dates import date_readings, likely_orders
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, as_text
from storage.readers.cells.time_units import CALENDAR_DAYS, MONTHS_IN, elapsed_unit, rate_unit, split_amount
from storage.readers.cells.vocabulary import MONTHS, WEEKDAYS, key
from storage.readers.findings import quoted

_MOST_MONTHS = 120
_LEAD_IN = re.compile(r"^(?:every|each|per|por|par|cada|chaque|calendar|financial|fiscal)\s+|^/\s*", re.IGNORECASE)
_JOINING = {"and", "y", "et", "e", "every", "feira"}
_THROUGH = {"-", "–", "to", "a", "au"}
_WEEKEND = {"weekend", "weekends", "findesemana", "finesdesemana", "fimdesemana", "finsdesemana"}
_DAY_AND_MONTH = re.compile(r"\d\d?([-/])\d\d?|\d\d?\.\d\d?\.")
_LEAP_YEAR = "2000"


class Interval(NamedTuple):
    periods: float
    months: int
    """Above 0 if it was given in whole months, quarters or years."""


def read_interval(cell: Cell, columns: Columns, column: int) -> Interval:
    """In elapsed time: a week is seven days, however many are worked."""
    amount, word = split_amount(_LEAD_IN.sub("", cell)) if isinstance(cell, str) else (cell, "")
    if word:
        unit = rate_unit(word) or elapsed_unit(word)
    else:
        header = columns.table.headers[column]
        unit = rate_unit(columns.header_unit(column) or "period") if header.endswith((")", "]")) else "period"
    if isinstance(amount, str) and amount.endswith("/"):
        amount = ""
    if unit is None or (isinstance(amount, str) and amount and readings(amount) == (None, None)):
        raise ValueError(f"{quoted(cell)} is not a length of time, such as 7, 14 days, week, month, quarter or year")
    count = 1.0 if amount == "" else columns.number(amount, column)
    period_days = columns.context.calendar.period_days
    periods, months = count * CALENDAR_DAYS.get(unit, period_days) / period_days, count * MONTHS_IN.get(unit, 0)
    if not 0 < periods <= limits.LONGEST_SPAN or months > _MOST_MONTHS:
        raise ValueError(f"{quoted(cell)} is too long, or is not above 0")
    if months % 1:
        raise ValueError(f"{quoted(cell)} is not a whole number of months; give it in days")
    return Interval(round(periods, 9), int(months))


def weekdays(cell: Cell) -> list[int] | None:
    """Monday is 0. None if the cell is not like `Sat Sun`, `Fri-Mon` or `weekends`."""
    text = as_text(cell)
    if key(text) in _WEEKEND:
        return [5, 6]
    days: list[int] = []
    through = False
    for word in map(key, re.findall(r"[^\W_]+|[-–]", re.sub(r"(?i)-feira", "", text))):
        if (name := WEEKDAYS.get(word) or WEEKDAYS.get(word.removesuffix("s"))) is not None:
            days += days_through(days[-1], int(name)) if through else [int(name)]
            through = False
        elif word in _THROUGH and days:
            through = True
        elif word not in _JOINING:
            return None
    return days if days and not through else None


def days_through(first: int, last: int) -> list[int]:
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def day_of_year(cell: Cell, columns: Columns) -> date | None:
    """A date with no year, as it falls in a leap year. None if the cell is not one."""
    text = as_text(cell)
    if text.startswith("--"):
        full = _LEAP_YEAR + text[1:]
    elif numeric := _DAY_AND_MONTH.fullmatch(text):
        full = text + (numeric[1] or "") + _LEAP_YEAR
    elif re.fullmatch(r"\D*\d\d?\D*", text) and any(key(word) in MONTHS for word in re.findall(r"[^\W\d]+", text)):
        if date_readings(text) and date_readings(f"{text} {_LEAP_YEAR}"):
            raise ValueError(f"{quoted(text)} may be a day or a month: write it as `25 Dec` or as `December 2025`")
        full = f"{text} {_LEAP_YEAR}"
    else:
        return None
    found = date_readings(full)
    return columns.context.locale.day(text, found, columns.table) if likely_orders(found) else None
