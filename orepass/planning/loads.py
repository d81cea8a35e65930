"""What moving one activity of a schedule, with all else in place, would do to the capacities and targets."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import clock_of, next_finish, opening
from orepass.core.demand import DRAWS, END, Demand, demand_of, drawn_in
from orepass.core.jit import kernel, step
from orepass.core.limits import AFTERWARDS, limits_of
from orepass.core.room import empty_room, room_after
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem


class Loads:
    def __init__(self, problem: Problem, finish: Ints) -> None:
        self.problem, self.finish, self.limits = problem, finish, limits_of(problem)
        self._demand = demand_of(clock_of(problem), self.limits)
        room = room_after(self._demand, empty_room(self.limits, self._demand), finish)
        self._free = room.free + 4 * CAPACITY_TOLERANCE * self.limits.running(np.abs(self.limits.limit))

    def overruns(self, finish: Ints) -> "Overruns":
        """Of moving each activity alone to its entry of `finish`."""
        return _overruns(self._demand, self._free, self.limits.penalty, self.finish, finish)

    def latest_within_limits(self, latest: Ints) -> Ints:
        """How far, up to `latest`, each activity can slip a working period at a time and break no hard limit."""
        return _latest_within_limits(self._demand, self._free, self.limits.penalty, self.finish, latest)


class Overruns(NamedTuple):
    """Per activity."""

    cost: Floats
    """The change in penalties. Infinite where a hard limit is broken."""
    dearest_cell: Ints
    """The cell of `Limits` that adds most to that."""


@step
def _added(demand: Demand, activity: int, series: int, window: int, old: int, new: int) -> float:
    """What the move adds to one cell. An expansion may also use its own resource, so a series can have two draws."""
    added = 0.0
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        if draw["series"] == series:
            added += drawn_in(demand, draw, opening(demand.clock, activity, new), new, window)
            added -= drawn_in(demand, draw, opening(demand.clock, activity, old), old, window)
    return added


@step
def _cost_of_move(
    demand: Demand, free: Floats, penalty: Floats, activity: int, old: int, new: int, checked: int
) -> tuple[float, int]:
    """With the dearest cell. Only the cells in which finishing at `new` differs from finishing at `checked` count."""
    early, late, horizon = min(new, checked), max(new, checked), demand.window_of.shape[1] - 1
    first_start = min(opening(demand.clock, activity, early) + 1, horizon)
    last_start = min(opening(demand.clock, activity, late) + 1, horizon)
    total, dearest, dearest_cell, own = 0.0, -np.inf, 0, demand.own[activity]
    for at in range(own[DRAWS], own[END]):
        draw, is_repeat, expands = demand.draws[at], False, False
        for other in range(own[DRAWS], own[END]):
            if demand.draws[other]["series"] == draw["series"]:
                is_repeat |= other < at
                expands |= demand.draws[other]["kind"] == AFTERWARDS
        window_of = demand.window_of[draw["windowing"]]
        window, tail = window_of[max(min(first_start, early), 1)], window_of[max(early, 1)]
        while not is_repeat and window <= window_of[horizon if draw["cumulative"] and expands else max(late, 1)]:
            cell, added = draw["first_cell"] + window, _added(demand, activity, draw["series"], window, old, new)
            rise = max(added - free[cell], 0.0) - max(-free[cell], 0.0)
            if rise > 0 or (rise < 0 and not draw["hard"]):
                total += rise * penalty[cell]
                if rise * penalty[cell] > dearest:
                    dearest, dearest_cell = rise * penalty[cell], cell
            # The cells between the two ends stay as they are, unless they hold a running total.
            is_between = window >= window_of[last_start] and not draw["cumulative"]
            window = max(window + 1, tail) if is_between else window + 1
    return total, dearest_cell


@kernel
def _overruns(demand: Demand, free: Floats, penalty: Floats, old: Ints, new: Ints) -> Overruns:
    cost, cell = np.zeros(len(old)), np.zeros(len(old), np.int64)
    for each in range(len(old)):
        if old[each] != new[each]:
            cost[each], cell[each] = _cost_of_move(demand, free, penalty, each, old[each], new[each], old[each])
    return Overruns(cost, cell)


@kernel
def _latest_within_limits(demand: Demand, free: Floats, penalty: Floats, finish: Ints, latest: Ints) -> Ints:
    latest = latest.copy()
    for each in range(len(finish)):
        reached = finish[each]
        while reached != LEFT_OUT and reached < latest[each]:
            later = next_finish(demand.clock, each, reached + 1)
            if later > latest[each]:
                break
            cost, _ = _cost_of_move(demand, free, penalty, each, finish[each], later, reached)
            if cost == np.inf:
                latest[each] = reached
            reached = later
    return latest
