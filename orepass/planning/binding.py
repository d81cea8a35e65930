"""What really binds an activity that is tied to others: what stops it from being sooner together with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orepass.arrays import Floats, Ints
from orepass.core.limits import NO_TARGET, series_name
from orepass.planning.drivers import NO_MONEY, pulling_ties, savings
from orepass.planning.loads import Loads, Overruns
from orepass.planning.pulling import NOBODY, TOO_MANY, Pull
from orepass.planning.rigid import moved, shifted
from orepass.planning.site_drivers import Shift, charges_at_destinations
from orepass.planning.ties import Ties
from orepass.problem import LEFT_OUT
from orepass.result import Freeze
from orepass.schedule import Schedule

_MOST_MOVES = 2_000_000


class Bindings(NamedTuple):
    """Per activity."""

    kind: NDArray[np.object_]
    """date, freeze, resource, target, destination, price, interest or none. None if it pulls nothing, or not known."""
    name: NDArray[np.object_]
    activity: Ints
    """The one that meets the date or freeze, or adds most to the resource or target. Otherwise NOBODY."""
    pulled: Ints
    """The others that move with it; up to the one that stops it, for a date or freeze."""


def bindings(loads: Loads, ties: Ties, kept: Freeze | None = None) -> Bindings:
    problem, finish, size = loads.rigid, loads.finish, loads.problem.size
    sooner, earliest = shifted(problem, np.arange(size), finish, -1), problem.earliest_start
    ties = pulling_ties(problem, finish, sooner, ties)
    tied = np.isin(np.arange(size), ties.after[ties.slack(problem, finish, sooner) < 0]) & (finish != LEFT_OUT)
    if kept:
        earliest = np.maximum(earliest, np.where(kept.pinned, problem.start(finish), kept.last_period + 1))
    pull = Pull.along(ties, earliest, min(size, max(_MOST_MOVES // max(int(tied.sum()), 1), 2)))
    moves = loads.overruns(np.where(tied, sooner, finish), pull)
    pulled = np.maximum(np.diff(moves.first_move) - 1, 0)
    found = Bindings(np.full(size, None, object), np.full(size, None, object), np.full(size, NOBODY), pulled)

    dated = moves.stopped_by >= 0
    found.kind[dated], found.activity[dated] = "date", moves.stopped_by[dated]
    if kept:
        found.kind[dated & (earliest > problem.earliest_start)[np.maximum(moves.stopped_by, 0)]] = "freeze"
    _by_limits_and_cash(loads, moves, np.flatnonzero(tied & (moves.stopped_by == NOBODY)), found)
    found.kind[(pulled == 0) | (moves.stopped_by == TOO_MANY)] = None
    return found


def _by_limits_and_cash(loads: Loads, moves: Overruns, leaders: Ints, found: Bindings) -> None:
    problem, limits, now = loads.problem, loads.limits, Schedule(loads.problem, loads.timing)
    shifts = _shifts(loads, moves, leaders)
    if not shifts:
        return
    cash, saving = np.sum([[who @ each for each in savings(now, then)] for who, then in shifts], axis=0)
    others = list(charges_at_destinations(now, shifts))
    costs: Floats = np.array([moves.cost[leaders], *(charge.cost for charge in others)])
    charged, dearest = costs.sum(axis=0), costs.argmax(axis=0)
    # Overheads and charged waits do not add up over activities, so with them the verdict on money is left open.
    if not problem.overheads and not problem.wait_penalty.any():
        found.kind[leaders] = np.where(
            charged + saving <= NO_MONEY, "none", np.where(cash > NO_MONEY, "price", "interest")
        ).astype(object)
    is_held = (charged > NO_MONEY) & (charged + saving > NO_MONEY) & (charged > saving)
    for number, charge in enumerate(others, 1):
        held = leaders[is_held & (dearest == number)]
        found.kind[held], found.name[held] = charge.kind, charge.name
    held = leaders[is_held & (dearest == 0)]
    series = limits.series_of_cell[moves.dearest_cell[held]]
    found.kind[held] = np.where(limits.target[series] == NO_TARGET, "resource", "target").astype(object)
    found.activity[held] = moves.heaviest[held]
    for each in np.unique(series):
        found.name[held[series == each]] = series_name(problem, limits, each)


def _shifts(loads: Loads, moves: Overruns, leaders: Ints) -> list[Shift]:
    """The moves of these activities and of what they pull, by the number of working periods."""
    problem, finish, size = loads.rigid, loads.finish, loads.problem.size
    leader = np.repeat(np.arange(size), np.diff(moves.first_move))
    counts = np.isin(leader, leaders)
    row, activity = np.searchsorted(leaders, leader[counts]), moves.activity[counts]
    calendar, worked_by = problem.calendar[activity], problem.calendars.worked_by
    steps, shifts = worked_by(calendar, moves.finish[counts]) - worked_by(calendar, finish[activity]), []
    for each in np.unique(steps).tolist():
        who, then = activity[steps == each], finish.copy()
        then[who] = shifted(problem, who, finish[who], each)
        among = csr_array((np.ones(len(who)), (row[steps == each], who)), (len(leaders), size))
        shifts.append(Shift(among, Schedule(loads.problem, moved(problem, loads.timing, then))))
    return shifts
