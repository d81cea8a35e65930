"""How a thread spends its time on the schedule.

Rolling and shifting suit different inputs, so each has a short trial and the winner gets most of the time. The guide
matters more to rolling than a longer anneal does, so each round first scouts for a better one with short passes. It
then rolls ever shorter tails of the best schedule that any thread has found. Where periods are coarse, all this
takes turns with annealing the whole list, and with reopening.
"""

from itertools import count

import numpy as np

from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.search.guidance import cautious_lp
from orepass.search.incumbent import Incumbent, Lead
from orepass.search.passes import POLISHED, Passes
from orepass.search.reopening import Reopening, suits_reopening
from orepass.search.rounding import round_lp
from orepass.search.scouting import Scout

GUIDE_SHARE = 0.2  # of the time, for the first LP: all else waits for it
TRIAL_SHARE = 0.05  # the most for one trial, so that the winner is left with most of the time
SCOUT_SHARE = 0.3  # of what remains, in each round
SCOUTS = 12  # in a round. The best of more is seldom better
FEW_SCOUTS = 2  # in a round of a small input, which has many rounds
PASS_SHARE = 0.3  # of what remains after scouting, for one whole pass: its tails need the rest
TAIL_PASSES = 12  # the time of so many whole passes goes to one sweep of tails
OVERTIME_SHARE = 0.4
ANNEALING_SHARE = 0.3  # of the time, between spells of reopening
RELISTING_SHARE = 0.06  # of the time, for one anneal of the whole list
PATIENCE = 0.2  # of the time, without a gain from reopening
CLOSING_SHARE = 0.03  # of a round, for polishing

# Past these, a longer anneal gains less than a fresh one.
ROLL_SECONDS = 4e-5  # per activity and position in the window
POLISH_SECONDS = 4e-5  # per pair of activities
SHIFT_SECONDS = 1e-2  # per activity
SHORT = 0.1  # of that, for a trial: enough to rank guides


def search(incumbent: Incumbent, seed: tuple[int, int], solver: str, budget: Budget) -> None:
    if budget.exhausted or incumbent.settled:
        return
    if incumbent.lead is None:
        with budget.portion(GUIDE_SHARE) as part:
            lead = Lead(cautious_lp(incumbent.instance, part))
        incumbent.lead = incumbent.lead or lead
    if not suits_reopening(incumbent.instance):
        _Search(Passes(incumbent, seed, budget)).run()
        return
    reopening = Reopening(incumbent, solver, np.random.default_rng(seed), budget)
    for turn in count():
        with budget.lasting(ANNEALING_SHARE * budget.amount) as part:
            _Search(Passes(incumbent, (*seed, turn), part)).run()
        if incumbent.finish is not None:
            Passes(incumbent, (*seed, turn, 1), budget).relist(RELISTING_SHARE * budget.amount)
            reopening.run(incumbent.true_lp or incumbent.lead.lp.solution, PATIENCE * budget.amount)
        if budget.exhausted or incumbent.settled:
            return


