"""The schedule as MS Project XML. Its format fixes the order of the elements."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import polars as pl

from orepass.core.wording import counted
from storage.exports.project_time import DAY, EVENING, EVERY_DAY, MORNING, Clock, WorkCalendars, first_day
from storage.exports.tables import with_users_columns
from storage.exports.xml_elements import add, fill
from storage.readers.formats.ms_project_values import NUMBER_FIELDS, TEXT_FIELDS
from storage.results import StoredRun
from storage.results.schema import FORMAT_VERSION

_IN_DAYS, _IN_ELAPSED_DAYS, _FIXED_DURATION, _START_NO_EARLIER_THAN = 7, 8, 1, 4
_LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}
_NUMBER_1 = NUMBER_FIELDS[0]


class _Timing(NamedTuple):
    """A task's place on the clock, and the working minutes of it and of its part that is done."""

    start: int
    finish: int
    begins: str
    ends: str
    calendar: int
    duration: int
    done: int


def project_omissions(run: StoredRun) -> list[str]:
    """What the file does not say as the design does."""
    links, rules = run.table("links"), set(run.table("rules")["rule"])
    own = run.activities.select(successor="activity_id", own="work_calendar")
    foreign = links.join(own, on="successor").filter(pl.col("lag") != 0, pl.col("lag_calendar").is_not_null())
    lacking = ["max_lag"] * bool(links["max_lag"].count())
    lacking += [rule for rule in ("targets", "apart") if rule in rules]
    notes = []
    if run.info["start_date"] is None:
        notes.append(f"The design has no start_date, so the project starts on {first_day(run)}.")
    if lacking:
        notes.append(f"MS Project cannot hold {', '.join(lacking)}. Check any edits with `orepass evaluate`.")
    if links["any_of"].count():
        notes.append("Of each any_of group, only the links that hold are written, as ordinary links.")
    if rules & {"prices", "expansions"}:
        notes.append("Values and capacities are as in this schedule, and do not follow a task that is moved.")
    if count := foreign.filter(pl.col("lag_calendar").ne_missing(pl.col("own"))).height:
        notes.append(f"{counted(count, 'lag')} on another calendar than the successor's: written as elapsed time.")
    return notes


def schedule_xml(run: StoredRun) -> bytes:
    """The scheduled activities as tasks held at their starts, with their links and resources."""
    clock, name = Clock(run), run.info["mine"]
    users = with_users_columns(run.activities.select("activity_id", "value"), run.attributes).drop("value")
    users = users.filter(run.activities["scheduled"])[:, : len(TEXT_FIELDS)].cast(pl.String)
    tasks = run.activities.filter("scheduled")
    starts, finishes = clock.minutes(tasks["start_period"] - 1), clock.minutes(tasks["finish_period"])
    calendars, rows = WorkCalendars(run, clock), tasks.to_dicts()
    timings = [_timing(*task, clock, calendars) for task in zip(rows, starts, finishes, strict=True)]

    project = Element("Project", xmlns="http://schemas.microsoft.com/project")
    fill(project, SaveVersion=14, Name=name, Title=name)
    fill(project, Subject=f"Orepass run {run.info['run_id']}, format {FORMAT_VERSION}", ScheduleFromStart=1)
    fill(project, StartDate=clock.start(min([0, *starts])), FinishDate=clock.finish(max([0, *finishes])))
    fill(project, CurrencyCode="USD")  # the schema requires one; values go in a number field, so nothing is in it
    fill(project, CalendarUID=EVERY_DAY, DefaultStartTime=MORNING, DefaultFinishTime=EVENING)
    fill(project, MinutesPerDay=DAY, MinutesPerWeek=7 * DAY, DaysPerMonth=30, DurationFormat=_IN_DAYS)
    if run.info["status_period"] is not None:
        fill(project, StatusDate=clock.start(clock.status))
    fields = SubElement(project, "ExtendedAttributes")
    add(fields, "ExtendedAttribute", FieldID=_NUMBER_1, FieldName="Number1", Alias="value")
    for index, alias in enumerate(users.columns):
        add(fields, "ExtendedAttribute", FieldID=TEXT_FIELDS[index], FieldName=f"Text{index + 1}", Alias=alias)
    calendars.add_to(project, min([0, *starts]))

    links = _links(run, dict(zip(tasks["activity_id"], timings, strict=True)), clock, calendars)
    listed = SubElement(project, "Tasks")
    for index, (row, texts) in enumerate(zip(rows, users.iter_rows(), strict=True)):
        task = _add_task(listed, index + 1, row, timings[index])
        for link in links[index]:
            add(task, "PredecessorLink", **link)
        for field, value in ((_NUMBER_1, row["full_value"]), *zip(TEXT_FIELDS, texts, strict=False)):
            if value is not None:
                add(task, "ExtendedAttribute", FieldID=field, Value=value)
    _add_resources(project, run, clock, timings)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(project, encoding="utf-8")


def _timing(row: dict[str, Any], start: int, finish: int, clock: Clock, calendars: WorkCalendars) -> _Timing:
    begins, calendar = clock.finish(finish) if start == finish else clock.start(start), row["work_calendar"]
    reached = finish if row["status"] == "finished" else min(finish, clock.status)
    duration, done = (calendars.minutes(calendar, start, end) for end in (finish, reached))
    return _Timing(start, finish, begins, clock.finish(finish), calendars.uid(calendar), duration, done)


