"""What moving one activity of a schedule, with all else in place, would do to the capacities and targets."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import clock_of, next_finish, opening, worked_by
from orepass.core.demand import DRAWS, END, Demand, Draw, demand_of, drawn_in
from orepass.core.jit import kernel, step
from orepass.core.limits import AFTERWARDS, WORKING, limits_of
from orepass.core.profile import empty_profile, profile_after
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

    def overruns(self, finish: Ints) -> "Overruns":
        """Of moving each activity alone to its entry of `finish`."""
        return _overruns(self._loaded, self.finish, finish)

    def latest_within_limits(self, latest: Ints) -> Ints:
        """How far, up to `latest`, each activity can slip a working period at a time and break no hard limit."""
        return _latest_within_limits(self._loaded, self.finish, latest)


class Overruns(NamedTuple):
    """Per activity."""

    cost: Floats
    """The change in penalties. Infinite where a hard limit is broken."""
    dearest_cell: Ints
    """The cell of `Limits` that adds most to that."""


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
def _cost_of_move(loaded: _Loaded, activity: int, old: int, new: int, checked: int) -> tuple[float, int]:
    """With the dearest cell. Only the cells in which finishing at `new` differs from finishing at `checked` count."""
    demand, free, penalty = loaded.demand, loaded.free, loaded.penalty
    early, late, horizon = min(new, checked), max(new, checked), demand.window_of.shape[1] - 1
    first_start = min(opening(demand.clock, activity, early) + 1, horizon)
    last_start = min(opening(demand.clock, activity, late) + 1, horizon)
    total, dearest, dearest_cell, own = 0.0, -np.inf, 0, demand.own[activity]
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
            rise = max(_added(loaded, activity, series, cell, old, new) - free[cell], 0.0) - max(-free[cell], 0.0)
            if rise > 0 or (rise < 0 and not draw["hard"]):
                total += rise * penalty[cell]
                if rise * penalty[cell] > dearest:
                    dearest, dearest_cell = rise * penalty[cell], cell
            window = max(window + 1, tail) if is_level and window >= window_of[last_start] + ahead else window + 1
    return total, dearest_cell


@kernel
def _overruns(loaded: _Loaded, old: Ints, new: Ints) -> Overruns:
    cost, cell = np.zeros(len(old)), np.zeros(len(old), np.int64)
    for each in range(len(old)):
        if old[each] != new[each]:
            cost[each], cell[each] = _cost_of_move(loaded, each, old[each], new[each], old[each])
    return Overruns(cost, cell)


@kernel
def _latest_within_limits(loaded: _Loaded, finish: Ints, latest: Ints) -> Ints:
    latest = latest.copy()
    for each in range(len(finish)):
        reached = finish[each]
        while reached != LEFT_OUT and reached < latest[each]:
            later = next_finish(loaded.demand.clock, each, reached + 1)
            if later > latest[each]:
                break
            cost, _ = _cost_of_move(loaded, each, finish[each], later, reached)
            if cost == np.inf:
                latest[each] = reached
            reached = later
    return latest
