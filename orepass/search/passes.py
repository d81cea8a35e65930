"""The passes that a search is made of. Each draws its own settings, and offers what it finds to the incumbent."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS
from orepass.core.room import room_after
from orepass.problem import LEFT_OUT
from orepass.search.guidance import unit_worth
from orepass.search.guide import Guide, make_guide
from orepass.search.incumbent import Incumbent, Lead
from orepass.search.overtime import Overtime
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import new_stream
from orepass.search.repacking import Repacking
from orepass.search.rolling import FIRST_CAUTION, Tuning, polish, roll
from orepass.search.shifting import shift
from orepass.search.tidy import tidy

POLISHED = 300  # bundles: a smaller schedule is polished whole, a larger one at its end, as luck then drowns each gain
POLISHED_SHARES = (0.3, 1.1)  # of those, in one anneal
QUICK_SECONDS = 3e-6  # of one anneal in polishing, per pair of bundles
MOST_RELISTED = 1500  # bundles: a longer list has too few moves tried on it
WORTH_REPEATING = 1e-3  # of the NPV
WINDOW_DURATIONS = 8  # a rolling window spans about this many average activities, end to end
WINDOW_SIZES = (90, 400)  # fewer see too little of a chain; more leave a move's cost too high
ROOMY_WINDOW = 170  # gives repacking a choice where few activities run at once. A pass gets no more time for it
LARGEST_SHARE = 1 / 12  # of the bundles, for a window that is widened so: a small mine does worse with it
HEAT = 0.7  # a rolling pass's first temperature, in periods of one activity's share of the capacity
SHIFT_HEAT = 0.08  # of the interest lost by delaying an average activity by its own duration
POLISH_HEAT = 0.6  # of the same
PACE_DURATIONS = 2  # paced work may be this far ahead of the LP, which leaves room to pack it
LEAD_DURATIONS = 2  # a pass that follows the best schedule aims this far ahead of it


class Passes:
    """One thread's. They learn from each other how much a commitment or a hard target must weigh."""

    def __init__(self, incumbent: Incumbent, seed: tuple[int, ...], budget: Budget) -> None:
        self.incumbent, self.budget = incumbent, budget
        self.problem, self.instance = incumbent.problem, incumbent.instance
        self.rng, self.stream = np.random.default_rng(seed), new_stream(*seed)
        guide = make_guide(incumbent.choices, self.lead.lp.solution)
        self.fine, self.caution = self._first_fines(guide.price), FIRST_CAUTION
        self.repacking = Repacking()
        self.rolled: Ints | None = None
        """The last schedule that rolling made."""
        self.missed_series = np.zeros(len(self.instance.limits.windowing), bool)
        self.chosen = max(1, int(np.count_nonzero(guide.network.least(-guide.share))))
        """The bundles that the guide does."""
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

    def jitter(self, factor: float) -> float:
        return float(factor ** self.rng.uniform(-1, 1))

    def roll(self, lead: Lead, seconds: float, build_all: bool = False) -> float:
        """From the first period on. Returns the NPV."""
        guide = make_guide(self.incumbent.choices, lead.lp.solution, build_all=build_all)
        return self._roll(self._partial(guide, lead.paced), guide, seconds)

    def roll_tail(self, kept: float, seconds: float, replanning: bool) -> float:
        """Keep this share of the best schedule, and roll the rest: by the guide, or by an LP for the rest alone."""
        best, choices, (lp, paced, *_) = self.incumbent.finish, self.incumbent.choices, self.lead
        assert best is not None
        guide = make_guide(choices, lp.solution, best)
        count = int(kept * len(np.unique(guide.network.bundle_of[best != LEFT_OUT])))
        partial = self._partial(guide, paced)
        rest = guide.network.members(partial.keep_head(best, count))
        head = partial.finish
        if replanning:
            now = int(self.problem.start(best)[rest][best[rest] != LEFT_OUT].min(initial=self.problem.horizon)) - 1
            # The less there is left, the less a schedule can fall behind its guide.
            lp = lp.bolder(1 - kept**2 * self.rng.random(), 1 - min(1.0, 2 * kept * self.rng.random()))
            with self.budget.lasting(2 * lp.seconds + seconds) as part:
                if (replanned := lp.after(best, head, max(now, 0), part)) is None:
                    return -np.inf
            guide = make_guide(choices, replanned.solution, head)
        elif self.rng.random() < 0.5:
            guide = guide.ahead_of(best, LEAD_DURATIONS * self.duration * self.jitter(2))
        partial = self._partial(guide, paced)
        partial.restart(head)
        return self._roll(partial, guide, seconds)

    def polish(self, finish: Ints | None, seconds: float) -> None:
        """With many short anneals of a schedule's end. Tidying between them opens moves that a long one lacks."""
        if finish is None or self.budget.exhausted:
            return
        guide, npv = make_guide(self.incumbent.choices, self.lead.lp.solution, finish), -np.inf
        with self.budget.lasting(seconds) as part:
            while not (part.exhausted or self.incumbent.settled):
                size = int(min(self.chosen, POLISHED) * self.rng.uniform(*POLISHED_SHARES)) + 1
                with part.lasting(QUICK_SECONDS * size**2 * self.jitter(3)) as quick:
                    polished = self._polished(guide, finish, size, quick)
                part.charge(3e-3 + 3e-6 * self.problem.size)
                if (worth := self.incumbent.offer(polished, "search", guide.network)) > npv:
                    finish, npv = tidy(guide.network, polished), worth

    def relist(self, seconds: float) -> None:
        """Anneal the whole list of the best schedule, until that gains nothing. Its first periods can change too."""
        incumbent, gained = self.incumbent, self.chosen <= MOST_RELISTED
        while gained and not (self.budget.exhausted or incumbent.settled):
            best, npv = incumbent.finish, incumbent.npv
            assert best is not None
            guide = make_guide(incumbent.choices, self.lead.lp.solution, best)
            with self.budget.lasting(seconds) as part:
                relisted = self._polished(guide, best, max(self.chosen, int(np.count_nonzero(best != LEFT_OUT))), part)
            gained = incumbent.offer(relisted, "search", guide.network) > npv + WORTH_REPEATING * abs(npv)

    def repair(self, seconds: float) -> None:
        """Anneal the nearest attempt, from before its first miss."""
        attempt = self.incumbent.nearest_miss
        if self.incumbent.finish is None and not self.budget.exhausted:
            least = POLISHED if self.chosen <= POLISHED else int(POLISHED / 2 * self.jitter(2))
            size = int(np.clip(self._since_first_miss(attempt), least, 2 * POLISHED))
            guide = make_guide(self.incumbent.choices, self.lead.lp.solution, attempt)
            with self.budget.lasting(seconds) as part:
                self.incumbent.offer(self._polished(guide, attempt, size, part), "search", guide.network)

    def shift(self, start: Ints | None, seconds: float) -> float:
        if start is None or seconds <= 0 or self.budget.exhausted:
            return -np.inf
        hot, network = SHIFT_HEAT * self.swap_loss * self.jitter(1.7), self.incumbent.choices.network_of(start)
        with self.budget.lasting(seconds) as part:
            finishes = shift(
                network, start, (self.incumbent.true_lp or self.lead.lp.solution).price, hot, self.stream, part
            )
            return max(self.incumbent.offer(finish, "search", network) for finish in finishes)

    def work_overtime(self, seconds: float) -> None:
        """Try to meet the commitments that the nearest attempt misses."""
        attempt = self.incumbent.nearest_miss
        if self.incumbent.finish is None and self.instance.missed(attempt).any() and not self.budget.exhausted:
            with self.budget.lasting(seconds) as part:
                self.incumbent.offer(Overtime(self.problem, attempt).run(self.rng, self.stream, part), "search")

    def _polished(self, guide: Guide, start: Ints, size: int, budget: Budget) -> Ints:
        barred = guide.shunned & (start == LEFT_OUT)
        partial = PartialSchedule.for_search(guide.network, None, self._blocks(guide.price), barred)
        heat = POLISH_HEAT * self.swap_loss * self.jitter(4)
        return polish(partial, start, size, self.fine, heat, self.stream, budget)

    def _partial(self, guide: Guide, paced: bool) -> PartialSchedule:
        release, blocks = self._release(guide, paced), self._blocks(guide.price)
        return PartialSchedule.for_search(guide.network, release, blocks, guide.shunned)

    def _roll(self, partial: PartialSchedule, guide: Guide, seconds: float) -> float:
        if seconds <= 0 or self.budget.exhausted:
            return -np.inf
        heat = HEAT / self.side_by_side * self.jitter(2)
        window = max(self.window, min(ROOMY_WINDOW, LARGEST_SHARE * self.chosen))
        tuning = Tuning(int(window * self.jitter(1.25)), self.fine, self.repacking, heat, self.caution)
        with self.budget.lasting(seconds) as part:
            finish = roll(partial, guide, tuning, self.stream, part)
        if finish is None:
            return self._salvage(partial, guide)
        if guide.network.missed(finish).any():
            self.caution = min(5 * self.caution, 1.0)
        overrun = room_after(self.instance.demand, self.instance.room, finish).free < 0
        limits = self.instance.limits
        self.fine[overrun & np.isinf(limits.penalty) & (self.fine < 1e100)] *= 3
        self.missed_series = (limits.per_series(overrun) > 0) & limits.hard & ~limits.ceiling
        npv = self.incumbent.offer(finish, "search", guide.network)
        self.rolled = finish if npv > -np.inf else self.rolled
        return npv

    def _salvage(self, partial: PartialSchedule, guide: Guide) -> float:
        """A pass that was cut short keeps its head. The rest is listed as the guide or the best schedule has it."""
        priorities, best = [guide.priority], self.incumbent.finish
        if best is not None:
            priorities.append(np.where(best == LEFT_OUT, self.problem.horizon + guide.target, self.problem.start(best)))
        return max(self.incumbent.offer(partial.completed(each), "search", guide.network) for each in priorities)

    def _first_fines(self, price: Floats) -> Floats:
        """A penalty is its own fine. A hard limit that placing cannot keep starts at what its units are worth."""
        limits, series = self.instance.limits, self.instance.limits.series_of_cell
        hard = np.where(limits.ceiling[series], 0, unit_worth(self.instance)[series] + 2 * price)
        return np.where(np.isinf(limits.penalty), hard, limits.penalty)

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

    def _since_first_miss(self, attempt: Ints) -> int:
        """How many activities finish in or near the first window whose hard target is missed, or later."""
        limits = self.instance.limits
        missed = (room_after(self.instance.demand, self.instance.room, attempt).free < 0) & np.isinf(limits.penalty)
        opens = (limits.last_period - limits.periods)[missed].min(initial=self.problem.horizon)
        return int(np.count_nonzero(attempt > opens - LEAD_DURATIONS * self.duration))
