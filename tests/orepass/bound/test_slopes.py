from dataclasses import replace

import numpy as np

from orepass.bound.grid import make_grid
from orepass.bound.relaxation import Relaxation
from orepass.bound.rows import make_rows
from orepass.bound.slopes import sloped
from orepass.core.budget import Budget
from orepass.core.limits import limits_of
from orepass.preprocess.instance import prepare
from tests.bounds import lagrangian_bound
from tests.oracles import make_problem


def one_crew(windows, penalty=np.inf):
    """Rows with windows of two periods."""
    problem = make_problem([1], [1], [], use=[1], capacity=[1], horizon=2 * windows)
    limits = replace(limits_of(problem), penalty=np.full(2 * windows + 1, penalty))
    return make_rows(problem, limits, np.arange(0, 2 * windows + 1, 2))


def test_a_steady_fall_is_followed_and_a_jump_is_kept():
    rows = one_crew(7)
    price = sloped(rows, rows.cell_prices(np.array([20.0, 16, 12, 2, 2, 9, 0])))
    assert price.tolist() == [0, 20, 20, 17, 15, 13, 11, 2, 2, 2, 2, 9, 9, 0, 0]


def test_no_price_exceeds_its_penalty():
    rows = one_crew(3, penalty=np.array([9.0, 9, 9, 5, 5, 5, 5]))
    assert sloped(rows, rows.cell_prices(np.array([9.0, 5, 1]))).tolist() == [0, 9, 9, 5, 4, 1, 1]


def test_slopes_deny_a_proof_the_interest_on_half_a_window():
    """One crew and a queue of like jobs: a day of the crew is worth a job's discounted value."""
    size = 120
    problem = make_problem([1] * size, [1.0] * size, [], use=[1] * size, capacity=[1], horizon=size, rate=0.02)
    chains = Relaxation(instance := prepare(problem), 1.0).chains
    rows, optimum = make_rows(problem, instance.limits, np.r_[0, 1:size:7, size]), problem.discount[1:].sum()
    price = rows.cell_prices(rows.row_prices(problem.discount))
    level, slope = (
        lagrangian_bound(instance, chains, rows, each, make_grid(instance, chains, 1), Budget(9)) - optimum
        for each in (price, sloped(rows, price))
    )
    assert 0 <= slope < level / 4 and level > 0.05 * optimum
