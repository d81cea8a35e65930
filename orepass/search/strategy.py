"""The threads that improve the schedule.

Rolling and shifting suit different inputs, so each has a short trial and the winner gets most of the time. Every
round draws new settings, and works on the best schedule that any thread has found.
"""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.relaxation import LP_SECONDS, elements
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS
from orepass.core.room import room_after
from orepass.problem import LEFT_OUT
from orepass.search.guidance import cautious_lp, unit_worth
from orepass.search.guide import Guide, make_guide
from orepass.search.incumbent import Incumbent
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import new_stream
from orepass.search.rolling import FIRST_CAUTION, Tuning, polish, roll
from orepass.search.rounding import round_lp
from orepass.search.shifting import shift

GUIDE_SHARE = 0.3
HARD_FINE = 1.0
PACE = 2.0
TRIALS = 3  # of rolling, while it misses commitments
POLISHED = 300  # activities: a smaller schedule is polished whole, a larger one at its end
WINDOW_DURATIONS = 7  # a rolling window spans about this many average activities, end to end
WINDOW_SIZES = (70, 400)

# Past these, a longer anneal gains less than a fresh one.
ROLL_SECONDS = 8e-5  # per activity and position in the window
POLISH_SECONDS = 4e-5  # per pair of activities
SHIFT_SECONDS = 1e-2  # per activity


def search(incumbent: Incumbent, seed: tuple[int, int], budget: Budget) -> None:
    if not budget.exhausted and not incumbent.settled:
        _Search(incumbent, seed, budget).run()


