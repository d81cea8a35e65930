"""Booking activities into what is left of the resources: `free[resource, period]`, laid out as `Instance.supply`."""

from orepass.jit import inline
from orepass.problem import LEFT_OUT, Floats, Ints
from orepass.refine.instance import Instance
from orepass.refine.sequence import index

BLOCK = 256


@inline
def book(instance: Instance, free: Floats, activity: int, finish: int, times: float) -> None:
    """Take the activity's draw from `free`; `times` = -1 gives it back."""
    duration = instance.duration[activity]
    for at in range(instance.first_draw[activity], instance.first_draw[activity + 1]):
        resource, draw = instance.drawn[at], times * instance.draw[at]
        if instance.cumulative[resource]:
            for period in range(finish - duration + 1, finish):
                free[resource, period] -= draw * (period - finish + duration)
            for period in range(finish, free.shape[1]):
                free[index(resource), index(period)] -= draw * duration
        else:
            for period in range(finish - duration + 1, finish + 1):
                free[resource, period] -= draw


@inline
def ready_finish(instance: Instance, finish: Ints, activity: int) -> int:
    """The earliest finish that the predecessors allow; past the latest if one is left out."""
    before, ready = instance.before, instance.earliest[activity]
    for link in range(before.first[activity], before.first[activity + 1]):
        other = finish[before.other[link]]
        ready = max(ready, instance.latest[activity] + 1 if other == LEFT_OUT else other + before.delay[link])
    return ready


@inline
def due_finish(instance: Instance, finish: Ints, activity: int) -> int:
    """The latest finish that the scheduled successors allow."""
    after, due = instance.after, instance.latest[activity]
    for link in range(after.first[activity], after.first[activity + 1]):
        if finish[after.other[link]] != LEFT_OUT:
            due = min(due, finish[after.other[link]] - after.delay[link])
    return due


@inline
def _last_below(free: Floats, resource: int, amount: float, first: int) -> int:
    """A period after which `amount` is always free, found a block at a time, and sought no further than `first`."""
    period = free.shape[1] - 1
    while period - BLOCK >= first:
        short = 0
        for each in range(period - BLOCK + 1, period + 1):
            short += free[index(resource), index(each)] < amount
        if short:
            break
        period -= BLOCK
    return period


@inline
def earliest_fit(instance: Instance, free: Floats, activity: int, finish: int) -> int:
    """The first finish from `finish` on at which the activity fits, or LEFT_OUT."""
    duration, latest = instance.duration[activity], instance.latest[activity]
    first, end = instance.first_draw[activity], instance.first_draw[activity + 1]
    for at in range(first, end):
        resource, draw = instance.drawn[at], instance.draw[at]
        if instance.cumulative[resource]:
            period = _last_below(free, resource, draw * duration, finish - duration)
            while period > finish - duration:
                if free[resource, period] < draw * duration:
                    finish = max(finish, period + duration - int(free[resource, period] / draw))
                period -= 1
    fits_to = finish - duration  # the periods from the start to here are known to have room
    period = finish
    while period > fits_to and finish <= latest:
        short = False
        for at in range(first, end):
            short |= (free[instance.drawn[at], period] < instance.draw[at]) & ~instance.cumulative[instance.drawn[at]]
        if short:
            fits_to, finish = finish, period + duration
            period = finish
        else:
            period -= 1
    return finish if finish <= latest else LEFT_OUT


@inline
def latest_fit(instance: Instance, free: Floats, activity: int, finish: int, known_to_fit: int) -> int:
    """The last finish up to `finish` at which the activity fits. Later never harms a cumulative resource."""
    duration = instance.duration[activity]
    period = finish - duration + 1
    while period <= finish and finish > known_to_fit:
        for at in range(instance.first_draw[activity], instance.first_draw[activity + 1]):
            if free[instance.drawn[at], period] < instance.draw[at] and not instance.cumulative[instance.drawn[at]]:
                finish = period - 1
                period = finish - duration
                break
        period += 1
    return max(finish, known_to_fit)
