"""Search for the feasible schedule that is nearest to an earlier plan, and worth at least so much."""

import math
from functools import cache

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import limits_of
from orepass.planning.steady.agenda import empty_agenda
from orepass.planning.steady.anneal import CHANCES, GOING_BACK, NO_OVERRUN, Terms, anneal, lay_out
from orepass.planning.steady.board import DISTANCE, NPV, OVERRUN, Board, board_of, mine_of, overruns
from orepass.planning.steady.distance import Distance, churn, costs
from orepass.problem import LEFT_OUT, Problem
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
    """`finish` is the nearest so far that the verifier accepts and that is worth the `floor`, or None."""

    def __init__(self, problem: Problem, distance: Distance, seed: int, floor: float = -math.inf) -> None:
        self.problem, self.distance, self.floor = problem, distance, floor
        self.finish: Ints | None = None
        self.least = math.inf
        self._mine, self._random = mine_of(problem), np.random.default_rng(seed)

    def offer(self, finish: Ints) -> None:
        away, problem = float(costs(self.distance, finish).sum()), self.problem
        if away < self.least and not violations(problem, finish) and problem.npv(finish) >= self.floor:
            self.finish, self.least = finish.copy(), away

    def lay_out(self, wish: Ints) -> Ints | None:
        """The wished-for activities in their order, each as near to its finish as it fits. It may overrun limits."""
        mine, wanted = self._mine, (wish != LEFT_OUT) | self.problem.mandatory
        wish = np.where(wish == LEFT_OUT, mine.latest, wish)
        order = np.lexsort((wish, self.problem.start(wish), ~mine.fixed))[::-1]
        board = self._board(np.full(len(wish), LEFT_OUT))
        if not lay_out(mine, self.distance, board, empty_agenda(len(wish)), wish, order[wanted[order]]):
            return None
        self.offer(board.finish)
        return board.finish

    def anneal(self, finish: Ints, hint: Ints, heat: float, budget: Budget, enough: float = 0.0) -> None:
        """Go on from a schedule that keeps its links and dates, until the distance is no more than `enough`."""
        board = self._board(finish)
        best = self._record(board)
        moves = min(_MOVES_PER_ACTIVITY * len(finish), _MOST_MOVES)
        rounds = _ROUNDS * _MOVES_PER_ACTIVITY * len(finish) // moves
        price_of_npv, price_of_overrun = self._first_price(finish, hint), float(self.distance.beyond)
        for done in range(rounds):
            if budget.exhausted or best.tally[DISTANCE] <= enough:
                break
            left = 1 - max(done / rounds, budget.spent / budget.amount)
            terms = Terms(max(self.floor, -_HUGE), price_of_npv, price_of_overrun, heat * left**2)
            picks = self._picks(board, moves)
            self._try(board, terms, picks, hint, self._random.random((len(picks), CHANCES)), best)
            budget.charge(moves * _WORK_OF_A_MOVE)
            is_short = board.tally[NPV] < self.floor
            price_of_npv = min(price_of_npv * _PRICE_STEP ** (1 if is_short else -1), _HUGE)
            if board.tally[OVERRUN] >= NO_OVERRUN or best.tally[DISTANCE] == math.inf:
                price_of_overrun = min(3 * price_of_overrun, _HUGE)
        self.offer(best.finish)

    def polish(self) -> None:
        """Send each activity that has moved back toward its planned date, until that gains no more."""
        for _ in range(_POLISHING_PASSES):
            assert self.finish is not None
            board, least = self._board(self.finish), self.least
            moved, best = np.flatnonzero(self.finish != self.distance.planned), self._record(board)
            picks = np.repeat(moved[np.argsort(self.finish[moved], kind="stable")], len(GOING_BACK))
            terms = Terms(max(self.floor, -_HUGE), _HUGE, _HUGE, temperature=0.0)
            self._try(board, terms, picks, self.finish, np.tile(GOING_BACK, (len(moved), 1)), best)
            self.offer(best.finish)
            if self.least > least - self.distance.change / 2:
                return

    def _try(self, board: Board, terms: Terms, picks: Ints, hint: Ints, chance: Floats, best: Board) -> None:
        agenda, seed = empty_agenda(len(hint)), int(self._random.integers(2**31))
        anneal(self._mine, self.distance, board, agenda, terms, picks, hint, chance, best, seed)

    def _record(self, board: Board) -> Board:
        """Where the kernel keeps what beats the nearest so far."""
        return Board(board.finish.copy(), board.room, np.array([self.least, 0.0, 0.0]))

    def _board(self, finish: Ints) -> Board:
        return board_of(self.problem, self._mine, self.distance, finish)

    def _first_price(self, finish: Ints, hint: Ints) -> float:
        """What the distance of the `hint` pays for its NPV, if that is above the floor."""
        if self.floor == -math.inf:
            return 0.0
        worth = self.problem.npv(hint)
        gain = max(worth - min(self.floor, self.problem.npv(finish)), 1e-6 * abs(worth), 1e-12)
        return float(costs(self.distance, hint).sum()) / gain

    def _picks(self, board: Board, moves: int) -> Ints:
        """As many that have moved, and as many near an overrun, as of all that can move."""
        mine, finish = self._mine, board.finish
        pools = [np.flatnonzero(~mine.fixed)]
        pools.append(np.flatnonzero(costs(self.distance, finish) >= self.distance.change))
        if board.tally[OVERRUN] >= NO_OVERRUN:
            limits = limits_of(self.problem)
            cell = np.argmax(overruns(limits, mine, board.room) * self._random.random(len(limits.limit)))
            concerned = limits.activity[limits.series == limits.series_of_cell[cell]]
            away = np.abs(finish[concerned] - limits.last_period[cell])
            pools.append(concerned[np.argsort(away, kind="stable")[:_NEAR_AN_OVERRUN]])
        pools = [pool for pool in pools if len(pool)] or [np.arange(len(finish))]
        picks = np.concatenate([self._random.choice(pool, -(-moves // len(pools))) for pool in pools])
        # In order of time, so that the room which one move makes serves the next.
        return picks[np.argsort(finish[picks] + self.distance.change * self._random.normal(size=len(picks)))]


def laid_out(problem: Problem, planned: Ints, otherwise: Ints, budget: Budget | None = None) -> Ints:
    """The plan in its order, with what no longer fits moved to the nearest place, if that makes it feasible.

    A `budget` is for mending the limits that it then overruns.
    """
    search = Nearest(problem, churn(problem, planned), seed=0)
    finish = search.lay_out(planned)
    if budget and finish is not None:
        search.anneal(finish, otherwise, 0.0, budget, enough=_HUGE)
    return otherwise if search.finish is None else search.finish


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
    search.anneal(one + 1, one, 0.0, Budget(1.0, repeatable=True))
    search.lay_out(one)
