"""The resource profile: what is left of each limit, whether an activity fits into that, and booking it there.

Every stage that places or moves activities does so through these functions. `packing.pack` moves resources into
machine words, which the same functions then test four at a time. `pacing` fits slowed work.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import finish_after, next_finish, opening
from orepass.core.demand import (
    DRAWS,
    END,
    PARTNERS,
    PARTNERS_END,
    WINDOWED,
    Demand,
    Draw,
    Words,
    drawn_in,
    window_count,
    windows_touched,
)
from orepass.core.jit import index, inline, kernel
from orepass.core.limits import AFTERWARDS, WORKING, Limits
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Paces, Plan, Timing

GUARD = np.uint64(0x8000_8000_8000_8000)
"""The top bit of each packed capacity. Subtracting a draw that does not fit clears it."""
UNBOOKED = 2**40
"""An opening so late that it is in no one's way."""
BLOCK = 256


class Profile(NamedTuple):
    free: Floats
    """Per cell: what is left of its limit or, if cumulative, of the limits so far. Negative where it is overrun."""
    packed: Words
    """[word, period]"""
    span: Ints
    """[activity]: its opening and finish, if it is booked and has partners. Empty where none has."""


def empty_profile(limits: Limits, demand: Demand) -> Profile:
    span = np.full((len(demand.own) if len(demand.partners) else 0, 2), UNBOOKED)
    return Profile(limits.running(limits.limit), np.zeros((0, demand.window_of.shape[1]), np.uint64), span)


@kernel
def copied(profile: Profile) -> Profile:
    return Profile(profile.free.copy(), profile.packed.copy(), profile.span.copy())


@inline
def _take(free: Floats, fine: Floats | None, cell: int, amount: float) -> float:
    """Take `amount` from one cell. Returns the cell's `fine` times the rise in its overrun."""
    before = free[index(cell)]
    free[index(cell)] = before - amount
    if fine is None:  # settled when compiling
        return 0.0
    return fine[index(cell)] * (max(amount - before, 0.0) - max(-before, 0.0))


@inline
def _take_in_windows(
    demand: Demand, free: Floats, fine: Floats | None, draw: Draw, activity: int, finish: int, times: float, until: int
) -> float:
    """`_take` what a draw has in each window, up to the one that holds the period `until`."""
    rise, opens = 0.0, opening(demand.clock, activity, finish)
    first, end = windows_touched(demand, draw, opens, finish)
    end = min(end, demand.window_of[index(draw["windowing"]), index(until)] + 1)
    level = min(_level_from(demand, draw, finish, end), end)
    for window in range(first, level):
        rise += _take(free, fine, draw["first_cell"] + window, times * drawn_in(demand, draw, opens, finish, window))
    total = times * draw["rate"] * demand.clock.duration[index(activity)]
    for cell in range(draw["first_cell"] + level, draw["first_cell"] + end):
        rise += _take(free, fine, cell, total)
    return rise


@inline
def _mark_span(demand: Demand, profile: Profile, activity: int, finish: int) -> None:
    if len(profile.span):
        profile.span[index(activity), 0] = UNBOOKED if finish == LEFT_OUT else opening(demand.clock, activity, finish)
        profile.span[index(activity), 1] = UNBOOKED if finish == LEFT_OUT else finish


@inline
def book(demand: Demand, profile: Profile, activity: int, finish: int, times: float) -> None:
    """Take the activity's draws from the profile; `times` = -1 gives them back."""
    clock, own, free = demand.clock, index(activity), profile.free
    calendar, duration = clock.calendar[own], clock.duration[own]
    last = clock.worked[index(calendar), index(finish)]
    for word in range(len(profile.packed)):
        need = demand.packed[own, index(word)] * index(np.int64(times))
        if calendar == 0:
            for period in range(finish - duration + 1, finish + 1):
                profile.packed[index(word), index(period)] -= need
        else:
            for count in range(last - duration + 1, last + 1):
                profile.packed[index(word), index(clock.period[index(calendar), index(count)])] -= need
    for at in range(demand.own[own, DRAWS], demand.own[own, WINDOWED]):
        first_cell, amount = demand.draws[index(at)]["first_cell"], times * demand.draws[index(at)]["rate"]
        for count in range(last - duration + 1, last + 1):
            _take(free, None, first_cell + clock.period[index(calendar), index(count)], amount)
    horizon = demand.window_of.shape[1] - 1
    for at in range(demand.own[own, WINDOWED], demand.own[own, END]):
        _take_in_windows(demand, free, None, demand.draws[index(at)], activity, finish, times, horizon)
    _mark_span(demand, profile, activity, finish if times > 0 else LEFT_OUT)


