from dataclasses import replace

import numpy as np
import pytest

from orepass import LEFT_OUT, Settings, Timing
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.pipeline import conclude, prune
from orepass.result import Refinement, Solve
from orepass.sharing import NEGLIGIBLE_LOSS, no_worse_than_harder, rerouted, toward_base, with_best_of
from orepass.verify import violations
from tests.oracles import make_problem
from tests.small_sites import mill_and_pile


def result_with(problem, finish):
    found = Refinement([Solve("refine", "refine", "feasible", np.array(finish))], np.inf)
    return conclude(problem, prune(problem), [], found, 1.0, False)


def test_a_result_takes_the_best_feasible_plan_and_lists_only_the_last_that_it_took():
    problem = make_problem([1, 1], [5, 9], use=[1, 1], capacity=[1], horizon=3)
    result = with_best_of(
        problem, result_with(problem, [3, LEFT_OUT]), {"fair": np.array([1, 2]), "over": np.array([1, 1])}
    )
    assert (
        result.best.message == "the plan of fair"
        and with_best_of(problem, result, {"poor": np.array([2, 3])}) is result
    )
    result = with_best_of(problem, result, {"good": np.array([2, 1])})
    assert result.finish.tolist() == [2, 1] and [each.solve_id for each in result.solves] == ["refine", "shared"]


def test_after_moving_a_case_takes_only_the_plan_of_the_base_or_of_a_harder_case_that_outranks_it():
    def case(value):
        return make_problem([1], [value], horizon=3, rate=0.1)

    own = result_with(case(100), [2])
    others = {
        name: result_with(case(value), [1]) for name, value in {"far harder": 50, "easier": 101, "harder": 99}.items()
    }
    assert no_worse_than_harder(case(100), own, others, "base").best.message == "the plan of harder"
    del others["harder"]
    assert no_worse_than_harder(case(100), own, others, "base") is own
    assert no_worse_than_harder(case(100), own, others, "easier").finish.tolist() == [1]


def test_the_plan_of_a_larger_mill_is_routed_again_for_a_smaller_one():
    large = make_problem([1], [-1], horizon=3, rate=0.1, destinations=mill_and_pile([[4, 20]], horizon=3))
    small = replace(large, destinations=mill_and_pile([[4, 20]], horizon=3, mill=2))
    plans, idle = (
        {"large": route(large, Timing(np.array([1])), Budget(1, repeatable=True))},
        result_with(small, [LEFT_OUT]),
    )
    assert with_best_of(small, idle, plans) is idle
    result = with_best_of(small, idle, rerouted(small, plans, Budget(1, repeatable=True)))
    assert result.npv == pytest.approx(9 / 1.1 + 10 / 1.1**2) and not violations(small, result.timing)


def test_a_what_if_keeps_only_the_changes_that_pay():
    """Two crews. The first one's jobs are all but equal, and the second one's are not."""
    use = [[1, 0], [1, 0], [0, 1], [0, 1]]
    problem = make_problem([1] * 4, [100, 100.01, 100, 200], use=use, capacity=[1, 1], horizon=2, rate=0.1)
    own, base = result_with(problem, [2, 1, 2, 1]), Timing(np.array([1, 2, 1, 2]))
    result = toward_base(problem, own, base, Settings(), Budget(1, repeatable=True))
    assert result.finish.tolist() == [1, 2, 2, 1] and result.best in result.solves and result.trade is None
    assert (1 - NEGLIGIBLE_LOSS) * own.npv <= result.npv < own.npv
