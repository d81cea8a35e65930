"""MS Project's tasks and links."""

from datetime import datetime
from itertools import pairwise, product

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.scenario_keys import Format
from storage.readers.cells.vocabulary import key
from storage.readers.files.xml_tree import Element
from storage.readers.findings import Findings, quoted
from storage.readers.formats.ms_project_calendars import Calendars
from storage.readers.formats.ms_project_resources import add_assignments
from storage.readers.formats.ms_project_values import CENTS, field_value, hours
from storage.readers.formats.scheduler_plan import NOT_BEFORE, Constraint, Link, SchedulerPlan, Task
from storage.readers.formats.work_calendar import ROUND_THE_CLOCK, WorkCalendar, moment

_HOW_TO_ADD_VALUES = "give tasks a custom number field named value or revenue"

_ID_FIELDS = ("dtsid", "epsid", "taskid", "id")
_LINK_TYPES = {"0": "FF", "1": "FS", "2": "SF", "3": "SS"}
_AS_LATE_AS_POSSIBLE, _FIXED_DURATION = "1", "1"
_CONSTRAINTS = {
    "2": Constraint("Must Start On", on_start=True, not_before=True, not_after=True),
    "3": Constraint("Must Finish On", on_start=False, not_before=True, not_after=True),
    "4": Constraint("Start No Earlier Than", on_start=True, not_before=True, not_after=False),
    "5": Constraint("Start No Later Than", on_start=True, not_before=False, not_after=True),
    "6": Constraint("Finish No Earlier Than", on_start=False, not_before=True, not_after=False),
    "7": Constraint("Finish No Later Than", on_start=False, not_before=False, not_after=True),
}
_DEADLINE = _CONSTRAINTS["7"]
# Duration formats. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12, 20) for estimate in (0, 32)}
_PERCENT = {"19", "20", "51", "52"}


def read_ms_project(project: Element, options: Format, findings: Findings) -> SchedulerPlan:
    reader = _Reader(project, SchedulerPlan(project.file, findings, _HOW_TO_ADD_VALUES), options.hours_per_day)
    reader.read_tasks()
    reader.read_summary_costs()
    reader.read_resources()
    reader.read_links()
    return reader.plan


def _moment(element: Element, tag: str, at_end: bool = False) -> datetime | None:
    return moment(element[tag], element.file, element.row, at_end)


def _level(element: Element) -> float:
    return element.number("OutlineLevel", element["OutlineNumber"].count(".") + (element["OutlineNumber"] != "0"))


def _is_work(element: Element) -> bool:
    is_inactive = element["Active"] and not element.is_set("Active")
    return not (is_inactive or element["UID"] == "0" or element.is_set("Summary") or element.is_set("ExternalTask"))


