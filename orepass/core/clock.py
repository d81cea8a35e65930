"""Time under calendars, for kernels.

An activity's *opening* is the period before its start. It, and the finishes that a link allows, rise with the finish
they are derived from, which is why a link stays an arc between "finished by" variables.
"""

from typing import Any, NamedTuple

from orepass.arrays import Ints
from orepass.core.jit import index, inline
from orepass.problem import Problem

Link = Any
"""A record of `graph.LINK`."""


class Clock(NamedTuple):
    duration: Ints
    calendar: Ints
    worked: Ints
    period: Ints
    """With `worked`, the tables of `rules.calendars.Calendars`."""


def clock_of(problem: Problem) -> Clock:
    return Clock(problem.duration, problem.calendar, *problem.calendars)


@inline
def worked_by(clock: Clock, calendar: int, period: int) -> int:
    within = min(max(period, 0), clock.worked.shape[1] - 1)
    return clock.worked[index(calendar), index(within)] + period - within


@inline
def nth(clock: Clock, calendar: int, count: int) -> int:
    within = min(max(count, 0), clock.period.shape[1] - 1)
    return clock.period[index(calendar), index(within)] + count - within


@inline
def opening(clock: Clock, activity: int, finish: int) -> int:
    calendar, duration = clock.calendar[index(activity)], clock.duration[index(activity)]
    if calendar == 0:
        return finish - duration
    return nth(clock, calendar, worked_by(clock, calendar, finish) - duration + 1) - 1


@inline
def finish_after(clock: Clock, activity: int, period: int, left: int) -> int:
    """The finish of an activity that has `left` periods of work to do after this period."""
    calendar = clock.calendar[index(activity)]
    return period + left if calendar == 0 else nth(clock, calendar, worked_by(clock, calendar, period) + left)


@inline
def next_finish(clock: Clock, activity: int, period: int) -> int:
    """The first period from this one on in which the activity can finish."""
    return finish_after(clock, activity, period - 1, 1)


@inline
def last_finish(clock: Clock, activity: int, period: int) -> int:
    """The last period up to this one in which the activity can finish."""
    return finish_after(clock, activity, period, 0)


@inline
def ready_after(clock: Clock, link: Link, finish: int) -> int:
    """The earliest finish of the link's successor, if its predecessor has this one."""
    if link["constant"]:
        return finish + link["delay"]
    event = opening(clock, link["before"], finish) if link["from_start"] else finish
    if link["lag"] != 0:
        event = nth(clock, link["lag_calendar"], worked_by(clock, link["lag_calendar"], event) + link["lag"])
    if link["to_start"]:
        return finish_after(clock, link["after"], event, clock.duration[link["after"]])
    return next_finish(clock, link["after"], event)


@inline
def due_before(clock: Clock, link: Link, finish: int) -> int:
    """The latest finish of the link's predecessor, if its successor has this one."""
    if link["constant"]:
        return finish - link["delay"]
    event = opening(clock, link["after"], finish) if link["to_start"] else finish
    if link["lag"] != 0:
        event = nth(clock, link["lag_calendar"], worked_by(clock, link["lag_calendar"], event) - link["lag"] + 1) - 1
    if link["from_start"]:
        return finish_after(clock, link["before"], event + 1, clock.duration[link["before"]] - 1)
    return last_finish(clock, link["before"], event)
