"""The best paces between fixed starts and finishes, and among those of equal worth the steadiest."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orepass.arrays import Floats, Ints
from orepass.completion.pace_model import PaceModel
from orepass.core.budget import Budget
from orepass.mip.linear import LinearProgram
from orepass.mip.simplex import Simplex, Vertex
from orepass.problem import Problem
from orepass.rules.timing import NO_FLOWS, Timing
from orepass.verify import violations

SOME_WORK = 1e-3
"""The least pace in a first or a last period, unless the given one is less or no schedule has as much."""
BARELY_ANY_WORK = 1e-7
STEADINESS = 1e-7
"""Of the NPV: the most that steadier paces may cost."""
STRETCH = 4_500
"""The paces that are chosen at once. The time for each grows with their number."""
OVERLAP = 1_000
_PACE_DEPENDS = ("pace", "capacity", "target")


def best_paces(problem: Problem, timing: Timing, budget: Budget, some_work: float = SOME_WORK) -> Timing | None:
    """The timing with the best paces found, and no flows. None if no paces keep the capacities and hard targets.

    Feasible paces are improved, early ones first, while the budget lasts. Others are replaced, whatever the budget.
    Destinations, and the targets at them, play no part. Nor do links and dates, which no pace can change.
    """
    problem = replace(problem, destinations=None, targets=tuple(each for each in problem.targets if not each.at))
    given = replace(timing, flows=NO_FLOWS)
    model, is_feasible = PaceModel(problem, given), _is_paced(problem, given)
    if is_feasible and (budget.exhausted or len(model.period) == 0):
        return given
    if not model.fits or np.any((model.period < 1) | (model.period > problem.horizon)):
        return given if is_feasible else None
    npv = problem.npv(given)
    change_cost = STEADINESS * (abs(npv) or 1.0) / max(len(model.period), 1)
    budget.charge(5e-3 + 3e-6 * len(model.period))
    if is_feasible:
        pace = given.paces.pace[np.isin(given.paces.activity, model.activity)]
    elif (first := _first_paces(model, some_work, budget)) is None:
        return None
    else:
        pace, given = first, model.timing(first)
    plain, steady = (
        _Restrictions(each, len(pace)) for each in model.programs(np.minimum(pace, some_work), change_cost)
    )
    by_period, better = np.argsort(model.period, kind="stable"), pace.copy()
    for begin in range(0, max(len(pace) - OVERLAP, 1), STRETCH - OVERLAP):
        free = np.sort(by_period[begin : begin + STRETCH])
        if (vertex := plain.improve(better, free, budget)) is not None:
            steady.improve(better, free[np.abs(vertex.reduced_cost[: len(free)]) <= 2 * change_cost], budget)
    found = model.timing(_tidied(better))
    no_worse = not is_feasible or problem.npv(found) >= npv - 1e-12 * abs(npv)
    return found if no_worse and _is_paced(problem, found) else given


def _is_paced(problem: Problem, timing: Timing) -> bool:
    return not any(violation.kind in _PACE_DEPENDS for violation in violations(problem, timing))


def _tidied(pace: Floats) -> Floats:
    return np.where(pace < 1e-12, 0.0, np.where(pace > 1 - 1e-12, 1.0, pace))


def _first_paces(model: PaceModel, some_work: float, budget: Budget) -> Floats | None:
    simplex = Simplex(budget)
    for least in dict.fromkeys((some_work, BARELY_ANY_WORK)):
        simplex.load(model.programs(least, 0.0)[0])
        if (vertex := simplex.solve(needed=True)) is not None:
            pace = _tidied(vertex.values[: len(model.period)])
            return pace if _is_paced(model.problem, model.timing(pace)) else None
    return None


class _Restrictions:
    """A program whose first variables are so many paces, solved for a few of them at a time."""

    def __init__(self, program: LinearProgram, paces: int) -> None:
        self._program, self._columns = program, program.matrix.tocsc()
        others = self._columns[:, paces:]
        graph = sparse.block_array([[None, others], [others.T, None]])
        self._part_of_row, self._part_of_other = np.split(connected_components(graph)[1], [len(program.lower)])
        """Rows that share a variable which is no pace, such as the supply carried over, are taken together."""

    def improve(self, pace: Floats, free: Ints, budget: Budget) -> Vertex | None:
        """Changes the `free` ones of these paces, which are feasible. They are the vertex's first variables."""
        if budget.exhausted or len(free) == 0:
            return None
        program, parts = self._program, np.unique(self._part_of_row[self._columns[:, free].indices])
        rows = np.flatnonzero(np.isin(self._part_of_row, parts))
        others = len(pace) + np.flatnonzero(np.isin(self._part_of_other, parts))
        matrix, columns, values = program.matrix[rows], np.append(free, others), np.zeros(len(program.worth))
        values[: len(pace)] = pace
        now, part = matrix @ values, matrix[:, columns]
        fixed, only_paces = now - part @ values[columns], np.diff(matrix[:, others].indptr) == 0
        # The verifier allows a little more than the solver does.
        lower = np.where(only_paces, np.minimum(program.lower[rows], now), program.lower[rows])
        upper = np.where(only_paces, np.maximum(program.upper[rows], now), program.upper[rows])
        simplex = Simplex(budget)
        worth, least, most = (each[columns] for each in (program.worth, program.least, program.most))
        simplex.load(LinearProgram(worth, least, most, part, lower - fixed, upper - fixed))
        if (vertex := simplex.solve()) is not None:
            pace[free] = vertex.values[: len(free)]
        return vertex
