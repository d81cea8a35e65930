"""The operators that give a few periods of the best schedule to a solver."""

from orepass.core.budget import Budget
from orepass.search.neighbourhoods import CP_SAT, Neighbourhoods
from orepass.search.operators.base import Operator, Parameters


class FixAndOptimise(Operator):
    name = "fix and optimise"
    parameters = Parameters(weight=6, not_before=1.5)
    solver = ""
    """By default, the run's MIP solver."""
    _neighbourhoods: Neighbourhoods | None = None

    def applies(self) -> bool:
        searcher = self.searcher
        return self.incumbent.timing is not None and searcher.is_coarse and not searcher.problem.operating_rules

    def run(self, budget: Budget) -> None:
        searcher, best = self.searcher, self.incumbent.timing
        assert best is not None
        self._neighbourhoods = near = self._neighbourhoods or Neighbourhoods(
            searcher.instance, self.solver or searcher.solver, self.rng
        )
        free = near.choose(best.finish, self.incumbent.true_lp or searcher.best_lp.lp.solution)
        self.incumbent.offer(near.resolved(best.finish, free, budget), "search")


class CpSatNeighbourhoods(FixAndOptimise):
    """CP-SAT does better than a MIP solver where a period holds few activities, and worse on block models."""

    name = "cp-sat neighbourhoods"
    solver = CP_SAT
