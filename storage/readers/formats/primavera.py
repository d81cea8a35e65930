"""Primavera P6's projects, activities and links."""

from dataclasses import replace
from datetime import datetime

from storage.errors import InputError
from storage.readers.cells.scenario_keys import Format
from storage.readers.findings import Findings, listed, quoted
from storage.readers.formats.primavera_calendars import Calendars
from storage.readers.formats.primavera_resources import add_assignments
from storage.readers.formats.scheduler_plan import Constraint, Link, SchedulerPlan, Task, distinct
from storage.readers.formats.work_calendar import DAY, ROUND_THE_CLOCK, days_between
from storage.readers.formats.xer_tables import Record, Tables

_HOW_TO_ADD_VALUES = "give activities a numeric user-defined field titled value or revenue"

_NOT_WORK = ("TT_LOE", "TT_WBS")
_CONSTRAINTS = {
    "CS_MSO": Constraint("Start On", on_start=True, not_before=True, not_after=True),
    "CS_MSOA": Constraint("Start On or After", on_start=True, not_before=True, not_after=False),
    "CS_MSOB": Constraint("Start On or Before", on_start=True, not_before=False, not_after=True),
    "CS_MANDSTART": Constraint("Mandatory Start", on_start=True, not_before=True, not_after=True),
    "CS_MEO": Constraint("Finish On", on_start=False, not_before=True, not_after=True),
    "CS_MEOA": Constraint("Finish On or After", on_start=False, not_before=True, not_after=False),
    "CS_MEOB": Constraint("Finish On or Before", on_start=False, not_before=False, not_after=True),
    "CS_MANDFIN": Constraint("Mandatory Finish", on_start=False, not_before=True, not_after=True),
}


def read_primavera(tables: Tables, file: str, options: Format, findings: Findings) -> SchedulerPlan:
    plan = SchedulerPlan(file, findings, _HOW_TO_ADD_VALUES)
    calendars = Calendars(tables, plan, options.hours_per_day)
    projects = _chosen_projects(tables, options.project, plan)
    records = [record for record in tables["TASK"] if record.get("proj_id") in projects]
    names = dict(zip(projects, distinct(_name(each) or name for name, each in projects.items()), strict=True))
    owners = {(record["task_code"], record.get("proj_id")) for record in records}
    is_prefixed = len({code for code, _ in owners}) < len(owners)
    if len(projects) > 1:
        prefix = ", with the project before each activity id" if is_prefixed else ""
        cause = f"its {len(projects)} projects, {listed(list(names.values()))}, are planned together{prefix}"
        findings.warn(file, f'{cause}; to plan one, set `project = "NAME"` under [format]')
    tasks: dict[str, Task] = {}
    starts = {}
    for record in records:
        owner = record.get("proj_id")
        name = f"{names[owner]}/{record['task_code']}" if is_prefixed else record["task_code"]
        if record.get("task_type") in _NOT_WORK:
            plan.remark("level-of-effort and WBS activities are left out with their links and costs", name)
            continue
        if record["task_id"] in tasks:
            raise InputError.at(file, f"task_id {quoted(record['task_id'])} is repeated", record.row)
        calendar = calendars.first_of(record.get("clndr_id"), projects[owner].get("clndr_id"))
        task = tasks[record["task_id"]] = Task(record.row, name, record.text("task_name"), 0, calendar)
        _add_times(task, record, projects[owner].moment("last_recalc_date"), plan)
        _add_constraints(task, record, plan)
        if len(projects) > 1:
            task.groups["project"] = names[owner]
        if start := projects[owner].moment("plan_start_date"):
            starts[task] = start
    plan.tasks = list(tasks.values())
    plan.begin(starts)
    updates = [when for project in projects.values() if (when := project.moment("last_recalc_date"))]
    if updates and plan.tasks:
        plan.status_date = plan.tasks[0].calendar.first_day(max(updates))
    scheduling = [record for record in tables["SCHEDOPTIONS"] if record.get("proj_id") in (*projects, "")]
    plan.retained_logic = any(record.get("sched_retained_logic") == "Y" for record in scheduling)
    add_assignments(tables, tasks, calendars, plan)
    _add_links(tables, tasks, projects, calendars, plan)
    _add_fields(tables, tasks)
    for record in records:
        work, data_date = tasks.get(record.get("task_id")), projects[record.get("proj_id")].moment("last_recalc_date")
        if work and data_date and work.actual_start and not work.actual_finish:
            _wait_to_resume(work, record, data_date, plan)
    return plan


def _name(project: Record) -> str:
    return project.text("proj_short_name")


def _chosen_projects(tables: Tables, wanted: str | None, plan: SchedulerPlan) -> dict[str, Record]:
    """By id. A file also carries baselines, and stubs of the projects that its own are linked to."""
    known = {record.get("proj_id"): record for record in tables["PROJECT"]}
    only = tables["PROJECT"][0] if len(known) == 1 else Record(plan.file, 1, {})
    owners = dict.fromkeys(record.get("proj_id") for record in tables["TASK"])
    projects = {owner: known.get(owner, only) for owner in owners}
    if wanted:
        if found := {owner: each for owner, each in projects.items() if _name(each).casefold() == wanted.casefold()}:
            return found
        names = listed([_name(project) for project in projects.values()], 20)
        raise InputError.at(plan.file, f"has no project {quoted(wanted)} with activities; there are {names}")
    own = {
        owner: project
        for owner, project in projects.items()
        if project.get("export_flag") != "N" and project.get("orig_proj_id") not in projects.keys() - {owner, ""}
    } or projects
    for owner in (owner for owner in projects if owner not in own):
        plan.remark("baselines, and projects that are only linked to, are left out", _name(projects[owner]))
    return own


