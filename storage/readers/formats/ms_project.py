"""Microsoft Project's XML."""

import re
from datetime import date, timedelta
from itertools import product
from pathlib import Path

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell
from storage.readers.cells.vocabulary import key
from storage.readers.files.xml_tree import Element, read_xml
from storage.readers.findings import Findings, quoted
from storage.readers.formats.scheduler_plan import Constraint, SchedulerPlan, Task

_HOW_TO_ADD_VALUES = "give tasks a custom number field named value or revenue"

_LINK_TYPES = {"0": "FF", "1": "FS", "2": "SF", "3": "SS"}
_CONSTRAINTS: dict[str, Constraint] = {"4": "earliest_start", "7": "deadline"}
_OTHER_CONSTRAINTS = {
    "1": "As Late As Possible",
    "2": "Must Start On",
    "3": "Must Finish On",
    "5": "Start No Later Than",
    "6": "Finish No Earlier Than",
}
# Duration formats. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12) for estimate in (0, 32)}
_PERCENT = {"19", "20", "51", "52"}
_DURATION = re.compile(r"(-?)P(?:(\d{1,9})D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
_MATERIAL, _WORK = "0", "1"
_CENTS = 100
"""Money is stored in hundredths."""


def read_ms_project(path: Path, encoding: str | None, hours_per_day: float | None, findings: Findings) -> SchedulerPlan:
    project = read_xml(path, encoding, findings)
    if project.tag != "Project":
        raise InputError.at(path.name, f"not an MS Project XML file: its root is {quoted(project.tag)}, not Project")
    reader = _Reader(project, SchedulerPlan(path.name, findings, _HOW_TO_ADD_VALUES), hours_per_day)
    reader.read_tasks()
    reader.read_links()
    reader.read_resources()
    return reader.plan


class _Reader:
    def __init__(self, project: Element, plan: SchedulerPlan, hours_per_day: float | None) -> None:
        self.project, self.plan = project, plan
        self.minutes_per_day = 60 * hours_per_day if hours_per_day else project.number("MinutesPerDay", 480)
        if self.minutes_per_day < 1:
            raise InputError.at(plan.file, "MinutesPerDay should be at least 1")
        self.elements = [element for element in project.all("Tasks", "Task") if not element.is_set("IsNull")]
        self.tasks: dict[str, Task] = {}
        self.members: dict[str, list[Task]] = {}
        """The tasks that each UID stands for: itself, those under a summary, or none if it is inactive."""
        self.fields = {entry["FieldID"]: entry for entry in project.all("ExtendedAttributes", "ExtendedAttribute")}
        if project["StartDate"]:
            plan.defaults["start_date"] = project["StartDate"]
        hours = self.minutes_per_day / 60
        cause = f"calendars are not modelled: {hours:g} hours of work are a day, and every day is worked"
        plan.findings.warn(plan.file, cause)

    def read_tasks(self) -> None:
        summaries: list[tuple[float, Element]] = []
        for element in self.elements:
            uid, level = element["UID"], element.number("OutlineLevel", 1)
            if uid in self.members:
                raise InputError.at(element.file, f"UID {quoted(uid)} is repeated", element.row)
            self.members[uid] = []
            summaries = [(above, summary) for above, summary in summaries if above < level]
            if element["Active"] and not element.is_set("Active"):
                self.plan.leave_out("inactive tasks are left out with their links", element["Name"])
            elif element.is_set("Summary") or level == 0:
                summaries.append((level, element))
            else:
                task = self.tasks[uid] = self._task(element)
                for owner in (*(summary for _, summary in summaries), element):
                    self.members[owner["UID"]].append(task)
                    self._constrain(task, owner)
                if summaries and summaries[-1][0] > 0:
                    task.cells.setdefault("summary task", summaries[-1][1]["Name"])
        self.plan.tasks = list(self.tasks.values())

    def _task(self, element: Element) -> Task:
        task = Task(element.row, element["ID"] or element["UID"], self._days(element, "Duration"))
        task.cells |= {"name": element["Name"], "cost": element.number("Cost", element.number("FixedCost")) / _CENTS}
        task.cells |= {"start": element["Start"], "finish": element["Finish"]}
        if element["ActualStart"] or element["ActualFinish"]:
            task.cells |= {"actual_start": element["ActualStart"], "actual_finish": element["ActualFinish"]}
            if element["RemainingDuration"]:
                task.cells["remaining_duration"] = f"{self._days(element, 'RemainingDuration'):.9f} days"
        for entry in element.all("ExtendedAttribute"):
            if definition := self.fields.get(entry["FieldID"]):
                title = definition["Alias"] or definition["FieldName"] or entry["FieldID"]
                if key(title) == "activityid":
                    task.id = entry["Value"]
                else:
                    task.cells[title] = _field_value(definition["FieldName"], entry["Value"])
        return task

    def _days(self, element: Element, tag: str) -> float:
        if not element[tag] and element.is_set("Milestone"):
            return 0.0
        match = _DURATION.fullmatch(element[tag])
        try:
            days, hours, minutes, seconds = (float(part or 0) for part in (match.groups()[1:] if match else ()))
        except ValueError:
            cause = f"{tag} is {quoted(element[tag])}, but should be like PT8H0M0S"
            raise InputError.at(element.file, cause, element.row) from None
        length = days + (60 * hours + minutes + seconds / 60) / self._minutes_in_day(element["DurationFormat"])
        return -length if element[tag].startswith("-") else length

    def _minutes_in_day(self, duration_format: str) -> float:
        return 1440 if duration_format in _ELAPSED else self.minutes_per_day

    def _constrain(self, task: Task, owner: Element) -> None:
        kind = owner["ConstraintType"]
        if kind in _CONSTRAINTS and owner["ConstraintDate"]:
            task.constrain(_CONSTRAINTS[kind], owner["ConstraintDate"])
        elif kind in _OTHER_CONSTRAINTS:
            self.plan.leave_out(f"the constraint {_OTHER_CONSTRAINTS[kind]} is not modelled and is ignored", task.id)
        if owner["Deadline"]:
            task.constrain("deadline", owner["Deadline"])

    def read_links(self) -> None:
        for element in self.elements:
            for link in element.all("PredecessorLink"):
                if cause := self._add_link(link, link["PredecessorUID"], element["UID"]):
                    self.plan.findings.fault(link.file, cause, link.row)

    def _add_link(self, link: Element, before: str, after: str) -> str | None:
        """A summary's link passes to each task under it, where that means the same. Returns why it cannot be added."""
        kind = _LINK_TYPES.get(link["Type"] or "1")
        if link.is_set("CrossProject"):
            self.plan.leave_out("links to other projects are left out", f"row {link.row}")
            return None
        if before not in self.members:
            return f"unknown activity: no task has the UID {quoted(before)}"
        if kind is None:
            return f"unknown link type {quoted(link['Type'])}"
        is_share = link["LagFormat"] in _PERCENT
        firsts, seconds = self.members[before], self.members[after]
        if (len(firsts) > 1 and (kind[0] == "S" or is_share)) or (len(seconds) > 1 and kind[1] == "F"):
            return f"this {kind} link of a summary task is not modelled; link the tasks under it instead"
        tenths_of_minutes = link.number("LinkLag")
        lag: Cell = tenths_of_minutes / 10 / self._minutes_in_day(link["LagFormat"])
        if is_share:
            lag = f"{link.number('LinkLag'):.6f}%"
        limits.LINKS.check(link.file, len(self.plan.links) + len(firsts) * len(seconds))
        self.plan.links += [(link.row, first.id, second.id, kind, lag) for first, second in product(firsts, seconds)]
        return None

    def read_resources(self) -> None:
        resources = {entry["UID"]: entry for entry in self.project.all("Resources", "Resource") if entry["Name"]}
        used: dict[str, Element] = {}
        for assignment in self.project.all("Assignments", "Assignment"):
            task, resource = self.tasks.get(assignment["TaskUID"]), resources.get(assignment["ResourceUID"])
            if resource is None or resource.is_set("IsCostResource") or resource["Type"] not in ("", _WORK, _MATERIAL):
                continue
            if task is None:
                self.plan.leave_out("assignments to summary or inactive tasks are left out", resource["Name"])
            elif resource["Type"] == _MATERIAL:
                task.add(f"{resource['Name']} (total)", assignment.number("Units", 1))
                self.plan.leave_out("the file gives no limit for these materials", resource["Name"])
            else:
                task.add(resource["Name"], assignment.number("Units", 1))
                used[resource["UID"]] = resource
        for resource in (entry for uid, entry in resources.items() if uid in used):
            steps = _availability(resource)
            self.plan.capacities += [(resource.row, resource["Name"], day, units) for day, units in steps.items()]


def _availability(resource: Element) -> dict[str, float]:
    """The units from each date on. Between its periods a resource is not available."""
    periods = resource.all("AvailabilityPeriods", "AvailabilityPeriod")
    if not periods:
        return {"": resource.number("MaxUnits", 1)}
    steps = {}
    for period in periods:
        if last := period["AvailableTo"][:10]:
            try:
                steps[str(date.fromisoformat(last) + timedelta(days=1))] = 0.0
            except (ValueError, OverflowError):
                raise InputError.at(period.file, f"AvailableTo {quoted(last)} is not a date", period.row) from None
    return steps | {period["AvailableFrom"][:10]: period.number("AvailableUnits") for period in periods}


def _field_value(field_name: str, text: str) -> Cell:
    """XML numbers have a decimal point whatever the locale; text fields are as the user typed them."""
    number = readings(text)[0]
    if number is None or field_name.startswith(("Text", "Texto", "Texte")):
        return text
    return number / _CENTS if key(field_name).startswith(("cost", "cout", "cust")) else number
