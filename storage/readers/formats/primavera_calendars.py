"""Primavera's calendars."""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from storage.errors import InputError
from storage.readers.cells.dates import from_excel_serial
from storage.readers.findings import quoted
from storage.readers.formats.scheduler_plan import SchedulerPlan
from storage.readers.formats.work_calendar import Shifts, WorkCalendar, shifts_between
from storage.readers.formats.xer_tables import Record, Tables

_TOKEN = re.compile(r"\(\d+\|\|([^()]*)\(([^()]*)\)|[()]")
_TIME = re.compile(r"(\d\d?):(\d\d)(?::\d\d)? ?([ap])?\.?m?\.?", re.IGNORECASE)


class _Node(NamedTuple):
    """Written as `(0||name(key|value|key|value)(children))`."""

    name: str
    values: dict[str, str]
    children: list["_Node"]

    def under(self, name: str) -> Iterator["_Node"]:
        for top in (self, *self.children):
            yield from (entry for part in top.children if part.name == name for entry in part.children)


class Calendars:
    """Each is read when it is first needed, so that a damaged one which nothing uses does no harm."""

    def __init__(self, tables: Tables, plan: SchedulerPlan, hours_per_day: float | None) -> None:
        self._records = {record["clndr_id"]: record for record in tables["CALENDAR"]}
        self._plan, self._hours_per_day = plan, hours_per_day
        self._read: dict[str, WorkCalendar] = {}
        self._default = next((name for name, each in self._records.items() if each.get("default_flag") == "Y"), "")

    def first_of(self, *ids: str) -> WorkCalendar:
        """The first of these that the file has, or else its default."""
        chosen = next((name for name in ids if name in self._records), self._default)
        if chosen not in self._read:
            record = self._records.get(chosen) or Record(self._plan.file, 1, {})
            name = record.text("clndr_name") or f"calendar {chosen}".strip()
            try:
                self._read[chosen] = self._calendar(record, name)
            except (ValueError, KeyError, IndexError, OverflowError):
                cause = f"the working times of the calendar {quoted(name)} are damaged; open and save it in Primavera"
                raise InputError.at(record.file, cause, record.row) from None
            if not self._read[chosen].day_hours:
                raise InputError.at(record.file, f"the calendar {quoted(name)} has no working time", record.row)
        return self._read[chosen]

    def _calendar(self, record: Record, name: str) -> WorkCalendar:
        """A calendar has the holidays of the global one that it is based on."""
        week: dict[int, Shifts] = {}
        exceptions: dict[date, Shifts] = {}
        for source in filter(None, (self._records.get(record.get("base_clndr_id")), record)):
            data = _parse(source.get("clndr_data"))
            week = {(int(day.name) - 2) % 7: _shifts(day) for day in data.under("DaysOfWeek")} or week
            exceptions |= {from_excel_serial(float(day.values["d"])): _shifts(day) for day in data.under("Exceptions")}
        if week:
            return WorkCalendar(name, tuple(week.get(day, ()) for day in range(7)), exceptions, self._hours_per_day)
        hours = min(record.number("day_hr_cnt"), 24) if record.number("day_hr_cnt") > 0 else 8
        days = min(max(round(record.number("week_hr_cnt") / hours), 0), 7) or 7
        week_taken = "every day" if days == 7 else f"{days} days a week from Monday"
        self._plan.remark(f"the file has no working times, so work is {hours:g} hours on {week_taken}, for", name)
        return WorkCalendar(name, WorkCalendar.usual(name, hours, days).week, exceptions, self._hours_per_day)


def _parse(text: str) -> _Node:
    root = _Node("", {}, [])
    stack = [root]
    for token in _TOKEN.finditer(text):
        if token[0] == ")":
            stack.pop()
        elif token[0] == "(":
            stack.append(stack[-1])
        else:
            words = token[2].split("|")
            node = _Node(token[1].strip(), dict(zip(words[::2], words[1::2], strict=False)), [])
            stack[-1].children.append(node)
            stack.append(node)
    if len(stack) != 1:
        raise ValueError(text)
    return root


def _shifts(day: _Node) -> Shifts:
    times = (shift.values for shift in day.children if any(shift.values.values()))
    return shifts_between((_hour(values["s"]), _hour(values["f"])) for values in times)


def _hour(text: str) -> float:
    if not (match := _TIME.fullmatch(text.strip())):
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[3].lower() == "p") if match[3] else int(match[1])
    return hour + int(match[2]) / 60
