"""What waiting beyond a link's `max_wait` costs the search."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock, Link, opening
from orepass.core.graph import Links, all_links, topological_order
from orepass.core.jit import inline
from orepass.core.pacing import Runs, unslowed
from orepass.memo import per_problem
from orepass.preprocess.instance import Instance
from orepass.problem import NO_MAX_LAG, Problem

FIXED = -1
"""As the predecessor of a link: it is placed already, and `limit` counts from period 0."""
WORTH_KEEPING = 10  # times the interest on the successor: a dearer wait is planned away, as a forbidden one is


class Waits(NamedTuple):
    link: Links
    limit: Ints
    fine: Floats
    """For each period beyond the limit, undiscounted."""
    discount: Floats


@per_problem
def waits_of(instance: Instance) -> Waits:
    """A forbidden wait is fined more the later its link, so that passing it up the heading is a gain."""
    problem = instance.problem
    link = np.flatnonzero(problem.max_wait != NO_MAX_LAG)
    rank = np.argsort(topological_order(problem))[problem.successor[link]] / max(problem.size, 1)
    forbidden = (1 + 10 * rank) * (float(np.abs(instance.value).max(initial=0)) or 1.0)
    fine = np.where(problem.wait_penalty[link] > 0, problem.wait_penalty[link], forbidden)
    return Waits(all_links(problem)[link], problem.max_wait[link], fine, problem.discount)


def worth_keeping(problem: Problem, value: Floats) -> Flags:
    """Per link."""
    interest = problem.discount_rate * np.abs(value[problem.successor])
    is_dear = (problem.wait_penalty == 0) | (problem.wait_penalty > WORTH_KEEPING * interest)
    return (problem.max_wait != NO_MAX_LAG) & is_dear


@inline
def wait_cost(waits: Waits, at: int, clock: Clock, runs: Runs, finishes: Ints) -> float:
    """Both ends of the link must be scheduled."""
    link: Link = waits.link[at]
    before, after, trigger = link["before"], link["after"], 0
    if before != FIXED:
        trigger = opening(clock, before, unslowed(runs, finishes, before)) if link["from_start"] else finishes[before]
    event = opening(clock, after, unslowed(runs, finishes, after)) if link["to_start"] else finishes[after]
    return waits.fine[at] * waits.discount[event] * max(event - trigger - waits.limit[at], 0)
