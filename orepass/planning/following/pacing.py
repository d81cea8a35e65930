"""Place an activity that may slow: in each period it takes what it wants of what is free.

EAGER work wants its full pace. Other work wants the plan's pace, and whatever it is behind the plan.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import opening, worked_by
from orepass.core.demand import DRAWS, END, Demand
from orepass.core.jit import inline, kernel, step
from orepass.core.limits import AT_FINISH, WORKING
from orepass.core.profile import Profile, book, clear_of_partners
from orepass.planning.following.script import EAGER, FORCED, Placed, Script, ready, release
from orepass.problem import LEFT_OUT
from orepass.rules.timing import PACE_TOLERANCE

SLIVER = 1e-7
"""A pace that is only rounding."""
_NO_ROOM = -1.0


class Attempt(NamedTuple):
    """The working arrays of one activity. All but the first are per draw."""

    pace: Floats
    """For each working period from its start."""
    window: Ints
    taken: Floats
    """Of that window's cell."""
    spare: Floats
    """[draw, period]: of a cumulative series, the least that is free from then on."""


@kernel
def empty_attempt(demand: Demand) -> Attempt:
    draws, periods = 0, demand.window_of.shape[1]
    for own in demand.own:
        draws = max(draws, own[END] - own[DRAWS])
    return Attempt(np.zeros(periods), np.zeros(draws, np.int64), np.zeros(draws), np.zeros((draws, periods)))


@inline
def _free_pace(demand: Demand, profile: Profile, attempt: Attempt, activity: int, period: int) -> float:
    """_NO_ROOM if something that the activity holds whole is short."""
    pace = 1.0
    for own, at in enumerate(range(demand.own[activity, DRAWS], demand.own[activity, END])):
        draw = demand.draws[at]
        if draw["blocks"] and draw["kind"] == WORKING and draw["rate"] > 0:
            window = demand.window_of[draw["windowing"], period]
            if window != attempt.window[own] and not draw["cumulative"]:
                attempt.window[own], attempt.taken[own] = window, 0.0
            free = attempt.spare[own, window] if draw["cumulative"] else profile.free[draw["first_cell"] + window]
            share = (free - attempt.taken[own]) / draw["rate"]
            if share < 1 - SLIVER and draw["held"]:
                return _NO_ROOM
            pace = pace if draw["held"] else min(pace, max(share, 0.0))
    return pace


@inline
def planned_pace(script: Script, activity: int, periods: int) -> float:
    """So many working periods after its planned start."""
    at = script.first_pace[activity] + periods
    return script.pace[at] if at < script.first_pace[activity + 1] else 1.0


@step
def _run(
    script: Script, demand: Demand, profile: Profile, attempt: Attempt, activity: int, work: int, first: int, most: int
) -> tuple[bool, int]:
    """From the working period `first`: whether it gets done, and its last working period, or else the next to try."""
    calendar, manner, least = demand.clock.calendar[activity], script.manner[activity], script.min_pace[activity]
    begins = min(worked_by(demand.clock, calendar, script.opens[activity]) + 1, first)
    planned_last = begins + script.first_pace[activity + 1] - script.first_pace[activity] - 1
    effort, left, behind = max(work / script.duration[activity], 1.0), float(work), 0.0
    as_planned = manner != EAGER and work == script.duration[activity]
    for count in range(begins, first):
        behind += effort * planned_pace(script, activity, count - begins)
    for own in range(len(attempt.taken)):
        attempt.taken[own] = 0.0
    for count in range(first, most + 1):
        period = demand.clock.period[calendar, count]
        free = 1.0 if manner == FORCED else _free_pace(demand, profile, attempt, activity, period)
        due = 1.0 if manner == EAGER else effort * planned_pace(script, activity, count - begins)
        pace = min(max(due + behind, 0.0), 1.0)
        pace = least if count > first and pace < least - PACE_TOLERANCE and pace < left - PACE_TOLERANCE else pace
        pace = left if pace > left + PACE_TOLERANCE * work / 2 else pace
        if pace > free + SLIVER or (pace > free and behind != 0):
            pace = free if free > SLIVER else 0.0
        behind, left = behind + (due - pace), left - pace
        is_done = left <= PACE_TOLERANCE * work and (count >= planned_last or behind != 0 or not as_planned)
        if free == _NO_ROOM or (count == first and pace == 0):
            return False, count + 1
        if count > first and not is_done and pace < least - PACE_TOLERANCE:
            return False, count
        attempt.pace[count - first] = pace
        if is_done:
            return True, count
        for own, at in enumerate(range(demand.own[activity, DRAWS], demand.own[activity, END])):
            attempt.taken[own] += demand.draws[at]["rate"] * (1.0 if demand.draws[at]["held"] else pace)
    return False, most + 1


