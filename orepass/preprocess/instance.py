"""A problem prepared for the bound and the search."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.cash import Cash, best_worth, cash_of
from orepass.core.clock import Clock, clock_of
from orepass.core.demand import Demand, demand_of
from orepass.core.graph import required
from orepass.core.limits import Limits, limits_of
from orepass.core.profile import Profile, empty_profile, profile_after
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Timing


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Problem
    limits: Limits
    cash: Cash
    earliest: Ints
    """No schedule finishes the activity sooner. These satisfy every link."""
    latest: Ints
    required: Flags

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.problem)

    @cached_property
    def demand(self) -> Demand:
        return demand_of(self.clock, self.limits, self.problem.apart)

    @cached_property
    def profile(self) -> Profile:
        """Before anything is booked."""
        return empty_profile(self.limits, self.demand)

    @cached_property
    def value(self) -> Floats:
        """Per activity, at the mean prices and undiscounted: for sizing heuristics, never for a proof."""
        return self.problem.value + self.problem.sales @ self.problem.price.mean(axis=1)

    @cached_property
    def helpful(self) -> Flags:
        return self.limits.helpful(self.problem.size)

    @property
    def pinned(self) -> Flags:
        """Required, with only one possible finish."""
        frozen = self.problem.fixed_paces.slowed(self.problem.size)
        return self.required & (self.earliest == self.latest) | frozen

    @property
    def pinned_work(self) -> Timing:
        return Timing(np.where(self.pinned, self.latest, LEFT_OUT), self.problem.fixed_paces)

    @cached_property
    def min_pace(self) -> Floats:
        """As the search has it. A cumulative draw is dear to fit by the period, so such work slows only if it must."""
        stocked = self.problem.use[:, self.problem.cumulative].any(axis=1)
        return np.where(stocked & ~self.oversized, 1.0, self.problem.min_pace)

    @cached_property
    def oversized(self) -> Flags:
        """Per activity: whether at full pace it draws more than a renewable resource ever has."""
        problem = self.problem
        return np.asarray(((problem.use > problem.capacity.max(axis=1)) & ~problem.cumulative).any(axis=1))

    @property
    def slows(self) -> bool:
        return bool(np.any(self.min_pace < 1))

    def worth_at(self, activities: Ints, finish: Ints) -> Floats:
        return best_worth(self.cash, self.clock, activities, finish, finish)

    @cached_property
    def best_worth(self) -> Floats:
        return best_worth(self.cash, self.clock, np.arange(self.problem.size), self.earliest, self.latest)

    def with_milestones(
        self, problem: Problem, earliest: Ints, latest: Ints, required: Flags | bool = False
    ) -> "Instance":
        """For a `problem` that has further activities, which earn and draw nothing."""
        return replace(
            self,
            problem=problem,
            cash=self.cash._replace(amount=np.pad(self.cash.amount, ((0, len(earliest)), (0, 0)))),
            earliest=np.append(self.earliest, earliest),
            latest=np.append(self.latest, latest),
            required=np.append(self.required, np.broadcast_to(required, len(earliest))),
        )

    def overrun(self, timing: Timing) -> Flags:
        """Per cell: whether the schedule breaks a hard limit there."""
        return (profile_after(self.demand, self.profile, timing).free < 0) & np.isinf(self.limits.penalty)

    def missed(self, finish: Ints) -> Flags:
        return missed_commitments(self.required, self.latest, finish)


def missed_commitments(required: Flags, latest: Ints, finish: Ints) -> Flags:
    """The required activities that a schedule leaves out or finishes too late."""
    return required & ((finish == LEFT_OUT) | (finish > latest))


def prepare(problem: Problem, looser: Problem | None = None) -> Instance:
    """Every activity must have a finish window, if only in a `looser` problem, which by default is the relaxed one."""
    cash, (earliest, latest) = cash_of(problem, problem.discount), finish_windows(problem)
    if np.any(stuck := earliest > latest):
        earliest, latest = np.where(stuck, finish_windows(looser or relaxed(problem)), (earliest, latest))
    frozen = problem.fixed_paces.slowed(problem.size)
    return Instance(
        problem, limits_of(problem), cash, earliest, np.where(frozen, problem.deadline, latest), required(problem)
    )