@inline
def move(demand: Demand, profile: Profile, fine: Floats, activity: int, old: int, new: int) -> tuple[float, float]:
    """Book an activity at the finish `new` in place of `old`, whether or not it fits. Either may be LEFT_OUT.

    Returns the rise in the overruns, each times its cell's `fine`: of the limits with a penalty, and of the hard ones.
    Only the periods in which the two differ are touched. The profile must have nothing packed.
    """
    clock, end, free, soft, hard = demand.clock, demand.window_of.shape[1], profile.free, 0.0, 0.0
    duration, calendar = clock.duration[activity], clock.calendar[activity]
    # Counted in working periods, with what is left out wholly past the horizon.
    was = end + duration if old == LEFT_OUT else clock.worked[calendar, old]
    now = end + duration if new == LEFT_OUT else clock.worked[calendar, new]
    early, late = min(was, now), max(was, now)
    differing = min(duration, late - early)
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END] if old != new else 0):
        draw, rise = demand.draws[index(at)], 0.0
        cell, rate = draw["first_cell"], draw["rate"] if now < was else -draw["rate"]
        if at < demand.own[activity, WINDOWED]:
            for count in range(early - duration + 1, early - duration + 1 + differing):
                rise += _take(free, fine, cell + clock.period[index(calendar), index(count)], rate)
            for count in range(late - differing + 1, late + 1 if late < end else 0):
                rise += _take(free, fine, cell + clock.period[index(calendar), index(count)], -rate)
        elif draw["cumulative"] and draw["kind"] == WORKING and calendar == 0:
            for period in range(early - duration + 1, min(late, end)):
                ahead = min(period - early + duration, differing, late - period)
                rise += _take(free, fine, cell + period, rate * ahead)
        else:
            for_good = late >= end or (draw["cumulative"] and draw["kind"] == AFTERWARDS)
            until = end - 1 if for_good else max(old, new, 1)
            for finish, times in ((old, -1.0), (new, 1.0)):
                if finish != LEFT_OUT:
                    rise += _take_in_windows(demand, free, fine, draw, activity, finish, times, until)
        if draw["hard"]:
            hard += rise
        else:
            soft += rise
    _mark_span(demand, profile, activity, new)
    return soft, hard


@inline
def place_packed(demand: Demand, profile: Profile, activity: int, finish: int, latest: int) -> int:
    """`first_fit` and then `book`, for an activity that never pauses and has only packed draws: twice as fast."""
    own, duration = index(activity), demand.clock.duration[index(activity)]
    period, fits_to = finish, finish - duration
    while period > fits_to and finish <= latest:
        if _fits_packed(demand, profile, activity, period):
            period -= 1
        else:
            fits_to, finish = finish, period + duration
            period = finish
    if finish > latest:
        return LEFT_OUT
    for word in range(len(profile.packed)):
        need = demand.packed[own, index(word)]
        for period in range(finish - duration + 1, finish + 1):
            profile.packed[index(word), index(period)] -= need
    return finish


@inline
def _fits_packed(demand: Demand, profile: Profile, activity: int, period: int) -> bool:
    guards = GUARD
    for word in range(len(profile.packed)):
        guards &= profile.packed[index(word), index(period)] - demand.packed[index(activity), index(word)]
    return bool(guards == GUARD)


@inline
def _level_from(demand: Demand, draw: Draw, finish: int, end: int) -> int:
    """The window from which all the work of a cumulative draw counts, so that the loop over the rest vectorises."""
    return (
        demand.window_of[index(draw["windowing"]), index(finish)]
        if draw["cumulative"] and draw["kind"] == WORKING
        else end
    )