class _Search:
    def __init__(self, passes: Passes) -> None:
        self.passes, self.incumbent, self.budget, self.rng = passes, passes.incumbent, passes.budget, passes.rng
        self.roll_seconds = ROLL_SECONDS * passes.chosen * passes.window
        self.shift_seconds = SHIFT_SECONDS * passes.chosen
        self.polish_seconds = POLISH_SECONDS * min(passes.chosen, POLISHED) ** 2
        self.trial = min(SHORT * self.roll_seconds, TRIAL_SHARE * self.budget.remaining)
        self.scout, self.scouted = Scout(self.rng), passes.lead.npv > -np.inf

    @property
    def over(self) -> bool:
        return self.budget.exhausted or self.incumbent.settled

    def run(self) -> None:
        passes, budget = self.passes, self.budget
        rounded = round_lp(self.incumbent, passes.lead.lp.solution, budget)
        shifted = passes.shift(rounded, min(SHORT * self.shift_seconds, TRIAL_SHARE / 2 * budget.remaining))
        rolling = passes.lead.npv >= shifted > -np.inf or self._try(passes.lead, 1.5 * self.trial).npv >= shifted
        while not self.over:
            if self.incumbent.finish is None:
                self._finding_round()
            elif rolling and passes.chosen <= POLISHED:
                self._polishing_round()
            elif rolling:
                self._rolling_round()
            else:
                self._shifting_round()
            budget.charge(1e-3)

    def _finding_round(self) -> None:
        """While no schedule meets the commitments and hard targets."""
        passes, budget = self.passes, self.budget
        if len(passes.problem.expansions.amount):  # the LP may have declined one that a real schedule needs
            passes.roll(passes.lead, 2 * self.trial, build_all=True)
        passes.work_overtime(min(OVERTIME_SHARE * budget.amount, self.roll_seconds + self.polish_seconds))
        passes.repair(min(self.polish_seconds, TRIAL_SHARE * budget.amount))
        if self.incumbent.finish is None:
            self._scout(SCOUTS)
        if self.incumbent.finish is None:
            passes.roll(passes.lead, seconds := min(self.roll_seconds, PASS_SHARE * budget.remaining))
            passes.shift(self._start(), SHORT * seconds)

    def _rolling_round(self) -> None:
        """Late in the time, a new guide's first pass could not catch up with a schedule whose tails were swept."""
        passes, budget = self.passes, self.budget
        afresh = not self.scouted or budget.remaining > min(budget.spent, TAIL_PASSES * self.roll_seconds)
        if afresh:
            self._scout(SCOUTS)
        seconds = min(self.roll_seconds, PASS_SHARE * budget.remaining)
        closing = CLOSING_SHARE * min(budget.remaining, TAIL_PASSES * self.roll_seconds)
        if afresh and seconds > self.trial:
            passes.roll(passes.lead, seconds)
        self._sweep(min(TAIL_PASSES * seconds, budget.remaining - closing), seconds)
        passes.polish(self.incumbent.finish, min(self.polish_seconds, closing))

    def _polishing_round(self) -> None:
        """A small schedule gains most from polishing, which keeps its outline. So new outlines are polished too."""
        passes, budget = self.passes, self.budget
        self._scout(FEW_SCOUTS)
        seconds = min(self.roll_seconds, PASS_SHARE * budget.remaining)
        if budget.remaining > 0.1 * budget.amount:
            passes.roll(passes.lead, seconds)
            passes.polish(passes.rolled, self.polish_seconds / 2)
        passes.polish(self.incumbent.finish, self.polish_seconds / 2)
        passes.shift(self._start(), SHORT * seconds)

    def _shifting_round(self) -> None:
        passes, budget = self.passes, self.budget
        last = budget.remaining < 0.02 * budget.amount  # too little for a pass
        seconds = min(self.shift_seconds, (0.45 if passes.chosen <= POLISHED else 0.9) * budget.remaining)
        if last:
            passes.polish(self.incumbent.finish, budget.remaining)
        else:
            passes.shift(self._start(), seconds)
            passes.polish(self.incumbent.finish, min(self.polish_seconds, budget.remaining / 2))

    def _scout(self, scouts: int) -> None:
        """Try guides that are more or less cautious than the best so far."""
        passes, until = self.passes, self.budget.remaining * (1 - SCOUT_SHARE)
        self.scouted = True
        for _ in range(scouts):
            lead = passes.lead
            if self.budget.remaining - lead.lp.seconds - self.trial < until or self.over:
                return
            change = self.scout.choose(lead, passes.chosen)
            with self.budget.lasting(3 * lead.lp.seconds + 3 * self.trial) as part:
                changed = self.scout.changed(lead, change, passes.missed_series, part)
            self.scout.learn(change, changed is not None and self._try(changed, self.trial).promise >= lead.promise)

    def _try(self, lead: Lead, seconds: float) -> Lead:
        tried = lead._replace(npv=self.passes.roll(lead, seconds))
        if tried.promise >= self.passes.lead.promise:
            self.incumbent.lead = tried
        return tried

    def _sweep(self, seconds: float, whole_pass: float) -> None:
        """Roll ever shorter tails. A gain early in the schedule is then kept while the later luck is drawn again."""
        began = self.budget.spent
        while not self.over and (done := (self.budget.spent - began) / max(seconds, 1e-9)) < 1:
            kept = min(0.95, 1 - np.sqrt(1 - done) + self.rng.uniform(0.02, 0.15))
            allowed = min(whole_pass * (1 - kept), seconds * (1 - done))
            affordable = self.passes.lead.lp.seconds * (1 - kept) < seconds * (1 - done) - allowed
            self.passes.roll_tail(kept, allowed, replanning=affordable and self.rng.random() < 0.7)
            self.budget.charge(1e-3)

    def _start(self) -> Ints | None:
        """The best schedule or, while there is none, an attempt that misses only targets."""
        best, nearest = self.incumbent.finish, self.incumbent.nearest_miss
        return best if best is not None or self.incumbent.instance.missed(nearest).any() else nearest
