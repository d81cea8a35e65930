"""When CP-SAT gets a turn: to find a first schedule, and to place activities that maximum lags tie together."""

import math
from typing import TYPE_CHECKING

import numpy as np

from orepass.core.budget import Budget
from orepass.problem import NO_MAX_LAG
from orepass.search.incumbent import Incumbent

if TYPE_CHECKING:
    from orepass.search.constraint_model import ConstraintModel

MOST_ACTIVITIES = 150
"""On mines of 300, the other methods find a first schedule sooner."""
MOST_FINISHES = 50_000
"""Over all activities: the model's tables have an entry for each."""
FINDING_SHARE = 0.3
OPTIMISING_SHARE = 0.2


def search_with_constraints(incumbent: Incumbent, seed: int, budget: Budget) -> None:
    instance, problem = incumbent.instance, incumbent.instance.problem
    is_tied = np.any(problem.max_lag != NO_MAX_LAG)
    is_small = problem.size <= MOST_ACTIVITIES and np.sum(instance.latest - instance.earliest + 1) <= MOST_FINISHES
    if incumbent.settled or not is_small or not (is_tied or incumbent.timing is None):
        return
    # Loading OR-Tools takes a second, which most runs need not spend.
    from orepass.search.constraint_model import ConstraintModel

    with incumbent.crediting("cp-sat", budget):
        _find_and_optimise(ConstraintModel(instance), incumbent, bool(is_tied), seed, budget)


def _find_and_optimise(
    model: "ConstraintModel", incumbent: Incumbent, is_tied: bool, seed: int, budget: Budget
) -> None:
    instance = incumbent.instance
    if incumbent.timing is None:
        with budget.portion(FINDING_SHARE) as part:
            finish, is_infeasible = model.solve(seed, part)
        incumbent.offer(finish, "cp-sat")
        if (
            is_infeasible and not incumbent.problem.operating_rules
        ):  # the model works at full pace, and passes nothing over
            incumbent.prove(-math.inf, "cp-sat")
    elif np.any(~incumbent.timing.scheduled & (instance.best_worth > 0)):
        model.maximise_scope()
        with budget.portion(OPTIMISING_SHARE) as part:
            incumbent.offer(model.solve(seed, part).finish, "cp-sat")
    if is_tied and incumbent.timing is not None:
        model.maximise_cash(incumbent.timing.finish)
        with budget.portion(OPTIMISING_SHARE) as part:
            incumbent.offer(model.solve(seed, part).finish, "cp-sat")
