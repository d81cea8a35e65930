"""What moving some work of a schedule, with all else in place, would do to the capacities and targets."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import clock_of, next_finish, opening, worked_by
from orepass.core.demand import DRAWS, END, Demand, Draw, demand_of, drawn_in
from orepass.core.jit import kernel, step
from orepass.core.limits import AFTERWARDS, WORKING, limits_of
from orepass.core.profile import empty_profile, profile_after
from orepass.planning.pulling import NOBODY, Pull, pull_along
from orepass.planning.rigid import rigid
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem
from orepass.rules.timing import Plan, Timing

_AT_FULL_PACE = -1


class _Loaded(NamedTuple):
    demand: Demand
    """In its clock, slowed work has its real length."""
    free: Floats
    """With `penalty`: per cell."""
    penalty: Floats
    windows: Ints
    """Per series."""
    first_pace: Ints
    """Per activity: its first entry in the schedule's paces, or _AT_FULL_PACE."""
    work_before: Floats
    """Per entry, and then for their end: the sum of the paces before it."""


class Loads:
    """Slowed work keeps its paces when it moves."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.timing, self.limits = problem, Timing.of(plan), limits_of(problem)
        self.finish, self.rigid = self.timing.finish, rigid(problem, self.timing)
        limits, paces, demand = self.limits, self.timing.paces, demand_of(clock_of(problem), self.limits)
        profile = profile_after(demand, empty_profile(limits, demand), self.timing)
        first_pace = np.full(problem.size, _AT_FULL_PACE)
        first_pace[paces.activity[paces.firsts]] = paces.firsts
        self.free = profile.free + 4 * CAPACITY_TOLERANCE * limits.running(np.abs(limits.limit))
        self._loaded = _Loaded(
            demand._replace(clock=clock_of(self.rigid)),
            self.free,
            limits.penalty,
            np.diff(limits.first_cell),
            first_pace,
            np.append(0.0, np.cumsum(paces.pace)),
        )

    def overruns(self, finish: Ints, pull: Pull | None = None) -> "Overruns":
        """Of moving each activity in turn to its entry of `finish`: alone, or with what it pulls along."""
        return _overruns(self._loaded, self.finish, finish, pull or Pull.nothing(len(finish)))

    def latest_within_limits(self, latest: Ints) -> Ints:
        """How far, up to `latest`, each activity can slip a working period at a time and break no hard limit."""
        return _latest_within_limits(self._loaded, self.finish, latest)


class Overruns(NamedTuple):
    """Per activity."""

    cost: Floats
    """The change in penalties. Infinite where a hard limit is broken."""
    dearest_cell: Ints
    """The cell of `Limits` that adds most to that."""
    heaviest: Ints
    """Of the activities that move, the one that adds most to that cell."""
    stopped_by: Ints
    """As `pull_along` gives it. The entries above mean something only where this is NOBODY."""
    first_move: Ints
    """Into `activity` and `finish`, which list what moves with each, and to where; and then their end."""
    activity: Ints
    finish: Ints


class _Tally(NamedTuple):
    """What some moves add to the cells that they touch."""

    cells: Ints
    is_listed: Flags
    """With the rest: per cell."""
    added: Floats
    most_added: Floats
    heaviest: Ints


@step
def _cost(loaded: _Loaded, tally: _Tally, count: int) -> tuple[float, int]:
    """Of the first so many cells, with the dearest. They are taken off the list."""
    total, dearest, dearest_cell = 0.0, -np.inf, 0
    for cell in tally.cells[:count]:
        free, penalty, tally.is_listed[cell] = loaded.free[cell], loaded.penalty[cell], False
        rise = max(tally.added[cell] - free, 0.0) - max(-free, 0.0)
        if rise > 0 or (rise < 0 and penalty < np.inf):
            total += rise * penalty
            if rise * penalty > dearest:
                dearest, dearest_cell = rise * penalty, cell
    return total, dearest_cell


@kernel
def _empty_tally(cells: int) -> _Tally:
    listed, heaviest = np.zeros(cells, np.int64), np.zeros(cells + 1, np.int64)
    return _Tally(listed, np.zeros(cells, np.bool_), np.zeros(cells), np.zeros(cells), heaviest)


@step
def _drawn(loaded: _Loaded, draw: Draw, activity: int, finish: int, window: int) -> float:
    """`drawn_in`, at the activity's paces."""
    demand, first = loaded.demand, loaded.first_pace[activity]
    opens = opening(demand.clock, activity, finish)
    if first == _AT_FULL_PACE or draw["kind"] != WORKING or draw["held"]:
        return drawn_in(demand, draw, opens, finish, window)
    closes, begun = demand.closes[draw["windowing"]], worked_by(demand.clock, draw["calendar"], opens)
    work, begin = 0.0, 0 if draw["cumulative"] or window == 0 else closes[window - 1]
    for period, sign in ((closes[window], 1), (begin, -1)):
        periods = worked_by(demand.clock, draw["calendar"], min(max(period, opens), finish)) - begun
        work += sign * loaded.work_before[first + periods]
    return draw["rate"] * work


