"""Run every kernel once, so that compiling them does not count against a time limit."""

import numpy as np

from orepass.bound.first_order import FirstOrder
from orepass.bound.gates import add_gates
from orepass.bound.grid import grid_graph, grid_model, grid_options, make_grid
from orepass.bound.proofs import Proofs
from orepass.bound.relaxation import Relaxation
from orepass.bound.route_values import NO_ROUTES, stock_value
from orepass.core.budget import Budget
from orepass.core.profile import profile_after
from orepass.planning.loads import Loads
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.diamonds import with_diamonds
from orepass.preprocess.instance import prepare
from orepass.problem import Problem
from orepass.rules.targets import Target
from orepass.rules.timing import Paces, Timing
from orepass.search.choices import Choices
from orepass.search.partial import PartialSchedule, list_schedule
from orepass.search.priorities import lp_priorities
from orepass.search.random_stream import new_stream
from orepass.search.repacking import Repacking
from orepass.search.rolling import Tuning, roll
from orepass.search.shifting import shift
from orepass.search.tidy import tidy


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
        targets=(
            Target(
                name="",
                member=np.arange(1),
                amount=np.ones(1),
                edges=np.array([0, size]),
                lower=np.ones(1),
                penalty=1.0,
            ),
        ),
    )
    instance, stream = prepare(problem), new_stream(0)
    linked = problem.with_more_links(np.array([0]), np.array([1]), np.array([0]))
    wait_for_ancestors(with_diamonds(linked, Budget(1.0, repeatable=True)), Budget(1.0, repeatable=True))
    relaxation = Relaxation(instance, 1.0)
    relaxation.solve(Budget(1.0, repeatable=True), 1e-3)
    assert relaxation.fractional is not None
    add_gates(relaxation.rows, problem, relaxation.fractional, relaxation.price)
    Proofs(relaxation).prove(relaxation, 2, Budget(1.0, repeatable=True))
    grid = make_grid(instance, relaxation.chains, 1)
    model = grid_model(
        instance, relaxation.rows, grid_options(instance, grid), *grid_graph(instance, relaxation.chains, grid)
    )
    FirstOrder(model).run(Budget(1e-4, repeatable=True), 1.0)
    priorities = lp_priorities(choices := Choices(instance), relaxation.fractional)
    finish = tidy(choices, list_schedule(priorities.network, priorities.priority)).finish
    profile_after(
        instance.demand,
        instance.profile,
        Timing(np.full(size, -1), Paces(np.zeros(2, np.int64), np.arange(1, 3), np.full(2, 0.5))),
    )
    stock_value(NO_ROUTES, np.zeros((0, 1)), 0)
    loads = Loads(problem, finish)
    loads.overruns(loads.latest_within_limits(finish))
    list(shift(priorities.network, finish, priorities.price, 1.0, stream, Budget(0.01, repeatable=True)))
    tuning = Tuning(window=3, fine=np.zeros_like(priorities.price), repacking=Repacking())
    roll(PartialSchedule.for_search(priorities.network), priorities, tuning, stream, Budget(0.05, repeatable=True))
