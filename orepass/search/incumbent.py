"""The best schedule and the lowest bound so far, shared by the threads of the refine stage."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orepass.bound.fractional import Fractional
from orepass.completion.paces import best_paces
from orepass.core.budget import Budget
from orepass.core.cash import least_npv
from orepass.problem import LEFT_OUT
from orepass.result import OperatorUse, summed_uses
from orepass.rules.timing import Plan, Timing
from orepass.search.choices import Choices
from orepass.search.derated_lp import DeratedLp
from orepass.search.network import Network
from orepass.search.tidy import tidy
from orepass.verify import violations

OPTIMAL_GAP = 1e-4
LEVELLING_SECONDS = 1.2e-3  # for each activity that may slow
STEADINESS = 2e-6  # of the NPV: the most that steadier paces may cost


class LpTrial(NamedTuple):
    """An LP for the search to follow, how to follow it, and how that went."""

    lp: DeratedLp
    holds_back: bool = False
    """Whether work that helps a target waits for the LP's time."""
    slowing: bool = True
    """Whether work takes what is free at a lower pace. That can hold a machine for longer than it is worth."""
    levelling: bool = True
    """Whether such work keeps to an even share of each month's maximum."""
    relisted: bool = False
    """Whether a pass follows the schedule that the LP's list gives, and not the LP's own times.

    An LP that opens many zones in part has their long declines late on average. A list fits them in early.
    """
    npv: float = -math.inf
    """Of a short rolling pass."""
    credit: float = 0.0
    """How much more than the first LP it is expected to gain from a long pass."""

    @property
    def promise(self) -> float:
        return self.npv + self.credit


@dataclass
class Credit:
    gain: float = 0.0


class Incumbent:
    def __init__(self, choices: Choices, target_gap: float, on_gain: Callable[["Incumbent", str], None]) -> None:
        self.choices, self.instance, self.target_gap = choices, choices.instance, target_gap
        self.problem = problem = self.instance.problem
        self.timing: Timing | None = None
        self.npv = -math.inf
        self.bound = math.inf
        self.nearest_miss = Timing(np.full(problem.size, LEFT_OUT))
        """While there is no schedule: the attempt that comes nearest to the commitments and hard targets."""
        self.nearest = self._misses(self.nearest_miss)
        self.best_lp: LpTrial | None = None
        """The one that has done best so far, for the threads to build on."""
        self.true_lp: Fractional | None = None
        """The proof's last LP that converged. The search's own can be far coarser."""
        self.priced = False
        """Whether an LP has been tried: even a closed gap waits for its shadow prices."""
        self.uses: list[OperatorUse] = []
        self._rounding = 1e-7 * float(np.abs(self.instance.best_worth).max(initial=0))
        self._on_gain = on_gain
        self._lock, self._thread = threading.Lock(), threading.local()

    def fork(self) -> "Incumbent":
        """A copy that shares nothing, for a thread whose course must not depend on the others' timing."""
        copy = self._blank()
        copy._take(self)
        return copy

    def _blank(self) -> "Incumbent":
        return Incumbent(self.choices, self.target_gap, self._on_gain)

    def absorb(self, fork: "Incumbent") -> None:
        self._take(fork)
        self.uses = summed_uses([*self.uses, *fork.uses])

    def _take(self, other: "Incumbent") -> None:
        if other.npv > self.npv:
            self.timing, self.npv = other.timing, other.npv
        self.bound = min(self.bound, other.bound)
        self._keep_if_nearer(other.nearest_miss)

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to gain. A bound of minus infinity proves that there is no schedule."""
        if self.timing is None:
            return self.bound == -math.inf
        return self._within(self.target_gap)

    @property
    def solved(self) -> bool:
        return self._within(min(self.target_gap, OPTIMAL_GAP))

    def _within(self, gap: float) -> bool:
        return self.bound - self.npv <= gap * abs(self.npv) + self._rounding

    def offer(self, plan: Plan | None, stage: str, network: Network | None = None) -> float:
        """Tidy a schedule and keep it if it is feasible and the best. Return its NPV, or minus infinity."""
        if plan is None or self._keep_if_nearer(timing := Timing.of(plan)):
            return -math.inf
        npv = self.keep(tidy(self.choices, timing, network), stage)
        # Tidying only estimates the effect of these rules.
        is_rough = self.problem.operating_rules or any(target.limits_change for target in self.problem.targets)
        return max(npv, self.keep(timing, stage)) if is_rough else npv

    def keep(self, timing: Timing | None, stage: str, concession: float = 0.0) -> float:
        """As `offer`, untidied. It is kept even if it is worth up to `concession` less than the best."""
        if timing is None:
            return -math.inf
        npv = self.problem.npv(timing)
        if npv + concession > self.npv and violations(self.problem, timing):
            return -math.inf
        with self._lock:
            if npv + concession > self.npv:
                if self.timing is not None and (credit := getattr(self._thread, "credit", None)):
                    credit.gain += npv - self.npv
                self.timing, self.npv = timing, npv
                self._on_gain(self, stage)
        return npv

    @contextmanager
    def crediting(self, operator: str, budget: Budget) -> Iterator[Credit]:
        """Credit an operator with what this thread gains, and charge it the time."""
        self._thread.credit, began = (credit := Credit()), budget.seconds
        yield credit
        self._thread.credit = None
        with self._lock:
            self.uses = summed_uses([*self.uses, OperatorUse(operator, 1, budget.seconds - began, credit.gain)])

    def complete(self, budget: Budget) -> None:
        """Do what is left to make a schedule of the best that has been offered."""

    @property
    def closing_seconds(self) -> float:
        """What `close` could use."""
        return LEVELLING_SECONDS * int(np.count_nonzero(self.problem.may_slow))

    def close(self, budget: Budget) -> None:
        """After the search: the best and steadiest paces between the starts and finishes that it found."""
        if self.timing is not None and len(self.timing.paces.pace):
            with self.crediting("pace levelling", budget):
                concession = (1e-12 if self.solved else STEADINESS) * abs(self.npv)
                self.keep(best_paces(self.problem, self.timing, budget), "search", concession)

    def prove(self, bound: float, stage: str) -> None:
        if self.timing is None and bound < self._floor():
            bound = -math.inf
        with self._lock:
            if bound < self.bound:
                self.bound = bound
                self._on_gain(self, stage)

    def _floor(self) -> float:
        """Far below anything that a schedule could be worth."""
        return 2 * least_npv(self.problem) - 1e-6

    def _keep_if_nearer(self, timing: Timing) -> bool:
        """Return whether the schedule misses anything."""
        misses = self._misses(timing)
        with self._lock:
            if (0, 0) < misses <= self.nearest:
                self.nearest_miss, self.nearest = timing, misses
        return misses > (0, 0)

    def _misses(self, timing: Timing) -> tuple[int, float]:
        """The commitments missed, and the sum of the shares by which hard targets are."""
        shares, instance, problem = 0.0, self.instance, self.instance.problem
        has_hard_targets = any(target.penalty is None for target in problem.targets)
        # The profile is the quicker test by far, where targets hold by the day.
        if has_hard_targets and instance.overrun(timing).any():
            for target, got in zip(problem.targets, problem.attainments(timing), strict=True):
                broken = target.breaches(got) & (target.penalty is None)
                shares += float(np.sum(got.miss[broken] / (got.miss[broken] + np.abs(got.total[broken]))))
        return int(np.count_nonzero(self.instance.missed(timing.finish))), shares