class _Reader:
    def __init__(self, project: Element, plan: SchedulerPlan, hours_per_day: float | None) -> None:
        self.project, self.plan = project, plan
        self.calendars = Calendars(project, plan, hours_per_day)
        self.elements = [element for element in project.all("Tasks", "Task") if not element.is_set("IsNull")]
        if all(element["ID"].isdecimal() for element in self.elements):
            self.elements.sort(key=lambda element: element.number("ID"))
        self.tasks: dict[str, Task] = {}
        self.members: dict[str, list[Task]] = {}
        """The tasks that each UID stands for: itself, those under a summary, or none if it is left out."""
        self.fields = {entry["FieldID"]: entry for entry in project.all("ExtendedAttributes", "ExtendedAttribute")}
        status = _moment(project, "StatusDate")
        plan.status_date = self.calendars.get("").first_day(status) if status else None

    def read_tasks(self) -> None:
        """The outline decides what is a summary. Files from other programs often leave the flag unset."""
        parents = {id(above) for above, below in pairwise(self.elements) if _level(below) > _level(above)}
        summaries: list[Element] = []
        ids = self._real_ids([each for each in self.elements if id(each) not in parents and _is_work(each)])
        for element in self.elements:
            uid, level = element["UID"], _level(element)
            if uid in self.members:
                raise InputError.at(element.file, f"UID {quoted(uid)} is repeated", element.row)
            self.members[uid] = []
            summaries = [summary for summary in summaries if _level(summary) < level]
            if element["Active"] and not element.is_set("Active"):
                self.plan.remark("inactive tasks are left out with their links", element["Name"])
            elif element.is_set("ExternalTask"):
                self.plan.remark("tasks of other projects are left out with their links", element["Name"])
            elif id(element) in parents or (level == 0 and (uid == "0" or element.is_set("Summary"))):
                summaries.append(element)
            elif element.is_set("Summary") and not element.is_set("IsSubproject"):
                self.plan.remark("summaries with no task under them are left out with their links", element["Name"])
            else:
                task = self.tasks[uid] = self._task(element, ids.get(uid))
                for owner in (*summaries, element):
                    self.members[owner["UID"]].append(task)
                    self._constrain(task, owner, owner is element)
                if summaries and _level(summaries[-1]) > 0:
                    task.groups["summary task"] = summaries[-1]["Name"]
        self.plan.tasks = list(self.tasks.values())
        start = _moment(self.project, "StartDate")
        self.plan.begin(dict.fromkeys(self.plan.tasks, start) if start else {})

    def _real_ids(self, work: list[Element]) -> dict[str, str]:
        """By UID. The format's ids are numbers, so Datamine's scheduler keeps its own in a text field."""
        for title, (field, definition) in product(_ID_FIELDS, self.fields.items()):
            if key(definition["Alias"]) == title:
                ids = {
                    element["UID"]: entry["Value"]
                    for element in work
                    for entry in element.all("ExtendedAttribute")
                    if entry["FieldID"] == field and entry["Value"]
                }
                if len(set(ids.values())) == len(work):
                    return ids
                if ids:
                    cause = "does not tell every task apart, so the ids are the tasks' numbers"
                    self.plan.findings.warn(self.plan.file, f"the field {quoted(definition['Alias'])} {cause}")
        return {}

    def _task(self, element: Element, real_id: str | None) -> Task:
        is_elapsed = element["DurationFormat"] in _ELAPSED
        calendar = ROUND_THE_CLOCK if is_elapsed else self.calendars.get(element["CalendarUID"])
        task = Task(element.row, real_id or element["ID"] or element["UID"], element["Name"], 0.0, calendar)
        task.cost = element.number("Cost", element.number("FixedCost")) / CENTS
        task.start = _moment(element, "Start") or _moment(element, "ManualStart")
        task.finish = _moment(element, "Finish", True) or _moment(element, "ManualFinish", True)
        task.actual_start, task.actual_finish = _moment(element, "ActualStart"), _moment(element, "ActualFinish", True)
        if given := next((tag for tag in ("Duration", "ManualDuration") if element[tag]), None):
            task.hours = hours(element, given, calendar.day_hours)
        elif task.start and task.finish:
            task.hours = calendar.hours_between(task.start, task.finish)
        elif not element.is_set("Milestone"):
            self.plan.remark("these tasks have neither a duration nor dates, and are read as milestones", task.id)
        if element["RemainingDuration"]:
            task.remaining_hours = hours(element, "RemainingDuration", calendar.day_hours)
        for entry in element.all("ExtendedAttribute"):
            if definition := self.fields.get(entry["FieldID"]):
                title = definition["Alias"] or definition["FieldName"] or entry["FieldID"]
                if key(title) == "activityid":
                    task.id = entry["Value"]
                else:
                    title += f" ({definition['FieldName'] or entry['FieldID']})" * (title in task.fields)
                    task.fields[title] = field_value(definition, entry["Value"])
        return task

    def _constrain(self, task: Task, owner: Element, is_own: bool) -> None:
        constraint = _CONSTRAINTS.get(owner["ConstraintType"])
        if is_own and owner.is_set("Manual") and task.start:
            task.constraints.append((NOT_BEFORE, task.start))
            self.plan.remark("manually scheduled tasks start no earlier than they do in the file", task.id)
        if constraint and (when := _moment(owner, "ConstraintDate", not constraint.on_start)):
            # Of a summary's date, only "nothing starts before" and "nothing finishes after" hold for each task.
            shared = NOT_BEFORE if constraint.on_start else _DEADLINE
            if is_own or (constraint.not_before if constraint.on_start else constraint.not_after):
                task.constraints.append((constraint if is_own else shared, when))
            else:
                self.plan.remark(f"{constraint.name} is ignored on the summary tasks", owner["Name"])
        elif owner["ConstraintType"] == _AS_LATE_AS_POSSIBLE:
            self.plan.remark("As Late As Possible is ignored, since the NPV decides when work is done", task.id)
        if deadline := _moment(owner, "Deadline", True):
            task.constraints.append((_DEADLINE, deadline))

    def read_summary_costs(self) -> None:
        """A summary's fixed cost and its own assignments are in none of its tasks' costs."""
        own = {each["UID"]: each.number("FixedCost") for each in self.elements if each["UID"] not in self.tasks}
        for assignment in self.project.all("Assignments", "Assignment"):
            if assignment["TaskUID"] in own:
                own[assignment["TaskUID"]] += assignment.number("Cost")
        for element in self.elements:
            if (cost := own.get(element["UID"], 0) / CENTS) and (tasks := self.members[element["UID"]]):
                days = sum(task.days for task in tasks)
                for task in tasks:
                    task.cost += cost * (task.days / days if days else 1 / len(tasks))
                self.plan.remark("a summary's own cost is shared among its tasks by duration, for", element["Name"])

    def read_resources(self) -> None:
        followed = add_assignments(self.project, self.tasks, self.calendars, self.plan)
        for element in self.elements:
            task = self.tasks.get(element["UID"])
            if task and task in followed and task.hours and task.calendar is not ROUND_THE_CLOCK:
                has_own = element["CalendarUID"] in self.calendars
                if not (has_own and element.is_set("IgnoreResourceCalendar")):
                    self.plan.follow_resources(task, followed[task], not has_own and element["Type"] != _FIXED_DURATION)

    def read_links(self) -> None:
        for element in self.elements:
            for link in element.all("PredecessorLink"):
                if cause := self._add_link(link, link["PredecessorUID"], element):
                    self.plan.findings.fault(link.file, cause, link.row)

    def _add_link(self, link: Element, before: str, after: Element) -> str | None:
        """A summary's link passes to each task under it, where that means the same. Returns why it cannot be added."""
        kind = _LINK_TYPES.get(link["Type"] or "1")
        if link.is_set("CrossProject"):
            self.plan.remark("links to other projects are left out, at", after["Name"])
            return None
        if before not in self.members:
            return f"unknown activity: no task has the UID {quoted(before)}"
        if kind is None:
            return f"unknown link type {quoted(link['Type'])}"
        lag, is_share = link.number("LinkLag"), link["LagFormat"] in _PERCENT
        firsts, seconds = self.members[before], self.members[after["UID"]]
        if (len(firsts) > 1 and (kind[0] == "S" or (is_share and lag))) or (len(seconds) > 1 and kind[1] == "F"):
            return f"this {kind} link of a summary task is not modelled; link the tasks under it instead"
        limits.LINKS.check(link.file, len(self.plan.links) + len(firsts) * len(seconds))
        calendar = self._lag_calendar(link, after) if lag else ROUND_THE_CLOCK
        for first, second in product(firsts, seconds):
            length = first.hours * lag / 100 if is_share else lag / 600  # from tenths of a minute
            self.plan.links.append(Link(link.row, first, second, kind, length, calendar))
        return None

    def _lag_calendar(self, link: Element, successor: Element) -> WorkCalendar:
        """The successor's task calendar, or else the project's."""
        return ROUND_THE_CLOCK if link["LagFormat"] in _ELAPSED else self.calendars.get(successor["CalendarUID"])
