"""A run's periods and time off as MS Project's moments and calendars.

The project works eight hours on each day of the week, so that its days are the plan's days.
"""

import math
from datetime import date, datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import polars as pl

from orepass.arrays import Flags
from storage.exports.project_names import OWN_CALENDAR, calendar_names
from storage.exports.xml_elements import add, fill
from storage.results import StoredRun

DAY = 480
MORNING, EVENING = time(8), time(16)
EVERY_DAY = 1
"""The id of the project's own calendar."""

_Shifts = tuple[tuple[int, int], ...]
"""A day's working times, in minutes from its morning."""


class TaskTime(NamedTuple):
    """A task's place on the clock, and the working minutes of it and of its part that is done."""

    start: int
    finish: int
    begins: str
    ends: str
    calendar: int
    duration: int
    done: int
    is_started: bool
    is_finished: bool


def first_day(run: StoredRun) -> date:
    """A project needs dates, so a plan without any starts on the day it was made."""
    return run.info["start_date"] or run.info["created_at"].date()


def span(minutes: float) -> str:
    seconds = round(minutes * 60)
    return f"PT{seconds // 3600}H{seconds // 60 % 60}M{seconds % 60}S"


class Clock:
    """Time as minutes of the project's own calendar since the plan's first morning."""

    def __init__(self, run: StoredRun) -> None:
        self._morning = datetime.combine(first_day(run), MORNING)
        self._calendar = run.calendar.model_copy(update={"start_date": first_day(run)})
        (self.status,) = self.minutes(pl.Series([(run.info["status_period"] or 1) - 1]))

    def minutes(self, periods_elapsed: pl.Series) -> list[int]:
        periods, calendar = periods_elapsed.to_numpy(), self._calendar
        days = periods * calendar.period_days
        if calendar.period_months:
            days = (calendar.first_day(periods + 1) - calendar.first_day(1)).astype(np.int64)
        return np.round(days * DAY).astype(np.int64).tolist()

    def day(self, number: int) -> date:
        return self._morning.date() + timedelta(days=number)

    def start(self, minutes: int) -> str:
        return (self._morning + timedelta(days=minutes // DAY, minutes=minutes % DAY)).isoformat()

    def finish(self, minutes: int) -> str:
        """Work that fills its last day ends that evening, not the next morning."""
        days = math.ceil(minutes / DAY) - 1 if minutes else 0
        return (self._morning + timedelta(days=days, minutes=minutes - days * DAY)).isoformat()


class WorkCalendars:
    """The design's calendars that have time off. Any other name, or None, stands for the project's own."""

    def __init__(self, run: StoredRun, clock: Clock) -> None:
        self._clock, (end,) = clock, clock.minutes(pl.Series([run.info["horizon"]]))
        self._off: dict[str, Flags] = {}
        for rows in run.table("time_off").partition_by("calendar"):
            off = self._off[rows["calendar"][0]] = np.zeros(math.ceil(end / DAY) * DAY, bool)
            for begins, ends in zip(
                clock.minutes(rows["first_period"] - 1), clock.minutes(rows["last_period"]), strict=True
            ):
                off[begins:ends] = True

    def uid(self, name: str | None) -> int:
        return EVERY_DAY + 1 + list(self._off).index(name) if name in self._off else EVERY_DAY

    def minutes(self, name: str | None, start: int, finish: int) -> int:
        """The working minutes between two moments of the clock."""
        off = np.count_nonzero(self._off[name][max(start, 0) : max(finish, 0)]) if name in self._off else 0
        return max(0, finish - start - int(off))

    def after(self, name: str | None, moment: int, minutes: int) -> int:
        """The moment that lies so many working minutes later or, if they are negative, earlier."""
        reached = moment + minutes
        while short := abs(minutes) - self.minutes(name, min(moment, reached), max(moment, reached)):
            reached += short if minutes > 0 else -short
        return reached

    def add_to(self, project: Element, first_moment: int) -> None:
        calendars = SubElement(project, "Calendars")
        self._add(calendars, EVERY_DAY, OWN_CALENDAR, {})
        titles, past = calendar_names(list(self._off)), dict.fromkeys(range(first_moment // DAY, 0), ((0, DAY),))
        for name, off in self._off.items():
            days = {day: _shifts(~minutes) for day, minutes in enumerate(off.reshape(-1, DAY))}
            self._add(calendars, self.uid(name), titles[name], past | days)

    def _add(self, calendars: Element, uid: int, name: str, days: dict[int, _Shifts]) -> None:
        """A weekday that is always off is off in the usual week. Other time off is an exception."""
        weekday = {day: self._clock.day(day).isoweekday() % 7 + 1 for day in days}
        planned = [day for day in days if day >= 0]
        idle = {weekday[day] for day in planned} - {weekday[day] for day in planned if days[day]}
        usual: dict[int, _Shifts] = {
            number: () if number in idle and len(idle) < 7 else ((0, DAY),) for number in range(1, 8)
        }
        calendar = add(calendars, "Calendar", UID=uid, Name=name, IsBaseCalendar=1)
        week = SubElement(calendar, "WeekDays")
        for number, shifts in usual.items():
            _fill_day(add(week, "WeekDay", DayType=number), shifts)
        exceptions = Element("Exceptions")
        for shifts, alike in groupby(days, days.__getitem__):
            if unusual := [day for day in alike if shifts != usual[weekday[day]]]:
                exception = add(exceptions, "Exception", EnteredByOccurrences=0)
                first, last = self._clock.day(unusual[0]), self._clock.day(unusual[-1])
                add(exception, "TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")
                fill(exception, Occurrences=unusual[-1] - unusual[0] + 1, Type=1)
                _fill_day(exception, shifts)
        if len(exceptions):
            calendar.append(exceptions)


def _shifts(working: Flags) -> _Shifts:
    edges = np.flatnonzero(np.diff(working, prepend=False, append=False)).tolist()
    return tuple(zip(edges[::2], edges[1::2], strict=True))


def _fill_day(day: Element, shifts: _Shifts) -> None:
    fill(day, DayWorking=int(bool(shifts)))
    if shifts:
        times = SubElement(day, "WorkingTimes")
        for shift in shifts:
            begins, ends = (time(*divmod(MORNING.hour * 60 + minutes, 60)) for minutes in shift)
            add(times, "WorkingTime", FromTime=begins, ToTime=ends)
