"""What is known before a plan's work is placed, and how soon that lets an activity start."""

from typing import NamedTuple

from orepass.arrays import Floats, Ints
from orepass.core.clock import Clock, opening, ready_after
from orepass.core.jit import inline
from orepass.planning.following.order import Order
from orepass.problem import LEFT_OUT, NO_MAX_LAG

EAGER, HELD, FORCED = range(3)
"""An activity works as soon and as fast as it can; or it keeps to the plan; or does so without waiting for room."""
FIXED, WITH_TIME, WITH_GRADE = range(3)
"""How an activity's total varies: not at all (tonnes), with its duration (crew days), or as metal does."""
NEVER = 2**40


class Script(NamedTuple):
    """Per activity, unless it says otherwise."""

    order: Order
    duration: Ints
    min_pace: Floats
    opens: Ints
    """With `finish`: as planned."""
    finish: Ints
    first_pace: Ints
    """Its first entry of `pace`, and then their number."""
    pace: Floats
    """Those of the plan's slowed work."""
    earliest_opening: Ints
    latest: Ints
    """The last finish that will do."""
    manner: Ints
    rate: Floats
    """Per draw of the demand, as planned."""
    varies: Ints
    """Per series."""


class Placed(NamedTuple):
    """Per activity."""

    finish: Ints
    stand_in: Ints
    """Its finish or, if it found no place, the last of its nearest placed ancestors'."""


@inline
def ready(order: Order, clock: Clock, placed: Placed, activity: int) -> int:
    """The first finish that the links allow, at the activity's length in the clock."""
    first, soonest = 0, NEVER
    for at in range(order.first_link[activity], order.first_link[activity + 1]):
        link = order.links[at]
        trigger = (placed.stand_in if link["order_only"] else placed.finish)[link["before"]]
        if link["awaited"] and trigger != LEFT_OUT:
            soonest = min(soonest, ready_after(clock, link, trigger))
        elif link["awaited"] and link["order_only"]:
            soonest = 0
        if link["awaited"] and link["ends_group"]:
            first, soonest = max(first, soonest), NEVER
    return first


@inline
def release(script: Script, clock: Clock, finish: Ints, activity: int) -> int:
    """The first opening. Work that is held back keeps up with a predecessor that it must not keep waiting."""
    if script.manner[activity] == EAGER:
        return script.earliest_opening[activity]
    ahead = 0
    for at in range(script.order.first_link[activity], script.order.first_link[activity + 1]):
        link = script.order.links[at]
        before = link["before"]
        if min(link["max_lag"], link["max_wait"]) != NO_MAX_LAG and link["awaited"] and finish[before] != LEFT_OUT:
            if link["from_start"]:
                ahead = max(ahead, script.opens[before] - opening(clock, before, finish[before]))
            else:
                ahead = max(ahead, script.finish[before] - finish[before])
    return max(script.opens[activity] - ahead, script.earliest_opening[activity])


@inline
def record(order: Order, clock: Clock, placed: Placed, activity: int, finish: int) -> None:
    placed.finish[activity] = placed.stand_in[activity] = finish
    if finish == LEFT_OUT:
        clock.duration[activity] = 0
        for at in range(order.first_link[activity], order.first_link[activity + 1]):
            if order.links[at]["passes_on"]:
                placed.stand_in[activity] = max(placed.stand_in[activity], placed.stand_in[order.links[at]["before"]])
