"""MS Project's calendars."""

from collections.abc import Iterable
from datetime import date, time
from itertools import islice

from dateutil import rrule

from storage.errors import InputError
from storage.readers import limits
from storage.readers.files.xml_tree import Element
from storage.readers.findings import quoted
from storage.readers.formats.scheduler_plan import SchedulerPlan
from storage.readers.formats.work_calendar import Shifts, WorkCalendar, days_between, moment, shifts_between

_DAILY, _YEARLY, _YEARLY_BY_POSITION, _MONTHLY, _MONTHLY_BY_POSITION, _WEEKLY, _BY_DAYS, _ON_WEEKDAYS = range(1, 9)
_MONTH_ITEMS = (range(7), range(5), (5, 6), (6,), (0,), (1,), (2,), (3,), (4,), (5,))
"""The weekdays, from Monday, among which a position counts."""
_LAST_POSITION = 4
_OFFICE_HOURS = ((8.0, 12.0), (13.0, 17.0))


class Calendars:
    """Each is read when it is first needed: a file has one for every resource."""

    def __init__(self, project: Element, plan: SchedulerPlan, hours_per_day: float | None) -> None:
        self._elements = {element["UID"]: element for element in project.all("Calendars", "Calendar")}
        self._project, self._plan, self._hours_per_day = project, plan, hours_per_day
        self._read: dict[str, WorkCalendar] = {}
        self._days_listed = 0
        self.day_hours = project.number("MinutesPerDay", 480) / 60
        if not 1 / 60 <= self.day_hours <= 24:
            raise InputError.at(plan.file, "MinutesPerDay should be from 1 to 1440")
        self._standard = WorkCalendar.usual("Standard", self.day_hours, 5, hours_per_day)
        if self.day_hours == 8:
            self._standard.week = (_OFFICE_HOURS,) * 5 + ((), ())

    def __contains__(self, uid: str) -> bool:
        return uid in self._elements

    def get(self, uid: str) -> WorkCalendar:
        """The project's own stands in for one that the file lacks."""
        named = (name for name, element in self._elements.items() if element["Name"] == "Standard")
        uid = uid if uid in self else self._project["CalendarUID"] or next(named, "1")
        if uid not in self:
            cause = f"has no project calendar, so work is {self.day_hours:g} hours from Monday to Friday, as in Project"
            self._plan.findings.warn(self._plan.file, cause)
            return self._standard
        if not (calendar := self._calendar(uid, ())).day_hours:
            cause = f"the calendar {quoted(calendar.name)} has no working time"
            raise InputError.at(self._plan.file, cause, self._elements[uid].row)
        return calendar

    def _calendar(self, uid: str, derived: tuple[str, ...]) -> WorkCalendar:
        if uid in self._read:
            return self._read[uid]
        element, base = self._elements[uid], self._standard
        if (parent := element["BaseCalendarUID"]) in self and parent not in (uid, *derived) and len(derived) < 20:
            base = self._calendar(parent, (uid, *derived))
        name = element["Name"] or f"calendar {uid}"
        try:
            own = _week(element)
            week = tuple(own.get(day, base.week[day]) for day in range(7))
            exceptions = base.exceptions | self._exceptions(element, base.exceptions)
        except (ValueError, IndexError, OverflowError):
            cause = f"the working times of the calendar {quoted(name)} are damaged; open and save it in Project"
            raise InputError.at(element.file, cause, element.row) from None
        calendar = WorkCalendar(name, week, exceptions, self._hours_per_day)
        self._read[uid] = base if base is not self._standard and calendar.same_as(base) else calendar
        return self._read[uid]

    def _exceptions(self, calendar: Element, inherited: dict[date, Shifts]) -> dict[date, Shifts]:
        """A single date wins over a recurring one, and both over the weeks that differ for a time."""
        found: dict[date, Shifts] = {}
        for period in calendar.all("WorkWeeks", "WorkWeek"):
            week = _week(period)
            found |= {day: week[day.weekday()] for day in self._dates(period) if day.weekday() in week}
        found = {day: shifts for day, shifts in found.items() if day not in inherited}
        # Since Project 2007 a file lists its exceptions in both ways.
        older = [day for day in calendar.all("WeekDays", "WeekDay") if day["DayType"] == "0"]
        exceptions = calendar.all("Exceptions", "Exception") or older
        for exception in sorted(exceptions, key=lambda each: each.number("Type", _DAILY) == _DAILY):
            found |= dict.fromkeys(self._dates(exception), _shifts(exception))
        return found

    def _dates(self, element: Element) -> list[date]:
        dates = list(_recurrences(element))
        self._days_listed += len(dates)
        limits.BREAKS.check(element.file, self._days_listed, element.row)
        return dates


def _week(owner: Element) -> dict[int, Shifts]:
    days = owner.all("WeekDays", "WeekDay") + owner.all("WeekDay")
    return {(int(day["DayType"]) - 2) % 7: _shifts(day) for day in days if day["DayType"] != "0" and day["DayWorking"]}


def _shifts(day: Element) -> Shifts:
    if not day.is_set("DayWorking"):
        return ()
    times = (shift for shift in day.all("WorkingTimes", "WorkingTime") if shift["FromTime"] and shift["ToTime"])
    return shifts_between((_hour(shift["FromTime"]), _hour(shift["ToTime"])) for shift in times) or _OFFICE_HOURS


def _hour(text: str) -> float:
    clock = time.fromisoformat(text.replace("24:00", "00:00", 1) if text.startswith("24") else text)
    return 24.0 if (clock.hour, clock.minute) == (23, 59) else clock.hour + clock.minute / 60


def _recurrences(element: Element) -> Iterable[date]:
    period = next(iter(element.all("TimePeriod")), element)
    first, last = (moment(period[tag], period.file, period.row) for tag in ("FromDate", "ToDate"))
    if first is None or last is None:
        return ()
    kind, step = int(element.number("Type", _DAILY)), max(int(element.number("Period", 1)), 1)
    if kind in (0, _DAILY, _BY_DAYS):
        return islice(days_between(first.date(), last.date()), 0, None, step)
    if kind in (_WEEKLY, _ON_WEEKDAYS):
        chosen = int(element.number("DaysOfWeek"))
        weekdays = [day for day in range(7) if chosen >> (day + 1) % 7 & 1] or range(5)
        dates = rrule.rrule(rrule.WEEKLY, first, step, rrule.SU, until=last, byweekday=weekdays)
        return (when.date() for when in dates)
    if kind in (_YEARLY, _MONTHLY):
        # A month that lacks the day has its last instead.
        day = min(max(int(element.number("MonthDay", first.day)), 1), 31)
        days, among, position = range(min(day, 28), day + 1), None, -1
    elif kind in (_YEARLY_BY_POSITION, _MONTHLY_BY_POSITION):
        position = int(element.number("MonthPosition"))
        days, among = None, _MONTH_ITEMS[int(element.number("MonthItem"))]
        position = position + 1 if 0 <= position < _LAST_POSITION else -1
    else:
        raise ValueError(kind)
    start = first
    if kind in (_YEARLY, _YEARLY_BY_POSITION):
        start, step = first.replace(month=int(element.number("Month", first.month - 1)) + 1, day=1), 12
    dates = rrule.rrule(rrule.MONTHLY, start, step, until=last, bymonthday=days, byweekday=among, bysetpos=position)
    return (when.date() for when in dates if when.date() >= first.date())
