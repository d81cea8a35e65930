"""The search of one thread: an adaptive loop that gives its time to whichever operators have lately paid.

Each operator has a clock of its own, which runs slowly if its weight is high and its last turns were successes. The one
whose clock is earliest goes next (stride scheduling).
"""

from collections.abc import Callable
from dataclasses import dataclass

from orepass.core.budget import Budget
from orepass.search.derated_lp import derated_lp
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.operators.annealing import ListAnnealing, Repair, TailAnnealing
from orepass.search.operators.base import Operator
from orepass.search.operators.fix_and_optimise import CpSatNeighbourhoods, FixAndOptimise
from orepass.search.operators.lp_refinement import LpRefinement
from orepass.search.operators.rolling import LpVariation, RollingHorizon, TailRolling
from orepass.search.operators.tardiness import Tardiness
from orepass.search.operators.time_shifting import TimeShifting
from orepass.search.rounding import round_lp
from orepass.search.searcher import Searcher

OPERATORS: tuple[type[Operator], ...] = (
    TimeShifting,
    RollingHorizon,
    Tardiness,
    Repair,
    LpRefinement,
    LpVariation,
    TailRolling,
    ListAnnealing,
    FixAndOptimise,
    CpSatNeighbourhoods,
    TailAnnealing,
)
"""On a tie, the first goes first."""

LP_SHARE = 0.2  # of the time, for the first LP: all else waits for it
MEMORY = 0.75  # of an operator's success, from one turn to the next
LEAST_SUCCESS = 0.1  # so that none is given up for good
FULL_SUCCESS = 0.02  # the share of the gap that a turn's rate of gain would close in the whole time
ASSUMED_GAP = 0.05  # at most, as a share of the NPV: a wider one is mostly the bound's


@dataclass
class _Record:
    operator: Operator
    clock: float = 0.0
    success: float = 1.0


def search(
    incumbent: Incumbent, seed: tuple[int, ...], solver: str, budget: Budget, enough: Callable[[], bool] = lambda: False
) -> None:
    """Until the budget ends, the gap is closed, or the caller has `enough`."""
    if budget.exhausted or incumbent.settled:
        return
    with incumbent.crediting("lp rounding", budget):
        if incumbent.best_lp is None:
            with budget.portion(LP_SHARE) as part:
                first = LpTrial(derated_lp(incumbent.instance, part))
            incumbent.best_lp = incumbent.best_lp or first
        searcher = Searcher(incumbent, seed, solver, budget.amount)
        searcher.listed, searcher.listed_npv = round_lp(incumbent, searcher.best_lp.lp.solution, budget)
    records = [_Record(operator(searcher)) for operator in OPERATORS]
    while not (budget.exhausted or incumbent.settled or enough()):
        suited = [record for record in records if record.operator.applies()]
        if not (ready := [record for record in suited if record.operator.is_timely(budget)] or suited):
            return
        chosen = min(ready, key=lambda record: record.clock)
        for record in records:  # one that has had to wait saves up no turns
            record.clock = max(record.clock, chosen.clock)
        _take_turn(chosen, budget)


def _take_turn(record: _Record, budget: Budget) -> None:
    operator, incumbent, began = record.operator, record.operator.incumbent, budget.spent
    nearest = incumbent.nearest
    with incumbent.crediting(operator.name, budget) as turn:
        succeeded = operator.run(budget) or incumbent.nearest < nearest
    budget.charge(1e-3)
    operator.calls, took = operator.calls + 1, budget.spent - began
    gap = min(incumbent.bound - incumbent.npv, ASSUMED_GAP * abs(incumbent.npv))
    wanted = FULL_SUCCESS * gap * took / budget.amount
    success = 1.0 if succeeded or turn.gain > wanted else turn.gain / wanted if turn.gain else 0.0
    record.success = MEMORY * record.success + (1 - MEMORY) * success
    record.clock += took / (operator.parameters.weight * (LEAST_SUCCESS + record.success))
