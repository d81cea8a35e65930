"""Place a plan's activities one after another, at other durations and grades.

Each takes the first finish that its links, its calendar, its partners and the hard ceilings leave it, given those
placed before it. Nothing is moved once it is placed. What does not fit in time is left out, with all that needs it.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import finish_after
from orepass.core.demand import DRAWS, END, Demand
from orepass.core.jit import inline, kernel
from orepass.core.limits import AFTERWARDS, WORKING
from orepass.core.profile import Profile, book, first_fit
from orepass.planning.following.pacing import SLIVER, book_paced, empty_attempt, first_paced_finish, planned_pace
from orepass.planning.following.script import FORCED, WITH_GRADE, WITH_TIME, Placed, Script, ready, record, release
from orepass.problem import LEFT_OUT


@inline
def _set_rates(script: Script, demand: Demand, activity: int, duration: int, grade: float) -> None:
    """Amounts are spread over the duration, and machines stay whole."""
    demand.clock.duration[activity] = duration
    pace = script.duration[activity] / duration if duration else 1.0
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        varies, factor = script.varies[draw["series"]], 1.0
        if draw["kind"] == WORKING and varies != WITH_TIME:
            factor = pace
        if draw["kind"] != AFTERWARDS and varies == WITH_GRADE:
            factor *= grade
        draw["rate"] = script.rate[at] * factor


@inline
def _duration_at_planned_draw(script: Script, demand: Demand, activity: int, grade: float) -> int:
    """The shortest in which the activity draws no more in a period than it does in the plan."""
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        if grade > 1 and script.varies[demand.draws[at]["series"]] == WITH_GRADE:
            return int(np.ceil(script.duration[activity] * grade))
    return script.duration[activity]


@kernel
def _first_finish(script: Script, demand: Demand, profile: Profile, placed: Placed, activity: int, latest: int) -> int:
    clock = demand.clock
    soonest = finish_after(clock, activity, release(script, clock, placed.finish, activity), clock.duration[activity])
    soonest = max(soonest, ready(script.order, clock, placed, activity))
    if soonest > latest:
        return LEFT_OUT
    return soonest if script.manner[activity] == FORCED else first_fit(demand, profile, activity, soonest, latest)


@kernel
def _book(demand: Demand, profile: Profile, activity: int, finish: int) -> None:
    book(demand, profile, activity, finish, 1.0)


@kernel
def _nothing_placed(size: int) -> Placed:
    return Placed(np.full(size, LEFT_OUT), np.full(size, LEFT_OUT))


@kernel
def rehearse(script: Script, demand: Demand, profile: Profile) -> None:
    """Give each EAGER activity the first manner in which it lands where the plan has it, at the plan's paces.

    FORCED is for work that counts on an expansion whose turn comes later.
    """
    placed, attempt = _nothing_placed(len(script.finish)), empty_attempt(demand)
    for activity in script.order.activities:
        planned, work, may_slow = script.finish[activity], script.duration[activity], script.min_pace[activity] < 1
        length = max(work, script.first_pace[activity + 1] - script.first_pace[activity])
        while script.manner[activity] != FORCED:
            if may_slow:
                lands = first_paced_finish(script, demand, profile, placed, attempt, activity, work) == planned
                for each in range(length):
                    lands &= abs(attempt.pace[each] - planned_pace(script, activity, each)) < SLIVER
                lands &= demand.clock.duration[activity] == length
            else:
                lands = _first_finish(script, demand, profile, placed, activity, planned) == planned
            if lands:
                break
            script.manner[activity] += 1
        demand.clock.duration[activity] = length
        record(script.order, demand.clock, placed, activity, planned)
        if length > work:
            book_paced(demand, profile, script.pace[script.first_pace[activity] :], activity, planned)
        else:
            _book(demand, profile, activity, planned)


@inline
def _fixed_rate_finish(
    script: Script, demand: Demand, profile: Profile, placed: Placed, activity: int, taken: int, grade: float
) -> int:
    """Work that is faster or richer draws more in a period. It keeps to its planned draw if that finishes it sooner."""
    found = _first_finish(script, demand, profile, placed, activity, script.latest[activity])
    slower = _duration_at_planned_draw(script, demand, activity, grade)
    if slower > taken:
        _set_rates(script, demand, activity, slower, grade)
        latest = script.latest[activity] if found == LEFT_OUT else found - 1
        other = _first_finish(script, demand, profile, placed, activity, latest)
        if other != LEFT_OUT:
            return other
        _set_rates(script, demand, activity, taken, grade)
    return found


@kernel
def place(script: Script, demand: Demand, profile: Profile, duration: Ints, grade: Floats) -> tuple[Ints, Ints, Floats]:
    """The finishes, the activities that slowed, and their paces end to end. The lengths are left in the clock."""
    placed, attempt = _nothing_placed(len(duration)), empty_attempt(demand)
    slowed, paces, count, entries = np.zeros(len(duration), np.int64), np.zeros(0), 0, 0
    for activity in script.order.activities:
        work, may_slow = duration[activity], script.min_pace[activity] < 1
        _set_rates(script, demand, activity, work, grade[activity])
        if may_slow:
            finish = first_paced_finish(script, demand, profile, placed, attempt, activity, work)
        else:
            finish = _fixed_rate_finish(script, demand, profile, placed, activity, work, grade[activity])
        record(script.order, demand.clock, placed, activity, finish)
        length = demand.clock.duration[activity]
        if may_slow and length > work:
            book_paced(demand, profile, attempt.pace, activity, finish)
            if entries + length > len(paces):
                paces = _grown(paces, 2 * (entries + length))
            for each in range(length):
                paces[entries + each] = attempt.pace[each]
            slowed[count], count, entries = activity, count + 1, entries + length
        elif finish != LEFT_OUT:
            _book(demand, profile, activity, finish)
    return placed.finish, slowed[:count], paces[:entries]


@kernel
def _grown(values: Floats, size: int) -> Floats:
    grown = np.zeros(size)
    for at, value in enumerate(values):
        grown[at] = value
    return grown
