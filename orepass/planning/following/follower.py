"""A plan, made ready to be placed again and again."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.clock import clock_of
from orepass.core.demand import demand_of
from orepass.core.graph import ranges
from orepass.core.limits import NO_TARGET, daily_limits, limits_of
from orepass.core.profile import Profile, copied, empty_profile
from orepass.planning.following.order import Order
from orepass.planning.following.placing import place, rehearse
from orepass.planning.following.script import FIXED, WITH_TIME, Script
from orepass.planning.intake import plant_intakes
from orepass.planning.rigid import shifted
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import FULL_PACE, Paces, Timing


class Followed(NamedTuple):
    timing: Timing
    """Its paces are shares of the full pace that each activity turned out to have. No material is routed."""
    length: Ints
    """Per activity: the working periods from its start to its finish."""
    profile: Profile
    """What is left. The resources come first."""


class Follower:
    """Work waits for resources, hard maximums on totals, and plants that alone can take its material.

    It keeps working arrays, so it serves one thread. The script's `manner`, `opens` and `latest` may be changed.
    """

    def __init__(
        self, problem: Problem, timing: Timing, order: Order, manner: Ints, resources_vary: Ints, targets_vary: Ints
    ) -> None:
        self._problem, limits = problem, limits_of(problem)
        graded = np.array([*(target.weight is not None for target in problem.targets), False])
        limits = limits.only(np.flatnonzero(limits.hard & limits.ceiling & ~graded[limits.target]))
        varies = np.append(resources_vary, targets_vary[limits.target[limits.target != NO_TARGET]])
        sent, intake = plant_intakes(problem)
        if len(intake):
            limits = limits.joined(daily_limits(sent, intake, np.zeros(len(intake), bool)))
        self._demand = demand_of(clock_of(problem)._replace(duration=problem.duration.copy()), limits, problem.apart)
        varies = np.append(varies, np.full(len(intake), FIXED)).astype(np.int64)
        self._demand.draws["held"] = varies[self._demand.draws["series"]] == WITH_TIME
        self.empty = empty_profile(limits, self._demand)
        self.script = Script(
            order,
            problem.duration,
            problem.min_pace,
            problem.start(timing) - 1,
            timing.finish,
            np.searchsorted(timing.paces.activity, np.arange(problem.size + 1)),
            np.array(timing.paces.pace),
            problem.earliest_start - 1,
            np.full(problem.size, problem.horizon),
            manner,
            self._demand.draws["rate"].copy(),
            varies,
        )

    def rehearse(self) -> None:
        """Give each EAGER activity the first manner in which it does just as the plan has it."""
        rehearse(self.script, self._demand, copied(self.empty))

    def follow(self, duration: Ints, grade: Floats) -> Followed:
        """At these durations at full pace, and these factors on the grades."""
        profile = copied(self.empty)
        finish, slowed, pace = place(self.script, self._demand, profile, duration, grade)
        length = np.where(finish == LEFT_OUT, duration, self._demand.clock.duration)
        if not len(slowed):
            return Followed(Timing(finish, FULL_PACE), length, profile)
        activity = np.repeat(slowed, length[slowed])
        period = shifted(self._problem, activity, finish[activity], ranges(1 - length[slowed], length[slowed]))
        order = np.argsort(activity, kind="stable")
        return Followed(Timing(finish, Paces(activity[order], period[order], pace[order])), length, profile)
