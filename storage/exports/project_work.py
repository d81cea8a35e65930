"""A run's resources as MS Project's, with their assignments. Slowed and split work is a contour."""

from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import polars as pl

from storage.exports.project_names import resource_names
from storage.exports.project_time import DAY, Clock, TaskTime, span
from storage.exports.xml_elements import add, fill
from storage.results import StoredRun

MOST_AVAILABILITY_PERIODS = 100
_CONTOURED, _REMAINING_WORK, _ACTUAL_WORK, _BY_DAYS = 8, 1, 2, 2
_NO_RESOURCE = -65535
_STEP = pl.col("capacity").rle_id().alias("step")


class _Stretch(NamedTuple):
    """Unbroken work at one pace, between two moments of the clock."""

    start: int
    finish: int
    periods: int
    pace: float


def add_resources(project: Element, run: StoredRun, clock: Clock, timings: list[TaskTime]) -> None:
    """Units are amounts per day. A cumulative resource is a material, on which Project has no limit."""
    resources, assignments = SubElement(project, "Resources"), SubElement(project, "Assignments")
    tasks, usage = run.activities.filter("scheduled"), run.best("resource_usage")
    totals, actuals = (
        {column.name: column.filter(run.activities["scheduled"]) for column in run.totals(only_actual)}
        for only_actual in (False, True)
    )
    slowed, held = _stretches(run, clock), set(run.table("quantities").filter(basis="held")["quantity"])
    paces, unassigned = [slowed.get(name, []) for name in tasks["activity_id"]], set(range(tasks.height))

    def assign(
        task: int, uid: int, work: float, done: float, units: float, to_come: list[tuple[_Stretch, float]]
    ) -> None:
        timing = timings[task]
        entry = add(assignments, "Assignment", UID=len(assignments) + 1, TaskUID=task + 1, ResourceUID=uid)
        if timing.is_finished:  # Project goes by the assignments, and without their finish shows the task as 99% done
            done = work
            fill(entry, PercentWorkComplete=100, ActualFinish=timing.ends)
        if timing.is_started:
            fill(entry, ActualStart=timing.begins)
        fill(entry, ActualWork=span(done), Finish=timing.ends, RemainingWork=span(work - done))
        fill(entry, Start=timing.begins, Units=units, Work=span(work))
        if to_come:
            _add_contour(entry, clock, timing.start, done, to_come)
        unassigned.discard(task)

    names = resource_names(run.resource_use.columns)
    for uid, use in enumerate(run.resource_use, start=1):
        supply = usage.filter(pl.col("resource") == use.name)
        is_work, rates = supply["mode"][0] == "renewable", use.filter(run.activities["scheduled"])
        minutes_each = DAY if is_work else 60
        resource = add(resources, "Resource", UID=uid, ID=uid, Name=names[use.name], Type=int(is_work))
        if is_work:
            _add_availability(resource, supply, clock, run.info["period_days"])
        for task in ((totals[use.name] > 0) & (tasks["duration"] > 0)).arg_true():
            timing, total = timings[task], totals[use.name][task]
            work, done = (amount * minutes_each for amount in (total, actuals[use.name][task]))
            units = work / max(1, timing.duration) if is_work else total
            to_come = _contour(paces[task], work - done, rates[task] * minutes_each if use.name in held else None)
            if to_come:
                work = done + sum(minutes for _, minutes in to_come)
                units = max(minutes / (each.finish - each.start) for each, minutes in to_come) if is_work else units
            assign(task, uid, work, done, units, to_come)
    # Splits and progress belong to an assignment, so Project gives one to a task that has no resource.
    for task in sorted(task for task in unassigned if paces[task] or timings[task].is_started):
        to_come = [(each, (each.finish - each.start) * each.pace) for each in paces[task]]
        done = timings[task].done
        work = done + sum(minutes for _, minutes in to_come) if to_come else timings[task].duration
        assign(task, _NO_RESOURCE, work, done, 1.0, to_come)


def with_too_many_steps(run: StoredRun) -> list[str]:
    """The work resources whose capacity changes more often than Project can hold."""
    supply = run.best("resource_usage").filter(mode="renewable").group_by("resource", maintain_order=True)
    return supply.agg(_STEP.max()).filter(pl.col("step") >= MOST_AVAILABILITY_PERIODS)["resource"].to_list()


def _contour(slowed: list[_Stretch], work: float, held: float | None) -> list[tuple[_Stretch, float]]:
    """Each stretch's part of the `work` to come, or what is `held` in each of its periods."""
    at_full_pace = sum(each.periods * each.pace for each in slowed)
    return [(each, each.periods * (work * each.pace / at_full_pace if held is None else held)) for each in slowed]


def _add_availability(resource: Element, supply: pl.DataFrame, clock: Clock, period_days: float) -> None:
    steps = supply.group_by(_STEP.clip(upper_bound=MOST_AVAILABILITY_PERIODS - 1), maintain_order=True).agg(
        first=pl.col("period").min(), last=pl.col("period").max(), units=pl.col("capacity").max() / period_days
    )
    fill(resource, MaxUnits=steps["units"].max())
    if steps.height > 1:
        periods = SubElement(resource, "AvailabilityPeriods")
        spans = zip(clock.minutes(steps["first"] - 1), clock.minutes(steps["last"]), steps["units"], strict=True)
        for start, finish, units in spans:
            period = add(periods, "AvailabilityPeriod", AvailableFrom=clock.start(start))
            fill(period, AvailableTo=clock.finish(finish), AvailableUnits=units)


def _stretches(run: StoredRun, clock: Clock) -> dict[str, list[_Stretch]]:
    """Of each slowed activity, in order."""
    rows, found = run.best("paces").sort("from_period"), defaultdict(list)
    moments = clock.minutes(rows["from_period"] - 1), clock.minutes(rows["to_period"])
    periods = rows["to_period"] - rows["from_period"] + 1
    for activity, *stretch in zip(rows["activity_id"], *moments, periods, rows["pace"], strict=True):
        found[activity].append(_Stretch(*stretch))
    return dict(found)


def _add_contour(
    assignment: Element, clock: Clock, start: int, done: float, work: list[tuple[_Stretch, float]]
) -> None:
    """The minutes of work `done` since `start`, and those of each stretch. Project shows no work as a split."""
    fill(assignment, WorkContour=_CONTOURED)
    uid, reached = assignment.findtext("UID"), start
    parts = []
    if start < clock.status:
        parts, reached = [(_ACTUAL_WORK, start, clock.status, done)], clock.status
    for stretch, minutes in work:
        parts += [(_REMAINING_WORK, reached, stretch.start, 0.0)] * (reached < stretch.start)
        parts.append((_REMAINING_WORK, stretch.start, stretch.finish, minutes))
        reached = stretch.finish
    for kind, begins, ends, minutes in parts:
        part = add(
            assignment, "TimephasedData", Type=kind, UID=uid, Start=clock.start(begins), Finish=clock.finish(ends)
        )
        fill(part, Unit=_BY_DAYS, Value=span(minutes))
