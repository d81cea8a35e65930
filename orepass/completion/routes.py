"""Where the material of fixed work goes: successive linear programs, each judged by the true mixing.

A round solves the program about the last flows. If the true mixing then breaks a hard limit, Newton's method mends it.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.completion.flow_model import DUST, FlowModel, Mixing
from orepass.core.budget import Budget
from orepass.mip.linear import LinearProgram
from orepass.mip.simplex import Simplex, Vertex
from orepass.problem import Problem
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.verify import violations

FREE_ROUNDS = 3
"""After these, the stockpiles are held ever nearer to the best flows, so that the rounds settle."""
MAX_ROUNDS = 12
MAX_ROUNDS_UNROUTED = 6
NEWTON_STEPS = 10
SETTLED = 1e-5
"""Of the cash at the destinations: a gain that is not worth another round."""
FEW_FLOWS = 2_000
"""With so few to choose, each changes a stockpile's grade much, and a second start often ends higher."""
SLOW_TURNOVER = 0.3
FEW_PERIODS = 6
"""So many closing periods are all tried."""


def route(problem: Problem, timing: Timing, budget: Budget) -> Timing | None:
    """The timing with the best flows found, or None. They keep the destinations' rules and the hard targets at them.

    The timing's own flows stay unless better ones are found. The first feasible ones are sought whatever the budget.
    """
    if problem.destinations is None:
        return timing
    return _Router(replace(problem, targets=tuple(each for each in problem.targets if each.at)), timing, budget).best()


class _Trial(NamedTuple):
    schedule: Schedule
    npv: float
    """Minus infinity if the flows break a rule."""
    values: Floats
    mixing: Mixing


class _Router:
    def __init__(self, problem: Problem, timing: Timing, budget: Budget) -> None:
        self._problem, self._timing, self._budget = problem, timing, budget
        self._model, self._simplex = FlowModel(problem, timing), Simplex(budget)
        self._overheads = [overhead for overhead in problem.overheads if overhead.whole_site]
        self._work = problem.start(timing), timing.finish, timing.scheduled & (problem.duration > 0)
        given = Schedule(problem, timing)
        self._best, self._best_npv = timing, _npv_if_routed(given)

    @property
    def _is_routed(self) -> bool:
        return self._best_npv > -np.inf

    def best(self) -> Timing | None:
        model = self._model
        self._climb(model.mixing(self._timing.flows, model.guess(1.0)) if self._is_routed else model.guess(1.0))
        if len(model.piles) and len(model.moved_in) <= FEW_FLOWS and not self._budget.exhausted:
            self._climb(model.guess(SLOW_TURNOVER))
        return self._best if self._is_routed else None

    def _climb(self, mixing: Mixing) -> None:
        model, base, reach = self._model, None, 1.0
        for attempt in range(MAX_ROUNDS if len(model.piles) else 1):
            if (self._is_routed and self._budget.exhausted) or (base is None and attempt == MAX_ROUNDS_UNROUTED):
                break
            if base is None or attempt < FREE_ROUNDS:
                solved = self._with_best_closing(model.program(mixing))
            else:
                mixing = base.mixing
                solved = self._solved(model.near(model.program(mixing), base.values, reach := reach / 2))
            if solved is None:
                break
            trial = self._mended(*solved, mixing)
            mixing, gain = trial.mixing, trial.npv - base.npv if base else np.inf
            if trial.npv > -np.inf and gain > 0:
                base = trial
            if abs(gain) <= SETTLED * np.abs(trial.schedule.site_cash()).sum():
                break

    def _solved(self, program: LinearProgram) -> tuple[LinearProgram, Vertex] | None:
        self._simplex.load(program)
        vertex = self._simplex.solve(needed=not self._is_routed)
        return None if vertex is None else (program, vertex)

    def _tried(self, vertex: Vertex, mixing: Mixing) -> _Trial:
        schedule = Schedule(self._problem, replace(self._timing, flows=self._model.flows(vertex.values)))
        self._budget.charge(3e-3 + 3e-5 * self._problem.horizon + 2e-6 * len(vertex.values))
        if (npv := _npv_if_routed(schedule)) > self._best_npv:
            self._best, self._best_npv = schedule.timing, npv
        return _Trial(schedule, npv, vertex.values, self._model.mixing(schedule.timing.flows, mixing))

    def _mended(self, program: LinearProgram, vertex: Vertex, mixing: Mixing) -> _Trial:
        """Each step takes the rows about the last flows, and changes the worths so that the prices stay as they are.

        The basis then stays the best, and the flows move only as far as the rows make them.
        """
        trial, least_breach, setbacks = self._tried(vertex, mixing), np.inf, 0
        for _ in range(NEWTON_STEPS if len(self._model.piles) else 0):
            breach = _breach(trial.schedule)
            least_breach, setbacks = min(least_breach, breach), setbacks + (breach > 0.9 * least_breach)
            if trial.npv > -np.inf or setbacks > 2 or (self._is_routed and self._budget.exhausted):
                break
            matrix = self._model.program(trial.mixing).matrix
            worth = program.worth + (matrix - program.matrix).T @ vertex.prices
            if (solved := self._solved(program._replace(matrix=matrix, worth=worth))) is None:
                break
            program, vertex = solved
            trial = self._tried(vertex, trial.mixing)
        return trial

    def _with_best_closing(self, program: LinearProgram) -> tuple[LinearProgram, Vertex] | None:
        """Reclaiming after the last work keeps the whole site open."""
        (_, finish, works), model = self._work, self._model
        last_work = int(finish[works].max(initial=model.site.from_period - 1))
        if (solved := self._solved(program)) is None or not self._overheads:
            return solved
        best, reclaimed = solved, model.reclaimed.ravel()

        @cache
        def net_until(last: int) -> float:
            nonlocal best
            most = program.most.copy()
            most[model.reclaimed[model.periods > last]] = 0.0
            self._simplex.bound(reclaimed, program.least[reclaimed], most[reclaimed])
            if self._budget.exhausted or (vertex := self._simplex.solve()) is None:
                return -np.inf
            if self._net(vertex) > self._net(best[1]):
                best = program._replace(most=most), vertex
            return self._net(vertex)

        # Ternary search, as each further period of reclaiming tends to earn less than the one before.
        low, high = last_work, self._last_move(solved[1]) - 1
        while high - low > FEW_PERIODS:
            early, late = (2 * low + high) // 3, (low + 2 * high) // 3
            low, high = (low, late) if net_until(early) > net_until(late) else (early, high)
        for last in range(high, low - 1, -1):
            net_until(last)
        return best

    def _last_move(self, vertex: Vertex) -> int:
        return int(self._model.moved_in[vertex.values[: len(self._model.moved_in)] > DUST].max(initial=0))

    def _net(self, vertex: Vertex) -> float:
        problem, last = self._problem, self._last_move(vertex)
        due = [overhead.due(overhead.open_span(*self._work, last), problem.horizon) for overhead in self._overheads]
        return vertex.worth - float(np.sum(due, axis=(0, 1)) @ problem.discount)


def _npv_if_routed(schedule: Schedule) -> float:
    broken = any(each.kind in ("material", "target") for each in violations(schedule.problem, schedule.timing))
    return -np.inf if broken else schedule.npv()


def _breach(schedule: Schedule) -> float:
    attained = zip(schedule.problem.targets, schedule.attainments, strict=True)
    return sum(float(target.unexcused(each).sum()) for target, each in attained if target.penalty is None)
