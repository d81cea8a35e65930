"""An earlier run's schedule, carried over to a design that may have changed since."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from orepass.arrays import Flags, Ints
from orepass.planning.given_paces import fitting_paces
from orepass.planning.rigid import finish_from, plainest
from orepass.planning.steady.freeze import exceptions
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import FULL_PACE, Paces, Plan, Timing
from orepass.verify import violations
from storage.design import Design
from storage.results import StoredRun
from storage.results.placement import Placement
from storage.results.schema import BASE_SCENARIO
from storage.results.timing_rows import stored_timing
from storage.scenario import Calendar
from storage.workspace import Workspace, run_slug

PREVIOUS = "previous"


def find_start(workspace: Workspace, reference: str | None, mine: str) -> Path | None:
    """The folder of the run that `reference` names. `previous` is the mine's last base case, if it has one."""
    if reference != PREVIOUS:
        return workspace.find_run(reference) if reference else None
    for run_id in reversed(workspace.run_ids()):
        if f"-{run_slug(mine)}-" in run_id:
            info = StoredRun(workspace.results / run_id).info
            if (info["mine"], info["scenario"]) == (mine, BASE_SCENARIO):
                return workspace.results / run_id
    return None


def read_start(run_folder: Path, design: Design, problem: Problem) -> Plan:
    """Activities are matched by id, and keep their start dates where durations or calendars have changed.

    Slowed work keeps its paces, and material its flows, where they still fit the design.
    It may be infeasible, and run past the horizon.
    """
    run = StoredRun(run_folder)
    scheduled, start, paces = _earlier_work(run, design, problem)
    finish = np.where(scheduled, finish_from(problem, start), LEFT_OUT)
    np.maximum.at(finish, paces.activity, paces.period)
    return plainest(_with_earlier_flows(run, design, problem, Timing(finish, paces)))


def freeze_exceptions(run_folder: Path, design: Design, problem: Problem, plan: Plan, last_period: int) -> list[str]:
    """Where a schedule breaks the freeze, by the run's own dates: `read_start` has already moved or lost some."""
    run = StoredRun(run_folder)
    scheduled, start, _ = _earlier_work(run, design, problem)
    gone = run.activities.filter(~pl.col("activity_id").is_in(design.activities["id"].implode()), status="planned")
    first, last = (
        _same_dates(gone[end].to_numpy() - 1, np.zeros(gone.height, bool), run.calendar, design.calendar) + 1
        for end in ("start_period", "finish_period")
    )
    is_due = (first <= last_period) & (last >= (design.scenario.status_period or 1))
    return [
        *exceptions(problem, scheduled & (start <= last_period), start, plan, last_period),
        *(
            f"{run.titles[each]} was frozen, but is no longer in the design"
            for each in gone["activity_id"].filter(is_due)
        ),
    ]


def _earlier_work(run: StoredRun, design: Design, problem: Problem) -> tuple[Flags, Ints, Paces]:
    """Per activity of the design: whether the run has it, the start of what is still to do of it, and its paces."""
    earlier = run.activities.filter("scheduled", pl.col("activity_id").is_in(design.activities["id"].implode()))
    rows, scheduled, start = (
        design.positions(earlier["activity_id"]),
        np.zeros(problem.size, bool),
        np.ones(problem.size, np.int64),
    )
    elapsed, is_milestone = earlier["start_period"].to_numpy() - 1, problem.duration[rows] == 0
    scheduled[rows], start[rows] = True, _same_dates(elapsed, is_milestone, run.calendar, design.calendar) + 1
    if design.scenario.status_period is not None:
        # Pinned work has one possible place, whatever was planned for it. The rest of other started work keeps its
        # finish, as a run has its actual start.
        facts, finish = design.replanned().facts, problem.deadline.copy()
        ended = earlier["finish_period"].to_numpy()
        finish[rows] = _same_dates(ended, np.ones(len(rows), bool), run.calendar, design.calendar)
        finish[facts.pinned] = problem.deadline[facts.pinned]
        scheduled |= facts.pinned
        start[facts.started] = problem.start(finish)[facts.started]
    paces = _earlier_paces(run, design, problem)
    start[paces.activity[paces.firsts]] = paces.period[paces.firsts]
    return scheduled, start, paces


def _earlier_paces(run: StoredRun, design: Design, problem: Problem) -> Paces:
    """Those that the activity could still have, on the same dates."""
    if not problem.may_slow.any() or (later := _periods_later(run.calendar, design.calendar)) is None:
        return FULL_PACE
    worked = run.paces.filter(pl.col("activity_id").is_in(design.activities["id"].implode()))
    return fitting_paces(
        problem, design.positions(worked["activity_id"]), worked["period"].to_numpy() + later, worked["pace"].to_numpy()
    )


def _with_earlier_flows(run: StoredRun, design: Design, problem: Problem, timing: Timing) -> Timing:
    """All of them or, if they no longer carry just what is mined, none."""
    site, is_alike = problem.destinations, tuple(run.activities["activity_id"]) == problem.activity_names
    if site is None or not is_alike or run.calendar != design.calendar or np.any(timing.finish > problem.horizon):
        return timing
    places = run.best("material_flows").select("stockpile", "destination")
    if not all(column.drop_nulls().is_in(site.names).all() for column in places):
        return timing
    routed = replace(timing, flows=stored_timing(run, Placement(design, problem)).flows)
    return timing if any(fault.kind == "material" for fault in violations(problem, routed)) else routed


def _periods_later(old: Calendar, new: Calendar) -> int | None:
    """What the same dates add to a period's number. None if the periods do not line up."""
    down, up = (_same_dates(np.arange(2), np.full(2, up), old, new) for up in (False, True))
    return int(down[0]) if np.array_equal(down, up) and down[1] == down[0] + 1 else None


def _same_dates(elapsed: Ints, up: Flags, old: Calendar, new: Calendar) -> Ints:
    """So many periods of the `old` calendar, as whole periods of the `new` one: rounded down, or `up`."""
    if old == new or old.start_date is None or new.start_date is None:
        return elapsed
    days, which = np.unique(old.first_day(elapsed + 1), return_inverse=True)
    moved = np.array([new.elapsed(day) for day in days.tolist()])[which]
    return np.where(up, np.ceil(moved), np.floor(moved)).astype(np.int64)
