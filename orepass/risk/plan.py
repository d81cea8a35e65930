"""A schedule, with what a replay must know beyond its problem: how each figure answers to time, grade and price."""

from dataclasses import dataclass

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import Problem
from orepass.rules.targets import Target

FIXED, WITH_TIME, WITH_GRADE = range(3)
"""How an activity's total varies: not at all (tonnes), with its duration (crew days), or as metal does."""
NO_DEADLINE = 2**40


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    problem: Problem
    finish: Ints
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
    targets_vary: Ints
    """[target]: how its quantity varies, and how its weight does."""
    outputs: tuple[Target, ...] = ()
    """Quantities to total, with no limits."""
    outputs_vary: Ints
    ore: Flags
    """The first of these to start is first ore."""


def factors(planned: Ints, duration: Ints, grade: Floats) -> Floats:
    """[activity, way of varying]"""
    return np.column_stack((np.ones(len(grade)), np.maximum(duration, 1) / np.maximum(planned, 1), grade))
