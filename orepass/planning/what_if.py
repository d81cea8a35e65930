"""The same mine under other prices, costs or capacities."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orepass.arrays import Floats
from orepass.problem import Problem


def what_if(
    problem: Problem,
    *,
    revenue: float = 1.0,
    cost: float = 1.0,
    capacity: Mapping[str, float] | None = None,
    from_period: int = 1,
    income: Floats | None = None,
) -> Problem:
    """Scale what activities earn by `revenue`, what they spend by `cost`, and each named resource by its factor.

    An activity earns its `income` and spends `income - value`. By default a positive value is all income.
    Capacities change from `from_period` on. When re-planning, pass the status period and call this before `replan`:
    the past cannot be changed.
    """
    factors = dict(capacity or {})
    for name, factor in [("revenue", revenue), ("cost", cost), *factors.items()]:
        if not (math.isfinite(factor) and factor >= 0):
            raise ValueError(f"the factor for {name} must be zero or more, not {factor}")
    supply = problem.capacity.copy()
    for name, factor in factors.items():
        if name not in problem.resource_names:
            raise ValueError(f"there is no resource {name!r}; there are {', '.join(problem.resource_names) or 'none'}")
        supply[problem.resource_names.index(name), max(from_period, 1) - 1 :] *= factor
    earned = np.maximum(problem.value, 0.0) if income is None else income
    return replace(problem, value=revenue * earned - cost * (earned - problem.value), capacity=supply)
