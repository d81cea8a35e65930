"""The thread that lowers the bound: the LP, its Lagrangian bound, and the exact model where that is small."""

import math
from copy import copy
from typing import NamedTuple

from orepass.arrays import Flags
from orepass.bound.exact import exact_size, solve_exact
from orepass.bound.exact_operations import operations_size, solve_operations
from orepass.bound.grid import elements, finest_step
from orepass.bound.proofs import Proofs
from orepass.bound.relaxation import Relaxation
from orepass.bound.team import ALONE, Team
from orepass.core.budget import Budget
from orepass.preprocess.instance import Instance
from orepass.problem import Problem
from orepass.search.incumbent import Incumbent
from orepass.search.rounding import round_lp
from orepass.settings import Settings

EXACT_VARIABLES_PER_SECOND = 1_000
MOST_EXACT_VARIABLES = 10_000
LP_SHARE = 0.15  # of the time, for one LP that takes much longer than the last
TRIAL_SHARE = 0.12  # of the time, for the proof of each LP's prices
FINAL_SHARE = 0.25  # of the time, for the last proofs. With more, the prices that they prove are worse
ROUNDING_SHARE = 0.015  # of the time. An LP that takes longer to round is left to the search
BOUND_SECONDS = 3e-6  # for each element of a proof's grid, on one core
MOST_PART_ELEMENTS = 1.6e7  # about 1.3 GiB
QUICK_ELEMENTS = 1e6  # with more, a graded grid of half the size proves as much as a daily one
FINER_IS_SLOWER = 2  # per element. A closure that is cut short proves nothing
HURRIED = 0.03  # an LP that takes less of what remains may stall once, and be sharpened again
ASSUMED_GAP = 0.05  # while there is no schedule
GRAIN, MOST_GRAIN = 0.01, 3e-3  # of the interest on one step of a grid; and of the LP's value
WORTHWHILE = 0.01  # the share of the gap that a sharper LP should close


def lower_bound_by_lp(
    incumbent: Incumbent, instance: Instance, budget: Budget, rounding: bool, team: Team = ALONE
) -> Relaxation:
    """Sharpen the LP while that pays, then prove the best prices' bound on the finest grid there is time for.

    The `instance` has the incumbent's activities, and links that hold at any pace.
    """
    is_outline = incumbent.instance.problem is not incumbent.problem
    relaxation = Relaxation(instance, 0.25 * budget.remaining, team.threads)
    prover = _Prover(incumbent, relaxation, budget, team)
    best, lowest, stalls, allowed = relaxation, math.inf, 0, math.inf
    while True:  # once at least, for the shadow prices
        last, tolerance = relaxation.fractional, max(_tolerance(incumbent), _grain(relaxation))
        with budget.lasting(min(allowed, budget.remaining - prover.reserve)) as part:
            relaxation.settle(part, tolerance, prover.proofs.last_closure)
        before = incumbent.bound
        incumbent.prove(bound := relaxation.bound, "bound")
        if relaxation.fractional is last:
            break
        if relaxation.step > 1:
            allowed = max(3 * part.spent, LP_SHARE * budget.amount)
        took, incumbent.priced = part.spent, True
        assert relaxation.fractional is not None
        if relaxation.shadow_prices is relaxation.fractional.price and not is_outline:
            incumbent.true_lp = relaxation.fractional
        if rounding and not is_outline:
            with budget.portion() as part:
                round_lp(incumbent, relaxation.fractional, part)
            rounding = part.spent < ROUNDING_SHARE * budget.amount or incumbent.timing is None
        if bound == math.inf and not budget.exhausted:
            bound = prover.try_prices(relaxation)
        # By its own bounds: a coarse LP's may trail one found elsewhere.
        earlier, worthwhile = best, lowest - WORTHWHILE * _gap(incumbent, before)
        if bound < lowest:
            best, lowest = copy(relaxation), bound
        if bound > worthwhile and relaxation.bound == math.inf and prover.took < budget.remaining - prover.reserve:
            blend = relaxation.blended(earlier)
            if (bound := prover.try_prices(blend)) < lowest:
                best, lowest = blend, bound
        stalls = (stalls + 1) * (lowest > worthwhile)
        patient = took < HURRIED * budget.remaining or incumbent.timing is None  # a cut may yet prove it impossible
        if budget.exhausted or incumbent.settled or stalls > patient:
            break
        sharper = relaxation.sharpen(took, budget.remaining - prover.reserve - prover.took, cutting=True)
        if not (sharper or (relaxation.bound < math.inf and _tolerance(incumbent) < tolerance / 2)):
            break
    if not incumbent.settled and not budget.exhausted and best.bound == math.inf:
        prover.prove_finest(best)
    return relaxation


