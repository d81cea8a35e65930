"""What a re-plan means for overheads, destinations and the targets at them."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats
from orepass.planning.intake import routable_shares
from orepass.problem import Problem
from orepass.rules.destinations import MATERIAL
from orepass.rules.overheads import Overhead
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from orepass.schedule import Facts


def site_from_status(problem: Problem, facts: Facts) -> tuple[Problem, list[str]]:
    """Nothing is paid or moved before the status period. The opening stocks are those surveyed then."""
    if (site := problem.destinations) is None and not problem.overheads:
        return problem, []
    warnings = []
    if site is not None:
        stock = site.opening[:, MATERIAL]
        warnings = [
            f"{site.names[pile]} holds {stock[pile]:,.10g} at the status date, over its capacity of "
            f"{site.capacity[pile]:,.10g}: it may hold that much"
            for pile in np.flatnonzero(stock > site.capacity)
        ]
        site = replace(site, from_period=facts.status_period, capacity=np.maximum(site.capacity, stock))
    return replace(
        problem,
        destinations=site,
        overheads=tuple(_still_to_pay(problem, facts, overhead) for overhead in problem.overheads),
        targets=tuple(_rest_of(target, facts.status_period) if target.at else target for target in problem.targets),
    ), warnings


def _still_to_pay(problem: Problem, facts: Facts, overhead: Overhead) -> Overhead:
    """A group that has begun is open. One whose work is all over has closed, unless the site still has stock."""
    member, site = overhead.member[problem.duration[overhead.member] > 0], problem.destinations
    has_stock = overhead.whole_site and site is not None and site.opening[:, MATERIAL].any()
    if len(member) and facts.finished[member].all() and not has_stock:
        overhead = replace(overhead, cost=0.0, closing_cost=0.0)
    is_shut = overhead.from_first_work and not facts.started[member].any()
    return replace(overhead, from_first_work=is_shut, from_period=facts.status_period)


def _rest_of(target: Target, status_period: int) -> Target:
    """Progress does not say what has arrived. So the window under way keeps its share of a total's limits.

    A change is limited only between windows that are wholly to come.
    """
    to_come = np.clip((target.edges[1:] - status_period + 1) / np.diff(target.edges), 0, 1)
    share, follows_whole = np.where((to_come > 0) & (target.weight is None), to_come, 1.0), np.roll(to_come == 1, 1)
    rise, fall = (np.where(follows_whole, most, np.inf) for most in (target.max_rise, target.max_fall))
    return replace(target, lower=target.lower * share, upper=target.upper * share, max_rise=rise, max_fall=fall)


def material_to_come(future: Problem, left: Floats, pinned: Timing) -> tuple[Problem, list[str]]:
    """Each activity keeps the share of its contents that is `left`, and pinned work only what there is room for."""
    if (site := future.destinations) is None:
        return future, []
    future = replace(future, destinations=(site := replace(site, content=site.content * left[:, None])))
    share = routable_shares(future, pinned)
    warnings = [
        f"{future.activity_titles[activity]} is under way, and no destination has room for "
        f"{site.content[activity, MATERIAL] * (1 - share[activity]):,.6g} of what it has still to mine: "
        "that earns nothing"
        for activity in np.flatnonzero(share < 1)
    ]
    return replace(future, destinations=replace(site, content=site.content * share[:, None])), warnings
