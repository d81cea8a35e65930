"""A scheduler's calendar, which counts hours, as the working days that Orepass counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from statistics import median_high

from storage.errors import InputError
from storage.readers.findings import quoted

Shifts = tuple[tuple[float, float], ...]
"""A day's working times, in hours from midnight. A day off has none."""

DAY = timedelta(days=1)
YEARS = range(1900, 2200)
"""Dates outside these are damage. Within them, stepping through a calendar day by day is quick."""

_NO_DATE = ("NA", "1899-12-3", "0001-01-01")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def moment(text: str, file: str, row: int, at_end: bool = False) -> datetime | None:
    """A date with no time stands for its first moment or, `at_end`, for its last."""
    if not text or text.startswith(_NO_DATE):
        return None
    try:
        found = datetime.fromisoformat(text).replace(tzinfo=None)
        if found.year in YEARS:
            return found + DAY if at_end and ":" not in text else found
    except ValueError:
        pass
    raise InputError.at(file, f"{quoted(text)} is not a date such as 2027-01-31 08:00", row)


def shifts_between(times: Iterable[tuple[float, float]]) -> Shifts:
    """A finish at or before its start is on the next day, as midnight is."""
    return tuple(sorted((begin, end if end > begin else end + 24) for begin, end in times))


def days_between(first: date, last: date) -> Iterator[date]:
    return map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def hours_of(shifts: Shifts) -> float:
    return sum(end - begin for begin, end in shifts)


@dataclass(eq=False)
class WorkCalendar:
    name: str
    week: tuple[Shifts, ...]
    """From Monday."""
    exceptions: dict[date, Shifts] = field(default_factory=dict)
    hours_per_day: float | None = None
    """The user's own figure, which wins over the shifts in turning hours into days."""

    @classmethod
    def usual(cls, name: str, hours: float, days: int, hours_per_day: float | None = None) -> "WorkCalendar":
        """So many days from Monday, where the file gives no working times."""
        begin = max(0.0, min(8.0, 24 - hours))
        return cls(name, (((begin, begin + hours),),) * days + ((),) * (7 - days), {}, hours_per_day)

    def on(self, day: date) -> Shifts:
        return self.exceptions.get(day, self.week[day.weekday()])

    @cached_property
    def _lengths(self) -> list[float]:
        """Of the usual week's working days."""
        return [hours_of(shifts) for shifts in self.week if shifts]

    @cached_property
    def day_hours(self) -> float:
        """The length of a usual working day; 0 if there is never any work."""
        lengths = self._lengths or [hours_of(shifts) for shifts in self.exceptions.values() if shifts]
        return (self.hours_per_day or median_high(lengths)) if lengths else 0.0

    @cached_property
    def has_time_off(self) -> bool:
        return not all(self.week) or not all(self.exceptions.values())

    @property
    def is_uneven(self) -> bool:
        return len({round(hours_of(shifts), 1) for shifts in (*self.week, *self.exceptions.values()) if shifts}) > 1

    @property
    def stretch(self) -> float:
        """The days that pass for each one of work, in usual weeks."""
        return 7 / (len(self._lengths) or 7)

    def same_as(self, other: "WorkCalendar") -> bool:
        return self is other or (self.week, self.exceptions) == (other.week, other.exceptions)

    def days(self, hours: float) -> float:
        """Whole weeks are exact even where a Saturday is short. The rest is counted in usual days."""
        if hours < 0:
            return -self.days(-hours)
        if self.hours_per_day or not self._lengths:
            return hours / self.day_hours
        weeks, rest = divmod(hours, sum(self._lengths))
        return round(weeks * len(self._lengths) + min(rest / self.day_hours, len(self._lengths)), 9)

    def hours_between(self, start: datetime, finish: datetime) -> float:
        since, until = _hour(start), _hour(finish)
        return sum(
            max(0.0, min(end, until if day == finish.date() else end) - max(begin, since if day == start.date() else 0))
            for day in days_between(start.date(), finish.date())
            for begin, end in self.on(day)
        )

    def first_day(self, start: datetime) -> date:
        """A start on the evening of one day is the morning of the next."""
        shifts = self.on(start.date())
        return start.date() + DAY if shifts and _hour(start) >= shifts[-1][1] else start.date()

    def last_day(self, finish: datetime) -> date:
        """A finish on the morning of one day is the evening of the last."""
        shifts = self.on(finish.date())
        return finish.date() - DAY if _hour(finish) <= (shifts[0][0] if shifts else 0) else finish.date()

    def nth_working_day(self, day: date, count: int) -> date:
        """Counting from `day` itself, backwards if `count` is negative."""
        step, left = DAY if count > 0 else -DAY, abs(count)
        while (left := left - bool(self.on(day))) > 0 and day.year in YEARS:
            day += step
        return day

    def weekdays_off(self, first: date) -> Iterator[tuple[str, str, str]]:
        """From, to and weekdays, from `first` on. The days off that are worked for once cut the rows apart."""
        if not (names := " ".join(name for name, shifts in zip(_WEEKDAYS, self.week, strict=True) if not shifts)):
            return
        for day in sorted(day for day, shifts in self.exceptions.items() if shifts and not self.week[day.weekday()]):
            if day > first:
                yield str(first), str(day - DAY), names
            first = max(first, day + DAY)
        yield str(first), "", names

    def holidays(self, first: date) -> Iterator[tuple[date, date]]:
        """The first and the last day of each break that is not in the usual week, with the weekend beside it."""
        last = first - DAY
        for day in sorted(day for day, shifts in self.exceptions.items() if not shifts and self.week[day.weekday()]):
            if day > last:
                last = self.nth_working_day(day, 1) - DAY
                yield self.nth_working_day(day, -1) + DAY, last


ROUND_THE_CLOCK = WorkCalendar.usual("24 hours", 24, 7)


def _hour(when: datetime) -> float:
    return (when - datetime.combine(when, time())) / timedelta(hours=1)
