"""The threads that improve the schedule.

Rolling and shifting suit different inputs, so each has a short trial and the winner gets most of the time. The guide
matters more to rolling than a longer anneal does, so each round first scouts for a better one with short passes. Every
round draws new settings, and works on the best schedule that any thread has found.
"""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS
from orepass.core.room import room_after
from orepass.problem import LEFT_OUT
from orepass.search.guidance import cautious_lp, unit_worth
from orepass.search.guide import Guide, make_guide
from orepass.search.incumbent import Incumbent, Lead
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import new_stream
from orepass.search.rolling import FIRST_CAUTION, Tuning, polish, roll
from orepass.search.rounding import round_lp
from orepass.search.shifting import shift

GUIDE_SHARE = 0.2  # of the time, for the first LP: all else waits for it
TRIAL_SHARE = 0.07  # the most for one trial, so that the winner is left with most of the time
SCOUT_SHARE = 0.4  # of what remains, in each round
SCOUTS = 8  # in a round. The best of more is seldom better
SLIVER = 0.5  # of an activity: with less, the LP is nearer to leaving it out
FEW_SLIVERS = 0.02  # of the activities: so few are at the margin anyway
POLISHED = 300  # bundles: a smaller schedule is polished whole, a larger one at its end, as luck then drowns each gain
WINDOW_DURATIONS = 8  # a rolling window spans about this many average activities, end to end
WINDOW_SIZES = (70, 400)  # fewer see too little of a chain; more leave a move's cost too high
HEAT = 0.7  # a rolling pass's first temperature, in periods of one activity's share of the capacity
SHIFT_HEAT = 0.1  # of the interest lost by delaying an average activity by its own duration
PACE_DURATIONS = 2  # paced work may be this far ahead of the LP, which leaves room to pack it
LEAD_DURATIONS = 2  # a pass that follows the best schedule aims this far ahead of it

# Past these, a longer anneal gains less than a fresh one.
ROLL_SECONDS = 6e-5  # per activity and position in the window
POLISH_SECONDS = 4e-5  # per pair of activities
SHIFT_SECONDS = 1e-2  # per activity
SHORT = 0.1  # of that, for a trial: enough to rank guides


def search(incumbent: Incumbent, seed: tuple[int, int], budget: Budget) -> None:
    if not budget.exhausted and not incumbent.settled:
        _Search(incumbent, seed, budget).run()


