"""Where the material of fixed work goes: successive linear programs, each judged by the true mixing."""

from dataclasses import replace
from functools import cache

import numpy as np

from orepass.arrays import Floats
from orepass.completion.flow_model import DUST, FlowModel
from orepass.core.budget import Budget
from orepass.mip.linear import LinearProgram
from orepass.mip.simplex import Simplex, Vertex
from orepass.problem import Problem
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.verify import violations

FREE_ROUNDS = 3
"""After these, the stockpiles are held ever nearer to their last flows, so that the rounds settle."""
MAX_ROUNDS = 16
SETTLED = 1e-6
"""Of the cash at the destinations: a gain that is not worth another round."""
FEW_PERIODS = 6
"""So many closing periods are all tried."""


def route(problem: Problem, timing: Timing, budget: Budget) -> Timing | None:
    """The timing with the best flows found, or None. They keep the destinations' rules and the hard targets at them.

    The timing's own flows stay unless better ones are found. The first feasible ones are sought whatever the budget.
    """
    if problem.destinations is None:
        return timing
    problem = replace(problem, targets=tuple(target for target in problem.targets if target.at))
    model, simplex = FlowModel(problem, timing), Simplex(budget)
    best = Schedule(problem, timing) if _is_routed(problem, timing) else None
    best_npv, mixing = best.npv() if best else -np.inf, model.first_guess()
    if best and len(timing.flows.amount):
        mixing = model.mixing(timing.flows, mixing)
    closing, margins = _Closing(model, timing, budget), [np.zeros(target.shape) for target in problem.targets]
    around, reach, strictness = np.zeros(0), 1.0, 1.0
    for attempt in range(MAX_ROUNDS if len(model.piles) else 1):
        if best and budget.exhausted:
            break
        program = model.program(mixing, margins, strictness)
        if attempt < FREE_ROUNDS:
            vertex = closing.best_vertex(simplex, program, needed=best is None)
        else:
            simplex.load(model.near(program, around, reach := reach / 2))
            vertex = simplex.solve(needed=best is None)
        if vertex is None:
            break
        trial = Schedule(problem, replace(timing, flows=model.flows(vertex.values)))
        budget.charge(3e-3 + 3e-5 * problem.horizon + 1e-6 * len(vertex.values))
        if _is_routed(problem, trial.timing):
            gain = trial.npv() - best_npv
            if gain > 0:
                best, best_npv = trial, trial.npv()
            if (
                attempt
                and abs(gain) <= SETTLED * np.abs(trial.site_cash()).sum()
                and (attempt > 1 or not any(map(np.any, margins)))
            ):
                break
            margins = [margin / 4 for margin in margins]
        else:
            margins, strictness = _drawn_in(trial, margins), min(4 * strictness, 1e3)
        around, mixing = vertex.values, model.mixing(trial.timing.flows, mixing)
    return best.timing if best else None


def _is_routed(problem: Problem, timing: Timing) -> bool:
    return not any(violation.kind in ("material", "target") for violation in violations(problem, timing))


def _drawn_in(trial: Schedule, margins: list[Floats]) -> list[Floats]:
    """Aim inside each hard limit by as much as the mixing has just carried the flows past it."""
    return [
        margin / 2 + target.unexcused(attained) * (target.penalty is None) * (target.lower < target.upper)
        for target, attained, margin in zip(trial.problem.targets, trial.attainments, margins, strict=True)
    ]


class _Closing:
    """Chooses how long to reclaim after the last work, as the whole site must stay open for that."""

    def __init__(self, model: FlowModel, timing: Timing, budget: Budget) -> None:
        self._model, self._budget, problem = model, budget, model.problem
        self._overheads = [overhead for overhead in problem.overheads if overhead.whole_site]
        works = timing.scheduled & (problem.duration > 0)
        self._work = problem.start(timing), timing.finish, works
        self._last_work = int(timing.finish[works].max(initial=model.site.from_period - 1))

    def best_vertex(self, simplex: Simplex, program: LinearProgram, *, needed: bool) -> Vertex | None:
        simplex.load(program)
        unlimited, reclaimed = simplex.solve(needed=needed), self._model.reclaimed
        if unlimited is None or not self._overheads or (latest := self._last_move(unlimited)) <= self._last_work:
            return unlimited
        best = self._net(unlimited), unlimited

        @cache
        def net_until(last: int) -> float:
            nonlocal best
            most = program.most[reclaimed] * (self._model.periods <= last)[:, None]
            simplex.bound(reclaimed.ravel(), np.zeros(most.size), most.ravel())
            if self._budget.exhausted or (vertex := simplex.solve()) is None:
                return -np.inf
            if (net := self._net(vertex)) > best[0]:
                best = net, vertex
            return net

        # Ternary search, as each further period of reclaiming tends to earn less than the one before.
        low, high = self._last_work, latest - 1
        while high - low > FEW_PERIODS:
            early, late = (2 * low + high) // 3, (low + 2 * high) // 3
            low, high = (low, late) if net_until(early) > net_until(late) else (early, high)
        for last in range(high, low - 1, -1):
            net_until(last)
        return best[1]

    def _last_move(self, vertex: Vertex) -> int:
        return int(self._model.moved_in[vertex.values[: len(self._model.moved_in)] > DUST].max(initial=0))

    def _net(self, vertex: Vertex) -> float:
        problem, last = self._model.problem, self._last_move(vertex)
        due = [overhead.due(overhead.open_span(*self._work, last), problem.horizon) for overhead in self._overheads]
        return vertex.worth - float(np.sum(due, axis=(0, 1)) @ problem.discount)
