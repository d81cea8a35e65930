"""What is left of the resources as activities are placed."""

from typing import NamedTuple

import numpy as np

from orepass.jit import kernel
from orepass.problem import CAPACITY_TOLERANCE, Flags, Floats, Problem


class Room(NamedTuple):
    """`free[resource, period - 1]` is the unused capacity of that period.

    For a cumulative resource it is the most that can still be drawn up to that period without starving a later one,
    so it never falls along a row.
    """

    free: Floats
    cumulative: Flags


def empty_room(problem: Problem) -> Room:
    supply = np.where(problem.cumulative[:, None], np.cumsum(problem.capacity, axis=1), problem.capacity)
    return Room(np.ascontiguousarray(supply * (1 + CAPACITY_TOLERANCE)), problem.cumulative)


@kernel
def first_fit(room: Room, use: Floats, duration: int, finish: int) -> int:
    """The first period from `finish` on in which an activity can finish, or the horizon + 1."""
    resources, horizon = room.free.shape
    resource = satisfied = 0
    while satisfied < resources and finish <= horizon:
        satisfied += 1
        worked = duration if use[resource] > 0 else 0
        while worked > 0 and finish <= horizon:
            need = use[resource] * (worked if room.cumulative[resource] else 1)
            if need <= room.free[resource, finish - duration + worked - 1]:
                worked -= 1
            else:
                finish += 1 if room.cumulative[resource] else worked
                worked, satisfied = duration, 1
        resource = (resource + 1) % resources
    return min(finish, horizon + 1)


@kernel
def occupy(room: Room, use: Floats, duration: int, finish: int) -> None:
    resources, horizon = room.free.shape
    start = finish - duration
    for resource in range(resources):
        if use[resource] == 0:
            continue
        free = room.free[resource]
        if not room.cumulative[resource]:
            for column in range(start, finish):
                free[column] -= use[resource]
            continue
        for column in range(start, horizon):
            free[column] -= use[resource] * min(column - start + 1, duration)
        for column in range(finish - 2, -1, -1):
            if free[column] > free[column + 1]:
                free[column] = free[column + 1]
            elif column < start:
                break
