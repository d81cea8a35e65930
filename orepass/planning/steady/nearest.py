"""Search for the feasible schedule that is nearest to an earlier plan, and worth at least so much."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import limits_of
from orepass.planning.rigid import at_full_pace, plainest
from orepass.planning.steady.agenda import empty_agenda
from orepass.planning.steady.anneal import CHANCES, GOING_BACK, NO_OVERRUN, Weights, anneal, lay_out
from orepass.planning.steady.candidate import DISTANCE, NPV, OVERRUN, Candidate, candidate_of, mine_of, overruns
from orepass.planning.steady.distance import Distance, churn, costs
from orepass.planning.steady.fixed_rate import at_fixed_rates
from orepass.planning.steady.paced_layout import paced_layout
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Plan, Timing
from orepass.verify import violations

_ROUNDS = 120
_MOVES_PER_ACTIVITY = 25
_MOST_MOVES = 4000
"""In one round, after which the prices and the temperature change and the budget is looked at."""
_WORK_OF_A_MOVE = 1e-5
_NEAR_AN_OVERRUN = 100
_POLISHING_PASSES = 6
_PRICE_STEP = 1.4
_HUGE = 1e100


class Nearest:
    """`best` is the nearest so far that the verifier accepts and that is worth the `floor`, or None.

    Slowed work is as near as its start is.
    """

    def __init__(self, problem: Problem, distance: Distance, seed: int, floor: float = -math.inf) -> None:
        self.problem, self.distance, self.floor = problem, distance, floor
        self.best: Timing | None = None
        self.least = math.inf
        self._seen, self._mine, self._random = problem, mine_of(problem), np.random.default_rng(seed)

    def offer(self, timing: Timing) -> None:
        away, problem = self._away(timing), self.problem
        if away < self.least and not violations(problem, timing) and problem.npv(timing) >= self.floor:
            self.best, self.least = replace(timing, finish=timing.finish.copy()), away

    def lay_out(self, wish: Timing, budget: Budget) -> Timing | None:
        """The wished-for activities in their order, each as near to its place as it fits. It may overrun limits."""
        if self.problem.may_slow.any() or self.problem.destinations is not None:
            timing = paced_layout(self.problem, wish, budget)
        else:
            timing = self._lay_out_at_full_pace(at_full_pace(self.problem, wish))
        if timing is not None:
            self.offer(timing)
        return timing

    def anneal(self, timing: Timing, aim: Timing, heat: float, budget: Budget, enough: float = 0.0) -> None:
        """Go on from a schedule that keeps its links and dates, until the distance is no more than `enough`."""
        candidate, size, hint = self._candidate(timing), self.problem.size, at_full_pace(self.problem, aim)
        best = self._record(candidate)
        moves = min(_MOVES_PER_ACTIVITY * size, _MOST_MOVES)
        rounds = _ROUNDS * _MOVES_PER_ACTIVITY * size // moves
        price_of_npv, price_of_overrun = self._first_price(timing, aim), float(self.distance.beyond)
        for done in range(rounds):
            if budget.exhausted or best.tally[DISTANCE] <= enough:
                break
            left = 1 - max(done / rounds, budget.spent / budget.amount)
            weights = Weights(max(self.floor, -_HUGE), price_of_npv, price_of_overrun, heat * left**2)
            picks = self._picks(candidate, moves)
            self._try(candidate, weights, picks, hint, self._random.random((len(picks), CHANCES)), best)
            budget.charge(moves * _WORK_OF_A_MOVE)
            is_short = candidate.tally[NPV] < self.floor
            price_of_npv = min(price_of_npv * _PRICE_STEP ** (1 if is_short else -1), _HUGE)
            if candidate.tally[OVERRUN] >= NO_OVERRUN or best.tally[DISTANCE] == math.inf:
                price_of_overrun = min(3 * price_of_overrun, _HUGE)
        self.offer(replace(timing, finish=best.finish))

    def polish(self) -> None:
        """Send each activity that has moved back toward its planned date, until that gains no more."""
        for _ in range(_POLISHING_PASSES):
            assert self.best is not None
            candidate, least, finish = self._candidate(self.best), self.least, self.best.finish
            moved, best = np.flatnonzero(finish != self.distance.planned), self._record(candidate)
            picks = np.repeat(moved[np.argsort(finish[moved], kind="stable")], len(GOING_BACK))
            weights = Weights(max(self.floor, -_HUGE), _HUGE, _HUGE, temperature=0.0)
            self._try(candidate, weights, picks, finish, np.tile(GOING_BACK, (len(moved), 1)), best)
            self.offer(replace(self.best, finish=best.finish))
            if self.least > least - self.distance.change / 2:
                return

    def _away(self, timing: Timing) -> float:
        return float(costs(self.distance, at_full_pace(self.problem, timing)).sum())

    def _lay_out_at_full_pace(self, wish: Ints) -> Timing | None:
        self._look_around(Timing(wish), keeps_costs=False)
        mine, wanted = self._mine, (wish != LEFT_OUT) | self.problem.mandatory
        wish = np.where(wish == LEFT_OUT, mine.latest, wish)
        order = np.lexsort((wish, self.problem.start(wish), ~mine.fixed))[::-1]
        candidate = candidate_of(self._seen, mine, self.distance, np.full(len(wish), LEFT_OUT))
        rests = lay_out(mine, self.distance, candidate, empty_agenda(len(wish)), wish, order[wanted[order]])
        return Timing(candidate.finish) if rests else None

    def _try(
        self, candidate: Candidate, weights: Weights, picks: Ints, hint: Ints, chance: Floats, best: Candidate
    ) -> None:
        agenda, seed = empty_agenda(len(hint)), int(self._random.integers(2**31))
        anneal(self._mine, self.distance, candidate, agenda, weights, picks, hint, chance, best, seed)

    def _record(self, candidate: Candidate) -> Candidate:
        """Where the kernel keeps what beats the nearest so far."""
        return Candidate(candidate.finish.copy(), candidate.profile, np.array([self.least, 0.0, 0.0]))

    def _look_around(self, timing: Timing, keeps_costs: bool) -> None:
        if (seen := at_fixed_rates(self.problem, timing, keeps_costs)) is not self._seen:
            self._seen, self._mine = seen, mine_of(seen)

    def _candidate(self, timing: Timing) -> Candidate:
        """What the kernels cannot see of the distance and the NPV, they cannot change."""
        self._look_around(timing, keeps_costs=self.floor > -math.inf)
        candidate = candidate_of(self._seen, self._mine, self.distance, timing.finish)
        candidate.tally[DISTANCE], candidate.tally[NPV] = self._away(timing), self.problem.npv(timing)
        return candidate

    def _first_price(self, timing: Timing, hint: Timing) -> float:
        """What the distance of the `hint` pays for its NPV, if that is above the floor."""
        if self.floor == -math.inf:
            return 0.0
        worth = self.problem.npv(hint)
        gain = max(worth - min(self.floor, self.problem.npv(timing)), 1e-6 * abs(worth), 1e-12)
        return self._away(hint) / gain

    def _picks(self, candidate: Candidate, moves: int) -> Ints:
        """As many that have moved, and as many near an overrun, as of all that can move."""
        mine, finish = self._mine, candidate.finish
        pools = [np.flatnonzero(~mine.fixed)]
        pools.append(np.flatnonzero(costs(self.distance, finish) >= self.distance.change))
        if candidate.tally[OVERRUN] >= NO_OVERRUN:
            limits = limits_of(self._seen)
            cell = np.argmax(overruns(limits, mine, candidate.profile) * self._random.random(len(limits.limit)))
            concerned = limits.activity[limits.series == limits.series_of_cell[cell]]
            away = np.abs(finish[concerned] - limits.last_period[cell])
            pools.append(concerned[np.argsort(away, kind="stable")[:_NEAR_AN_OVERRUN]])
        pools = [pool for pool in pools if len(pool)] or [np.arange(len(finish))]
        picks = np.concatenate([self._random.choice(pool, -(-moves // len(pools))) for pool in pools])
        # In order of time, so that the room which one move makes serves the next.
        return picks[np.argsort(finish[picks] + self.distance.change * self._random.normal(size=len(picks)))]


def laid_out(problem: Problem, planned: Plan, otherwise: Plan, budget: Budget | None = None) -> Plan:
    """The plan in its order, with what no longer fits moved to the nearest place, if that makes it feasible.

    A `budget` is for mending the limits that it then overruns.
    """
    wish = Timing.of(planned)
    search = Nearest(problem, churn(problem, at_full_pace(problem, wish)), seed=0)
    search.offer(wish)
    timing = None if search.best else search.lay_out(wish, budget or Budget(0.0, repeatable=True))
    if budget and timing is not None:
        search.anneal(timing, Timing.of(otherwise), 0.0, budget, enough=_HUGE)
    return otherwise if search.best is None else plainest(search.best)


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from disk. Only runs that are held to an earlier plan wait for this."""
    none, one = np.zeros(0, np.int64), np.ones(1, np.int64)
    problem = Problem(
        duration=one,
        value=np.ones(1),
        use=np.ones((1, 1)),
        capacity=np.ones((1, 2)),
        predecessor=none,
        successor=none,
        delay=none,
        discount_rate=0,
    )
    search = Nearest(problem, churn(problem, one), seed=0)
    search.anneal(Timing(one + 1), Timing(one), 0.0, budget := Budget(1.0, repeatable=True))
    search.lay_out(Timing(one), budget)