class _Search:
    def __init__(self, incumbent: Incumbent, seed: tuple[int, int], budget: Budget) -> None:
        self.incumbent, self.budget = incumbent, budget
        self.problem, self.instance = incumbent.problem, incumbent.instance
        self.rng, self.stream = np.random.default_rng(seed), new_stream(*seed)
        with budget.portion(GUIDE_SHARE) as part:
            self.lp, step = incumbent.guiding_lp or cautious_lp(self.instance, 1.0, 1.0, part)
        incumbent.guiding_lp = self.lp, step
        self.paced = False
        self.fine = self._first_fines()
        self.lp_seconds = max(part.spent, LP_SECONDS * elements(self.instance, step))
        self.guide, self.caution = make_guide(self.incumbent.choices, self.lp), FIRST_CAUTION
        self.chosen = max(1, int(np.count_nonzero(self.guide.share)))
        self.side_by_side = max(1.0, float(self.guide.share @ self.problem.duration) / max(self.guide.busy_periods, 1))
        self.window = int(np.clip(WINDOW_DURATIONS * self.side_by_side, *WINDOW_SIZES))
        # The interest lost by delaying an average activity by its own duration.
        rate, duration = max(self.problem.discount_rate, 1e-5), max(1.0, float(self.problem.duration.mean()))
        self.swap_loss = min(rate * duration, 0.2) * float(np.abs(self.instance.value).mean()) or 1.0

    def run(self) -> None:
        budget, small = self.budget, self.chosen <= POLISHED
        roll_seconds, shift_seconds = ROLL_SECONDS * self.chosen * self.window, SHIFT_SECONDS * self.chosen
        polish_seconds = POLISH_SECONDS * min(self.chosen, POLISHED) ** 2
        rounded = round_lp(self.incumbent, self.lp, budget)
        shifted = self._shift(rounded, min(shift_seconds / 3, 0.03 * budget.remaining))
        for _ in range(TRIALS):
            rolled = self._roll(min(roll_seconds / 3, 0.07 * budget.remaining), from_best=False)
            if rolled > -np.inf:
                break
        rolling = rolled >= shifted
        rounds = 0
        while not budget.exhausted and not self.incumbent.settled:
            rounds += 1
            share = 0.45 if small else 0.88
            seconds = roll_seconds if rolling else shift_seconds
            seconds = min(seconds, share * budget.remaining) if budget.remaining > 0.02 * budget.amount else 0.0
            if rolling:
                self._roll(seconds, from_best=rounds % 2 == 0)
            else:
                self._shift(self._start(), seconds)
            self._polish(min(polish_seconds, seconds * (1 if small else 0.06) or budget.remaining))
            if rolling:
                self._shift(self._start(), 0.06 * seconds, heat=0.02)
            if self.lp_seconds < min(seconds, 0.05 * budget.remaining) and rounds % 2 == 0:
                self._redraw_guide()
            budget.charge(1e-3)

    def _jitter(self, factor: float) -> float:
        return float(factor ** self.rng.uniform(-1, 1))

    def _for(self, seconds: float) -> float:
        return min(1.0, seconds / max(self.budget.remaining, 1e-9))

    def _redraw_guide(self) -> None:
        with self.budget.portion(self._for(3 * self.lp_seconds)) as part:
            self.lp, _ = cautious_lp(self.instance, self._jitter(1.6), self._jitter(2), part)
        self.guide = make_guide(self.incumbent.choices, self.lp)

    def _first_fines(self) -> Floats:
        """A penalty is its own fine. A hard limit that placing cannot keep starts at what its units are worth."""
        limits, series = self.instance.limits, self.instance.limits.series_of_cell
        hard = np.where(limits.ceiling[series], 0, HARD_FINE * unit_worth(self.instance)[series] + 2 * self.lp.price)
        return np.where(np.isinf(limits.penalty), hard, limits.penalty)

    def _start(self) -> Ints | None:
        """The best schedule or, while there is none, an attempt that misses only targets."""
        best, nearest = self.incumbent.finish, self.incumbent.nearest_miss
        return best if best is not None or self.instance.missed(nearest).any() else nearest

    def _blocks(self) -> Flags:
        """A ceiling with a penalty is kept like a hard one, about as often as the LP finds the penalty too dear."""
        limits, draws = self.instance.limits, self.instance.demand.draws
        paid = limits.per_series((self.lp.price >= 0.9 * limits.penalty) & np.isfinite(limits.limit))
        kept = limits.ceiling & (self.rng.random() * limits.per_series(self.lp.price > 0) >= paid)
        return draws["blocks"] | (kept & (self.rng.random() < 0.8))[draws["series"]]

    def _release(self, guide: Guide) -> Ints:
        """Placing is as early as can be. That is wrong for an expansion, and for work that a later window needs."""
        limits = self.instance.limits
        held = np.zeros(self.problem.size, bool)
        held[limits.activity[limits.kind == AFTERWARDS]] = True
        early = np.where(held, 0, PACE * self.problem.duration.mean())
        held |= self.instance.helpful & self.paced
        return np.where(held & (guide.share > 0), guide.onset - early, 0).astype(np.int64)

    def _roll(self, seconds: float, from_best: bool) -> float:
        if seconds <= 0 or self.budget.exhausted:
            return -np.inf
        best = self.incumbent.finish if from_best else None
        guide = self.guide if best is None else make_guide(self.incumbent.choices, self.lp, schedule=best)
        partial = PartialSchedule.for_search(guide.network, self._release(guide), self._blocks())
        if best is not None:
            kept = self.rng.uniform(0.1, 0.7)
            partial.keep_head(best, int(kept * len(np.unique(guide.network.bundle_of[best != LEFT_OUT]))))
            seconds *= 1 - kept
        heat = 0.7 / self.side_by_side * self._jitter(2)
        tuning = Tuning(int(self.window * self._jitter(1.25)), self.fine, heat, self.caution)
        with self.budget.portion(self._for(seconds)) as part:
            finish = roll(partial, guide, tuning, self.stream, part)
        if finish is not None:
            if guide.network.missed(finish).any():
                self.caution = min(5 * self.caution, 1.0)
            overrun = room_after(self.instance.demand, self.instance.room, finish).free < 0
            self.fine[overrun & np.isinf(self.instance.limits.penalty)] *= 3
        return self.incumbent.offer(finish, "search", guide.network)

    def _polish(self, seconds: float) -> None:
        if self.budget.exhausted:
            return
        start = self.incumbent.nearest_miss if self.incumbent.finish is None else self.incumbent.finish
        size = POLISHED if self.chosen <= POLISHED else int(POLISHED / 2 * self._jitter(2))
        guide = make_guide(self.incumbent.choices, self.lp, schedule=start)
        partial = PartialSchedule.for_search(guide.network, None, self._blocks())
        with self.budget.portion(self._for(seconds)) as part:
            finish = polish(partial, start, size, self.fine, self.swap_loss * self._jitter(4), self.stream, part)
        self.incumbent.offer(finish, "search", guide.network)

    def _shift(self, start: Ints | None, seconds: float, heat: float = 0.1) -> float:
        if start is None or seconds <= 0 or self.budget.exhausted:
            return -np.inf
        hot, network = heat * self.swap_loss * self._jitter(1.7), self.incumbent.choices.network_of(start)
        with self.budget.portion(self._for(seconds)) as part:
            finishes = shift(network, start, self.lp.price, hot, self.stream, part)
            return max(self.incumbent.offer(finish, "search", network) for finish in finishes)
