"""MS Project's resources and assignments."""

import math
from collections import defaultdict
from datetime import date

from storage.errors import InputError
from storage.readers.files.xml_tree import Element
from storage.readers.findings import quoted
from storage.readers.formats.ms_project_calendars import Calendars
from storage.readers.formats.ms_project_values import hours
from storage.readers.formats.scheduler_plan import Resource, SchedulerPlan, Task
from storage.readers.formats.work_calendar import DAY, YEARS, WorkCalendar

_MATERIAL, _WORK = "0", "1"
_A_SECOND = 1 / 3600


def add_assignments(
    project: Element, tasks: dict[str, Task], calendars: Calendars, plan: SchedulerPlan
) -> dict[Task, list[WorkCalendar]]:
    """Returns the calendars of each task's work resources, where the file has them."""
    entries = {
        entry["UID"]: entry
        for entry in project.all("Resources", "Resource")
        if entry["Name"] and not entry.is_set("IsCostResource") and entry["Type"] in ("", _WORK, _MATERIAL)
    }
    resources: dict[str, Resource] = {}
    followed = defaultdict(list)
    for assignment in project.all("Assignments", "Assignment"):
        if (entry := entries.get(uid := assignment["ResourceUID"])) is None:
            continue
        if (task := tasks.get(assignment["TaskUID"])) is None:
            plan.remark("assignments to summary or inactive tasks use nothing of", entry["Name"])
            continue
        is_material = entry["Type"] == _MATERIAL
        if uid not in resources:
            resources[uid] = Resource(entry.row, entry["Name"], is_material, {} if is_material else _limits(entry))
        units = assignment.number("Units", 1)
        per_unit = _rate_periods(assignment, task, project, calendars.day_hours) if is_material else task.hours
        # Units are the peak. Work, which is rounded to a second, also tells of part time, contours and delays.
        work = hours(assignment, "Work") if assignment["Work"] else 0.0
        if work and per_unit and not math.isclose(work, units * per_unit, abs_tol=_A_SECOND):
            units = work / per_unit
        task.assign(resources[uid], units * per_unit if is_material else units)
        if not is_material and entry["CalendarUID"] in calendars:
            followed[task].append(calendars.get(entry["CalendarUID"]))
    return followed


def _rate_periods(assignment: Element, task: Task, project: Element, day_hours: float) -> float:
    """How many times a material's units are used: once, or once in each hour, day or the like."""
    week, month = project.number("MinutesPerWeek", 2400) / 60, project.number("DaysPerMonth", 20) * day_hours
    scales = {"1": 1 / 60, "2": 1, "3": day_hours, "4": week, "5": month, "7": 52 * week}
    length = None if assignment.is_set("HasFixedRateUnits") else scales.get(assignment["RateScale"])
    return task.hours / length if length else 1.0


def _limits(resource: Element) -> dict[date, float]:
    """The units from each date on. Outside its periods a resource is not available."""
    periods = resource.all("AvailabilityPeriods", "AvailabilityPeriod")
    spans = [(period, period.number("AvailableUnits")) for period in periods]
    spans = spans or [(resource, resource.number("MaxUnits", 1))]
    ends = {last + DAY: 0.0 for span, _ in spans if (last := _day(span, "AvailableTo")) and last.year in YEARS}
    return ends | {_day(span, "AvailableFrom") or date.min: units for span, units in spans}


def _day(element: Element, tag: str) -> date | None:
    try:
        return date.fromisoformat(element[tag][:10]) if element[tag] else None
    except ValueError:
        raise InputError.at(element.file, f"{tag} {quoted(element[tag])} is not a date", element.row) from None
