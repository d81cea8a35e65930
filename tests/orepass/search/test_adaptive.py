"""The loop that shares time among the operators, and the path that a large mine takes."""

from pathlib import Path

import numpy as np

from orepass import Settings, solve
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.search import adaptive
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from orepass.search.operators.base import Operator, Parameters
from orepass.verify import violations
from storage import read_design
from tests.oracles import crowded


def test_time_goes_to_the_operator_that_pays(monkeypatch):
    def operator(title, succeeds):
        def run(self, budget):
            budget.charge(0.01)
            return succeeds

        return type(title, (Operator,), {"name": title, "parameters": Parameters(weight=1), "run": run})

    monkeypatch.setattr(adaptive, "OPERATORS", (operator("idle", False), operator("useful", True)))
    incumbent = Incumbent(Choices(prepare(crowded(0, 30, 30))), 0.0, lambda *_: None)
    adaptive.search(incumbent, (0, 0), "highs", Budget(3, repeatable=True))
    calls = {use.name: use.calls for use in incumbent.uses}
    assert calls["useful"] > 5 * calls["idle"] > 25


def test_a_generated_mine_is_rolled_to_a_small_gap(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    from generators.longhole import longhole

    longhole(activities=900, seed=7, zones=1, horizon=1100).write(tmp_path)
    problem = read_design(tmp_path).problem()
    result = solve(problem, Settings(work_limit=6, workers=1, epsilon=()))
    uses = {use.name: use for use in result.operators}
    assert not violations(problem, result.timing) and np.count_nonzero(result.finish >= 0) > 500
    assert uses["rolling horizon"].gain > 0 and uses["tail rolling"].calls > 0
    assert result.gap < 0.08
