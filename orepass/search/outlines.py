"""An *outline* is a problem with destinations, restated without them for the search: the routes are fixed beforehand.

It only steers. Each schedule that counts is routed again, with true mixing, on the problem itself.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.bound.routes import RoutePlan
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.instance import Instance, prepare
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.targets import Target
from orepass.schedule import Schedule

LONGEST_SURGE = 45  # periods. Ore that waits longer loses more interest than a fuller mill gains


class _Routes(NamedTuple):
    share: Floats
    """[activity, destination]: what arrives at once."""
    later: Floats | float = 0.0
    """Likewise: what is only paid for."""
    reclaimed: Floats | float = 0.0
    """[destination, period - 1]: the room that the stockpiles take."""


def direct_outline(problem: Problem, surge: int = 1) -> Problem:
    """Everything goes straight to its best plant, whose capacity holds over windows of `surge` periods.

    It counts on routing to place what would overfill a plant even alone, and to meet hard minimums and grades.
    """
    site = problem.destinations
    return problem if site is None else _outline(problem, _Routes(_best_plants(site)), surge, is_strict=False)


def strict_outline(problem: Problem) -> Problem | None:
    """As the direct one, but counting on nothing: its schedules have routes. None where the two are the same."""
    site = problem.destinations
    assert site is not None
    routes = _Routes(_best_plants(site))
    strict, loose = (_outline(problem, routes, 1, is_strict) for is_strict in (True, False))
    is_softened = any(one.penalty != other.penalty for one, other in zip(strict.targets, loose.targets, strict=True))
    return strict if is_softened or not np.array_equal(strict.use, loose.use) else None


def planned_outline(problem: Problem, plan: RoutePlan, surge: int) -> Problem:
    """The material goes where an LP sends it. What that stockpiles for long earns later, and needs no room now."""
    site = problem.destinations
    assert site is not None
    total = plan.share.sum(axis=1, keepdims=True)
    share = np.where(total > 0.05, plan.share / np.maximum(total, 1e-9), _best_plants(site))
    best_fed = np.argmax(np.where(site.feeds, (site.grade.mean(axis=0) @ site.net_price).mean(axis=1), -np.inf), axis=1)
    later = (share * site.is_stockpile * (1 + problem.discount_rate) ** -plan.wait) @ np.eye(len(site.names))[best_fed]
    rehandled = replace(
        problem, value=problem.value - (share * site.is_stockpile) @ site.rehandling * site.content[:, MATERIAL]
    )
    return _outline(rehandled, _Routes(share * ~site.is_stockpile, later, plan.reclaimed), surge, is_strict=False)


def surge_periods(site: Destinations) -> int:
    """For how long the stockpiles could feed the plants that have a capacity."""
    limited = np.isfinite(site.capacity) & site.feeds.any(axis=0)
    buffer = site.capacity[site.feeds[:, limited].any(axis=1)].sum()
    return int(np.clip(buffer / max(site.capacity[limited].sum(), 1e-100), 1, LONGEST_SURGE))


def outline_instance(problem: Problem, outline: Problem) -> Instance:
    return prepare(outline, relaxed(problem))


def _best_plants(site: Destinations) -> Floats:
    """[activity, destination]: 1 at the plant that pays most, of those that take it or else that it can reach."""
    direct = site.takes & ~site.is_stockpile
    reachable = np.where(direct.any(axis=1, keepdims=True), direct, site.takes @ site.feeds)
    value = np.where(reachable, site.content @ site.net_price.mean(axis=2).T, -np.inf)
    roomiest = np.argsort(-site.capacity, kind="stable")
    return np.eye(len(site.names))[roomiest[np.argmax(value[:, roomiest], axis=1)]] * site.routed[:, None]


def _outline(problem: Problem, routes: _Routes, surge: int, is_strict: bool) -> Problem:
    site, (share, later, reclaimed), periods = problem.destinations, routes, np.maximum(problem.duration, 1)
    assert site is not None
    place, content = np.nonzero(site.net_price.any(axis=2))
    plants = np.flatnonzero(np.isfinite(site.capacity) & ~site.is_stockpile)
    room = np.maximum(site.capacity[:, None] - reclaimed + np.zeros(problem.horizon), 0)[plants]
    rate = (share * site.content[:, [MATERIAL]])[:, plants] / periods[:, None]
    if not is_strict:
        rate = np.minimum(rate, np.where(problem.may_slow[:, None], np.inf, surge * room.max(axis=1)))
    # Work that has only one place has its room, as it is under way or frozen.
    is_bound = problem.mandatory & (problem.start(problem.deadline) <= problem.earliest_start)
    bound = Schedule(problem, np.where(is_bound, problem.deadline, LEFT_OUT))
    room = np.maximum(room, np.reshape([bound.by_period(each[bound.ledger.activity]) for each in rate.T], room.shape))
    targets = [_on_members(problem, site, each, share, is_strict) if each.at else each for each in problem.targets]
    daily, edges = (
        np.arange(len(plants) * (surge == 1)),
        np.union1d(np.arange(0, problem.horizon, surge), [problem.horizon]),
    )
    for column, plant in enumerate(plants.tolist()) if surge > 1 else ():
        member, most = np.flatnonzero(share[:, plant]), np.add.reduceat(room[column], edges[:-1])
        targets.append(
            Target(
                name=site.names[plant],
                member=member,
                amount=(rate[:, column] * periods)[member],
                edges=edges,
                upper=most,
            )
        )
    return replace(
        problem,
        destinations=None,
        sales=np.c_[problem.sales, (share + later)[:, place] * site.content[:, content]],
        price=np.vstack((problem.price, site.net_price[place, content, 1:])),
        sales_held=np.pad(problem.sales_held, (0, len(place))),
        use=np.c_[problem.use, rate[:, daily]],
        capacity=np.vstack((problem.capacity, room[daily])),
        cumulative=np.pad(problem.cumulative, (0, len(daily))),
        held=np.pad(problem.held, (0, len(daily))),
        resource_names=(*problem.resource_names, *(site.names[plant] for plant in plants[daily])),
        targets=tuple(targets),
    )


def _on_members(problem: Problem, site: Destinations, target: Target, share: Floats, is_strict: bool) -> Target:
    """Where routing may still meet a hard limit that is no plain maximum, missing it is only dear."""
    arriving = share[:, list(target.at)].sum(axis=1)
    member = np.flatnonzero(arriving)
    amount, weight = (site.content[member, each] * arriving[member] for each in (target.content, target.weight_content))
    penalty, has_choice = target.penalty, site.is_stockpile.any() or np.any(site.takes.sum(axis=1) > 1)
    if penalty is None and has_choice and not (is_strict or target.is_ceiling):
        at_stake = np.abs(site.content @ site.net_price.mean(axis=2).T).max(axis=1).sum() + np.abs(problem.value).sum()
        penalty = float(at_stake / max(np.abs(amount).sum(), 1e-9))
    grade = amount if target.weight is None else amount / np.where(weight > 0, weight, np.inf)
    figures: dict[str, Any] = {
        "amount": grade,
        "weight": None if target.weight is None else weight,
        "group": 0 * member,
    }
    return replace(target, at=(), member=member, penalty=penalty, **figures)
