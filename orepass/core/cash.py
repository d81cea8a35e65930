"""What an activity is worth at each finish, for kernels."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock, last_finish, opening
from orepass.core.graph import longest_span, most_periods
from orepass.core.jit import index, inline, kernel
from orepass.problem import Problem
from orepass.rules.destinations import MATERIAL, Destinations


class Cash(NamedTuple):
    amount: Floats
    """[activity, curve]: its value, then its priced quantities."""
    unit: Floats
    """[curve, period]: what a unit is worth today, if it falls in that period."""
    later: Floats
    """[curve, calendar, period]: `unit` summed over the later working periods. Empty unless cash is spread."""
    held: Flags
    """Per curve: whether slower work has no less of it in a period."""


def cash_of(problem: Problem, discount: Floats) -> Cash:
    unit = np.pad(np.vstack((np.ones(problem.horizon), problem.price)), ((0, 0), (1, 0)), "edge") * discount
    working = problem.working if problem.spread_cash else None
    return make_cash(np.c_[problem.value, problem.sales], unit, working, np.append(False, problem.sales_held))


def make_cash(amount: Floats, unit: Floats, working: Flags | None, held: Flags | None = None) -> Cash:
    """With the calendars' `working` periods, it is spread."""
    later = np.zeros((0, 0, 0))
    if working is not None:
        # Summed from the end, so that steep discounting loses no digits.
        later = np.cumsum((unit[:, None, 1:] * working)[:, :, ::-1], axis=2)[:, :, ::-1]
        later = np.ascontiguousarray(np.pad(later, ((0, 0), (0, 0), (0, 1))))
    held = np.zeros(len(unit), bool) if held is None else held
    return Cash(np.ascontiguousarray(amount), np.ascontiguousarray(unit), later, held)


@inline
def worth(cash: Cash, clock: Clock, activity: int, finish: int) -> float:
    total, duration = 0.0, clock.duration[index(activity)]
    for curve in range(len(cash.unit)):
        unit = cash.unit[curve, index(finish)]
        if len(cash.later) and duration > 0:
            calendar, opens = clock.calendar[activity], max(opening(clock, activity, finish), 0)
            unit = (cash.later[curve, calendar, opens] - cash.later[curve, calendar, finish]) / duration
        total += cash.amount[index(activity), curve] * unit
    return total


@kernel
def best_worth(cash: Cash, clock: Clock, activity: Ints, soonest: Ints, latest: Ints) -> Floats:
    """The most that each of these activities is worth, finishing in its `soonest..latest`."""
    best = np.full(len(activity), -np.inf)
    for at, each in enumerate(activity):
        constant = True  # a constant value is best at one end or the other
        for curve in range(1, len(cash.unit)):
            constant &= cash.amount[each, curve] == 0
        for period in range(soonest[at], latest[at] + 1, max(latest[at] - soonest[at], 1) if constant else 1):
            best[at] = max(best[at], worth(cash, clock, each, last_finish(clock, each, period)))
    return best


def greatest_value(problem: Problem) -> Floats:
    """Per activity: a value that, discounted from any finish, is no less than what the activity earns there."""
    if not (problem.sales.any() or problem.spread_cash or problem.destinations):
        return problem.value
    sales = np.maximum(problem.sales * problem.price.max(axis=1), problem.sales * problem.price.min(axis=1))
    periods, site = most_periods(problem), problem.destinations
    # What is held and paid for earns more the longer it takes.
    longer = np.maximum(sales, 0) @ problem.sales_held * (periods / np.maximum(problem.duration, 1) - 1).clip(0)
    span = longest_span(problem, problem.calendar, periods)
    growth = np.exp(np.minimum(span * np.log1p(problem.discount_rate), 600))
    value = problem.value + sales.sum(axis=1)
    value = np.where(value > 0, value * growth, value) + longer * growth if problem.spread_cash else value + longer
    return value if site is None else value + _most_at_destinations(site, site.content) * site.routed * growth


def greatest_stock_value(problem: Problem) -> float:
    """No less than the opening stocks can earn."""
    return 0.0 if (site := problem.destinations) is None else float(_most_at_destinations(site, site.opening).sum())


def _most_at_destinations(site: Destinations, content: Floats) -> Floats:
    """For each row of contents. Material can be paid for on a stockpile, and again at a plant."""
    price, most = site.net_price, np.zeros(len(content))
    for places in (site.is_stockpile, ~site.is_stockpile):
        ends = price[places].max(axis=2), price[places].min(axis=2)
        most += np.maximum(*(content[:, None] * each for each in ends)).sum(axis=2).max(axis=1, initial=0)
    return most + content[:, MATERIAL] * np.maximum(-site.rehandling, 0).max(initial=0)


def least_npv(problem: Problem) -> float:
    """No schedule is worth less."""
    longer = most_periods(problem) / np.maximum(problem.duration, 1) + (problem.duration == 0)
    costs = np.abs(problem.value).sum() + longer @ np.abs(problem.sales) @ np.abs(problem.price).max(axis=1)
    costs += (
        problem.horizon * problem.wait_penalty.sum()
        + np.abs(problem.max_wait).clip(max=problem.horizon) @ problem.wait_penalty
    )
    costs += sum(problem.horizon * each.cost + each.closing_cost for each in problem.overheads)
    content = np.zeros(1)
    if (site := problem.destinations) is not None:
        content = np.abs(site.content).sum(axis=0) + np.abs(site.opening).sum(axis=0)
        costs += np.abs(site.net_price).max(axis=2).sum(axis=0) @ content
        costs += content[MATERIAL] * np.abs(site.rehandling).sum()
    for target in problem.targets:
        weight = longer[target.member] * (1 if target.weight is None else target.weight)
        past = sum(np.abs(each).sum() for each in (target.done, target.done_weight) if each is not None)
        limit = np.abs(np.nan_to_num((target.lower, target.upper), posinf=0, neginf=0))
        arrived = 2 * content.sum() * bool(target.at) + past
        scale = len(target.group_names) if target.weight is None else weight.sum() + arrived
        costs += (target.penalty or 0) * (3 * (np.abs(target.amount) @ weight + arrived) + limit.sum() * scale)
    return -float(costs)
