"""Place a plan's activities one after another, at other durations and grades.

Each takes the first finish that its links, its calendar, its partners and the hard ceilings leave it, given those
placed before it. Nothing is moved once it is placed. What does not fit the horizon is left out, with all that needs it.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import Clock, finish_after, opening, ready_after
from orepass.core.demand import DRAWS, END, Demand
from orepass.core.jit import inline, kernel
from orepass.core.limits import AFTERWARDS, WORKING
from orepass.core.room import Room, book, first_fit
from orepass.problem import LEFT_OUT, NO_MAX_LAG
from orepass.risk.order import Order
from orepass.risk.plan import WITH_GRADE, WITH_TIME

EAGER, HELD, FORCED = range(3)
"""An activity starts as soon as it can; or no sooner than planned; or so, and without waiting for room."""
NEVER = 2**40


class Script(NamedTuple):
    """What is the same in every replay. Per activity, unless it says otherwise."""

    order: Order
    duration: Ints
    opens: Ints
    finish: Ints
    earliest_opening: Ints
    manner: Ints
    rate: Floats
    """Per draw of the demand, as planned."""
    varies: Ints
    """Per series."""
    horizon: int


@inline
def _set_pace(script: Script, demand: Demand, activity: int, duration: int, grade: float) -> None:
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


@inline
def _ready(order: Order, clock: Clock, finish: Ints, activity: int) -> int:
    """The first finish that the links allow."""
    ready, soonest = 0, NEVER
    for at in range(order.first_link[activity], order.first_link[activity + 1]):
        link = order.links[at]
        if link["awaited"] and finish[link["before"]] != LEFT_OUT:
            soonest = min(soonest, ready_after(clock, link, finish[link["before"]]))
        if link["awaited"] and link["ends_group"]:
            ready, soonest = max(ready, soonest), NEVER
    return ready


@inline
def _release(script: Script, clock: Clock, finish: Ints, activity: int) -> int:
    """The first opening. Work that is held back keeps up with a predecessor that it must follow within a `max_lag`."""
    if script.manner[activity] == EAGER:
        return script.earliest_opening[activity]
    ahead = 0
    for at in range(script.order.first_link[activity], script.order.first_link[activity + 1]):
        link = script.order.links[at]
        before = link["before"]
        if link["max_lag"] != NO_MAX_LAG and link["awaited"] and finish[before] != LEFT_OUT:
            if link["from_start"]:
                ahead = max(ahead, script.opens[before] - opening(clock, before, finish[before]))
            else:
                ahead = max(ahead, script.finish[before] - finish[before])
    return max(script.opens[activity] - ahead, script.earliest_opening[activity])


@kernel
def _first_finish(script: Script, demand: Demand, room: Room, finish: Ints, activity: int, latest: int) -> int:
    clock = demand.clock
    soonest = finish_after(clock, activity, _release(script, clock, finish, activity), clock.duration[activity])
    soonest = max(soonest, _ready(script.order, clock, finish, activity))
    if soonest > latest:
        return LEFT_OUT
    return soonest if script.manner[activity] == FORCED else first_fit(demand, room, activity, soonest, latest)


@kernel
def _book(demand: Demand, room: Room, activity: int, finish: int) -> None:
    book(demand, room, activity, finish, 1.0)


@kernel
def rehearse(script: Script, demand: Demand, room: Room) -> None:
    """Give each EAGER activity the first manner in which it lands where the plan has it.

    FORCED is for work that counts on an expansion whose turn comes later.
    """
    finish = np.full(len(script.finish), LEFT_OUT)
    for activity in script.order.activities:
        planned = script.finish[activity]
        while script.manner[activity] != FORCED:
            if _first_finish(script, demand, room, finish, activity, planned) == planned:
                break
            script.manner[activity] += 1
        finish[activity] = planned
        _book(demand, room, activity, planned)


@kernel
def place(script: Script, demand: Demand, room: Room, duration: Ints, grade: Floats) -> Ints:
    """The finishes. The durations that were taken are left in the demand's clock.

    Work that is faster or richer draws more in a period. It keeps to its planned draw where that finishes it sooner.
    """
    finish = np.full(len(duration), LEFT_OUT)
    for activity in script.order.activities:
        taken = duration[activity]
        _set_pace(script, demand, activity, taken, grade[activity])
        found = _first_finish(script, demand, room, finish, activity, script.horizon)
        slower = _duration_at_planned_draw(script, demand, activity, grade[activity])
        if slower > taken:
            _set_pace(script, demand, activity, slower, grade[activity])
            other = _first_finish(
                script, demand, room, finish, activity, script.horizon if found == LEFT_OUT else found - 1
            )
            if other == LEFT_OUT:
                _set_pace(script, demand, activity, taken, grade[activity])
            else:
                found = other
        finish[activity] = found
        if found != LEFT_OUT:
            _book(demand, room, activity, found)
    return finish
