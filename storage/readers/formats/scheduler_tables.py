"""From a scheduler's plan to the tables that a design folder would hold."""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from storage.errors import InputError
from storage.readers.cells.outlook import Outlook
from storage.readers.cells.table import Cell, ColumnMap, Table, columns_titled, mapped_headers, recognise
from storage.readers.findings import listed, quoted
from storage.readers.formats.scheduler_columns import activities_table
from storage.readers.formats.scheduler_dates import actual_days, planned_days, window
from storage.readers.formats.scheduler_plan import Resource, SchedulerPlan, Task, distinct
from storage.readers.formats.source_tables import SourceTables
from storage.readers.formats.work_calendar import DAY, WorkCalendar

_LONGEST_STAND_IN_DAYS = 3650


def design_tables(
    plan: SchedulerPlan, mapping: ColumnMap, outlook: Outlook, with_limits: bool, has_values: bool
) -> SourceTables:
    """`with_limits` is off where the user's resources table replaces the file's. `has_values`: one is to be joined."""
    read = _Tables(plan, outlook).all(mapping, with_limits)
    if not has_values and not read.tables["activities"].fields.keys() & {"value", "revenue"}:
        cause = f"the format has no revenue, so each value is minus the task's cost; {plan.how_to_add_values}"
        plan.findings.warn(plan.file, f"{cause}, or give a folder with this file and a values.csv of `id,revenue`")
    return read


def schedule_table(plan: SchedulerPlan, mapping: ColumnMap) -> Table:
    """The plan's own dates. `mapping` may name fields of the user's in their place."""
    starts, finishes = _date_columns(map(planned_days, plan.tasks))
    columns: dict[str, list[Cell]] = {"id": [task.id for task in plan.tasks], "start": starts, "finish": finishes}
    own, shared = mapped_headers(mapping, "schedule")
    titles = list(dict.fromkeys(title for task in plan.tasks for title in task.fields))
    for header in (*own.values(), *shared.values()):
        for column in columns_titled(titles, header):
            columns[titles[column]] = [task.fields.get(titles[column], "") for task in plan.tasks]
    fields = recognise(plan.file, "schedule", list(columns), mapping, None)
    rows = [task.row for task in plan.tasks]
    return Table(plan.file, "schedule", list(columns), list(columns.values()), rows, fields)


