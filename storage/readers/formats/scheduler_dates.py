"""A task's moments as days, and its date constraints as an earliest start and a deadline."""

from datetime import date, datetime, time

from storage.readers.formats.scheduler_plan import Constraint, SchedulerPlan, Task


def planned_days(task: Task) -> tuple[date | None, date | None]:
    """Its first and last day of work. A milestone has its one date for both."""
    start, finish, calendar = task.actual_start or task.start, task.actual_finish or task.finish, task.calendar
    if not task.hours:
        day = when.date() if (when := start or finish) else None
        return day, day
    first = calendar.nth_working_day(calendar.first_day(start), 1) if start else None
    last = calendar.nth_working_day(calendar.last_day(finish), -1) if finish else None
    is_whole = task.days == task.whole_days and calendar.day_hours == 24
    if is_whole and start and finish and first and calendar.nth_working_day(first, task.whole_days + 1) == last:
        # Round-the-clock work seldom begins at midnight. Of the two part days, the shorter gives way.
        on_first = calendar.hours_between(start, datetime.combine(first, time.max))
        if on_first <= calendar.hours_between(datetime.combine(last, time.min), finish):
            return calendar.nth_working_day(first, 2), last
        return first, calendar.nth_working_day(last, -2)
    return first, last


def actual_days(task: Task) -> tuple[date | None, date | None]:
    """What happened is a fact, on whichever day it was."""
    start = task.actual_start.date() if task.actual_start else None
    finish = task.calendar.last_day(task.actual_finish) if task.actual_finish else None
    return start, max(start, finish) if start and finish else finish


def window(task: Task, plan: SchedulerPlan, has_long_periods: bool) -> tuple[date | None, date | None]:
    """The earliest start and the deadline that its constraints come to."""
    starts, deadlines = [], []
    for constraint, when in task.constraints:
        first, last = _days_at(task, constraint, when)
        is_pinned = constraint.not_before and constraint.not_after
        starts += [first] * constraint.not_before
        if is_pinned and has_long_periods:
            plan.remark(f"{constraint.name} is only an earliest start, as a period is longer than a day", task.id)
            continue
        deadlines += [last] * constraint.not_after
        if is_pinned:
            plan.remark(f"{constraint.name} allows only that date, so these are done then or not at all", task.id)
        elif constraint.on_start == constraint.not_after:
            meaning = "a deadline" if constraint.not_after else "an earliest start"
            plan.remark(f"{constraint.name} is read as {meaning}, by way of the duration", task.id)
    return max(starts, default=None), min(deadlines, default=None)


def _days_at(task: Task, constraint: Constraint, when: datetime) -> tuple[date, date]:
    """The first and the last day of the task, were it to start or finish just then."""
    calendar, days = task.calendar, task.whole_days
    first, last = calendar.first_day(when), calendar.last_day(when)
    if not days:
        return first, last
    if constraint.on_start:
        if not constraint.not_before:
            first = calendar.nth_working_day(when.date(), -1)
        return first, calendar.nth_working_day(first, days) if constraint.not_after else last
    if not constraint.not_after and not calendar.on(when.date()):
        last = calendar.nth_working_day(last, 1)
    return calendar.nth_working_day(last, -days) if constraint.not_before else first, last
