"""Listing access no sooner than the ore behind it needs it.

An LP drives all its headings at once, each in part. A list that follows it spreads the crews over work that earns
nothing for long. So the list is made again from its own schedule, with each cost as late as the links allow.
"""

from collections.abc import Callable

import numpy as np

from orepass.arrays import Floats
from orepass.rules.timing import Timing
from orepass.search.network import Network

ROUNDS = 3  # a fourth gains next to nothing


def just_in_time(network: Network, timing: Timing, place: Callable[[Floats], Timing]) -> Timing:
    """`place` makes the schedule of a list of priorities, as it did this one. The result may be worth less."""
    instance, problem = network.instance, network.instance.problem
    keeps_its_time = (instance.best_worth > 0) | problem.mandatory | (problem.deadline < problem.horizon)
    for _ in range(ROUNDS):
        due = network.pulled(np.where(keeps_its_time & timing.scheduled, timing.finish, np.inf))
        finish = np.where(due <= 2 * problem.horizon, due, timing.finish)
        timing = place(np.where(timing.scheduled, finish, 3 * problem.horizon + network.earliest) - problem.duration)
    return timing
