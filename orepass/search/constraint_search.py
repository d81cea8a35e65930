"""When CP-SAT gets a turn: to find a first schedule, and to place activities that maximum lags tie together."""

import math

import numpy as np

from orepass.core.budget import Budget
from orepass.problem import LEFT_OUT, NO_MAX_LAG
from orepass.search.incumbent import Incumbent

MOST_ACTIVITIES = 500
"""The model has a table for each activity and finish, so a larger one is left to the other methods."""
MOST_FINISHES_TO_OPTIMISE = 50_000
FINDING_SHARE = 0.6
OPTIMISING_SHARE = 0.2


def search_with_constraints(incumbent: Incumbent, seed: int, budget: Budget) -> None:
    instance, problem = incumbent.instance, incumbent.problem
    is_tied = np.any(problem.max_lag != NO_MAX_LAG)
    optimises = is_tied and np.sum(instance.latest - instance.earliest + 1) <= MOST_FINISHES_TO_OPTIMISE
    if incumbent.settled or problem.size > MOST_ACTIVITIES or not (optimises or incumbent.finish is None):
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
    if optimises and incumbent.finish is not None:
        model.maximise_cash(incumbent.finish)
        with budget.portion(OPTIMISING_SHARE) as part:
            incumbent.offer(model.solve(seed, part).finish, "cp-sat")
