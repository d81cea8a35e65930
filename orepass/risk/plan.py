"""A schedule, with what a replay must know beyond its problem: how each figure answers to time, grade and price."""

from dataclasses import dataclass

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import Problem
from orepass.rules.targets import Target
from orepass.rules.timing import Timing

UNMOVED = -1
NO_DEADLINE = 2**40


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    problem: Problem
    timing: Timing
    """A feasible schedule."""
    started: Flags
    """Its start is a fact."""
    settled: Flags
    """Nothing about it varies any more."""
    deadline: Ints
    """As in the design, or NO_DEADLINE, since a re-plan pins work under way with deadlines of its own."""
    income: Floats
    """The part of each `value` that is revenue."""
    resource_varies: Ints
    sales_vary: Ints
    """Per priced quantity."""
    contents_vary: Ints
    """Per content of the destinations."""
    metal_of_line: Ints
    """Per row of `Problem.price`, and then of `Destinations.price`: the price factor that it follows, or UNMOVED."""
    targets_vary: Ints
    """[target]: how its quantity varies, and how its weight does."""
    outputs: tuple[Target, ...] = ()
    """Quantities to total, with no limits."""
    outputs_vary: Ints
    ore: Flags
    """The first of these to start is first ore."""

    @property
    def finish(self) -> Ints:
        return self.timing.finish

    @property
    def metals(self) -> int:
        """The number of price factors. The `income` follows the first."""
        return int(self.metal_of_line.max(initial=0)) + 1


def factors(planned: Ints, duration: Ints, grade: Floats) -> Floats:
    """[activity, way of varying]"""
    return np.column_stack((np.ones(len(grade)), np.maximum(duration, 1) / np.maximum(planned, 1), grade))
