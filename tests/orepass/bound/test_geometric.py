import numpy as np

from orepass.bound.geometric import marks, widths
from tests.oracles import make_problem


def life(years, rate=0.0002):
    return make_problem([1], [1], [], horizon=365 * years, rate=rate)


def test_each_cell_holds_about_the_same_discounted_value():
    problem = life(40)
    opens = marks(widths(problem, 64))
    stake = np.add.reduceat(problem.discount, opens)[:-1]
    assert np.diff(opens)[-1] >= 16 * np.diff(opens)[0] and stake.max() < 2.2 * stake.min()
    assert 0.9 < len(opens) * 64 / problem.horizon < 1.1


def test_cells_are_even_without_discounting_and_a_step_of_one_period_is_exact():
    assert marks(widths(life(1, rate=0.0), 100)).tolist() == [0, 100, 200, 300]
    assert marks(widths(life(40), 1)).tolist() == list(range(365 * 40 + 1))
