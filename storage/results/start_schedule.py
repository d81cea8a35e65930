"""An earlier run's schedule, carried over to a design that may have changed since."""

from pathlib import Path

import numpy as np
import polars as pl

from orepass.arrays import Flags, Ints
from orepass.planning.replan import shortened
from orepass.planning.ties import shifted
from orepass.problem import LEFT_OUT, Problem
from storage.design import Design
from storage.results import StoredRun
from storage.results.schema import BASE_SCENARIO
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


def read_start(run_folder: Path, design: Design, problem: Problem) -> Ints:
    """Activities are matched by id, and keep their start dates where durations or calendars have changed.

    It may be infeasible, and run past the horizon.
    """
    run = StoredRun(run_folder)
    earlier = run.activities.filter("scheduled", pl.col("activity_id").is_in(design.activities["id"].implode()))
    rows, finish = design.positions(earlier["activity_id"]), np.full(problem.size, LEFT_OUT)
    opening = _same_dates(
        earlier["start_period"].to_numpy() - 1, problem.duration[rows] == 0, run.calendar, design.calendar
    )
    # A start that now falls in time off moves to the next working period.
    finish[rows] = np.maximum(shifted(problem, rows, opening, problem.duration[rows]), 0)
    if design.scenario.status_period is not None:
        # Work that has started since has one possible finish, whatever was planned for it.
        started = design.positions(design.progress["id"])
        finish[started] = problem.deadline[started]
    return finish


def start_warnings(run_folder: Path | None, design: Design) -> list[str]:
    """Where the settings that refer to the run started from do less than they seem to."""
    settings, status = design.settings, design.scenario.status_period or 1
    if run_folder is None:
        return [
            "there is no earlier run to start from, so freeze and max_npv_loss are not applied"
        ] * settings.needs_start
    if settings.freeze_period is None:
        return []
    run, found, when = StoredRun(run_folder), [], design.calendar.name_of
    if settings.freeze_period < status:
        found.append(f"the freeze ends in {when(settings.freeze_period)}, before the re-plan begins in {when(status)}")
    gone = run.activities.filter(~pl.col("activity_id").is_in(design.activities["id"].implode()), status="planned")
    first, last = (
        _same_dates(gone[end].to_numpy() - 1, np.zeros(gone.height, bool), run.calendar, design.calendar) + 1
        for end in ("start_period", "finish_period")
    )
    names = gone["activity_id"].filter(pl.Series((first <= settings.freeze_period) & (last >= status)))
    return found + shortened([f"{name} would be frozen, but is no longer in the design" for name in names])


def _same_dates(elapsed: Ints, up: Flags, old: Calendar, new: Calendar) -> Ints:
    """So many periods of the `old` calendar, as whole periods of the `new` one: rounded down, or `up`."""
    if old == new or old.start_date is None or new.start_date is None:
        return elapsed
    days, which = np.unique(old.first_day(elapsed + 1), return_inverse=True)
    moved = np.array([new.elapsed(day) for day in days.tolist()])[which]
    return np.where(up, np.ceil(moved), np.floor(moved)).astype(np.int64)
