"""Primavera P6's `.xer`: a dump of its database tables, tab-delimited."""

from collections import defaultdict
from pathlib import Path

from storage.errors import InputError
from storage.readers.files.number_lines import number
from storage.readers.files.text import read_text
from storage.readers.findings import Findings, quoted
from storage.readers.formats.scheduler_plan import Constraint, SchedulerPlan, Task

_HOW_TO_ADD_VALUES = "give activities a numeric user-defined field titled value or revenue"

_NOT_WORK = ("TT_LOE", "TT_WBS")
_CONSTRAINTS: dict[str, Constraint] = {"CS_MSOA": "earliest_start", "CS_MEOB": "deadline"}
_DEFAULT_HOURS_PER_DAY = 8.0


class Record:
    def __init__(self, file: str, row: int, cells: dict[str, str]) -> None:
        self.file, self.row, self._cells = file, row, cells

    def __getitem__(self, name: str) -> str:
        if name not in self._cells:
            raise InputError.at(self.file, f"this table has no {name} column", self.row)
        return self._cells[name]

    def get(self, name: str) -> str:
        return self._cells.get(name, "")

    def number(self, name: str) -> float:
        """P6 writes its user's decimal mark, and never groups thousands."""
        return number(self.get(name).replace(",", ".") or "0", self.file, self.row)


Tables = dict[str, list[Record]]


def read_primavera(path: Path, encoding: str | None, hours_per_day: float | None, findings: Findings) -> SchedulerPlan:
    tables = _tables(read_text(path, findings, encoding), path.name)
    plan = SchedulerPlan(path.name, findings, _HOW_TO_ADD_VALUES)
    if len({record.get("proj_id") for record in tables["TASK"]}) > 1:
        findings.warn(path.name, "holds several projects, which are read as one")
    if starts := [project.get("plan_start_date") for project in tables["PROJECT"] if project.get("plan_start_date")]:
        plan.defaults["start_date"] = min(starts)
    calendars = {record["clndr_id"]: record.number("day_hr_cnt") for record in tables["CALENDAR"]}
    hours: dict[str, float] = {}
    tasks: dict[str, Task] = {}
    for record in tables["TASK"]:
        if record.get("task_type") in _NOT_WORK:
            plan.leave_out("level-of-effort and WBS activities are left out with their links", record["task_code"])
            continue
        if record["task_id"] in tasks:
            raise InputError.at(path.name, f"task_id {quoted(record['task_id'])} is repeated", record.row)
        day = hours[record["task_id"]] = (
            hours_per_day or calendars.get(record.get("clndr_id")) or _DEFAULT_HOURS_PER_DAY
        )
        tasks[record["task_id"]] = _task(record, day, plan)
    plan.tasks = list(tasks.values())
    lengths = " or ".join(f"{day:g}" for day in sorted(set(hours.values())))
    findings.warn(path.name, f"calendars are not modelled: {lengths} hours of work are a day, and every day is worked")
    _add_links(tables, tasks, hours, plan)
    _add_resources(tables, tasks, hours, plan)
    _add_fields(tables, tasks)
    return plan


def _tables(text: str, file: str) -> Tables:
    if not text.lstrip().startswith("ERMHDR"):
        raise InputError.at(file, "not a Primavera file: it does not begin with ERMHDR", 1)
    tables: Tables = defaultdict(list)
    name, headers = "", list[str]()
    for row, line in enumerate(text.split("\n"), 1):
        mark, *cells = (cell.strip() for cell in line.split("\t"))
        if mark == "%T":
            name, headers = "".join(cells), []
        elif mark == "%F":
            headers = cells
        elif mark == "%R":
            if any(cells[len(headers) :]):
                raise InputError.at(file, f"has more cells than table {quoted(name)} has columns", row)
            cells += [""] * (len(headers) - len(cells))
            tables[name].append(Record(file, row, dict(zip(headers, cells, strict=False))))
        elif mark == "%E":
            return tables
        elif mark and name in ("TASK", "TASKPRED", "TASKRSRC", "RSRCRATE", "PROJCOST"):
            raise InputError.at(file, f"a row of table {name} should begin with %R", row)
    raise InputError.at(file, "does not end with %E; is it half copied?")