def _add_times(task: Task, record: Record, data_date: datetime | None, plan: SchedulerPlan) -> None:
    """The duration is that at completion: what was worked, and what remains."""
    task.hours = record.number("target_drtn_hr_cnt") if record["target_drtn_hr_cnt"] else 0.0
    task.start = record.moment("restart_date", "early_start_date", "target_start_date")
    task.finish = record.moment("reend_date", "early_end_date", "target_end_date", at_end=True)
    task.actual_start, task.actual_finish = record.moment("act_start_date"), record.moment("act_end_date", at_end=True)
    if record.get("remain_drtn_hr_cnt"):
        task.remaining_hours = record.number("remain_drtn_hr_cnt")
    is_started = task.actual_start or task.actual_finish or record.get("status_code") in ("TK_Active", "TK_Complete")
    if record.get("task_type") in ("TT_Mile", "TT_FinMile"):
        task.hours = 0.0
    elif task.actual_start and task.actual_finish:
        task.hours = _hours_worked(task, record, task.actual_finish) or task.hours
    elif task.actual_start and data_date and data_date.date() >= task.actual_start.date() and task.remaining_hours:
        task.hours = _hours_worked(task, record, data_date) + task.remaining_hours
        if record.get("complete_pct_type") == "CP_Phys" and 0 < record.number("phys_complete_pct") < 100:
            task.done = record.number("phys_complete_pct") / 100
    elif not is_started and task.remaining_hours not in (None, task.hours):
        task.hours = task.remaining_hours or task.hours
        taken = "remaining duration, as in Primavera, and not their original one"
        taken = taken if task.remaining_hours else "original duration, though none remains"
        plan.remark(f"these activities have not started and take their {taken}", task.id)


def _hours_worked(task: Task, record: Record, until: datetime) -> float:
    """From its actual start, less the time for which it was suspended."""
    assert task.actual_start
    hours, suspended = task.calendar.hours_between(task.actual_start, until), record.moment("suspend_date", at_end=True)
    resumed = min(record.moment("resume_date") or until, until)
    return (
        hours - task.calendar.hours_between(suspended, resumed)
        if suspended and task.actual_start <= suspended < resumed
        else hours
    )


def _wait_to_resume(task: Task, record: Record, data_date: datetime, plan: SchedulerPlan) -> None:
    """What is still to come of a suspension is time off, in a calendar of the task's own. Lags keep the usual."""
    suspended, resumes = record.moment("suspend_date", at_end=True), record.moment("resume_date")
    if suspended and not resumes:
        plan.remark("these suspended activities have no resume date, so they go on from the status date", task.id)
    elif suspended and resumes:
        usual = task.calendar
        if idle := list(days_between(usual.first_day(max(suspended, data_date)), usual.first_day(resumes) - DAY)):
            exceptions = usual.exceptions | dict.fromkeys(idle, ())
            task.calendar = replace(usual, name=f"{usual.name}, {task.id} suspended", exceptions=exceptions)


def _add_constraints(task: Task, record: Record, plan: SchedulerPlan) -> None:
    for suffix in ("", "2"):
        kind = record.get(f"cstr_type{suffix}")
        constraint = _CONSTRAINTS.get(kind)
        if constraint and (when := record.moment(f"cstr_date{suffix}", at_end=not constraint.on_start)):
            task.constraints.append((constraint, when))
        elif kind == "CS_ALAP":
            plan.remark("As Late As Possible is ignored, since the NPV decides when work is done", task.id)
        elif kind:
            what = f"{constraint.name} has no date" if constraint else f"{quoted(kind)} is unknown"
            plan.remark(f"the constraint {what} and is ignored", task.id)


def _add_links(
    tables: Tables, tasks: dict[str, Task], projects: dict[str, Record], calendars: Calendars, plan: SchedulerPlan
) -> None:
    owner = {record["task_id"]: record.get("proj_id") for record in tables["TASK"]}
    counted_on = {
        record.get("proj_id"): record.get("sched_calendar_on_relationship_lag") for record in tables["SCHEDOPTIONS"]
    }
    for record in tables["TASKPRED"]:
        before, after = record["pred_task_id"], record["task_id"]
        if before in tasks and after in tasks:
            match counted_on.get(owner[after], counted_on.get("", "")).casefold():
                case "rcal_successor":
                    calendar = tasks[after].calendar
                case "rcal_24hour":
                    calendar = ROUND_THE_CLOCK
                case "rcal_projdefault":
                    calendar = calendars.first_of(projects[owner[after]].get("clndr_id"))
                case _:
                    calendar = tasks[before].calendar
            lag = record.number("lag_hr_cnt")
            plan.links.append(Link(record.row, tasks[before], tasks[after], record["pred_type"], lag, calendar))
        elif (missing := {before, after} - owner.keys()) and record.get("proj_id") == record.get("pred_proj_id"):
            plan.findings.fault(plan.file, f"unknown activity: no task_id {quoted(min(missing))}", record.row)
        elif (task := tasks.get(after) or tasks.get(before)) and {owner.get(before), owner.get(after)} - set(projects):
            plan.remark("links to projects that are not read are left out, at", task.id)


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
            task.fields[title] = (
                record.number("udf_number") if is_number else record.text("udf_text") or record.get("udf_date")
            )
    kinds = {record["actv_code_type_id"]: record.get("actv_code_type") for record in tables["ACTVTYPE"]}
    codes = {record["actv_code_id"]: record.text("short_name") for record in tables["ACTVCODE"]}
    taken = set(titles.values())
    for record in tables["TASKACTV"]:
        if (title := kinds.get(record["actv_code_type_id"])) and (task := tasks.get(record["task_id"])):
            task.fields[f"{title} (code)" if title in taken else title] = codes.get(record["actv_code_id"], "")
