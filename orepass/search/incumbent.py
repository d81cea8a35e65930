"""The best schedule and the lowest bound so far, shared by the threads of the refine stage."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.bound.fractional import Fractional
from orepass.problem import LEFT_OUT
from orepass.search.choices import Choices
from orepass.search.guidance import CautiousLp
from orepass.search.network import Network
from orepass.search.tidy import tidy
from orepass.verify import violations

OPTIMAL_GAP = 1e-4


class Lead(NamedTuple):
    lp: CautiousLp
    paced: bool = False
    """Whether work that helps a target waits for the LP's time."""
    npv: float = -math.inf
    """Of a short rolling pass."""
    credit: float = 0.0
    """How much more than the first guide it is expected to gain from a long pass."""

    @property
    def promise(self) -> float:
        return self.npv + self.credit


class Incumbent:
    def __init__(self, choices: Choices, target_gap: float, on_gain: Callable[["Incumbent", str], None]) -> None:
        self.choices, self.instance, self.target_gap = choices, choices.instance, target_gap
        self.problem = problem = self.instance.problem
        self.finish: Ints | None = None
        self.npv = -math.inf
        self.bound = math.inf
        self.nearest_miss = np.full(problem.size, LEFT_OUT)
        """While there is no schedule: the attempt that comes nearest to the commitments and hard targets."""
        self._nearest = self._misses(self.nearest_miss)
        self.lead: Lead | None = None
        """The guide that has done best so far, for the threads to build on."""
        self.true_lp: Fractional | None = None
        """The proof's last LP that converged. A guide made in a hurry can be far coarser."""
        self.priced = False
        """Whether an LP has been tried: even a closed gap waits for its shadow prices."""
        self._rounding = 1e-7 * float(np.abs(self.instance.best_worth).max(initial=0))
        self._on_gain = on_gain
        self._lock = threading.Lock()

    def fork(self) -> "Incumbent":
        """A copy that shares nothing, for a thread whose course must not depend on the others' timing."""
        copy = Incumbent(self.choices, self.target_gap, self._on_gain)
        copy.absorb(self)
        return copy

    def absorb(self, other: "Incumbent") -> None:
        if other.npv > self.npv:
            self.finish, self.npv = other.finish, other.npv
        self.bound = min(self.bound, other.bound)
        self._keep_if_nearer(other.nearest_miss)

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to gain. A bound of minus infinity proves that there is no schedule."""
        if self.finish is None:
            return self.bound == -math.inf
        return self._within(self.target_gap)

    @property
    def solved(self) -> bool:
        return self._within(min(self.target_gap, OPTIMAL_GAP))

    def _within(self, gap: float) -> bool:
        return self.bound - self.npv <= gap * abs(self.npv) + self._rounding

    def offer(self, finish: Ints | None, stage: str, network: Network | None = None) -> float:
        """Tidy a schedule and keep it if it is feasible and the best. Return its NPV, or minus infinity."""
        if finish is None or self._keep_if_nearer(finish):
            return -math.inf
        finish = tidy(network or self.choices.network_of(finish), finish)
        npv = self.problem.npv(finish)
        if npv > self.npv and violations(self.problem, finish):
            return -math.inf
        with self._lock:
            if npv > self.npv:
                self.finish, self.npv = finish, npv
                self._on_gain(self, stage)
        return npv

    def prove(self, bound: float, stage: str) -> None:
        if self.finish is None and bound < self._floor():
            bound = -math.inf
        with self._lock:
            if bound < self.bound:
                self.bound = bound
                self._on_gain(self, stage)

    def _floor(self) -> float:
        """Far below anything that a schedule could be worth."""
        problem, limits = self.problem, self.instance.limits
        cash = np.abs(problem.value).sum() + np.abs(problem.sales).sum(axis=0) @ np.abs(problem.price).max(axis=1)
        soft = np.flatnonzero(np.isfinite(limits.penalty) & np.isfinite(limits.limit))
        drawn = np.bincount(limits.series, np.maximum(limits.totals(problem.duration), 0), len(limits.windowing))
        penalties = limits.penalty[soft] @ np.maximum(drawn[limits.series_of_cell[soft]] - limits.limit[soft], 0)
        return -2 * float(cash + penalties) - 1e-6

    def _keep_if_nearer(self, finish: Ints) -> bool:
        """Return whether the schedule misses anything."""
        misses = self._misses(finish)
        with self._lock:
            if (0, 0) < misses <= self._nearest:
                self.nearest_miss, self._nearest = finish, misses
        return misses > (0, 0)

    def _misses(self, finish: Ints) -> tuple[int, float]:
        """The commitments missed, and the sum of the shares by which hard targets are."""
        shares, problem = 0.0, self.problem
        if any(target.penalty is None for target in problem.targets):
            for target, got in zip(problem.targets, problem.attainments(finish), strict=True):
                broken = target.breaches(got) & (target.penalty is None)
                shares += float(np.sum(got.miss[broken] / (got.miss[broken] + np.abs(got.total[broken]))))
        return int(np.count_nonzero(self.instance.missed(finish))), shares
