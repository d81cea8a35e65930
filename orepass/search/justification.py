"""Double justification for the NPV: with the rest fixed, move each activity later if that pays, and then earlier."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.cash import Cash, worth
from orepass.core.clock import due_before, last_finish, next_finish, opening, ready_after
from orepass.core.demand import END, WINDOWED, Demand, drawn_in, windows_touched
from orepass.core.graph import Adjacency, adjacency
from orepass.core.jit import inline, kernel, step
from orepass.core.pacing import Runs, book_run, fit_run, may_slow, unslowed
from orepass.core.profile import Profile, book, first_fit, profile_after
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.search.derated_lp import unit_worth
from orepass.search.network import Network
from orepass.search.waiting import Waits, wait_cost, waits_of

FORBIDDEN = 1e3  # times a unit's worth: the fine on a hard limit that placing cannot keep
EVERY_PERIOD_WITHIN = 32  # of either end of an activity's slack. Further in, the finishes tried thin out geometrically


class _Placed(NamedTuple):
    demand: Demand
    profile: Profile
    penalty: Floats
    fine: Floats
    """As `penalty`, but finite."""
    cash: Cash
    waits: Waits
    own_waits: Adjacency
    """From each activity to its positions in `waits`."""
    runs: Runs
    finish: Ints


def justified(network: Network, timing: Timing) -> Timing:
    """No overhead opens sooner, or closes later."""
    instance, problem, done = network.instance, network.instance.problem, timing.scheduled
    order = network.members(network.by_priority(np.where(done, timing.finish, np.inf)))
    limits, waits, runs = instance.limits, waits_of(instance), Runs.of(problem, instance.min_pace, timing)
    hard = (FORBIDDEN * unit_worth(instance) * ~limits.ceiling)[limits.series_of_cell]
    ends, wait = np.append(waits.link["before"], waits.link["after"]), np.tile(np.arange(len(waits.limit)), 2)
    placed = _Placed(
        instance.demand,
        profile_after(instance.demand, instance.profile, timing),
        limits.penalty,
        np.where(np.isinf(limits.penalty), hard, limits.penalty),
        instance.cash,
        waits,
        adjacency(problem.size, ends, wait, wait),
        runs,
        timing.finish.copy(),
    )
    earliest, latest = network.earliest.copy(), network.latest.copy()
    for overhead, span in zip(problem.overheads, Schedule(problem, timing).open_spans, strict=True):
        if span is not None:
            member = overhead.member[problem.duration[overhead.member] > 0]
            waited = problem.calendars.worked_by(problem.calendar[member], np.array(span.first - 1))
            first = problem.calendars.nth(problem.calendar[member], waited + problem.duration[member])
            earliest[member], latest[member] = (
                np.maximum(earliest[member], first),
                np.minimum(latest[member], span.last),
            )
    _justify(placed, network.needs, network.needed_by, earliest, latest, order[(done & ~instance.pinned)[order]])
    return Timing(placed.finish, runs.paces(instance.clock, placed.finish, done))


@inline
def overrun(
    demand: Demand, profile: Profile, penalty: Floats, activity: int, finish: int, times: float
) -> tuple[float, float]:
    """What booking the draws that do not block would add to the overrun of hard limits, and to the penalties."""
    forbidden, charged, opens = 0.0, 0.0, opening(demand.clock, activity, finish)
    for at in range(demand.own[activity, WINDOWED], demand.own[activity, END]):
        draw = demand.draws[at]
        first, end = windows_touched(demand, draw, opens, finish)
        for window in range(first, first if draw["blocks"] else end):
            cell = draw["first_cell"] + window
            amount = times * drawn_in(demand, draw, opens, finish, window)
            rise = max(amount - profile.free[cell], 0.0) - max(-profile.free[cell], 0.0)
            if penalty[cell] == np.inf:
                forbidden += max(rise, 0.0) if times < 0 else rise
            else:
                charged += penalty[cell] * rise
    return forbidden, charged


@step
def _worth(placed: _Placed, activity: int, finish: int) -> float:
    """Give the activity this finish. Returns its cash, less what it and its successors pay for waiting."""
    clock, cash, runs, total = placed.demand.clock, placed.cash, placed.runs, 0.0
    placed.finish[activity] = finish
    if may_slow(runs, activity):
        calendar, duration = clock.calendar[activity], clock.duration[activity]
        before = clock.worked[calendar, runs.unslowed[activity]] - duration
        for done in range(clock.worked[calendar, finish] - before):
            period = clock.period[calendar, before + done + 1] if len(cash.later) else finish
            for curve in range(len(cash.unit)):
                pace = 1.0 if cash.held[curve] else runs.pace[runs.first_slot[activity] + done]
                total += cash.amount[activity, curve] * cash.unit[curve, period] * pace / duration
    else:
        total = worth(cash, clock, activity, finish)
    for at in placed.own_waits.other[placed.own_waits.first[activity] : placed.own_waits.first[activity + 1]]:
        if (
            min(placed.finish[placed.waits.link[at]["before"]], placed.finish[placed.waits.link[at]["after"]])
            != LEFT_OUT
        ):
            total -= wait_cost(placed.waits, at, clock, runs, placed.finish)
    return total


@inline
def _only_cash_counts(placed: _Placed, activity: int) -> bool:
    simple = len(placed.cash.unit) == 1 and placed.own_waits.first[activity] == placed.own_waits.first[activity + 1]
    for at in range(placed.demand.own[activity, WINDOWED], placed.demand.own[activity, END]):
        simple &= placed.demand.draws[at]["blocks"]
    return bool(simple)


@inline
def _move(placed: _Placed, activity: int, farthest: int) -> None:
    """To its best finish between the present one and `farthest`. On a tie a cost goes late and a gain early."""
    demand, profile, now = placed.demand, placed.profile, placed.finish[activity]
    best, chosen, simple = _worth(placed, activity, now), now, _only_cash_counts(placed, activity)
    wants_to = (farthest < now) == (best > 0)
    if simple and not wants_to:
        return
    book(demand, profile, activity, now, -1.0)
    allowed, charged = overrun(demand, profile, placed.penalty, activity, now, 1.0)
    best, finish = best - charged, farthest
    while finish != now and not (simple and chosen != now):
        stride = 1 + min(abs(finish - now), abs(finish - farthest)) // EVERY_PERIOD_WITHIN
        following = finish + stride if finish < now else finish - stride
        if last_finish(demand.clock, activity, finish) == finish:
            forbidden, charged = (
                (0.0, 0.0) if simple else overrun(demand, profile, placed.penalty, activity, finish, 1.0)
            )
            score = _worth(placed, activity, finish) - charged
            if forbidden <= allowed and (score > best or (score == best and wants_to and chosen == now)):
                fit = first_fit(demand, profile, activity, finish, max(finish, now))
                if fit == finish:
                    best, chosen = score, finish
                elif finish < now:
                    following = now if fit == LEFT_OUT else fit
        finish = following
    placed.finish[activity] = chosen
    book(demand, profile, activity, chosen, 1.0)


@step
def _refit(placed: _Placed, activity: int, farthest: int, way: int, saved: Floats) -> None:
    """Fit a slowable activity again from `farthest` on, as early (`way` 1) or as late as can be, or else half-way."""
    demand, profile, runs, clock = placed.demand, placed.profile, placed.runs, placed.demand.clock
    now, was, slot = placed.finish[activity], runs.unslowed[activity], runs.first_slot[activity]
    slots, before = runs.first_slot[activity + 1] - slot, _worth(placed, activity, now)
    simple = _only_cash_counts(placed, activity)
    if simple and (way > 0) != (before > 0):
        return
    for at in range(slots):
        saved[at] = runs.pace[slot + at]
    before += book_run(demand, profile, placed.fine, runs, activity, now, -1.0)
    while True:
        begin = opening(clock, activity, next_finish(clock, activity, farthest)) + 1 if way > 0 else farthest
        finish = fit_run(
            demand, profile, runs, activity, begin, now if way > 0 else opening(clock, activity, was) + 1, way
        )
        if finish != LEFT_OUT:
            book_run(demand, profile, placed.fine, runs, activity, finish, -1.0)
            after = _worth(placed, activity, finish) - book_run(
                demand, profile, placed.fine, runs, activity, finish, 1.0
            )
            if after > before + 1e-10 * abs(before):
                return
            book_run(demand, profile, placed.fine, runs, activity, finish, -1.0)
        distance = (was - farthest) if way > 0 else (farthest - now)
        if simple or distance < 2:
            break
        farthest += way * (distance // 2)
    for at in range(slots):
        runs.pace[slot + at] = saved[at]
    placed.finish[activity], runs.unslowed[activity] = now, was
    book_run(demand, profile, placed.fine, runs, activity, now, 1.0)


@kernel
def _justify(
    placed: _Placed, needs: Adjacency, needed_by: Adjacency, earliest: Ints, latest: Ints, order: Ints
) -> None:
    """Later, last first; then earlier, first first."""
    clock, runs, finish = placed.demand.clock, placed.runs, placed.finish
    saved = np.empty(placed.demand.window_of.shape[1] + len(runs.pace))
    for position in range(2 * len(order)):
        delaying = position < len(order)
        activity = order[len(order) - 1 - position] if delaying else order[position - len(order)]
        links, farthest = (needed_by, latest[activity]) if delaying else (needs, earliest[activity])
        for at in range(links.first[activity], links.first[activity + 1]):
            link, other = links.link[at], links.other[at]
            if finish[other] != LEFT_OUT:
                hangs_on_start = link["to_start"] if delaying else link["from_start"]
                period = unslowed(runs, finish, other) if hangs_on_start else finish[other]
                if delaying:
                    farthest = min(farthest, due_before(clock, link, period))
                else:
                    farthest = max(farthest, ready_after(clock, link, period))
        slack = farthest - finish[activity] if delaying else unslowed(runs, finish, activity) - farthest
        if may_slow(runs, activity) and slack >= 0:
            _refit(placed, activity, farthest, -1 if delaying else 1, saved)
        elif slack > 0:
            _move(placed, activity, farthest)
