"""The loop that shares time among the operators, and the path that a large mine takes."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from orepass import Settings, solve
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.search import adaptive
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.operators.base import Operator, Parameters
from orepass.search.operators.rolling import LpVariation, RollingHorizon
from orepass.search.rolling import FIRST_CAUTION, MOST_CAUTION, roll
from orepass.search.searcher import Searcher
from orepass.verify import violations
from storage import read_design
from tests.oracles import crowded, make_problem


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


def test_a_pass_follows_the_list_where_the_lp_has_a_long_decline_late():
    stopes, drives = 600, 100
    links = [(stopes + each, stopes + each + 1) for each in range(drives)]
    value, use = [1.0] * stopes + [0.0] * drives + [5000.0], [1] * stopes + [0] * (drives + 1)
    problem = make_problem([1] * len(value), value, links, use=use, capacity=[1], horizon=800, rate=0.002)
    incumbent = Incumbent(Choices(prepare(problem)), 0.0, lambda *_: None)
    lp, every = derated_lp(incumbent.instance, Budget(1, repeatable=True)), np.arange(problem.size)
    one_by_one = lp.solution._replace(activity=every, finish=every + 1, share=np.ones(problem.size))
    incumbent.best_lp = LpTrial(lp._replace(solution=one_by_one))
    searcher = Searcher(incumbent, (0, 0), "highs", 5.0)

    def last_finish(relisted):
        searcher.roll_all(incumbent.best_lp._replace(relisted=relisted), 0.1, Budget(9, repeatable=True))
        return searcher.rolled.finish[-1]

    assert last_finish(relisted=True) == drives + 1 < last_finish(relisted=False)
    searcher.listed_npv = np.inf  # tidying would mend so plain a case
    with patch.object(searcher, "try_lp", wraps=searcher.try_lp) as tried:
        RollingHorizon(searcher).run(Budget(9, repeatable=True))
    assert [call.args[0].relisted for call in tried.call_args_list] == [False, True]


def test_while_commitments_are_missed_passes_are_cautious_and_the_lp_is_not_varied():
    problem = replace(crowded(0, 30, 200), mandatory=np.ones(30, bool))
    incumbent = Incumbent(Choices(prepare(problem)), 0.0, lambda *_: None)
    incumbent.best_lp = LpTrial(derated_lp(incumbent.instance, Budget(0.2, repeatable=True)))
    searcher = Searcher(incumbent, (0, 0), "highs", 5.0)
    assert not LpVariation(searcher).applies()

    with patch("orepass.search.searcher.roll", wraps=roll) as rolled:
        for _ in range(2):
            searcher.roll_all(incumbent.best_lp, 0.05, Budget(9, repeatable=True))

    assert [call.args[2].caution for call in rolled.call_args_list] == [MOST_CAUTION, FIRST_CAUTION]
    assert incumbent.timing.scheduled.all() and LpVariation(searcher).applies()
