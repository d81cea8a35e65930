"""The periods in which each activity can finish."""

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import Adjacency, predecessors, required, topological_order
from orepass.core.jit import kernel
from orepass.core.room import Demand, Room, demand_of, empty_room, first_fit
from orepass.problem import LEFT_OUT, Problem


def finish_windows(problem: Problem) -> tuple[Ints, Ints]:
    """The earliest and the latest finish of each activity, in any feasible schedule that has it.

    The earliest follows the longest path, each activity on it waiting until it fits the capacities on its own. It is
    the horizon + 1 where that is never, or a predecessor cannot be scheduled. The latest is the deadline, pulled
    forward by the links to required activities. Where earliest > latest, the activity cannot be scheduled.
    """
    before, order = predecessors(problem), topological_order(problem)
    earliest = _push_earliest(
        before,
        order,
        release(problem),
        problem.deadline,
        demand_of(problem.duration, problem.use, problem.cumulative),
        empty_room(problem),
    )
    return earliest, _pull_latest(before, order, problem.deadline, required(problem))


def release(problem: Problem) -> Ints:
    """The earliest finish of each activity, links and capacities aside."""
    return problem.earliest_start + problem.duration - 1


@kernel
def longest_paths(before: Adjacency, order: Ints, floor: Ints) -> Ints:
    """The least times, none below `floor`, that keep every link's delay."""
    time = floor.copy()
    for activity in order:
        for link in range(before.first[activity], before.first[activity + 1]):
            time[activity] = max(time[activity], time[before.other[link]] + before.delay[link])
    return time


@kernel
def _push_earliest(before: Adjacency, order: Ints, released: Ints, deadline: Ints, demand: Demand, room: Room) -> Ints:
    never = room.free.shape[1]
    earliest = np.empty_like(released)
    for activity in order:
        ready = released[activity]
        for link in range(before.first[activity], before.first[activity + 1]):
            other = before.other[link]
            ready = max(ready, earliest[other] + before.delay[link] if earliest[other] <= deadline[other] else never)
        fit = first_fit(demand, room, activity, ready, never - 1)
        earliest[activity] = never if fit == LEFT_OUT else fit
    return earliest


@kernel
def _pull_latest(before: Adjacency, order: Ints, deadline: Ints, needed: Flags) -> Ints:
    latest = deadline.copy()
    for activity in order[::-1]:
        if needed[activity]:
            for link in range(before.first[activity], before.first[activity + 1]):
                other = before.other[link]
                latest[other] = min(latest[other], latest[activity] - before.delay[link])
    return latest
