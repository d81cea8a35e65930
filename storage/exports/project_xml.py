"""The schedule as MS Project XML. Its format fixes the order of the elements."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import polars as pl

from orepass.core.wording import counted
from orepass.rules.stand_ins import nearest_ancestors
from storage.exports.project_names import calendar_names, resource_names
from storage.exports.project_time import (
    DAY,
    EVENING,
    EVERY_DAY,
    MORNING,
    Clock,
    TaskTime,
    WorkCalendars,
    first_day,
    span,
)
from storage.exports.project_work import MOST_AVAILABILITY_PERIODS, add_resources, with_too_many_steps
from storage.exports.tables import with_users_columns
from storage.exports.xml_elements import add, fill
from storage.quantities import numbered
from storage.readers.formats.ms_project_values import NUMBER_FIELDS, TEXT_FIELDS
from storage.results import StoredRun
from storage.results.schema import FORMAT_VERSION

_IN_DAYS, _IN_ELAPSED_DAYS, _FIXED_DURATION, _START_NO_EARLIER_THAN = 7, 8, 1, 4
_LINK_TYPES = {"FF": 0, "FS": 1, "SF": 2, "SS": 3}
_NUMBER_1 = NUMBER_FIELDS[0]


def project_omissions(run: StoredRun) -> list[str]:
    """What the file does not say as the design does."""
    links, rules = run.table("links"), set(run.table("rules")["rule"])
    own = run.activities.select(successor="activity_id", own="work_calendar")
    foreign = links.join(own, on="successor").filter(pl.col("lag") != 0, pl.col("lag_calendar").is_not_null())
    lacking = [rule for rule in ("max_lag", "max_wait") if links[rule].count()]
    lacking += [rule for rule in ("targets", "apart", "destinations", "overheads") if rule in rules]
    notes = []
    if run.info["start_date"] is None:
        notes.append(f"The design has no start_date, so the project starts on {first_day(run)}.")
    if lacking:
        notes.append(f"MS Project cannot hold {', '.join(lacking)}. Check any edits with `orepass evaluate`.")
    if links["any_of"].count():
        notes.append("Of each any_of group, only the links that hold are written, as ordinary links.")
    if links["order_only"].any():
        notes.append("An order_only link from work that is left out is written from its nearest scheduled ancestors.")
    if run.activities["splits"].sum() and "held" in run.table("quantities")["basis"]:
        notes.append("What a task holds whole has no work during a split, or Project would not show the split.")
    if rules & {"prices", "expansions"}:
        notes.append("Values and capacities are as in this schedule, and do not follow a task that is moved.")
    if count := foreign.filter(pl.col("lag_calendar").ne_missing(pl.col("own"))).height:
        notes.append(f"{counted(count, 'lag')} on another calendar than the successor's: written as elapsed time.")
    if stepped := with_too_many_steps(run):
        notes.append(
            f"MS Project holds {MOST_AVAILABILITY_PERIODS} steps of a capacity. For {', '.join(stepped)}, "
            "the last is the highest of all that remain."
        )
    calendars = run.table("time_off")["calendar"].unique(maintain_order=True).to_list()
    names = (*resource_names(run.resource_use.columns).items(), *calendar_names(calendars).items())
    if renamed := [f"'{name}' is '{title}'" for name, title in names if name != title]:
        notes.append(f"MS Project would refuse some names, so {', '.join(renamed)}.")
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
    add_resources(project, run, clock, timings)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(project, encoding="utf-8")


def _timing(row: dict[str, Any], start: int, finish: int, clock: Clock, calendars: WorkCalendars) -> TaskTime:
    begins, calendar = clock.finish(finish) if start == finish else clock.start(start), row["work_calendar"]
    reached = finish if row["status"] == "finished" else min(finish, clock.status)
    duration, done = (calendars.minutes(calendar, start, end) for end in (finish, reached))
    progress = row["status"] in ("under_way", "finished"), row["status"] == "finished"
    return TaskTime(start, finish, begins, clock.finish(finish), calendars.uid(calendar), duration, done, *progress)


def _add_task(tasks: Element, uid: int, row: dict[str, Any], timing: TaskTime) -> Element:
    start, finish, begins, ends, calendar, duration, done, is_started, is_finished = timing
    task = add(tasks, "Task", UID=uid, ID=uid, Name=row["name"] or row["activity_id"], Type=_FIXED_DURATION)
    fill(task, OutlineLevel=1, Start=begins, Finish=ends, Duration=span(duration), DurationFormat=_IN_DAYS)
    fill(task, Milestone=int(start == finish), Summary=0)
    if is_finished:
        fill(task, PercentComplete=100, ActualStart=begins, ActualFinish=ends)
    elif is_started:
        fill(task, ActualStart=begins)
    fill(task, ActualDuration=span(done), RemainingDuration=span(duration - done))
    # Project knows nothing of our capacities, and would otherwise pull every task as early as its links allow.
    fill(task, ConstraintType=_START_NO_EARLIER_THAN)
    if calendar != EVERY_DAY:
        fill(task, CalendarUID=calendar)
    fill(task, ConstraintDate=begins)
    task.tail = "\n"
    return task


def _links(
    run: StoredRun, timings: dict[str, TaskTime], clock: Clock, calendars: WorkCalendars
) -> dict[int, list[dict[str, int]]]:
    """Project counts a lag on the successor's calendar, unless it is elapsed time."""
    position, links = {activity: index for index, activity in enumerate(timings)}, defaultdict(list)
    holding = set(run.table("choices").filter("chosen", kind="link")["activity_id", "group_name", "choice"].rows())
    stated = _with_stand_ins(run).select("predecessor", "successor", "type", "lag", "any_of", "lag_calendar")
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


def _with_stand_ins(run: StoredRun) -> pl.DataFrame:
    """The links, and those that take the place of `order_only` links from work that is left out."""
    links, ids, absent = run.table("links"), run.activities["activity_id"], ~run.activities["scheduled"].to_numpy()
    before, after = (numbered(links[end], ids) for end in ("predecessor", "successor"))
    plain = links["any_of"].is_null().to_numpy()
    passed = np.flatnonzero(links["order_only"].fill_null(False).to_numpy() & plain & absent[before] & ~absent[after])
    which, ancestor = nearest_ancestors(before[plain], after[plain], absent, before[passed])
    stand_ins = links[passed[which]].with_columns(predecessor=ids.gather(ancestor))
    new = stand_ins.unique(maintain_order=True).join(links, on=["predecessor", "successor", "type", "lag"], how="anti")
    return pl.concat([links, new])


def _minutes_between(first: str, second: str) -> int:
    return (datetime.fromisoformat(second) - datetime.fromisoformat(first)) // timedelta(minutes=1)
