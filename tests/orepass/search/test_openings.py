"""A zone is not opened for work that merely fills a gap."""

from dataclasses import replace

import numpy as np
import pytest

from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from orepass.rules.overheads import Overhead
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.rounding import round_lp
from orepass.search.searcher import Searcher
from tests.oracles import make_problem

RICH, DAYS = 30, 2
FAR_DRIVE = RICH


@pytest.fixture
def searcher():
    """Rich stopes fill the mill for 60 days. The drive to two poor ones, in a zone with fans, needs no mill."""
    problem = make_problem(
        [DAYS] * (RICH + 3),
        [100] * RICH + [-1, 60, 60],
        [(FAR_DRIVE, RICH + 1), (FAR_DRIVE, RICH + 2)],
        use=[1] * RICH + [0, 1, 1],
        capacity=[1],
        horizon=120,
        rate=0.005,
    )
    fans = Overhead(name="fans", member=RICH + np.arange(3), cost=1.0, from_first_work=True)
    instance = prepare(replace(problem, overheads=(fans,)))
    incumbent = Incumbent(Choices(instance), 0.0, lambda *_: None)
    incumbent.offer(np.full(problem.size, LEFT_OUT), "list")
    incumbent.best_lp = LpTrial(derated_lp(instance, Budget(9, repeatable=True)))
    return Searcher(incumbent, (0,), "highs", 9)


def test_a_list_keeps_the_far_zone_shut_for_most_of_the_wait(searcher):
    listed, _ = round_lp(searcher.incumbent, searcher.best_lp.lp.solution, Budget(9, repeatable=True))
    assert listed.scheduled.all() and 40 <= listed.finish[FAR_DRIVE] <= 64


def test_so_does_a_rolling_pass(searcher):
    searcher.roll_all(searcher.best_lp, 0.05, Budget(9, repeatable=True))
    assert searcher.rolled.scheduled.all() and 40 <= searcher.rolled.finish[FAR_DRIVE] <= 64
