from dataclasses import replace

import numpy as np
import pytest

from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.rules.pairs import Apart
from orepass.rules.targets import Target
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.operators.lp_refinement import GIVEN_UP, LpRefinement, idle_room
from orepass.search.rounding import round_lp
from orepass.search.searcher import Searcher
from tests.bounds import zones
from tests.oracles import make_problem


def work(amount=9):
    return Budget(amount, repeatable=True)


def searcher_of(instance, lp):
    incumbent = Incumbent(Choices(instance), 0.0, lambda *_: None)
    incumbent.best_lp = LpTrial(lp)
    round_lp(incumbent, lp.solution, work())
    return Searcher(incumbent, (0, 0), "highs", 5.0)


def one_level(neighbours):
    """Two stopes may be open at once. If all are neighbours only one is, which an LP does not know."""
    size, horizon, every = 60, 20, np.arange(60)
    problem = make_problem([1] * size, np.linspace(9, 10, size), [], horizon=horizon, rate=0.01)
    edges, pairs = np.arange(horizon + 1), np.triu_indices(size * neighbours, 1)
    level = Target(name="level", member=every, amount=np.ones(size), edges=edges, upper=np.full(horizon, 2.0))
    return prepare(replace(problem, targets=(level,), apart=Apart(*pairs, 0 * pairs[0])))


@pytest.mark.parametrize(("neighbours", "idle"), [(True, 0.5), (False, 0.0)])
def test_the_lp_gives_up_only_room_that_stands_idle(neighbours, idle):
    searcher = searcher_of(instance := one_level(neighbours), lp := derated_lp(instance, work()))
    assert idle_room(lp, searcher.incumbent.timing)[0][-1] == pytest.approx(idle, abs=1e-6)

    operator = LpRefinement(searcher)
    for _ in range(2):  # the first turn is the grid's
        operator.run(work())

    planned = searcher.best_lp.lp.solution.share.sum()
    assert planned == pytest.approx(2 * 20 * (1 - GIVEN_UP * idle), rel=0.01)


def test_a_coarse_lp_gets_a_finer_grid_until_that_gains_nothing():
    instance = zones(2, levels=30, horizon=3000, rate=0.001)
    searcher = searcher_of(instance, coarse := derated_lp(instance, work(0.01)))
    coarse = coarse._replace(seconds=0.01)
    searcher.incumbent.best_lp, operator = LpTrial(coarse), LpRefinement(searcher)

    for _ in range(12):
        if operator.applies():
            operator.run(work())

    assert searcher.best_lp.lp.relaxation.step < coarse.relaxation.step and not operator.applies()
