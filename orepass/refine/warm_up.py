"""Run every kernel once, so that compiling them does not count against a time limit."""

import numpy as np

from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.problem import Problem
from orepass.search.decode import list_schedule, tidy
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import new_stream
from orepass.search.rolling import Tuning, roll
from orepass.search.shifting import shift


def warm_up() -> None:
    size, none = 6, np.zeros(0, np.int64)
    problem = Problem(
        duration=np.ones(size, np.int64),
        value=np.arange(1.0, size + 1),
        use=np.ones((size, 1)),
        capacity=np.ones((1, size)),
        predecessor=none,
        successor=none,
        delay=none,
        discount_rate=0.1,
    )
    instance = prepare(problem, *finish_windows(problem))
    wait_for_ancestors(problem, instance, Budget(1.0, repeatable=True))
    relaxation = Relaxation(problem, instance, 1.0)
    relaxation.solve(Budget(1.0, repeatable=True), 1e-3)
    assert relaxation.fractional is not None
    guide = relaxation.fractional.guide()
    finish = tidy(instance, list_schedule(problem, instance, guide.priority(problem)))
    list(shift(problem, instance, finish, guide.price, 1.0, new_stream(0), Budget(0.01, repeatable=True)))
    roll(PartialSchedule(problem, instance), guide, Tuning(window=3), new_stream(0), Budget(0.02, repeatable=True))
