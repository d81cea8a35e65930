"""What Primavera's and MS Project's files have in common: tasks with costs and calendars, and no revenue."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from storage.readers.cells.table import Cell
from storage.readers.cells.vocabulary import key
from storage.readers.findings import Findings
from storage.readers.formats.work_calendar import WorkCalendar
from storage.scenario import ROUNDING


@dataclass(eq=False)
class Resource:
    row: int
    name: str
    is_material: bool = False
    """A material is used in amounts. Anything else is held, in units such as people."""
    limits: dict[date, float] = field(default_factory=dict)
    """From each date on: units or, for a material, an amount per hour of work."""


class Constraint(NamedTuple):
    name: str
    """As the scheduler calls it."""
    on_start: bool
    not_before: bool
    not_after: bool


NOT_BEFORE = Constraint("earliest start", on_start=True, not_before=True, not_after=False)


@dataclass(eq=False)
class Task:
    row: int
    id: str
    name: str
    hours: float
    calendar: WorkCalendar
    cost: float = 0.0
    start: datetime | None = None
    finish: datetime | None = None
    actual_start: datetime | None = None
    actual_finish: datetime | None = None
    remaining_hours: float | None = None
    done: float | None = None
    """Of work under way: the share that is done, where the file measures it otherwise than by time."""
    constraints: list[tuple[Constraint, datetime]] = field(default_factory=list)
    use: dict[Resource, float] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    """Its `project` and `summary task`."""
    fields: dict[str, Cell] = field(default_factory=dict)
    """The user's own, by title."""

    @property
    def days(self) -> float:
        return self.calendar.days(self.hours)

    @property
    def whole_days(self) -> int:
        return max(1, math.ceil(self.days - ROUNDING)) if self.hours > 0 else 0

    def assign(self, resource: Resource, amount: float) -> None:
        self.use[resource] = self.use.get(resource, 0.0) + amount


class Link(NamedTuple):
    row: int
    predecessor: Task
    successor: Task
    type: str
    hours: float
    calendar: WorkCalendar
    """On which the lag's hours are counted."""


@dataclass
class SchedulerPlan:
    file: str
    findings: Findings
    how_to_add_values: str
    start: date | None = None
    status_date: date | None = None
    retained_logic: bool = False
    tasks: list[Task] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Each becomes one warning, with the names that it concerns."""

    def remark(self, what: str, name: str) -> None:
        self.remarks[what].append(name)

    def begin(self, project_starts: dict[Task, datetime]) -> None:
        """Period 1 is the first day of any project or task. The other tasks still wait for their own project."""
        own = {task: start for task in self.tasks if (start := task.actual_start or task.start)}
        self.start = min((start.date() for start in (*project_starts.values(), *own.values())), default=None)
        for task, start in project_starts.items():
            if start.date() != self.start and not task.actual_start and own.get(task, start) >= start:
                task.constraints.append((NOT_BEFORE, start))

    def follow_resources(self, task: Task, calendars: list[WorkCalendar], may_change: bool) -> None:
        """A task that works when its resources do takes their calendar, if they have but one."""
        if all(map(task.calendar.same_as, calendars)):
            return
        if may_change and all(map(calendars[0].same_as, calendars)):
            task.calendar = calendars[0]
        else:
            start, finish = task.actual_start or task.start, task.actual_finish or task.finish
            if start and finish and task.hours and (hours := task.calendar.hours_between(start, finish)):
                task.use |= {held: use * task.hours / hours for held, use in task.use.items() if not held.is_material}
                task.hours = hours
            cause = "these tasks' resources work other hours, so each lasts as in the file, wherever it is moved"
            self.remark(cause, task.id)


def distinct(names: Iterable[str], taken: Iterable[str] = (), mark: str = "") -> list[str]:
    """Names that differ in more than case and spacing. One that is taken gets the `mark`, or a number, after it."""
    seen, result = set(map(key, taken)), []
    for name in names:
        free, count = f"{name} ({mark})" if mark and key(name) in seen else name, 1
        while key(free) in seen:
            count += 1
            free = f"{name} #{count}"
        seen.add(key(free))
        result.append(free)
    return result