@inline
def _may_finish(demand: Demand, profile: Profile, activity: int, finish: int) -> bool:
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        cell = draw["first_cell"] + demand.window_of[draw["windowing"], finish]
        if draw["blocks"] and draw["kind"] == AT_FINISH and profile.free[cell] < draw["rate"]:
            return False
    opens = opening(demand.clock, activity, finish)
    return clear_of_partners(demand, profile.span, activity, opens, finish) == opens


@kernel
def first_paced_finish(
    script: Script, demand: Demand, profile: Profile, placed: Placed, attempt: Attempt, activity: int, work: int
) -> int:
    """Or LEFT_OUT. `work` is its length at full pace. Its real one is left in the clock, and its paces in `attempt`."""
    clock, calendar, horizon = demand.clock, demand.clock.calendar[activity], demand.window_of.shape[1] - 1
    for own, at in enumerate(range(demand.own[activity, DRAWS], demand.own[activity, END])):
        least = np.inf
        for period in range(horizon if demand.draws[at]["cumulative"] else -1, -1, -1):
            least = attempt.spare[own, period] = min(least, profile.free[demand.draws[at]["first_cell"] + period])
    # A link to its finish lets it start as soon as its planned length does.
    clock.duration[activity] = max(work, script.first_pace[activity + 1] - script.first_pace[activity])
    opens = opening(clock, activity, ready(script.order, clock, placed, activity))
    first = worked_by(clock, calendar, max(opens, release(script, clock, placed.finish, activity))) + 1
    most = worked_by(clock, calendar, script.latest[activity])
    while first + work - 1 <= most:
        is_done, count = _run(script, demand, profile, attempt, activity, work, first, most)
        if is_done:
            finish, clock.duration[activity] = clock.period[calendar, count], count - first + 1
            fits = script.manner[activity] == FORCED or _may_finish(demand, profile, activity, finish)
            if fits and ready(script.order, clock, placed, activity) <= finish:
                return finish
        first = first + 1 if is_done else count
    return LEFT_OUT


@kernel
def book_paced(demand: Demand, profile: Profile, pace: Floats, activity: int, finish: int) -> None:
    """Books its whole length at full pace, and gives back what its paces leave: one pass over a cumulative series."""
    book(demand, profile, activity, finish, 1.0)
    clock, calendar, horizon = demand.clock, demand.clock.calendar[activity], demand.window_of.shape[1] - 1
    before = clock.worked[calendar, finish] - clock.duration[activity]
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw, unused = demand.draws[at], 0.0
        if draw["kind"] != WORKING or draw["held"]:
            continue
        for period in range(clock.period[calendar, before + 1], (horizon if draw["cumulative"] else finish) + 1):
            count = clock.worked[calendar, period]
            is_worked = period <= finish and clock.period[calendar, count] == period
            unused = unused * draw["cumulative"] + (1 - pace[count - before - 1] if is_worked else 0.0)
            profile.free[draw["first_cell"] + demand.window_of[draw["windowing"], period]] += draw["rate"] * unused
