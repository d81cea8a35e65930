"""The operator that works off the lateness of commitments."""

from orepass.core.budget import Budget
from orepass.search.operators.base import Operator, Parameters
from orepass.search.tardiness import TardinessSearch


class Tardiness(Operator):
    name = "tardiness"
    parameters = Parameters(weight=5)

    def applies(self) -> bool:
        return self.searcher.misses_commitments

    def run(self, budget: Budget) -> None:
        searcher = self.searcher
        with budget.lasting((1 + self.calls) * searcher.pass_seconds + 0.02) as part:
            search = TardinessSearch(searcher.problem, self.incumbent.nearest_miss)
            self.incumbent.offer(search.run(self.rng, searcher.stream, part), "search")
