"""Fitting work that may run below its full pace into what other work leaves free.

Positions in time are counted in the activity's own working periods. The profile must have nothing packed.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock, finish_after, opening
from orepass.core.demand import DRAWS, END, WINDOWED, Demand, window_count
from orepass.core.graph import ranges
from orepass.core.jit import index, inline, step
from orepass.core.limits import AT_FINISH, WORKING
from orepass.core.profile import Profile, cell_of, clear_of_partners, take_ends, take_period
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Paces, Timing

SLIVER = 0.02  # of the full pace: so little room is not worth starting on, or working through a split for
DUST = 1e-10  # of a period's work
LONGEST_STRETCH, LONGEST_SPLIT = 10, 60  # a fitted run takes at most so many durations, and so many periods more


class Runs(NamedTuple):
    """How the activities that are placed run. Every array is empty where none may slow."""

    min_pace: Floats
    first_slot: Ints
    pace: Floats
    """`pace[first_slot[j] + k]` is that of a slowable activity's `k`th working period."""
    unslowed: Ints
    """The finish that each would have had at full pace from the same start. It stands for the start."""
    head_start: Floats
    """The periods by which its work is earlier, on average, than at full pace to the same finish."""

    @classmethod
    def empty(cls, min_pace: Floats, duration: Ints, least_slots: Ints | int = 0) -> "Runs":
        slots = np.ceil(duration / np.maximum(min_pace, 1 / LONGEST_STRETCH)).astype(np.int64) + 1
        slots = np.maximum(slots + LONGEST_SPLIT * (min_pace < 1 / LONGEST_STRETCH), least_slots) * (min_pace < 1)
        size = len(slots) * bool(slots.any())
        first_slot = np.append(0, np.cumsum(slots[:size]))
        return cls(
            min_pace[:size].copy(), first_slot, np.zeros(first_slot[-1]), np.zeros(size, np.int64), np.zeros(size)
        )

    @classmethod
    def of(cls, problem: Problem, min_pace: Floats, timing: Timing) -> "Runs":
        """Of a whole schedule. What it slows has slots, whatever its `min_pace` here."""
        activity, _, pace = timing.paces
        periods = np.bincount(activity, minlength=problem.size)
        runs = cls.empty(
            np.where((periods > 0) & (min_pace == 1), problem.min_pace, min_pace), problem.duration, periods
        )
        if len(runs.unslowed):
            runs.pace[:] = 1.0
            runs.pace[ranges(runs.first_slot[:-1], periods)] = pace
            runs.unslowed[:] = unslowed_finishes(problem, timing)
        return runs

    def paces(self, clock: Clock, finish: Ints, placed: Flags) -> Paces:
        """Of the activities that are `placed` with these finishes."""
        activity = np.flatnonzero(placed[: len(self.min_pace)] & (self.min_pace < 1))
        calendar = clock.calendar[activity]
        first = clock.worked[calendar, self.unslowed[activity]] - clock.duration[activity] + 1
        periods = clock.worked[calendar, finish[activity]] - first + 1
        period = clock.period[np.repeat(calendar, periods), ranges(first, periods)]
        return Paces.of(np.repeat(activity, periods), period, self.pace[ranges(self.first_slot[activity], periods)])


def unslowed_finishes(problem: Problem, timing: Timing) -> Ints:
    """As in `Runs`."""
    finish, (activity, period, _), first = timing.finish.copy(), timing.paces, timing.paces.firsts
    finish[activity[first]] = period[first + problem.duration[activity[first]] - 1]
    return finish


@inline
def may_slow(runs: Runs, activity: int) -> bool:
    return len(runs.min_pace) > 0 and runs.min_pace[index(activity)] < 1


@inline
def unslowed(runs: Runs, finishes: Ints, activity: int) -> int:
    return runs.unslowed[index(activity)] if may_slow(runs, activity) else finishes[index(activity)]


@step
def book_run(
    demand: Demand, profile: Profile, fine: Floats | None, runs: Runs, activity: int, finish: int, times: float
) -> float:
    """Take a slowable activity's draws, or with `times` = -1 give them back. Returns the rise in the fined overruns."""
    clock, own, rise = demand.clock, index(activity), 0.0
    calendar, opens = index(clock.calendar[own]), opening(clock, activity, runs.unslowed[own])
    before, draws, end = clock.worked[calendar, index(opens)], demand.own[own, DRAWS], demand.own[own, END]
    for done in range(clock.worked[calendar, index(finish)] - before):
        period, pace = clock.period[calendar, index(before + done + 1)], runs.pace[index(runs.first_slot[own] + done)]
        rise += take_period(demand, profile.free, fine, draws, end, period, pace, times)
    return rise + take_ends(demand, profile, fine, activity, opens, finish, times)


