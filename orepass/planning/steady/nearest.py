"""Search for the feasible schedule that is nearest to an earlier plan, and worth at least so much."""

import math
from functools import cache

import numpy as np

from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.core.limits import limits_of
from orepass.planning.steady.agenda import empty_agenda
from orepass.planning.steady.anneal import NO_OVERRUN, Terms, anneal, lay_out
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
_PRICE_STEP = 1.25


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
        board, agenda = self._board(finish), empty_agenda(len(finish))
        best = Board(finish.copy(), board.room, np.array([self.least, 0.0, 0.0]))
        moves = min(_MOVES_PER_ACTIVITY * len(finish), _MOST_MOVES)
        rounds = _ROUNDS * _MOVES_PER_ACTIVITY * len(finish) // moves
        price_of_npv, price_of_overrun = self._first_price(finish, hint), float(self.distance.beyond)
        for done in range(rounds):
            if budget.exhausted or best.tally[DISTANCE] <= enough:
                break
            left = 1 - max(done / rounds, budget.spent / budget.amount)
            terms = Terms(max(self.floor, -1e300), price_of_npv, price_of_overrun, heat * left**2)
            chance, seed = self._random.random((moves, 5)), int(self._random.integers(2**31))
            anneal(self._mine, self.distance, board, agenda, terms, self._picks(board, moves), hint, chance, best, seed)
            budget.charge(moves * _WORK_OF_A_MOVE)
            is_short = board.tally[NPV] < self.floor
            price_of_npv = min(price_of_npv * _PRICE_STEP ** (1 if is_short else -1), 1e30)
            if board.tally[OVERRUN] >= NO_OVERRUN or best.tally[DISTANCE] == math.inf:
                price_of_overrun = min(3 * price_of_overrun, 1e30)
        self.offer(best.finish)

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
        return self._random.permutation(np.concatenate([self._random.choice(pool, moves) for pool in pools]))[:moves]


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
