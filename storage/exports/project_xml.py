"""The schedule as MS Project XML.

The project works eight hours on each day of the week, so that its days are the plan's days. Its format fixes the order
of the elements.
"""

import math
import re
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import polars as pl

from storage.exports.tables import with_users_columns
from storage.results import StoredRun
from storage.results.schema import FORMAT_VERSION

_DAY = 480
_MORNING, _EVENING = time(8), time(16)
_IN_DAYS, _FIXED_DURATION, _START_NO_EARLIER_THAN = 7, 1, 4
_LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}
_TEXT_FIELDS = (*range(188743731, 188743747, 3), *range(188743747, 188743751), *range(188743997, 188744017))
_NUMBER_1 = 188743767
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def first_day(run: StoredRun) -> date:
    """A project needs dates, so a plan without any starts on the day it was made."""
    return run.info["start_date"] or run.info["created_at"].date()


def schedule_xml(run: StoredRun) -> bytes:
    """The scheduled activities as tasks held at their starts, with their links and resources."""
    clock, name = _Clock(run), run.info["mine"]
    users = with_users_columns(run.activities.select("activity_id", "value"), run.attributes).drop("value")
    users = users.filter(run.activities["scheduled"])[:, : len(_TEXT_FIELDS)].cast(pl.String)
    tasks = run.activities.filter("scheduled")
    starts, finishes = clock.minutes(tasks["start_period"] - 1), clock.minutes(tasks["finish_period"])

    project = Element("Project", xmlns="http://schemas.microsoft.com/project")
    _fill(project, SaveVersion=14, Name=name, Title=name)
    _fill(project, Subject=f"Orepass run {run.info['run_id']}, format {FORMAT_VERSION}", ScheduleFromStart=1)
    _fill(project, StartDate=clock.start(min([0, *starts])), FinishDate=clock.finish(max([0, *finishes])))
    _fill(project, CalendarUID=1, DefaultStartTime=_MORNING, DefaultFinishTime=_EVENING)
    _fill(project, MinutesPerDay=_DAY, MinutesPerWeek=7 * _DAY, DaysPerMonth=30, DurationFormat=_IN_DAYS)
    if run.info["status_period"] is not None:
        _fill(project, StatusDate=clock.start(clock.status))
    fields = SubElement(project, "ExtendedAttributes")
    _add(fields, "ExtendedAttribute", FieldID=_NUMBER_1, FieldName="Number1", Alias="value")
    for index, alias in enumerate(users.columns):
        _add(fields, "ExtendedAttribute", FieldID=_TEXT_FIELDS[index], FieldName=f"Text{index + 1}", Alias=alias)
    _add_calendar(project)

    links = _links(run, tasks["activity_id"].to_list(), starts, finishes)
    listed = SubElement(project, "Tasks")
    for index, (row, texts) in enumerate(zip(tasks.iter_rows(named=True), users.iter_rows(), strict=True)):
        task = _add_task(listed, index + 1, row, clock, starts[index], finishes[index])
        for link in links[index]:
            _add(task, "PredecessorLink", **link)
        for field, value in ((_NUMBER_1, row["value"]), *zip(_TEXT_FIELDS, texts, strict=False)):
            if value is not None:
                _add(task, "ExtendedAttribute", FieldID=field, Value=value)
    _add_resources(project, run, clock, starts, finishes)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(project, encoding="utf-8")