class _Prover:
    """Chooses the grids of the proofs, by what the last one took."""

    def __init__(self, incumbent: Incumbent, relaxation: Relaxation, budget: Budget, team: Team) -> None:
        self.incumbent, self.budget, self.instance = incumbent, budget, relaxation.instance
        self.proofs, halved = Proofs(relaxation, team), elements(self.instance, 1) > QUICK_ELEMENTS
        self.finest = max(finest_step(self.instance, MOST_PART_ELEMENTS / self.proofs.largest_share), 1 + halved)
        self.trial_step = self._step_within(TRIAL_SHARE * budget.remaining, BOUND_SECONDS)
        self.rate, self.took, self.last_step = BOUND_SECONDS, 0.0, 0

    @property
    def reserve(self) -> float:
        """The time to keep for the last proof."""
        return min(FINAL_SHARE * self.budget.amount, self.rate * elements(self.instance, self.finest))

    def try_prices(self, relaxation: Relaxation) -> float:
        return self._prove(relaxation, max(self.trial_step, relaxation.step // 2))

    def prove_finest(self, relaxation: Relaxation) -> None:
        """In stages, as the time of a much finer grid is hard to foresee. A stage is repeated while that gains."""
        gains = True
        while not self.budget.exhausted:
            step = max(self._step_within(self.budget.remaining, self.rate), (self.last_step + 1) // 2)
            has_time = self.took * self.proofs.largest_share < self.budget.remaining  # each part that ends counts
            if step >= self.last_step and not (gains and self.last_step > 1 and has_time):
                return
            worthwhile = self.incumbent.bound - WORTHWHILE * _gap(self.incumbent, self.incumbent.bound)
            gains = self._prove(relaxation, min(step, self.last_step)) < worthwhile

    def _step_within(self, seconds: float, rate: float) -> int:
        return max(self.finest, finest_step(self.instance, seconds / rate))

    def _prove(self, relaxation: Relaxation, step: int) -> float:
        began, bound = self.budget.spent, self.proofs.prove(relaxation, step, self.budget)
        self.took, self.last_step = self.budget.spent - began, step
        self.rate = FINER_IS_SLOWER * self.took / elements(self.instance, step) or BOUND_SECONDS
        self.incumbent.prove(bound, "bound")
        return bound


def _gap(incumbent: Incumbent, bound: float) -> float:
    return bound - incumbent.npv if incumbent.timing is not None else ASSUMED_GAP * abs(bound)


def _tolerance(incumbent: Incumbent) -> float:
    """The LP need only be solved to a small part of the gap. Before the first LP, a wide gap says nothing."""
    gap = (incumbent.bound - incumbent.npv) / max(abs(incumbent.bound), 1e-300)
    return max(min(5e-4, gap / 30), gap / 100 * incumbent.priced, 1e-5) if math.isfinite(gap) else 1e-3


def _grain(relaxation: Relaxation) -> float:
    """Nor need an LP be solved far more closely than its grid can tell times apart."""
    return min(GRAIN * relaxation.instance.problem.discount_rate * (relaxation.step - 1), MOST_GRAIN)


class Subject(NamedTuple):
    """What is proved."""

    whole: Problem
    keep: Flags
    """The incumbent's activities among the whole problem's."""
    instance: Instance
    """Those activities, with links that hold at any pace."""


def suits_exact_model(subject: Subject, budget: Budget) -> bool:
    size = operations_size(subject.whole) if subject.whole.operating_rules else exact_size(subject.instance)
    return size <= min(MOST_EXACT_VARIABLES, EXACT_VARIABLES_PER_SECOND * budget.remaining)


def solve_exactly(incumbent: Incumbent, subject: Subject, settings: Settings, budget: Budget) -> None:
    if subject.whole.operating_rules:
        exact = solve_operations(subject.whole, settings, budget)
        incumbent.offer(exact.timing and exact.timing.subset(subject.keep), "exact")
    else:
        exact = solve_exact(subject.instance, settings, budget, incumbent.timing.finish if incumbent.timing else None)
        incumbent.offer(exact.timing, "exact")
    if exact.status == "infeasible" and incumbent.timing is None:
        incumbent.prove(-math.inf, "exact")
    elif exact.bound is not None:
        incumbent.prove(exact.bound, "exact")