@inline
def _spare_pace(demand: Demand, free: Floats, activity: int, count: int, left: float, least: float, way: int) -> float:
    """The fastest that the limits allow in this working period. Negative if something that it holds is not free."""
    clock, own, spare = demand.clock, index(activity), 1.0
    calendar = index(clock.calendar[own])
    period = clock.period[calendar, index(count)]
    for at in range(demand.own[own, DRAWS], demand.own[own, WINDOWED]):
        draw = demand.draws[index(at)]
        room = free[index(draw["first_cell"] + period)]
        if room < draw["rate"]:
            spare = min(spare, -1.0 if draw["held"] else max(room, 0.0) / draw["rate"])
    for at in range(demand.own[own, WINDOWED], demand.own[own, END] if spare >= 0 else 0):
        draw = demand.draws[index(at)]
        if draw["blocks"] and draw["kind"] == WORKING:
            windowing = index(draw["windowing"])
            window = demand.window_of[windowing, index(period)]
            room = free[index(draw["first_cell"] + window)]
            for later in range(window + 1, window_count(demand, draw) if draw["cumulative"] else 0):
                room = min(room, free[index(draw["first_cell"] + later)])
            room = max(room, 0.0) / draw["rate"]
            if draw["held"]:
                spare = min(spare, 1.0 if room >= 1 else -1.0)
            elif room < left:  # it cannot finish in this window, so keep enough to crawl to the window's edge
                edge = clock.worked[calendar, index(demand.closes[windowing, index(window - (way < 0))])] + (way < 0)
                spare = min(spare, room, max(room - least * abs(edge - count), least))
    return spare


@inline
def _retry_from(demand: Demand, profile: Profile, activity: int, opens: int, finish: int) -> int:
    """`opens` if its partners and the limits on finishes admit this run, else a later opening that they may."""
    clock, later = demand.clock, clear_of_partners(demand, profile.span, activity, opens, finish)
    for at in range(demand.own[index(activity), WINDOWED], demand.own[index(activity), END]):
        draw = demand.draws[index(at)]
        if (
            draw["blocks"]
            and draw["kind"] == AT_FINISH
            and profile.free[index(cell_of(demand, draw, finish))] < draw["rate"]
        ):
            closes = demand.closes[draw["windowing"], demand.window_of[draw["windowing"], finish]]
            later = max(later, opening(clock, activity, finish_after(clock, activity, closes, 1)), opens + 1)
    return later


@step
def fit_run(demand: Demand, profile: Profile, runs: Runs, activity: int, begin: int, end: int, way: int) -> int:
    """Book a slowable activity at whatever pace is free, and return its finish, or LEFT_OUT.

    With `way` = 1 it starts as early as it can from the period `begin` on, and finishes by `end`. With -1 it finishes
    as late as it can up to `begin`, and starts no sooner than `end`.
    """
    clock, own, free = demand.clock, index(activity), profile.free
    calendar, duration, least = index(clock.calendar[own]), clock.duration[own], runs.min_pace[own]
    slot, slots = runs.first_slot[own], runs.first_slot[own + 1] - runs.first_slot[own]
    daily, windowed, end_draw = demand.own[own, DRAWS], demand.own[own, WINDOWED], demand.own[own, END]
    if (end - begin) * way < 0:
        return LEFT_OUT
    count = clock.worked[calendar, index(begin - (way > 0))] + (way > 0)
    last, periods, left = clock.worked[calendar, index(end - (way < 0))] + (way < 0), 0, float(duration)
    while True:
        beyond = (count - last) * way > 0
        pace = -1.0 if beyond else min(_spare_pace(demand, free, activity, count, left, least, way), left)
        ends, resume = pace >= left - DUST, count + way * (periods == 0)
        if periods < slots and (ends or pace >= (least - DUST if periods else SLIVER)):
            pace = pace if ends or pace >= min(SLIVER, least or 1.0) - DUST else 0.0
            # Windowed draws are booked on the way, as each period's room depends on those before it.
            take_period(demand, free, None, windowed, end_draw, clock.period[calendar, index(count)], pace, 1.0)
            runs.pace[index(slot + periods)], periods, left, count = pace, periods + 1, left - pace, count + way
            if not ends:
                continue
            first = min(count - way, count - way * periods)
            opens, finish = clock.period[calendar, index(first)] - 1, clock.period[calendar, index(first + periods - 1)]
            retry = _retry_from(demand, profile, activity, opens, finish)
            if retry == opens:
                break
            resume = count - way * periods + way
            if way > 0:
                resume = max(resume, clock.worked[calendar, index(min(retry, end))] + 1)
        for done in range(periods if end_draw > windowed else 0):
            period = clock.period[calendar, index(count - way * (periods - done))]
            take_period(demand, free, None, windowed, end_draw, period, runs.pace[index(slot + done)], -1.0)
        if beyond:
            return LEFT_OUT
        count, periods, left = resume, 0, float(duration)

    for done in range(periods // 2 if way < 0 else 0):
        one, other = index(slot + done), index(slot + periods - 1 - done)
        runs.pace[one], runs.pace[other] = runs.pace[other], runs.pace[one]
    ahead = 0.0
    for done in range(periods):
        period, pace = clock.period[calendar, index(first + done)], runs.pace[index(slot + done)]
        for at in range(daily, windowed):
            draw = demand.draws[index(at)]
            free[index(draw["first_cell"] + period)] -= draw["rate"] * (1.0 if draw["held"] else pace)
        ahead += pace * (periods - 1 - done)
    take_ends(demand, profile, None, activity, opens, finish, 1.0)
    runs.unslowed[own] = clock.period[calendar, index(first + duration - 1)]
    runs.head_start[own] = ahead / duration - (duration - 1) / 2
    return finish