class _Tables:
    def __init__(self, plan: SchedulerPlan, outlook: Outlook) -> None:
        self.plan, self.outlook = plan, outlook
        self.start = outlook.calendar.start_date or plan.start
        self.has_long_periods = outlook.calendar.period_days > 1
        used = [task.calendar for task in plan.tasks if task.hours]
        used = list(dict.fromkeys(used + [link.calendar for link in plan.links if link.hours]))
        for calendar in used:
            if calendar.is_uneven and not calendar.hours_per_day:
                cause = "days differ in length, so a finish may be a day from the file's, in the calendars"
                plan.remark(cause, calendar.name)
        resting = [calendar for calendar in used if calendar.has_time_off]
        if resting and self.start is None:
            plan.findings.warn(plan.file, "has no dates, so every day is worked; set `start_date` to use its calendars")
            resting = []
        self.names = dict(zip(resting, distinct(calendar.name for calendar in resting), strict=True))
        self.windows = [window(task, plan, self.has_long_periods) for task in plan.tasks]
        self.planned = [planned_days(task) for task in plan.tasks]
        self.users: dict[Resource, list[Task]] = defaultdict(list)
        for task in plan.tasks:
            for resource in task.use:
                self.users[resource].append(task)
        self.resources = sorted(self.users, key=lambda resource: resource.row)
        for resource, name in zip(self.resources, distinct(each.name for each in self.resources), strict=True):
            resource.name = name

    def all(self, mapping: ColumnMap, with_limits: bool) -> SourceTables:
        plan = self.plan
        activities = activities_table(plan, self._own_columns(), self.resources, mapping)
        ids = dict(zip(plan.tasks, activities.text(activities.fields["id"]), strict=True))
        tables = {"activities": activities, "precedences": self._links(ids)}
        if with_limits:
            tables["resources"] = self._capacities()
        if self.names and self.start:
            tables["calendars"] = self._calendars(self.start)
        for what, names in plan.remarks.items():
            plan.findings.warn(plan.file, f"{what}: {listed(list(dict.fromkeys(names)))}")
        has_status = self.outlook.status_date or self.outlook.status_period
        if plan.status_date and not has_status and any(task.actual_start for task in plan.tasks):
            actuals = list(map(actual_days, plan.tasks))
            day = max(plan.status_date, *(last + DAY if last else first or date.min for first, last in actuals))
            plan.findings.warn(plan.file, f"its progress is up to {day}; to plan from there, give --status-date {day}")
        defaults: dict[str, Any] = {"start_date": plan.start} if plan.start else {}
        defaults |= {"out_of_sequence": "retain"} if plan.retained_logic else {}
        return SourceTables(tables, defaults, {"horizon": f"{self._stand_in_days()} days", "discount_rate": 0})

    def _days(self, hours: float, calendar: WorkCalendar) -> float:
        """A period of a week has no weekend to take off, so five days of work fill all of it."""
        return calendar.days(hours) * (calendar.stretch if self.has_long_periods else 1)

    def _own_columns(self) -> dict[str, list[Cell]]:
        tasks = self.plan.tasks
        columns: dict[str, list[Cell]] = {
            "id": [task.id for task in tasks],
            "duration (days)": [self._days(task.hours, task.calendar) for task in tasks],
            "cost": [task.cost for task in tasks],
            "name": [task.name for task in tasks],
            "calendar": [self.names.get(task.calendar, "") for task in tasks],
        }
        for group in dict.fromkeys(group for task in tasks for group in task.groups):
            columns[group] = [task.groups.get(group, "") for task in tasks]
        columns["start"], columns["finish"] = _date_columns(self.planned)
        columns["earliest_start"], columns["deadline"] = _date_columns(self.windows)
        columns["actual_start"], columns["actual_finish"] = _date_columns(map(actual_days, tasks))
        columns["remaining_duration"] = [
            f"{self._days(task.remaining_hours, task.calendar):.9f} days"
            if task.remaining_hours is not None and (task.actual_start or task.actual_finish)
            else ""
            for task in tasks
        ]
        columns["percent_complete"] = [f"{100 * task.done:.10f}%" if task.done else "" for task in tasks]
        return columns

    def _links(self, ids: dict[Task, str]) -> Table:
        rows = [
            (row, ids[before], ids[after], kind, self._days(hours, on), self.names.get(on, "") if hours else "")
            for row, before, after, kind, hours, on in self.plan.links
        ]
        return self._table("precedences", ("predecessor", "successor", "type", "lag (days)", "lag_calendar"), rows)

    def _capacities(self) -> Table:
        rows = []
        for resource in self.resources:
            earlier = [day for day in resource.limits if self.start is None or day <= self.start]
            steps = {"": resource.limits[max(earlier)]} if earlier else {}
            steps |= {str(day): limit for day, limit in sorted(resource.limits.items()) if day not in earlier}
            if not any(steps.values()):
                kind = "materials" if resource.is_material else "resources"
                self.plan.remark(f"the file gives no limit for these {kind}", resource.name)
            elif not resource.is_material:
                rows += [(resource.row, resource.name, day, units, "") for day, units in steps.items()]
            elif self._is_real_limit(resource):
                hours = max(task.calendar.day_hours / self._share_worked(task) for task in self.users[resource])
                rows += [(resource.row, resource.name, day, rate * hours, "day") for day, rate in steps.items()]
        return self._table("resources", ("resource", "from_date", "capacity", "per"), rows)

    def _share_worked(self, task: Task) -> float:
        return task.calendar.stretch if self.has_long_periods else 1

    def _is_real_limit(self, material: Resource) -> bool:
        """Primavera gives every material a limit, which planners seldom fill in and it does not enforce."""
        most = max(material.limits.values())
        if most == 1 or any(task.use[material] > most * task.hours * (1 + 1e-6) > 0 for task in self.users[material]):
            self.plan.remark(
                "the limit is ignored, being the default of 1 an hour or below one activity's own need (set a real one "
                "in Primavera, or give all limits in a resources.csv), for the materials",
                material.name,
            )
            return False
        return True

    def _calendars(self, start: date) -> Table:
        rows: list[tuple[int, str, str, str, str]] = []
        for calendar, name in self.names.items():
            row = next((task.row for task in self.plan.tasks if task.calendar is calendar), 1)
            if self.has_long_periods and not any(calendar.week):
                cause = f"the calendar {quoted(name)} has no usual week, so it needs periods of a day or less"
                raise InputError.at(self.plan.file, cause, row)
            rows.append((row, name, "", "", ""))
            if not self.has_long_periods:
                rows += [(row, name, *weekly) for weekly in calendar.weekdays_off(start)]
            for first, last in calendar.holidays(start):
                if (last - first).days + 1 >= self.outlook.calendar.period_days or not self.has_long_periods:
                    rows.append((row, name, str(first), str(last), ""))
                else:
                    self.plan.remark("holidays shorter than a period are worked, in the calendars", name)
        return self._table("calendars", ("calendar", "from_date", "to_date", "weekdays"), rows)

    def _stand_in_days(self) -> int:
        """Room for the file's own dates, and for its tasks one after another after the last earliest start."""
        plan, outlook, start = self.plan, self.outlook, self.start or date.max
        status = (outlook.status_period or 1) - 1
        status = max(math.ceil(status * outlook.calendar.period_days), ((outlook.status_date or start) - start).days)
        waiting = max(((first - start).days - status for first, _ in self.windows if first), default=0)
        lengths = [(task.hours, task.calendar) for task in plan.tasks] + [link[-2:] for link in plan.links]
        in_series = sum(
            (calendar.days(hours) + 1) * calendar.stretch + 7 - 7 / calendar.stretch
            for hours, calendar in lengths
            if hours > 0
        )
        ahead = max(waiting, 0) + max(in_series, 1)
        for calendar in self.names:
            for first, last in calendar.holidays(start):
                ahead += (last - first).days + 1 if (first - start).days <= status + ahead else 0
        own = max(((last - start).days + 7 for _, last in self.planned if last), default=0)
        period = outlook.calendar.period_days
        rounding = period * (len(plan.tasks) + 1) if self.has_long_periods else 0
        return math.ceil(max(status + min(ahead + rounding, _LONGEST_STAND_IN_DAYS), own + period - 1))

    def _table(self, role: str, headers: tuple[str, ...], rows: Iterable[tuple[Any, ...]]) -> Table:
        numbers, *columns = [*zip(*rows, strict=True)] or [()] * (len(headers) + 1)
        fields = recognise(self.plan.file, role, list(headers), {}, None)
        return Table(self.plan.file, role, list(headers), list(columns), numbers, fields)


def _date_columns(pairs: Iterable[tuple[date | None, date | None]]) -> tuple[list[Cell], list[Cell]]:
    days = list(pairs)
    return [str(first or "") for first, _ in days], [str(last or "") for _, last in days]
