"""What the operators of one thread share: the scale of the input, random numbers, and the fines learnt so far."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.derated_lp import unit_worth
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.just_in_time import just_in_time
from orepass.search.partial import PartialSchedule
from orepass.search.priorities import Priorities, lp_priorities
from orepass.search.random_stream import new_stream
from orepass.search.repacking import Repacking
from orepass.search.rolling import FIRST_CAUTION, MOST_CAUTION, Tuning, roll
from orepass.search.rounding import listing_seconds
from orepass.search.suitability import is_coarse

WINDOW_DURATIONS = 8  # a rolling window spans about this many average activities, end to end
WINDOW_SIZES = (90, 400)  # fewer see too little of a chain; more leave a move's cost too high
ROOMY_WINDOW = 170  # gives repacking a choice where few activities run at once. A pass gets no more time for it
LARGEST_SHARE = 1 / 12  # of the bundles, for a window that is widened so: a small mine does worse with it
HEAT = 0.7  # a rolling pass's first temperature, in periods of one activity's share of the capacity
HOLD_DURATIONS = 2  # work that is held back may be this far ahead of the LP, which leaves room to pack it
AHEAD = 2  # average durations by which a pass aims ahead of a schedule that it follows
PASS_SECONDS = 4e-5  # per bundle and position in the window. Past that, a longer pass gains less than a fresh one
PASSES = 6  # that a search has time for, at least
TRIAL = 0.1  # of a pass: enough to rank LPs


class Searcher:
    def __init__(self, incumbent: Incumbent, seed: tuple[int, ...], solver: str, allowance: float) -> None:
        self.incumbent, self.solver = incumbent, solver
        self.problem, self.instance = incumbent.problem, incumbent.instance
        self.rng, self.stream = np.random.default_rng(seed), new_stream(*seed)
        priorities, limits = lp_priorities(incumbent.choices, self.best_lp.lp.solution), self.instance.limits
        hard = (unit_worth(self.instance)[limits.series_of_cell] + 2 * priorities.price) * ~limits.ceiling[
            limits.series_of_cell
        ]
        self.fine = np.where(np.isinf(limits.penalty), hard, limits.penalty)
        """Per cell. A hard limit that placing cannot keep starts at what its units are worth, and rises when missed."""
        self.missed_series = np.zeros(len(limits.windowing), bool)
        self.listed: Timing | None = None
        self.rolled: Timing | None = None
        """With `listed`: the last that the LP's list and a whole pass made, until an operator takes them up."""
        self.listed_npv = self.shifted_npv = -np.inf
        """Of the LP's list, and of the first turn of time shifting."""
        self.chosen = max(1, int(np.count_nonzero(priorities.network.least(-priorities.share))))
        """The bundles that the LP does."""
        self.is_coarse = is_coarse(self.instance)
        self.duration = max(1.0, float(self.problem.duration.mean()))
        rate = max(self.problem.discount_rate, 1e-5)
        self.swap_loss = min(rate * self.duration, 0.2) * float(np.abs(self.instance.value).mean()) or 1.0
        """The interest lost by delaying an average activity by its own duration."""
        self._side_by_side = max(1.0, float(priorities.share @ self.problem.duration) / max(priorities.busy_periods, 1))
        self._window = int(np.clip(WINDOW_DURATIONS * self._side_by_side, *WINDOW_SIZES))
        self._caution, self._repacking = FIRST_CAUTION, Repacking()
        whole = PASS_SECONDS * self.chosen * self._window
        self.pass_seconds, self.trial_seconds = min(whole, allowance / PASSES), min(TRIAL * whole, allowance / 25)

    @property
    def best_lp(self) -> LpTrial:
        assert self.incumbent.best_lp is not None
        return self.incumbent.best_lp

    @property
    def rolling_suits(self) -> bool:
        return self.best_lp.npv >= self.shifted_npv

    @property
    def misses_commitments(self) -> bool:
        """Whether there is no schedule, and the nearest attempt fails on more than hard targets."""
        return self.incumbent.timing is None and bool(self.instance.missed(self.incumbent.nearest_miss.finish).any())

    def jitter(self, factor: float) -> float:
        return float(factor ** self.rng.uniform(-1, 1))

    def try_lp(self, trial: LpTrial, seconds: float, budget: Budget) -> LpTrial:
        """Roll by it, and make it the best LP if it promises most."""
        trial = trial._replace(npv=self.roll_all(trial, seconds, budget))
        if trial.promise >= self.best_lp.promise:
            self.incumbent.best_lp = trial
        return trial

    def beats(self, varied: LpTrial | None, best: LpTrial, budget: Budget) -> bool:
        """Whether a short pass by it promises more. None stands for an LP that was not solved in time."""
        return varied is not None and self.try_lp(varied, self.trial_seconds, budget).promise > best.promise

    def roll_all(self, trial: LpTrial, seconds: float, budget: Budget, build_all: bool = False) -> float:
        """From the first period on. Returns the NPV."""
        priorities = lp_priorities(self.incumbent.choices, trial.lp.solution, build_all=build_all)
        partial = self.partial(priorities, trial)
        npv = self.roll(partial, priorities, seconds, budget, trial.relisted)
        self.rolled = partial.timing if npv > -np.inf and not budget.exhausted else self.rolled
        return npv

    def roll(
        self, partial: PartialSchedule, priorities: Priorities, seconds: float, budget: Budget, relisted: bool
    ) -> float:
        """Complete the schedule and offer it. Returns the NPV."""
        if seconds <= 0 or budget.exhausted:
            return -np.inf
        if relisted:
            listed = partial.completed(priorities.priority)
            if self.incumbent.timing is not None:
                listed = just_in_time(priorities.network, listed, partial.completed)
            budget.charge(listing_seconds(self.problem))
            priorities = priorities.ahead_of(
                np.where(priorities.share > 0, listed.finish, LEFT_OUT), AHEAD * self.duration
            )
        window = max(self._window, min(ROOMY_WINDOW, LARGEST_SHARE * self.chosen)) * self.jitter(1.25)
        caution = MOST_CAUTION if self.misses_commitments else self._caution
        tuning = Tuning(int(window), self.fine, self._repacking, HEAT / self._side_by_side * self.jitter(2), caution)
        with budget.lasting(seconds) as part:
            timing = roll(partial, priorities, tuning, self.stream, part)
        if timing is None:
            return self._salvage(partial, priorities)
        if priorities.network.missed(timing.finish).any():
            self._caution = min(5 * self._caution, MOST_CAUTION)
        limits, overrun = self.instance.limits, self.instance.overrun(timing)
        self.fine[overrun & (self.fine < 1e100)] *= 3
        self.missed_series = (limits.per_series(overrun) > 0) & limits.hard & ~limits.ceiling
        return self.incumbent.offer(timing, "search", priorities.network)

    def partial(self, priorities: Priorities, trial: LpTrial) -> PartialSchedule:
        release, min_pace = self._release(priorities, trial.holds_back), self.min_pace(trial)
        return PartialSchedule.for_search(
            priorities.network, release, self.blocks(priorities), priorities.shunned, min_pace, self.is_levelling(trial)
        )

    def min_pace(self, trial: LpTrial | None = None) -> Floats:
        """Unless the trial is `slowing`, only what can never fit at full pace slows."""
        if (trial or self.best_lp).slowing:
            return self.instance.min_pace
        return np.where(self.instance.oversized, self.instance.min_pace, 1.0)

    def is_levelling(self, trial: LpTrial | None = None) -> bool:
        """Not while there is no schedule: a commitment may need a burst of work."""
        trial = trial or self.best_lp
        return trial.levelling and trial.slowing and self.incumbent.timing is not None

    def blocks(self, priorities: Priorities) -> Flags:
        """A ceiling with a penalty is kept like a hard one, about as often as the LP finds the penalty too dear.

        One pass in five keeps none: the LP can split an activity that never fits whole.
        """
        limits, draws, price = self.instance.limits, self.instance.demand.draws, priorities.price
        paid = limits.per_series((price >= 0.9 * limits.penalty) & np.isfinite(limits.limit))
        kept = limits.ceiling & (self.rng.random() * limits.per_series(price > 0) >= paid)
        return draws["blocks"] | (kept & (self.rng.random() < 0.8))[draws["series"]]

    def _salvage(self, partial: PartialSchedule, priorities: Priorities) -> float:
        """A pass that was cut short keeps its head. The rest is listed as the LP or the best schedule has it."""
        lists, best = [priorities.priority], self.incumbent.timing
        if best is not None:
            lists.append(np.where(best.scheduled, self.problem.start(best), self.problem.horizon + priorities.target))
        return max(self.incumbent.offer(partial.completed(each), "search", priorities.network) for each in lists)

    def _release(self, priorities: Priorities, holds_back: bool) -> Ints:
        """Placing is as early as can be. That is wrong for an expansion, and for work that a later window needs.

        Nor do overheads open early, once there is a schedule: until then a commitment may need the head start.
        """
        limits = self.instance.limits
        expands = np.bincount(limits.activity[limits.kind == AFTERWARDS], minlength=self.problem.size) > 0
        held = (expands | (self.instance.helpful & holds_back)) & (priorities.share > 0)
        release = np.where(held, priorities.onset - HOLD_DURATIONS * self.duration * ~expands, 0).astype(np.int64)
        return release if self.incumbent.timing is None else np.maximum(release, priorities.release)
