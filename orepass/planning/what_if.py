"""The same mine under other prices, costs, capacities or targets."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orepass.arrays import Floats
from orepass.problem import Problem
from orepass.rules.targets import Target


def what_if(
    problem: Problem,
    *,
    revenue: float = 1.0,
    cost: float = 1.0,
    capacity: Mapping[str, float] | None = None,
    price: Floats | None = None,
    target: Mapping[str, float] | None = None,
    from_period: int = 1,
    income: Floats | None = None,
) -> Problem:
    """Scale what activities earn by `revenue`, what they spend by `cost`, and each named resource by its factor.

    An activity earns its `income` and spends `income - value`. By default a positive value is all income.
    A positive price is revenue and a negative one cost; `price` has a further factor for each priced quantity.
    `target` scales the limits of every target of a name. Capacities, and windows that are not over, change from
    `from_period` on. When re-planning, pass the status period and call this before `replan`: the past cannot change.
    """
    factors, limits = dict(capacity or {}), dict(target or {})
    by_quantity = np.ones(len(problem.price)) if price is None else price
    others = [*factors.items(), *limits.items(), *(("a price", factor) for factor in by_quantity)]
    for name, factor in [("revenue", revenue), ("cost", cost), *others]:
        if not (math.isfinite(factor) and factor >= 0):
            raise ValueError(f"the factor for {name} must be zero or more, not {factor}")
    supply = problem.capacity.copy()
    for name, factor in factors.items():
        if name not in problem.resource_names:
            raise ValueError(f"there is no resource {name!r}; there are {', '.join(problem.resource_names) or 'none'}")
        supply[problem.resource_names.index(name), max(from_period, 1) - 1 :] *= factor
    earned = np.maximum(problem.value, 0.0) if income is None else income
    names = dict.fromkeys(each.name for each in problem.targets)
    for name in limits.keys() - names.keys():
        raise ValueError(f"there is no target {name!r}; there are {', '.join(names) or 'none'}")
    return replace(
        problem,
        value=revenue * earned - cost * (earned - problem.value),
        capacity=supply,
        price=problem.price * np.where(problem.price > 0, revenue, cost) * by_quantity[:, None],
        targets=tuple(
            _scaled(each, limits[each.name], from_period) if each.name in limits else each for each in problem.targets
        ),
    )


def _scaled(target: Target, factor: float, from_period: int) -> Target:
    scale = np.where(target.edges[1:] >= from_period, factor, 1.0)
    lower, upper = (limit * np.where(np.isfinite(limit), scale, 1.0) for limit in (target.lower, target.upper))
    return replace(target, lower=lower, upper=upper)
