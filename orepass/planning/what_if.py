"""The same mine under other prices, costs, capacities or targets."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.problem import Problem
from orepass.rules.targets import Target


def what_if(
    problem: Problem,
    *,
    revenue: float = 1.0,
    cost: float = 1.0,
    capacity: Mapping[str, float] | None = None,
    price: Floats | None = None,
    royalty: Flags | None = None,
    target: Mapping[str, float] | None = None,
    from_period: int = 1,
    income: Floats | None = None,
) -> Problem:
    """Scale what activities earn by `revenue`, what they spend by `cost`, and named resources and destinations.

    An activity earns its `income` and spends `income - value`. By default a positive value is all income.
    A positive price is revenue, and a `royalty` follows it. Other negative prices, rehandling and overheads are cost.
    `price` has a further factor for each of `all_prices`.
    `target` scales the limits of every target of a name. Capacities, and windows that are not over, change from
    `from_period` on. When re-planning, pass the status period and call this before `replan`: the past cannot change.
    """
    factors, limits = dict(capacity or {}), dict(target or {})
    prices, site = all_prices(problem), problem.destinations
    by_quantity = np.ones(len(prices)) if price is None else price
    others = [*factors.items(), *limits.items(), *(("a price", factor) for factor in by_quantity)]
    for name, factor in [("revenue", revenue), ("cost", cost), *others]:
        if not (math.isfinite(factor) and factor >= 0):
            raise ValueError(f"the factor for {name} must be zero or more, not {factor}")
    supply = problem.capacity.copy()
    known = (*problem.resource_names, *(site.names if site else ()))
    for name in factors.keys() - set(known):
        raise ValueError(f"there is no resource {name!r}; there are {', '.join(known) or 'none'}")
    supply[:, max(from_period, 1) - 1 :] *= np.array([factors.get(name, 1.0) for name in problem.resource_names])[
        :, None
    ]
    if site:
        site = replace(site, capacity=_times(site.capacity, np.array([factors.get(name, 1.0) for name in site.names])))
    earned = np.maximum(problem.value, 0.0) if income is None else income
    names = dict.fromkeys(each.name for each in problem.targets)
    for name in limits.keys() - names.keys():
        raise ValueError(f"there is no target {name!r}; there are {', '.join(names) or 'none'}")
    follows_revenue = (prices > 0) | (False if royalty is None else royalty[:, None])
    problem = replace(
        problem,
        value=revenue * earned - cost * (earned - problem.value),
        capacity=supply,
        destinations=site,
        targets=tuple(
            _scaled(each, limits[each.name], from_period) if each.name in limits else each for each in problem.targets
        ),
    )
    prices = prices * np.where(follows_revenue, revenue, cost) * by_quantity[:, None]
    return with_prices(_with_site_costs_times(problem, cost), prices)


def in_other_money(problem: Problem, factor: float) -> Problem:
    """With every amount of money, penalties too, times `factor`."""
    targets = tuple(replace(each, penalty=each.penalty and each.penalty * factor) for each in problem.targets)
    problem = replace(
        problem, value=problem.value * factor, wait_penalty=problem.wait_penalty * factor, targets=targets
    )
    return with_prices(_with_site_costs_times(problem, factor), all_prices(problem) * factor)


def all_prices(problem: Problem) -> Floats:
    """The rows of `Problem.price`, and then those of `Destinations.price`."""
    return np.vstack((problem.price, problem.destinations.price)) if problem.destinations else problem.price


def with_prices(problem: Problem, prices: Floats) -> Problem:
    """With these as `all_prices`."""
    site, first = problem.destinations, len(problem.price)
    return replace(problem, price=prices[:first], destinations=site and replace(site, price=prices[first:]))


def _with_site_costs_times(problem: Problem, factor: float) -> Problem:
    site = problem.destinations
    return replace(
        problem,
        destinations=site and replace(site, rehandling=site.rehandling * factor),
        overheads=tuple(
            replace(each, cost=each.cost * factor, closing_cost=each.closing_cost * factor)
            for each in problem.overheads
        ),
    )


def _scaled(target: Target, factor: float, from_period: int) -> Target:
    scale = np.where(target.edges[1:] >= from_period, factor, 1.0)
    limits = (target.lower, target.upper, target.max_rise, target.max_fall)
    lower, upper, max_rise, max_fall = (_times(limit, scale) for limit in limits)
    return replace(target, lower=lower, upper=upper, max_rise=max_rise, max_fall=max_fall)


def _times(limit: Floats, factor: Floats) -> Floats:
    """No limit stays none, even times 0."""
    return limit * np.where(np.isfinite(limit), factor, 1.0)