@kernel
def book_all(demand: Demand, profile: Profile, activities: Ints, finishes: Ints, shares: Floats) -> None:
    for at, activity in enumerate(activities):
        book(demand, profile, activity, finishes[at], shares[at])


@inline
def cell_of(demand: Demand, draw: Draw, period: int) -> int:
    """In which a draw of this period counts, or -1."""
    window = demand.window_of[index(draw["windowing"]), index(period)]
    return draw["first_cell"] + window if window < window_count(demand, draw) else -1


@inline
def take_period(
    demand: Demand,
    free: Floats,
    fine: Floats | None,
    first_draw: int,
    end_draw: int,
    period: int,
    pace: float,
    times: float,
) -> float:
    """These draws, for one period of work at this pace."""
    rise = 0.0
    for at in range(first_draw, end_draw):
        draw = demand.draws[index(at)]
        cell = cell_of(demand, draw, period)
        if draw["kind"] == WORKING and cell >= 0:
            amount = times * draw["rate"] * (1.0 if draw["held"] else pace)
            for each in range(
                cell, draw["first_cell"] + window_count(demand, draw) if draw["cumulative"] else cell + 1
            ):
                rise += _take(free, fine, each, amount)
    return rise


@inline
def take_ends(
    demand: Demand, profile: Profile, fine: Floats | None, activity: int, opens: int, finish: int, times: float
) -> float:
    """The draws that fall at the finish or after it, and the span."""
    rise, horizon = 0.0, demand.window_of.shape[1] - 1
    for at in range(demand.own[index(activity), WINDOWED], demand.own[index(activity), END]):
        if demand.draws[index(at)]["kind"] != WORKING:
            rise += _take_in_windows(
                demand, profile.free, fine, demand.draws[index(at)], activity, finish, times, horizon
            )
    if len(profile.span):
        profile.span[index(activity), 0] = opens if times > 0 else UNBOOKED
        profile.span[index(activity), 1] = finish if times > 0 else UNBOOKED
    return rise


@kernel
def _book_paces(demand: Demand, profile: Profile, paces: Paces) -> None:
    first = 0
    for at, activity in enumerate(paces.activity):
        own = demand.own[activity]
        take_period(demand, profile.free, None, own[DRAWS], own[END], paces.period[at], paces.pace[at], 1.0)
        if at + 1 == len(paces.activity) or paces.activity[at + 1] != activity:
            take_ends(demand, profile, None, activity, paces.period[first] - 1, paces.period[at], 1.0)
            first = at + 1


def book_plan(demand: Demand, profile: Profile, plan: Plan) -> None:
    timing = Timing.of(plan)
    steady = np.flatnonzero(timing.scheduled & ~timing.paces.slowed(len(timing.finish)))
    book_all(demand, profile, steady, timing.finish[steady], np.ones(len(steady)))
    if len(timing.paces.pace):
        _book_paces(demand, profile, timing.paces)


def profile_after(demand: Demand, empty: Profile, plan: Plan) -> Profile:
    """What a schedule leaves."""
    book_plan(demand, profile := copied(empty), plan)
    return profile


@inline
def _first_daily_fit(demand: Demand, profile: Profile, activity: int, finish: int, latest: int) -> int:
    """Past `latest` if there is none."""
    clock, own = demand.clock, index(activity)
    calendar, duration = index(clock.calendar[own]), clock.duration[own]
    first_draw, end_draw = demand.own[own, DRAWS], demand.own[own, WINDOWED]
    last, most = clock.worked[calendar, index(finish)], clock.worked[calendar, index(latest)]
    count, fits_to = last, last - duration  # from the start to the `fits_to`th working period there is room
    while count > fits_to:
        period = count if calendar == 0 else clock.period[calendar, index(count)]
        fits = _fits_packed(demand, profile, activity, period)
        for at in range(first_draw, end_draw):
            draw = demand.draws[index(at)]
            fits &= profile.free[index(draw["first_cell"] + period)] >= draw["rate"]
        if fits:
            count -= 1
        else:
            fits_to, last = last, count + duration
            count = last
            if last > most:
                return latest + 1
    return clock.period[calendar, index(last)]