def _task(record: Record, hours_per_day: float, plan: SchedulerPlan) -> Task:
    days = record.number("target_drtn_hr_cnt") / hours_per_day if record["target_drtn_hr_cnt"] else 0.0
    task = Task(record.row, record["task_code"], days, {"name": record.get("task_name").replace('""', '"')})
    for suffix in ("", "2"):
        kind, day = record.get(f"cstr_type{suffix}"), record.get(f"cstr_date{suffix}")
        if kind in _CONSTRAINTS and day:
            task.constrain(_CONSTRAINTS[kind], day)
        elif kind:
            plan.leave_out(f"the constraint {kind} is not modelled and is ignored", task.id)
    if record.get("act_start_date") or record.get("act_end_date"):
        task.cells |= {"actual_start": record.get("act_start_date"), "actual_finish": record.get("act_end_date")}
        if record.get("remain_drtn_hr_cnt"):
            task.cells["remaining_duration"] = f"{record.number('remain_drtn_hr_cnt') / hours_per_day:.9f} days"
    task.cells |= {"start": record.get("target_start_date"), "finish": record.get("target_end_date")}
    return task


def _add_links(tables: Tables, tasks: dict[str, Task], hours: dict[str, float], plan: SchedulerPlan) -> None:
    in_file = {record["task_id"] for record in tables["TASK"]}
    for record in tables["TASKPRED"]:
        before, after = record["pred_task_id"], record["task_id"]
        if before in tasks and after in tasks:
            # P6's default is to count a lag on the predecessor's calendar.
            lag = record.number("lag_hr_cnt") / hours[before]
            plan.links.append((record.row, tasks[before].id, tasks[after].id, record["pred_type"], lag))
        elif missing := {before, after} - in_file:
            if record.get("proj_id") == record.get("pred_proj_id"):
                plan.findings.fault(plan.file, f"unknown activity: no task_id {quoted(min(missing))}", record.row)
            else:
                plan.leave_out("links to projects that are not in the file are left out", f"row {record.row}")


def _add_resources(tables: Tables, tasks: dict[str, Task], hours: dict[str, float], plan: SchedulerPlan) -> None:
    """Use and limits are both per hour of work, which for labour and equipment is a head count."""
    names = {record["rsrc_id"]: record.get("rsrc_short_name") or record["rsrc_name"] for record in tables["RSRC"]}
    used = set()
    for record in tables["TASKRSRC"] + tables["PROJCOST"]:
        if (task := tasks.get(record["task_id"])) is None:
            continue
        task.add("cost", record.number("target_cost"))
        if name := names.get(record.get("rsrc_id")):
            worked = task.days * hours[record["task_id"]]
            total = record.number("target_qty")
            task.add(name, total / worked if total and worked else record.number("target_qty_per_hr"))
            used.add(name)
    limited = set()
    for record in sorted(tables["RSRCRATE"], key=lambda record: record.get("start_date")):
        if (name := names.get(record["rsrc_id"], "")) in used and record.get("max_qty_per_hr"):
            begins = record.get("start_date") if name in limited else ""
            plan.capacities.append((record.row, name, begins, record.number("max_qty_per_hr")))
            limited.add(name)
    for name in sorted(used - limited):
        plan.leave_out("the file gives no limit for these resources", name)


def _add_fields(tables: Tables, tasks: dict[str, Task]) -> None:
    """User-defined fields and activity codes."""
    titles = {
        record["udf_type_id"]: record["udf_type_label"]
        for record in tables["UDFTYPE"]
        if record.get("table_name") in ("TASK", "")
    }
    for record in tables["UDFVALUE"]:
        if (title := titles.get(record["udf_type_id"])) and (task := tasks.get(record["fk_id"])):
            is_number = bool(record.get("udf_number"))
            task.cells[title] = (
                record.number("udf_number") if is_number else record.get("udf_text") or record.get("udf_date")
            )
    kinds = {record["actv_code_type_id"]: record.get("actv_code_type") for record in tables["ACTVTYPE"]}
    codes = {record["actv_code_id"]: record.get("short_name") for record in tables["ACTVCODE"]}
    for record in tables["TASKACTV"]:
        if (title := kinds.get(record["actv_code_type_id"])) and (task := tasks.get(record["task_id"])):
            task.cells.setdefault(title, codes.get(record["actv_code_id"], ""))