class _Clock:
    """Time as working minutes since the plan's first morning."""

    def __init__(self, run: StoredRun) -> None:
        self._morning = datetime.combine(first_day(run), _MORNING)
        self._calendar = run.calendar.model_copy(update={"start_date": first_day(run)})
        (self.status,) = self.minutes(pl.Series([(run.info["status_period"] or 1) - 1]))

    def minutes(self, periods_elapsed: pl.Series) -> list[int]:
        periods, calendar = periods_elapsed.to_numpy(), self._calendar
        days = periods * calendar.period_days
        if calendar.period_months:
            days = (calendar.first_day(periods + 1) - calendar.first_day(1)).astype(np.int64)
        return np.round(days * _DAY).astype(np.int64).tolist()

    def worked(self, status: str, start: int, finish: int) -> int:
        """The minutes of a task that are behind it."""
        return max(0, (finish if status == "finished" else min(finish, self.status)) - start)

    def start(self, minutes: int) -> str:
        return (self._morning + timedelta(days=minutes // _DAY, minutes=minutes % _DAY)).isoformat()

    def finish(self, minutes: int) -> str:
        """Work that fills its last day ends that evening, not the next morning."""
        days = math.ceil(minutes / _DAY) - 1 if minutes else 0
        return (self._morning + timedelta(days=days, minutes=minutes - days * _DAY)).isoformat()


def _add_task(tasks: Element, uid: int, row: dict[str, Any], clock: _Clock, start: int, finish: int) -> Element:
    milestone = start == finish
    begins, ends = clock.finish(finish) if milestone else clock.start(start), clock.finish(finish)
    task = _add(tasks, "Task", UID=uid, ID=uid, Name=row["name"] or row["activity_id"], Type=_FIXED_DURATION)
    _fill(task, OutlineLevel=1, Start=begins, Finish=ends, Duration=_span(finish - start), DurationFormat=_IN_DAYS)
    _fill(task, Milestone=int(milestone), Summary=0)
    if row["status"] == "finished":
        _fill(task, PercentComplete=100, ActualStart=begins, ActualFinish=ends)
    elif row["status"] == "under_way":
        _fill(task, ActualStart=begins)
    done = clock.worked(row["status"], start, finish)
    _fill(task, ActualDuration=_span(done), RemainingDuration=_span(finish - start - done))
    # Project knows nothing of our capacities, and would otherwise pull every task as early as its links allow.
    _fill(task, ConstraintType=_START_NO_EARLIER_THAN, ConstraintDate=begins)
    task.tail = "\n"
    return task


def _links(run: StoredRun, ids: list[str], starts: list[int], finishes: list[int]) -> dict[int, list[dict[str, int]]]:
    position, moment = {activity: index for index, activity in enumerate(ids)}, {"S": starts, "F": finishes}
    links = defaultdict(list)
    for predecessor, successor, kind, periods in run.table("links").iter_rows():
        if predecessor in position and successor in position:
            before, after = position[predecessor], position[successor]
            lag = round(periods * run.info["period_days"] * _DAY)
            if run.info["period_months"]:
                # A lag of mean months must not push a task whose own months are shorter.
                lag = min(lag // _DAY * _DAY, moment[kind[1]][after] - moment[kind[0]][before])
            links[after].append(
                {"PredecessorUID": before + 1, "Type": _LINK_TYPES[kind], "LinkLag": lag * 10, "LagFormat": _IN_DAYS}
            )
    return links


def _add_resources(project: Element, run: StoredRun, clock: _Clock, starts: list[int], finishes: list[int]) -> None:
    """Units are amounts per day. A cumulative resource is a material, on which Project has no limit."""
    resources, assignments = SubElement(project, "Resources"), SubElement(project, "Assignments")
    tasks, usage = run.activities.filter("scheduled"), run.best("resource_usage")
    for uid, use in enumerate(run.resource_use, start=1):
        supply = usage.filter(pl.col("resource") == use.name)
        is_work = supply["mode"][0] == "renewable"
        resource = _add(resources, "Resource", UID=uid, ID=uid, Name=use.name, Type=int(is_work))
        if is_work:
            _add_availability(resource, supply, clock, run.info["period_days"])
        rates = use.filter(run.activities["scheduled"])
        for task in ((rates > 0) & (tasks["duration"] > 0)).arg_true():
            start, finish = starts[task], finishes[task]
            units = rates[task] / run.info["period_days"] if is_work else rates[task] * tasks["duration"][task]
            work = units * (finish - start if is_work else 60)
            done = work * clock.worked(tasks["status"][task], start, finish) / max(1, finish - start)
            entry = _add(assignments, "Assignment", UID=len(assignments) + 1, TaskUID=task + 1, ResourceUID=uid)
            _fill(entry, ActualWork=_span(done), Finish=clock.finish(finish), RemainingWork=_span(work - done))
            _fill(entry, Start=clock.start(start), Units=units, Work=_span(work))


def _add_availability(resource: Element, supply: pl.DataFrame, clock: _Clock, period_days: float) -> None:
    steps = supply.group_by(step=pl.col("capacity").rle_id(), maintain_order=True).agg(
        first=pl.col("period").min(), last=pl.col("period").max(), units=pl.col("capacity").first() / period_days
    )
    _fill(resource, MaxUnits=steps["units"].max())
    if steps.height > 1:
        periods = SubElement(resource, "AvailabilityPeriods")
        spans = zip(clock.minutes(steps["first"] - 1), clock.minutes(steps["last"]), steps["units"], strict=True)
        for start, finish, units in spans:
            period = _add(periods, "AvailabilityPeriod", AvailableFrom=clock.start(start))
            _fill(period, AvailableTo=clock.finish(finish), AvailableUnits=units)


def _span(minutes: float) -> str:
    seconds = round(minutes * 60)
    return f"PT{seconds // 3600}H{seconds // 60 % 60}M{seconds % 60}S"


def _add_calendar(project: Element) -> None:
    calendar = _add(SubElement(project, "Calendars"), "Calendar", UID=1, Name="Every day", IsBaseCalendar=1)
    week = SubElement(calendar, "WeekDays")
    for weekday in range(1, 8):
        day = _add(week, "WeekDay", DayType=weekday, DayWorking=1)
        _add(SubElement(day, "WorkingTimes"), "WorkingTime", FromTime=_MORNING, ToTime=_EVENING)


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    _fill(element, **children)
    return element


def _fill(element: Element, **children: object) -> None:
    for tag, value in children.items():
        text = np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
        SubElement(element, tag).text = _NOT_XML.sub("\ufffd", text)