@inline
def _past_last_shortage(free: Floats, amount: float, first: int, end: int) -> int:
    """A cell from which on `amount` is free up to `end`, found a block at a time, and no sooner than `first`."""
    while end - BLOCK >= first:
        short = 0
        for cell in range(end - BLOCK, end):
            short += free[index(cell)] < amount
        if short:
            break
        end -= BLOCK
    return end


@inline
def clear_of_partners(demand: Demand, span: Ints, activity: int, opens: int, finish: int) -> int:
    """`opens` if this span keeps its distance from every partner, else a later opening that may."""
    later = opens
    for at in range(demand.own[index(activity), PARTNERS], demand.own[index(activity), PARTNERS_END]):
        other, gap = index(demand.partners[at, 0]), demand.partners[at, 1]
        if max(opens - span[other, 1], span[other, 0] - finish) < gap:
            later = max(later, span[other, 1] + gap)
    return later


@inline
def _first_windowed_fit(demand: Demand, profile: Profile, activity: int, finish: int) -> int:
    """`finish` if the windows and the partners admit it, else a later one that they may."""
    clock, own, opens = demand.clock, index(activity), opening(demand.clock, activity, finish)
    duration, clear = clock.duration[own], clear_of_partners(demand, profile.span, activity, opens, finish)
    later = finish if clear == opens else finish_after(clock, activity, clear, duration)
    for at in range(demand.own[own, WINDOWED], demand.own[own, END]):
        draw = demand.draws[index(at)]
        if not draw["blocks"]:
            continue
        cell = draw["first_cell"]
        first, end = windows_touched(demand, draw, opens, finish)
        if draw["cumulative"]:
            end = _past_last_shortage(profile.free, draw["rate"] * duration, cell + first, cell + end) - cell
        for window in range(first, end):
            free = profile.free[index(cell + window)]
            if free < draw["rate"] * max(duration, 1) and free < drawn_in(demand, draw, opens, finish, window):
                left = duration - int(max(free, 0.0) / draw["rate"]) if draw["kind"] == WORKING else 1
                closes = demand.closes[index(draw["windowing"]), index(window)]
                later = max(later, finish + 1, finish_after(clock, activity, closes, left))
    return later


@inline
def first_fit(demand: Demand, profile: Profile, activity: int, finish: int, latest: int) -> int:
    """The first finish in `finish..latest` at which the activity fits, or LEFT_OUT. It must leave time for the work."""
    simple = demand.own[index(activity), WINDOWED] == demand.own[index(activity), END] and len(profile.span) == 0
    while True:
        finish = next_finish(demand.clock, activity, finish)
        if finish > latest:
            return LEFT_OUT
        fit = _first_daily_fit(demand, profile, activity, finish, latest)
        if fit > latest:
            return LEFT_OUT
        finish = fit if simple else _first_windowed_fit(demand, profile, activity, fit)
        if finish == fit:
            return fit


@inline
def copy_profile(demand: Demand, source: Profile, target: Profile, first: int, last: int) -> None:
    """Make `target` equal `source`, given that their activities differ only in the periods `first..last`."""
    for word in range(len(source.packed)):
        for period in range(first, last + 1):
            target.packed[index(word), index(period)] = source.packed[index(word), index(period)]
    horizon = demand.window_of.shape[1] - 1
    for at in range(len(demand.series) if first <= last else 0):
        series = demand.series[at]
        cell, window_of = series["first_cell"], demand.window_of[series["windowing"]]
        final = min(window_of[horizon if series["lasting"] else last] + series["ahead"], window_of[horizon])
        for each in range(cell + window_of[first], cell + final + 1):
            target.free[index(each)] = source.free[index(each)]
    for activity in range(len(source.span)):
        target.span[index(activity), 0] = source.span[index(activity), 0]
        target.span[index(activity), 1] = source.span[index(activity), 1]
