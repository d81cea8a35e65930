"""A problem prepared for the kernels of the refine stage."""

from typing import NamedTuple

from orepass.arrays import Flags, Floats, Ints
from orepass.core.graph import Adjacency, predecessors, required, successors, topological_order
from orepass.core.room import Demand, Room, demand_of, empty_room
from orepass.problem import LEFT_OUT, Problem


class Instance(NamedTuple):
    duration: Ints
    value: Floats
    discount: Floats
    earliest: Ints
    """No schedule finishes the activity sooner. These satisfy every link."""
    latest: Ints
    required: Flags
    pinned: Flags
    """Required, with only one possible finish."""
    order: Ints
    before: Adjacency
    after: Adjacency
    demand: Demand
    room: Room
    """Before anything is booked."""

    def missed(self, finish: Ints) -> Flags:
        """The required activities that this schedule leaves out or finishes too late."""
        return self.required & ((finish == LEFT_OUT) | (finish > self.latest))


def prepare(problem: Problem, earliest: Ints, latest: Ints) -> Instance:
    """Every activity must have `earliest <= latest`."""
    needed = required(problem)
    return Instance(
        problem.duration,
        problem.value,
        problem.discount,
        earliest,
        latest,
        needed,
        needed & (earliest == latest),
        topological_order(problem),
        predecessors(problem),
        successors(problem),
        demand_of(problem.duration, problem.use, problem.cumulative),
        empty_room(problem),
    )
