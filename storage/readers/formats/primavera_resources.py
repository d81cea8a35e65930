"""Primavera's resources, roles, assignments and expenses."""

from collections import defaultdict
from datetime import date

from storage.readers.formats.primavera_calendars import Calendars
from storage.readers.formats.scheduler_plan import Resource, SchedulerPlan, Task, distinct
from storage.readers.formats.xer_tables import Record, Tables


def add_assignments(tables: Tables, tasks: dict[str, Task], calendars: Calendars, plan: SchedulerPlan) -> None:
    """Use and limits are both per hour of work, which for labour and equipment is a head count."""
    resources = _with_limits(tables["RSRC"], tables["RSRCRATE"], "rsrc")
    roles = _with_limits(tables["ROLES"], tables["ROLELIMIT"] or tables["ROLERATE"], "role")
    taken = [resource.name for resource in resources.values()]
    for role, name in zip(roles.values(), distinct((role.name for role in roles.values()), taken, "role"), strict=True):
        role.name = name
    assignments = [record for record in tables["TASKRSRC"] if record["task_id"] in tasks]
    # Where every assignment to a role is staffed, the resources' own limits already say all.
    unstaffed = {record.get("role_id") for record in assignments if record.get("rsrc_id") not in resources}
    activities = {record["task_id"]: record for record in tables["TASK"]}
    calendar_ids = {record["rsrc_id"]: record.get("clndr_id") for record in tables["RSRC"]}
    followed = defaultdict(list)
    for record in assignments:
        task, activity = tasks[record["task_id"]], activities[record["task_id"]]
        resource, role_id = resources.get(record.get("rsrc_id")), record.get("role_id")
        for used in filter(None, (resource, roles.get(role_id) if role_id in unstaffed else None)):
            total, hours = record.number("target_qty"), activity.number("target_drtn_hr_cnt") or task.hours
            # Overtime that was worked does not make a crew larger.
            latest = _at_completion(task, record, "qty")
            if latest and (used.is_material or not task.actual_start):
                total, hours = latest, task.hours
            left = record.number("remain_qty")
            if used.is_material and task.actual_start and not task.actual_finish and 0 < left < total == latest:
                task.done = task.done or 1 - left / total
            rate = total / hours if total and hours else record.number("target_qty_per_hr")
            task.assign(used, total or rate * task.hours if used.is_material else rate)
        if resource and not resource.is_material and activity.get("task_type") == "TT_Rsrc":
            followed[task].append(calendars.first_of(calendar_ids[record["rsrc_id"]], activity.get("clndr_id")))
    for task, theirs in followed.items():
        plan.follow_resources(task, theirs, may_change=True)
    for record in assignments + [record for record in tables["PROJCOST"] if record["task_id"] in tasks]:
        task = tasks[record["task_id"]]
        task.cost += _at_completion(task, record, "cost") or record.number("target_cost")


def _at_completion(task: Task, record: Record, what: str) -> float:
    """What was spent and what remains; 0 where only the budget tells of the whole."""
    spent = sum(record.number(f"{part}_{what}") for part in ("act", "act_reg", "act_ot"))
    is_started = task.actual_start or task.actual_finish
    return spent + record.number(f"remain_{what}") if spent or not is_started else 0.0


def _with_limits(records: list[Record], rates: list[Record], kind: str) -> dict[str, Resource]:
    found = {
        record[f"{kind}_id"]: Resource(
            record.row,
            record.text(f"{kind}_short_name") or record.text(f"{kind}_name") or f"{kind} {record[f'{kind}_id']}",
            is_material=record.get("rsrc_type") == "RT_Mat",
        )
        for record in records
    }
    for record in sorted(rates, key=lambda record: record.get("start_date")):
        if (resource := found.get(record[f"{kind}_id"])) and record.get("max_qty_per_hr"):
            # A resource that works in shifts has a row for each.
            day = begins.date() if (begins := record.moment("start_date")) else date.min
            resource.limits[day] = max(resource.limits.get(day, 0.0), record.number("max_qty_per_hr"))
    for resource in (resource for resource in found.values() if resource.limits):
        resource.limits[date.min] = resource.limits.pop(min(resource.limits))
    return found