class _Search:
    def __init__(self, incumbent: Incumbent, seed: tuple[int, int], budget: Budget) -> None:
        self.incumbent, self.budget = incumbent, budget
        self.problem, self.instance = incumbent.problem, incumbent.instance
        self.rng, self.stream = np.random.default_rng(seed), new_stream(*seed)
        if incumbent.lead is None:
            with budget.portion(GUIDE_SHARE) as part:
                lead = Lead(cautious_lp(self.instance, part))
            incumbent.lead = incumbent.lead or lead
        guide = make_guide(incumbent.choices, self.lead.lp.solution)
        self.fine, self.caution = self._first_fines(guide.price), FIRST_CAUTION
        self.missed_series = np.zeros(len(self.instance.limits.windowing), bool)
        self.dive_odds = 1.0
        self.chosen = max(1, int(np.count_nonzero(guide.network.least(-guide.share))))
        self.side_by_side = max(1.0, float(guide.share @ self.problem.duration) / max(guide.busy_periods, 1))
        self.window = int(np.clip(WINDOW_DURATIONS * self.side_by_side, *WINDOW_SIZES))
        self.duration = max(1.0, float(self.problem.duration.mean()))
        # The interest lost by delaying an average activity by its own duration.
        rate = max(self.problem.discount_rate, 1e-5)
        self.swap_loss = min(rate * self.duration, 0.2) * float(np.abs(self.instance.value).mean()) or 1.0

    @property
    def lead(self) -> Lead:
        assert self.incumbent.lead is not None
        return self.incumbent.lead

    def run(self) -> None:
        budget, small = self.budget, self.chosen <= POLISHED
        roll_seconds, shift_seconds = ROLL_SECONDS * self.chosen * self.window, SHIFT_SECONDS * self.chosen
        polish_seconds = POLISH_SECONDS * min(self.chosen, POLISHED) ** 2
        trial = min(SHORT * roll_seconds, TRIAL_SHARE * budget.remaining)
        rounded = round_lp(self.incumbent, self.lead.lp.solution, budget)
        shifted = self._shift(rounded, min(SHORT * shift_seconds, TRIAL_SHARE / 2 * budget.remaining))
        rolling = max(self._try(self.lead, min(2 * trial, TRIAL_SHARE * budget.remaining)), self.lead.npv) >= shifted
        rounds = 0
        while not budget.exhausted and not self.incumbent.settled:
            if self.incumbent.finish is None:
                self._polish(min(polish_seconds, TRIAL_SHARE * budget.remaining))
            if rolling or self.incumbent.finish is None:
                self._scout(trial)
            # The first long pass leaves time to scout again. What is left at the end is too little for a pass.
            share = (
                0.0 if budget.remaining < 0.02 * budget.amount else 0.45 if small or (rolling and rounds == 0) else 0.88
            )
            seconds = min(roll_seconds if rolling else shift_seconds, share * budget.remaining)
            if rolling:
                self._roll(self.lead, seconds, follow_best=rounds % 2 == 1)
            if not rolling or small or self.incumbent.finish is None:
                self._shift(self._start(), seconds * (SHORT if rolling else 1))
            self._polish(min(polish_seconds, seconds * (1 if small else SHORT) or budget.remaining))
            rounds += 1
            budget.charge(1e-3)

    def _jitter(self, factor: float) -> float:
        return float(factor ** self.rng.uniform(-1, 1))

    def _for(self, seconds: float) -> float:
        return min(1.0, seconds / max(self.budget.remaining, 1e-9))

    def _scout(self, trial: float) -> None:
        """Try guides that are more or less cautious than the best so far."""
        until = self.budget.remaining * (1 - SCOUT_SHARE)
        for _ in range(SCOUTS):
            lp, paced, _ = self.lead
            if self.budget.remaining - lp.seconds - trial < until or self.incumbent.settled:
                return
            waste = np.minimum(lp.waste * 1.5 ** (self.rng.uniform(-1, 1, len(lp.waste)) + 2 * self.missed_series), 4)
            fade = lp.fade * self._jitter(1.5)
            least = SLIVER * self._jitter(1.4)
            if np.count_nonzero(lp.slivers(least)) > FEW_SLIVERS * self.chosen and self.rng.random() < self.dive_odds:
                lp, waste, fade, self.dive_odds = lp.without_slivers(least), lp.waste, lp.fade, 0.5
            with self.budget.portion(self._for(3 * lp.seconds + trial)) as part:
                lp = lp.varied(waste, fade, part)
            self._try(Lead(lp, paced != (self.rng.random() < 0.3)), trial)

    def _try(self, lead: Lead, seconds: float) -> float:
        npv = self._roll(lead, seconds)
        if npv >= self.lead.npv:
            self.incumbent.lead = lead._replace(npv=npv)
        return npv

    def _first_fines(self, price: Floats) -> Floats:
        """A penalty is its own fine. A hard limit that placing cannot keep starts at what its units are worth."""
        limits, series = self.instance.limits, self.instance.limits.series_of_cell
        hard = np.where(limits.ceiling[series], 0, unit_worth(self.instance)[series] + 2 * price)
        return np.where(np.isinf(limits.penalty), hard, limits.penalty)

    def _start(self) -> Ints | None:
        """The best schedule or, while there is none, an attempt that misses only targets."""
        best, nearest = self.incumbent.finish, self.incumbent.nearest_miss
        return best if best is not None or self.instance.missed(nearest).any() else nearest

    def _blocks(self, price: Floats) -> Flags:
        """A ceiling with a penalty is kept like a hard one, about as often as the LP finds the penalty too dear.

        One pass in five keeps none: the LP can split an activity that never fits whole.
        """
        limits, draws = self.instance.limits, self.instance.demand.draws
        paid = limits.per_series((price >= 0.9 * limits.penalty) & np.isfinite(limits.limit))
        kept = limits.ceiling & (self.rng.random() * limits.per_series(price > 0) >= paid)
        return draws["blocks"] | (kept & (self.rng.random() < 0.8))[draws["series"]]

    def _release(self, guide: Guide, paced: bool) -> Ints:
        """Placing is as early as can be. That is wrong for an expansion, and for work that a later window needs."""
        limits = self.instance.limits
        expands = np.bincount(limits.activity[limits.kind == AFTERWARDS], minlength=self.problem.size) > 0
        held = (expands | (self.instance.helpful & paced)) & (guide.share > 0)
        return np.where(held, guide.onset - PACE_DURATIONS * self.duration * ~expands, 0).astype(np.int64)

    def _roll(self, lead: Lead, seconds: float, follow_best: bool = False) -> float:
        if seconds <= 0 or self.budget.exhausted:
            return -np.inf
        best = self.incumbent.finish if follow_best else None
        guide = make_guide(self.incumbent.choices, lead.lp.solution, best)
        if best is not None and self.rng.random() < 0.5:
            guide = guide.ahead_of(best, LEAD_DURATIONS * self.duration * self._jitter(2))
        release, blocks = self._release(guide, lead.paced), self._blocks(guide.price)
        partial = PartialSchedule.for_search(guide.network, release, blocks, guide.shunned)
        if best is not None:
            kept = self.rng.uniform(0, 0.6)
            partial.keep_head(best, int(kept * len(np.unique(guide.network.bundle_of[best != LEFT_OUT]))))
            seconds *= 1 - kept
        heat = HEAT / self.side_by_side * self._jitter(2)
        tuning = Tuning(int(self.window * self._jitter(1.25)), self.fine, heat, self.caution)
        with self.budget.portion(self._for(seconds)) as part:
            finish = roll(partial, guide, tuning, self.stream, part)
        if finish is not None:
            if guide.network.missed(finish).any():
                self.caution = min(5 * self.caution, 1.0)
            overrun = room_after(self.instance.demand, self.instance.room, finish).free < 0
            limits = self.instance.limits
            self.fine[overrun & np.isinf(limits.penalty) & (self.fine < 1e100)] *= 3
            self.missed_series = (limits.per_series(overrun) > 0) & limits.hard & ~limits.ceiling
        return self.incumbent.offer(finish, "search", guide.network)

    def _polish(self, seconds: float) -> None:
        if self.budget.exhausted:
            return
        start = self.incumbent.nearest_miss if self.incumbent.finish is None else self.incumbent.finish
        size = POLISHED if self.chosen <= POLISHED else int(POLISHED / 2 * self._jitter(2))
        if self.incumbent.finish is None:
            size = int(np.clip(self._since_first_miss(start), size, 2 * POLISHED))
        guide = make_guide(self.incumbent.choices, self.lead.lp.solution, start)
        barred = guide.shunned & (start == LEFT_OUT)
        partial = PartialSchedule.for_search(guide.network, None, self._blocks(guide.price), barred)
        with self.budget.portion(self._for(seconds)) as part:
            finish = polish(partial, start, size, self.fine, self.swap_loss * self._jitter(4), self.stream, part)
        self.incumbent.offer(finish, "search", guide.network)

    def _since_first_miss(self, attempt: Ints) -> int:
        """How many activities finish in or near the first window whose hard target is missed, or later."""
        limits = self.instance.limits
        missed = (room_after(self.instance.demand, self.instance.room, attempt).free < 0) & np.isinf(limits.penalty)
        opens = (limits.last_period - limits.periods)[missed].min(initial=self.problem.horizon)
        return int(np.count_nonzero(attempt > opens - LEAD_DURATIONS * self.duration))

    def _shift(self, start: Ints | None, seconds: float) -> float:
        if start is None or seconds <= 0 or self.budget.exhausted:
            return -np.inf
        hot, network = SHIFT_HEAT * self.swap_loss * self._jitter(1.7), self.incumbent.choices.network_of(start)
        with self.budget.portion(self._for(seconds)) as part:
            finishes = shift(network, start, self.lead.lp.solution.price, hot, self.stream, part)
            return max(self.incumbent.offer(finish, "search", network) for finish in finishes)
