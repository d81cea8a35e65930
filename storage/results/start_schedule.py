"""An earlier run's schedule, carried over to a design that may have changed since."""

from pathlib import Path

import numpy as np
import polars as pl

from orepass.arrays import Flags, Ints
from orepass.planning.rigid import shifted
from orepass.planning.steady.freeze import exceptions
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
    scheduled, start = _earlier_starts(StoredRun(run_folder), design, problem)
    # A start that now falls in time off moves to the next working period.
    finish = np.maximum(shifted(problem, np.arange(problem.size), start - 1, problem.duration), 0)
    return np.where(scheduled, finish, LEFT_OUT)


def freeze_exceptions(run_folder: Path, design: Design, problem: Problem, finish: Ints, last_period: int) -> list[str]:
    """Where a schedule breaks the freeze, by the run's own dates: `read_start` has already moved or lost some."""
    run = StoredRun(run_folder)
    scheduled, start = _earlier_starts(run, design, problem)
    gone = run.activities.filter(~pl.col("activity_id").is_in(design.activities["id"].implode()), status="planned")
    first, last = (
        _same_dates(gone[end].to_numpy() - 1, np.zeros(gone.height, bool), run.calendar, design.calendar) + 1
        for end in ("start_period", "finish_period")
    )
    is_due = (first <= last_period) & (last >= (design.scenario.status_period or 1))
    return [
        *exceptions(problem, scheduled & (start <= last_period), start, finish, last_period),
        *(f"{name} was frozen, but is no longer in the design" for name in gone["activity_id"].filter(is_due)),
    ]


def _earlier_starts(run: StoredRun, design: Design, problem: Problem) -> tuple[Flags, Ints]:
    """Per activity of the design: whether the run has it, and the start of what is still to do of it."""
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
    return scheduled, start


def _same_dates(elapsed: Ints, up: Flags, old: Calendar, new: Calendar) -> Ints:
    """So many periods of the `old` calendar, as whole periods of the `new` one: rounded down, or `up`."""
    if old == new or old.start_date is None or new.start_date is None:
        return elapsed
    days, which = np.unique(old.first_day(elapsed + 1), return_inverse=True)
    moved = np.array([new.elapsed(day) for day in days.tolist()])[which]
    return np.where(up, np.ceil(moved), np.floor(moved)).astype(np.int64)
