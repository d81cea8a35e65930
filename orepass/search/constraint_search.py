"""When CP-SAT gets a turn: to find a first schedule, and to place activities that maximum lags tie together."""

import math

import numpy as np

from orepass.core.budget import Budget
from orepass.problem import LEFT_OUT, NO_MAX_LAG
from orepass.search.incumbent import Incumbent

MOST_ACTIVITIES = 150
"""On mines of 300, the other methods find a first schedule sooner."""
MOST_FINISHES = 50_000
"""Over all activities: the model's tables have an entry for each."""
FINDING_SHARE = 0.3
OPTIMISING_SHARE = 0.2


def search_with_constraints(incumbent: Incumbent, seed: int, budget: Budget) -> None:
    instance, problem = incumbent.instance, incumbent.problem
    is_tied = np.any(problem.max_lag != NO_MAX_LAG)
    is_small = problem.size <= MOST_ACTIVITIES and np.sum(instance.latest - instance.earliest + 1) <= MOST_FINISHES
    if incumbent.settled or not is_small or not (is_tied or incumbent.finish is None):
        return
    # Loading OR-Tools takes a second, which most runs need not spend.
    from orepass.search.constraint_model import ConstraintModel

    model = ConstraintModel(instance)
    if incumbent.finish is None:
        with budget.portion(FINDING_SHARE) as part:
            finish, is_infeasible = model.solve(seed, part)
        incumbent.offer(finish, "cp-sat")
        if is_infeasible:
            incumbent.prove(-math.inf, "cp-sat")
    elif np.any((incumbent.finish == LEFT_OUT) & (instance.best_worth > 0)):
        model.maximise_scope()
        with budget.portion(OPTIMISING_SHARE) as part:
            incumbent.offer(model.solve(seed, part).finish, "cp-sat")
    if is_tied and incumbent.finish is not None:
        model.maximise_cash(incumbent.finish)
        with budget.portion(OPTIMISING_SHARE) as part:
            incumbent.offer(model.solve(seed, part).finish, "cp-sat")