def _add_task(tasks: Element, uid: int, row: dict[str, Any], timing: _Timing) -> Element:
    start, finish, begins, ends, calendar, duration, done = timing
    task = add(tasks, "Task", UID=uid, ID=uid, Name=row["name"] or row["activity_id"], Type=_FIXED_DURATION)
    fill(task, OutlineLevel=1, Start=begins, Finish=ends, Duration=_span(duration), DurationFormat=_IN_DAYS)
    fill(task, Milestone=int(start == finish), Summary=0)
    if row["status"] == "finished":
        fill(task, PercentComplete=100, ActualStart=begins, ActualFinish=ends)
    elif row["status"] == "under_way":
        fill(task, ActualStart=begins)
    fill(task, ActualDuration=_span(done), RemainingDuration=_span(duration - done))
    # Project knows nothing of our capacities, and would otherwise pull every task as early as its links allow.
    fill(task, ConstraintType=_START_NO_EARLIER_THAN)
    if calendar != EVERY_DAY:
        fill(task, CalendarUID=calendar)
    fill(task, ConstraintDate=begins)
    task.tail = "\n"
    return task


def _links(
    run: StoredRun, timings: dict[str, _Timing], clock: Clock, calendars: WorkCalendars
) -> dict[int, list[dict[str, int]]]:
    """Project counts a lag on the successor's calendar, unless it is elapsed time."""
    position, links = {activity: index for index, activity in enumerate(timings)}, defaultdict(list)
    holding = set(run.table("choices").filter("chosen", kind="link")["activity_id", "group_name", "choice"].rows())
    stated = run.table("links").select("predecessor", "successor", "type", "lag", "any_of", "lag_calendar")
    for predecessor, successor, kind, periods, any_of, lag_calendar in stated.iter_rows():
        if predecessor not in timings or successor not in timings:
            continue
        if any_of is not None and (predecessor, successor, any_of) not in holding:
            continue
        before, after = timings[predecessor], timings[successor]
        trigger = before.start if kind[0] == "S" else before.finish
        lag, unit = round(periods * run.info["period_days"] * DAY), _IN_DAYS
        if run.info["period_months"]:
            # A lag of mean months must not push a task whose own months are shorter.
            event = after.start if kind[1] == "S" else after.finish
            between = calendars.minutes(lag_calendar, trigger, event) - calendars.minutes(lag_calendar, event, trigger)
            lag = min(lag // DAY * DAY, between)
        if lag and calendars.uid(lag_calendar) != after.calendar:
            moment = clock.start if kind[0] == "S" else clock.finish
            waited = _minutes_between(moment(trigger), moment(calendars.after(lag_calendar, trigger, lag)))
            room = _minutes_between(
                before.begins if kind[0] == "S" else before.ends, after.begins if kind[1] == "S" else after.ends
            )
            lag, unit = min(waited, room), _IN_ELAPSED_DAYS
        link = {"PredecessorUID": position[predecessor] + 1, "Type": _LINK_TYPES[kind]}
        links[position[successor]].append({**link, "LinkLag": lag * 10, "LagFormat": unit})
    return links


def _minutes_between(first: str, second: str) -> int:
    return (datetime.fromisoformat(second) - datetime.fromisoformat(first)) // timedelta(minutes=1)


def _add_resources(project: Element, run: StoredRun, clock: Clock, timings: list[_Timing]) -> None:
    """Units are amounts per day. A cumulative resource is a material, on which Project has no limit."""
    resources, assignments = SubElement(project, "Resources"), SubElement(project, "Assignments")
    tasks, usage = run.activities.filter("scheduled"), run.best("resource_usage")
    totals, actuals = (
        {column.name: column.filter(run.activities["scheduled"]) for column in run.totals(only_actual)}
        for only_actual in (False, True)
    )
    for uid, use in enumerate(run.resource_use, start=1):
        supply = usage.filter(pl.col("resource") == use.name)
        is_work = supply["mode"][0] == "renewable"
        resource = add(resources, "Resource", UID=uid, ID=uid, Name=use.name, Type=int(is_work))
        if is_work:
            _add_availability(resource, supply, clock, run.info["period_days"])
        for task in ((totals[use.name] > 0) & (tasks["duration"] > 0)).arg_true():
            timing, total = timings[task], totals[use.name][task]
            work, done = (amount * (DAY if is_work else 60) for amount in (total, actuals[use.name][task]))
            units = work / max(1, timing.duration) if is_work else total
            entry = add(assignments, "Assignment", UID=len(assignments) + 1, TaskUID=task + 1, ResourceUID=uid)
            fill(entry, ActualWork=_span(done), Finish=timing.ends, RemainingWork=_span(work - done))
            fill(entry, Start=timing.begins, Units=units, Work=_span(work))


def _add_availability(resource: Element, supply: pl.DataFrame, clock: Clock, period_days: float) -> None:
    steps = supply.group_by(step=pl.col("capacity").rle_id(), maintain_order=True).agg(
        first=pl.col("period").min(), last=pl.col("period").max(), units=pl.col("capacity").first() / period_days
    )
    fill(resource, MaxUnits=steps["units"].max())
    if steps.height > 1:
        periods = SubElement(resource, "AvailabilityPeriods")
        spans = zip(clock.minutes(steps["first"] - 1), clock.minutes(steps["last"]), steps["units"], strict=True)
        for start, finish, units in spans:
            period = add(periods, "AvailabilityPeriod", AvailableFrom=clock.start(start))
            fill(period, AvailableTo=clock.finish(finish), AvailableUnits=units)


def _span(minutes: float) -> str:
    seconds = round(minutes * 60)
    return f"PT{seconds // 3600}H{seconds // 60 % 60}M{seconds % 60}S"
