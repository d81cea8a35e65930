"""Dates as they are commonly spelt."""

import calendar
import re
from datetime import date, timedelta

from storage.readers.cells.vocabulary import MONTHS, key

DateOrder = str
"""How a date of three numbers is laid out: `dmy`, `mdy` or `ymd`."""

_TIME = re.compile(
    r"(?:[T ,]+|(?<=\d)T)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:Z|UTC|GMT)?(?:[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_PRIMAVERA_FLAG = re.compile(r"(?: A|\*)$")
_THREE_NUMBERS = re.compile(r"(?:([^\W\d]{2,13})\.?,? )?(\d{1,4})([-/. ]) ?(\d{1,2})\3 ?(\d{1,4})")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)")
_MONTH_ONLY = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)|(?P<month_first>\d\d?)[-/](?P<year_last>\d{4})")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_EXCEL_EPOCH = date(1899, 12, 30)

EXCEL_SERIALS = range(32874, 73051)
"""The numbers Excel keeps for the dates of 1990 to 2099."""


def from_excel_serial(serial: float) -> date:
    return _EXCEL_EPOCH + timedelta(days=int(serial))


def date_readings(text: str, month_end: bool = False) -> dict[DateOrder, date]:
    """The dates `text` may be. A date that spells out its order has the single key "".

    A month alone stands for its first day, or for its last with `month_end`.
    """
    if len(text) > 80:
        return {}
    text = _TIME.sub("", _PRIMAVERA_FLAG.sub("", " ".join(text.split())))
    if compact := _COMPACT.fullmatch(text):
        return _valid({"": (compact[1], compact[2], compact[3])})
    if month := _MONTH_ONLY.fullmatch(text):
        parts = (month["year"] or month["year_last"], month["month"] or month["month_first"], "")
        return _valid({"": parts}, month_end)
    three = _THREE_NUMBERS.fullmatch(text)
    if not three:
        return _with_month_name(text, month_end)
    weekday, first, separator, second, third = three.groups()
    if len(first) == 4:
        return _valid({"": (first, second, third)})
    layouts = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    found = _valid(layouts)
    if separator == "." and "dmy" in found:
        found.pop("mdy", None)
    if weekday and weekday[:3].lower() in _WEEKDAYS:
        fitting = {order: day for order, day in found.items() if _WEEKDAYS[day.weekday()] == weekday[:3].lower()}
        return fitting or found
    return found


def _with_month_name(text: str, month_end: bool) -> dict[DateOrder, date]:
    # The last month name counts: Spanish and French shorten Tuesday to "mar".
    months = [MONTHS[key(word)] for word in re.findall(r"[^\W\d]+", text) if key(word) in MONTHS]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) not in (1, 2):
        return {}
    if len(numbers) == 1:
        # "4 Jan" and "Jan 4" lack a year; "Jan-27" is how Excel shows a month.
        is_month = len(numbers[0]) == 4 or re.fullmatch(r"[^\W\d]+\.?[-/']\d\d", text)
        return _valid({"": (numbers[0], months[-1], "")}, month_end) if is_month else {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _valid({"": (year, months[-1], day)})


def _valid(layouts: dict[DateOrder, tuple[str, str, str]], month_end: bool = False) -> dict[DateOrder, date]:
    found = {}
    for order, (year_text, month_text, day_text) in layouts.items():
        if len(year_text) not in (2, 4) or len(day_text) > 2:
            continue
        year, month = int(year_text), int(month_text)
        if len(year_text) == 2:
            year += 2000 if year < 90 else 1900
        if year >= 1900 and 1 <= month <= 12:
            days = calendar.monthrange(year, month)[1]
            day = int(day_text) if day_text else days if month_end else 1
            if 1 <= day <= days:
                found[order] = date(year, month, day)
    return found


def likely_orders(found: dict[DateOrder, date]) -> dict[DateOrder, date]:
    """A two-digit year comes last, unless the user says otherwise."""
    return {order: day for order, day in found.items() if order != "ymd"}
