"""The best schedule and the lowest bound so far, shared by the threads of the refine stage."""

import math
import threading
from collections.abc import Callable

import numpy as np

from orepass.arrays import Ints
from orepass.bound.fractional import Fractional
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem
from orepass.search.decode import tidy
from orepass.verify import violations

OPTIMAL_GAP = 1e-4


class Incumbent:
    def __init__(
        self, problem: Problem, instance: Instance, target_gap: float, on_gain: Callable[["Incumbent", str], None]
    ) -> None:
        self.problem, self.instance, self.target_gap = problem, instance, target_gap
        self.finish: Ints | None = None
        self.npv = -math.inf
        self.bound = math.inf
        self.nearest_miss = np.full(problem.size, LEFT_OUT)
        """While there is no schedule: the attempt that meets the most commitments."""
        self.guiding_lp: Fractional | None = None
        """From the first thread to search, for those that join later."""
        self.priced = False
        """Whether an LP has been tried: even a closed gap waits for its shadow prices."""
        self._rounding = 1e-7 * float(np.abs(problem.value * instance.discount[instance.earliest]).max(initial=0))
        self._on_gain = on_gain
        self._lock = threading.Lock()

    def fork(self) -> "Incumbent":
        """A copy that shares nothing, for a thread whose course must not depend on the others' timing."""
        copy = Incumbent(self.problem, self.instance, self.target_gap, self._on_gain)
        copy.absorb(self)
        return copy

    def absorb(self, other: "Incumbent") -> None:
        if other.npv > self.npv:
            self.finish, self.npv = other.finish, other.npv
        self.bound = min(self.bound, other.bound)
        self.nearest_miss = min(self.nearest_miss, other.nearest_miss, key=self._misses)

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

    def offer(self, finish: Ints | None, stage: str) -> float:
        """Tidy a schedule and keep it if it is feasible and the best. Return its NPV, or minus infinity."""
        if finish is None:
            return -math.inf
        if self._misses(finish):
            self.nearest_miss = min(finish, self.nearest_miss, key=self._misses)
            return -math.inf
        finish = tidy(self.instance, finish)
        npv = self.problem.npv(finish)
        if npv > self.npv and violations(self.problem, finish):
            return -math.inf
        with self._lock:
            if npv > self.npv:
                self.finish, self.npv = finish, npv
                self._on_gain(self, stage)
        return npv

    def prove(self, bound: float, stage: str) -> None:
        all_costs = float(np.minimum(self.problem.value, 0).sum())
        if self.finish is None and bound < 2 * all_costs - 1e-6 * float(np.abs(self.problem.value).sum()) - 1e-6:
            bound = -math.inf  # far below anything that a schedule could be worth
        with self._lock:
            if bound < self.bound:
                self.bound = bound
                self._on_gain(self, stage)

    def _misses(self, finish: Ints) -> int:
        return int(np.count_nonzero(self.instance.missed(finish)))
