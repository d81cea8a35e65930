"""Whether an activity fits into what is left of the resources, and booking it there.

Every stage that places activities does so through these functions. `packing.pack` moves resources into machine words,
which the same functions then test four at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Floats, Ints
from orepass.core.jit import index, inline, kernel
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem

Words = NDArray[np.uint64]

GUARD = np.uint64(0x8000_8000_8000_8000)
"""The top bit of each packed capacity. Subtracting a draw that does not fit clears it."""
BLOCK = 256


class Demand(NamedTuple):
    duration: Ints
    first_draw: Ints
    """Activity `j` draws `draw[i]` of `drawn[i]` for `i` in `first_draw[j]:first_draw[j + 1]`."""
    drawn: Ints
    draw: Floats
    cumulative: Flags
    packed: Words
    """[activity, word]"""


class Room(NamedTuple):
    free: Floats
    """[resource, period]: the unused capacity or, for a cumulative resource, its running total. Period 0 has none."""
    packed: Words
    """[word, period]"""


def demand_of(duration: Ints, use: Floats, cumulative: Flags) -> Demand:
    activity, drawn = np.nonzero(use)
    first_draw = np.searchsorted(activity, np.arange(len(use) + 1))
    return Demand(
        duration, first_draw, drawn.copy(), use[activity, drawn], cumulative, np.zeros((len(use), 0), np.uint64)
    )


def empty_room(problem: Problem) -> Room:
    supply = np.pad(problem.capacity, ((0, 0), (1, 0)))
    supply[problem.cumulative] = np.cumsum(supply[problem.cumulative], axis=1)
    return Room(supply * (1 + CAPACITY_TOLERANCE), np.zeros((0, problem.horizon + 1), np.uint64))


@inline
def book(demand: Demand, room: Room, activity: int, finish: int, times: int) -> None:
    """Take the activity's draw from the room; `times` = -1 gives it back."""
    duration, free = demand.duration[index(activity)], room.free
    for word in range(len(room.packed)):
        need = demand.packed[index(activity), index(word)] * index(times)
        for period in range(finish - duration + 1, finish + 1):
            room.packed[index(word), index(period)] -= need
    for at in range(demand.first_draw[index(activity)], demand.first_draw[index(activity + 1)]):
        resource, draw = index(demand.drawn[at]), times * demand.draw[at]
        if demand.cumulative[resource]:
            for period in range(finish - duration + 1, finish):
                free[resource, index(period)] -= draw * (period - finish + duration)
            for period in range(finish, free.shape[1]):
                free[resource, index(period)] -= draw * duration
        else:
            for period in range(finish - duration + 1, finish + 1):
                free[resource, index(period)] -= draw


@kernel
def book_all(demand: Demand, room: Room, activities: Ints, finishes: Ints) -> None:
    for at, activity in enumerate(activities):
        book(demand, room, activity, finishes[at], 1)


@inline
def _has_room(demand: Demand, room: Room, activity: int, period: int) -> bool:
    """Whether the renewable resources admit the activity's work in this period."""
    guards = GUARD
    for word in range(len(room.packed)):
        guards &= room.packed[index(word), index(period)] - demand.packed[index(activity), index(word)]
    fits = guards == GUARD
    for at in range(demand.first_draw[index(activity)], demand.first_draw[index(activity + 1)]):
        resource = index(demand.drawn[index(at)])
        fits &= (room.free[resource, index(period)] >= demand.draw[index(at)]) | demand.cumulative[resource]
    return bool(fits)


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
def first_fit(demand: Demand, room: Room, activity: int, finish: int, latest: int) -> int:
    """The first finish in `finish..latest` at which the activity fits, or LEFT_OUT."""
    duration = demand.duration[index(activity)]
    for at in range(demand.first_draw[index(activity)], demand.first_draw[index(activity + 1)]):
        resource, draw = demand.drawn[at], demand.draw[at]
        if demand.cumulative[resource]:
            period = _last_below(room.free, resource, draw * duration, finish - duration)
            while period > finish - duration:
                if room.free[resource, period] < draw * duration:
                    finish = max(finish, period + duration - int(room.free[resource, period] / draw))
                period -= 1
    if finish > latest:
        return LEFT_OUT
    period, fits_to = finish, finish - duration  # from the start to `fits_to`, there is known to be room
    while period > fits_to:
        if _has_room(demand, room, activity, period):
            period -= 1
        else:
            fits_to, finish = finish, period + duration
            period = finish
            if finish > latest:
                return LEFT_OUT
    return finish


@inline
def last_fit(demand: Demand, room: Room, activity: int, finish: int, known_to_fit: int) -> int:
    """The last finish up to `finish` at which the activity fits. Later never harms a cumulative resource."""
    duration = demand.duration[activity]
    period = finish - duration + 1
    while period <= finish and finish > known_to_fit:
        if not _has_room(demand, room, activity, period):
            finish = period - 1
            period = finish - duration
        period += 1
    return max(finish, known_to_fit)


@inline
def copy_room(demand: Demand, source: Room, target: Room, first: int, end: int) -> None:
    """Make `target` equal `source`, given that their activities differ only in the periods `first:end`."""
    for word in range(len(source.packed)):
        for period in range(first, end):
            target.packed[index(word), index(period)] = source.packed[index(word), index(period)]
    for resource in range(len(source.free)):
        for period in range(first, source.free.shape[1] if demand.cumulative[resource] else end):
            target.free[index(resource), index(period)] = source.free[index(resource), index(period)]