@step
def _added(loaded: _Loaded, activity: int, series: int, cell: int, old: int, new: int) -> float:
    """What the move adds to one cell. An expansion, or a limit on change, gives a series a second draw."""
    added, demand = 0.0, loaded.demand
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        if draw["series"] == series and cell >= draw["first_cell"]:
            window = cell - draw["first_cell"]
            added += _drawn(loaded, draw, activity, new, window) - _drawn(loaded, draw, activity, old, window)
    return added


@step
def _count_move(loaded: _Loaded, tally: _Tally, count: int, activity: int, old: int, new: int, checked: int) -> int:
    """Returns the number of cells listed. Only those count in which finishing at `new` and at `checked` differ."""
    demand = loaded.demand
    early, late, horizon = min(new, checked), max(new, checked), demand.window_of.shape[1] - 1
    first_start = min(opening(demand.clock, activity, early) + 1, horizon)
    last_start = min(opening(demand.clock, activity, late) + 1, horizon)
    own = demand.own[activity]
    for at in range(own[DRAWS], own[END]):
        draw, is_repeat, expands, ahead = demand.draws[at], False, False, 0
        series, window_of = draw["series"], demand.window_of[draw["windowing"]]
        first_cell = demand.series[series]["first_cell"]
        for other in range(own[DRAWS], own[END]):
            if demand.draws[other]["series"] == series:
                is_repeat |= other < at
                expands |= demand.draws[other]["kind"] == AFTERWARDS
                ahead = max(ahead, demand.draws[other]["first_cell"] - first_cell)
        window, tail = window_of[max(min(first_start, early), 1)], window_of[max(early, 1)]
        last = window_of[horizon if draw["cumulative"] and expands else max(late, 1)] + ahead
        # The cells between the two ends stay as they are, unless they hold a running total or the pace varies.
        is_level = not draw["cumulative"] and loaded.first_pace[activity] == _AT_FULL_PACE
        while not is_repeat and window <= min(last, loaded.windows[series] - 1):
            cell = first_cell + window
            added = _added(loaded, activity, series, cell, old, new)
            if not tally.is_listed[cell]:
                tally.cells[count], tally.is_listed[cell], count = cell, True, count + 1
                tally.added[cell], tally.most_added[cell] = 0.0, -np.inf
            tally.added[cell] += added
            if added > tally.most_added[cell]:
                tally.most_added[cell], tally.heaviest[cell] = added, activity
            window = max(window + 1, tail) if is_level and window >= window_of[last_start] + ahead else window + 1
    return count


@kernel
def _overruns(loaded: _Loaded, old: Ints, wanted: Ints, pull: Pull) -> Overruns:
    size, room, new, tally = len(old), (old != wanted).sum() * pull.most, old.copy(), _empty_tally(len(loaded.free))
    cost, cell, heaviest, stopped_by = np.zeros(size), np.zeros_like(new), np.zeros_like(new), np.full(size, NOBODY)
    first, activity, finish = np.zeros(size + 1, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    for each in range(size):
        at, members, cells = first[each], 0, 0
        if old[each] != wanted[each]:
            activity[at], new[each] = each, wanted[each]
            members, stopped_by[each] = pull_along(pull, loaded.demand.clock, old, new, activity[at:])
        for move in range(at, at + members):
            member = activity[move]
            finish[move], new[member] = new[member], old[member]
            if stopped_by[each] == NOBODY:
                cells = _count_move(loaded, tally, cells, member, old[member], finish[move], old[member])
        cost[each], cell[each] = _cost(loaded, tally, cells)
        heaviest[each], first[each + 1] = tally.heaviest[cell[each]], at + members
    return Overruns(cost, cell, heaviest, stopped_by, first, activity[: first[size]], finish[: first[size]])


@kernel
def _latest_within_limits(loaded: _Loaded, finish: Ints, latest: Ints) -> Ints:
    latest, tally = latest.copy(), _empty_tally(len(loaded.free))
    for each in range(len(finish)):
        reached = finish[each]
        while reached != LEFT_OUT and reached < latest[each]:
            later = next_finish(loaded.demand.clock, each, reached + 1)
            if later > latest[each]:
                break
            cost, _ = _cost(loaded, tally, _count_move(loaded, tally, 0, each, finish[each], later, reached))
            if cost == np.inf:
                latest[each] = reached
            reached = later
    return latest
