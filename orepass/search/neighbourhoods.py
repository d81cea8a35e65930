"""Fix-and-optimise: solving a few neighbouring periods of a schedule again in the exact model, with the rest fixed.

Where activities last a period or so, filling each period is a knapsack with links. A MIP solver does that better than
annealing does, and moves a whole cone of activities at once.
"""

import numpy as np
from scipy import sparse

from orepass.arrays import Floats, Ints
from orepass.bound.exact import ExactModel
from orepass.bound.focus import levels
from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.memo import per_problem
from orepass.mip.program import Answer, Options, Program
from orepass.mip.solve import choose_solver, solve_program
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT

CP_SAT = "cp-sat"
FIRST_VARIABLES = 600
SOLVES = 40  # in the whole time, if each takes all that it may
LEAST_SECONDS = 1.0


@per_problem
def _exact_model(instance: Instance) -> tuple[ExactModel, sparse.csc_array]:
    """With its rows by column."""
    return (model := ExactModel(instance)), sparse.csc_array(model.program.rows)


class Neighbourhoods:
    """It frees as many variables as the solver has lately been able to finish."""

    def __init__(self, instance: Instance, solver: str, rng: np.random.Generator) -> None:
        self.solver, self.rng, self.size = solver, rng, float(FIRST_VARIABLES)
        self.model, self.columns = _exact_model(instance)

    def resolved(self, finish: Ints, free: Ints, budget: Budget) -> Ints:
        """The best schedule found that differs from this one in these variables alone."""
        solution = self.model.solution(finish)
        part = self._restricted(solution, free)
        budget.charge(1e-2 + 1e-8 * self.columns.nnz)
        with budget.lasting(max(LEAST_SECONDS, budget.amount / SOLVES)) as share:
            answer = self._solve(part, share, Options(0.0, solution[free], seed=int(self.rng.integers(2**30))))
        self.size = float(np.clip(self.size * (1.15 if answer.status == "optimal" else 0.8), 20, len(solution)))
        if answer.solution is not None:
            solution[free] = answer.solution
        return self.model.finish(solution)

    def choose(self, finish: Ints, lp: Fractional) -> Ints:
        """The variables nearest to a period drawn at random, first those on which the schedule and the LP differ."""
        options, rng, done = self.model.options, self.rng, finish[finish != LEFT_OUT]
        level = levels(self.model.grid, options, lp)
        weight = self.model.problem.discount[done] + 1e-100
        middle = (rng.choice(done, p=weight / weight.sum()) if len(done) else 0) + rng.uniform(-1, 1)
        own = finish[options.activity]
        distance = np.maximum(abs(options.latest - middle), abs(own - 0.5 - middle) * (own != LEFT_OUT))
        agreed = abs(level - self.model.solution(finish)) < 0.02
        last_resort = agreed & ((own == LEFT_OUT) | (rng.random() < 0.5))
        rank = distance * rng.uniform(0.5, 1.5) + agreed + 1e6 * last_resort + 0.01 * rng.random(len(own))
        return np.sort(np.argsort(rank)[: int(self.size)])

    def _solve(self, program: Program, budget: Budget, options: Options) -> Answer:
        if self.solver == CP_SAT:
            from orepass.mip import cp_sat

            return cp_sat.improve(program, budget, options)
        solver = choose_solver(self.solver, len(program.objective), len(program.limit), insist=False)
        return solve_program(program, solver, budget, options)

    def _restricted(self, solution: Floats, free: Ints) -> Program:
        whole, columns = self.model.program, self.columns[:, free]
        touched = np.unique(columns.indices)
        rows = sparse.csr_array(columns)[touched]
        limit = whole.limit[touched] - whole.rows[touched] @ solution + rows @ solution[free]
        binding = rows.maximum(0).sum(axis=1) > limit
        assert whole.penalty is not None
        penalty = whole.penalty[touched][binding]
        return Program(whole.objective[free], rows[binding], limit[binding], whole.forced[free], penalty)
