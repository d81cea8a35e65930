"""An earlier run's schedule, carried over to a design that may have changed since."""

import math
from pathlib import Path

import numpy as np

from orepass.arrays import Ints
from orepass.problem import LEFT_OUT, Problem
from storage.design import Design
from storage.results import StoredRun, read_schedule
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
    """Activities are matched by id, and keep their dates where the two calendars differ. It may be infeasible."""
    earlier = read_schedule(run_folder)
    moved = _same_dates(sorted(set(earlier.values())), StoredRun(run_folder).calendar, design.calendar)
    finish = np.array([moved[earlier[name]] if name in earlier else LEFT_OUT for name in problem.activity_names])
    calendars, own = problem.calendars, problem.calendar
    # A finish that now falls in time off moves to the next working period.
    finish = calendars.nth(own, calendars.worked_by(own, finish - 1) + 1)
    finish[finish > problem.horizon] = LEFT_OUT
    # Work that has started since has one possible finish, whatever was planned for it.
    soonest = calendars.nth(own, calendars.worked_by(own, problem.earliest_start - 1) + problem.duration)
    pinned = problem.mandatory & (soonest == problem.deadline)
    return np.where(pinned, problem.deadline, finish).astype(np.int64)


def _same_dates(periods: list[int], old: Calendar, new: Calendar) -> dict[int, int]:
    """For each period of the `old` calendar, the period of the `new` one in which it ends; 0 if before them all."""
    if old == new or old.start_date is None or new.start_date is None or not periods:
        return {period: period for period in periods}
    days = old.last_day(periods).tolist()
    return {period: max(0, math.ceil(new.elapsed(day, at_end=True))) for period, day in zip(periods, days, strict=True)}
