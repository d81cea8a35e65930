"""Warnings that something other than the economics shapes a plan: the horizon, or rates that cannot slow."""

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.wording import counted
from orepass.preprocess.windows import finish_windows
from orepass.rules.destinations import MATERIAL
from orepass.schedule import Schedule
from storage.results.placement import Placement, Rows

_NEAR_THE_END = 0.05
"""Of the horizon. A last stope needs its fill too, so a mine that is cut short may stop a little before it."""
FULL = 0.95  # of a limit
_MUCH_UNUSED, _LONG_ENOUGH = 0.1, 0.1
_FOR_LACK_OF_TIME = ("not_chosen", "outside_pit")


def advice(placement: Placement, schedule: Schedule, columns: Rows, closure: int | None) -> list[str]:
    """`columns` are those of the table `activities`."""
    names = ("duration", "deadline", "value", "access_cost", "reason")
    activities = pl.DataFrame({name: columns[name] for name in names})
    life = (closure or 0) - placement.facts.status_period + 1
    return [
        *_horizon(placement, schedule, activities, closure or 0),
        *_fixed_rates(placement, schedule, activities["value"].to_numpy(), life),
    ]


def _horizon(placement: Placement, schedule: Schedule, activities: pl.DataFrame, closure: int) -> list[str]:
    """Work pays if it covers its access and keeping the site open for as long as it would take."""
    problem, design, site = placement.problem, placement.design, placement.problem.destinations
    open_cost = sum(each.cost for each in problem.overheads if each.whole_site) / placement.inflation
    spare = problem.horizon - closure
    no_room = (pl.col("duration") > spare) | (spare <= _NEAR_THE_END * problem.horizon)
    left = activities.filter(
        (pl.col("reason") == "beyond_horizon") | (pl.col("reason").is_in(_FOR_LACK_OF_TIME) & no_room),
        pl.col("deadline").is_null() | (pl.col("deadline") > problem.horizon),
        pl.col("value") > pl.col("access_cost").fill_null(0).clip(0) + open_cost * pl.Series(_periods_taken(schedule)),
    )
    remains = [f"{counted(left.height, 'activity', 'activities')} that would pay left out"] * bool(left.height)
    if site is not None and spare <= _NEAR_THE_END * problem.horizon:
        stock = schedule.movement.stock[:, :, -1]
        fetches = np.where(site.feeds, stock @ site.net_price[:, :, -1].T, 0).max(axis=1)
        to_mill = stock[:, MATERIAL] / np.maximum(site.feeds @ np.minimum(site.capacity, 1e300), 1e-9)
        pays = fetches - site.rehandling * stock[:, MATERIAL] > open_cost * to_mill
        if (amount := stock[pays, MATERIAL].sum()) >= 1:
            unit = design.quantities[design.scenario.material or ""].total_unit or design.scenario.material
            remains.append(f"{amount:,.0f} {unit} that would pay still on stockpiles")
    if not remains:
        return []
    return [
        f"The horizon ends this mine, and not the economics, with {' and '.join(remains)}. "
        "Give a longer `horizon` to see its whole life."
    ]


def _periods_taken(schedule: Schedule) -> Floats:
    """Per activity: how long it would keep the whole mine open, by the share that it takes of a resource or plant."""
    problem, site = schedule.problem, schedule.problem.destinations
    supply = schedule.capacity().max(axis=1)
    shares = np.divide(problem.use, supply, out=np.zeros_like(problem.use), where=supply > 0)
    periods = problem.duration * (shares.max(axis=1, initial=0) if len(supply) else 1)
    if site is not None and (milled := site.capacity[site.net_price.max(axis=(1, 2)) > 0].sum()) > 0:
        periods = np.maximum(periods, site.content[:, MATERIAL] / milled)
    return np.asarray(periods)


def _fixed_rates(placement: Placement, schedule: Schedule, value: Floats, life: int) -> list[str]:
    """A resource binds while paying work at a fixed rate is later than its links ask, and would not fit what is free.

    Periods in which another limit on that work is full do not count: slowing would gain nothing then.
    """
    problem, found = placement.problem, []
    late = np.flatnonzero(schedule.scheduled & (value > 0) & ~problem.may_slow & problem.use.any(axis=1))
    if len(late) == 0:
        return []
    ready, start = problem.start(np.minimum(finish_windows(problem)[0], problem.horizon)), schedule.start
    late, used, capacity = late[ready[late] < start[late]], schedule.resource_use(), schedule.capacity()
    is_full = (used >= FULL * capacity) & ~problem.cumulative[:, None]
    for resource in np.flatnonzero(~problem.held & ~problem.cumulative & problem.use[late].any(axis=0)):
        users, free = late[problem.use[late, resource] > 0], capacity[resource] - used[resource]
        draw, others = problem.use[users, resource], problem.use[users].any(axis=0)
        others[resource] = False
        usual_draw = np.average(draw, weights=draw * problem.duration[users])
        binds = _within(ready[users], start[users], problem.horizon) & (used[resource] > 0) & (free < usual_draw)
        binds &= ~is_full[others].any(axis=0) & ~_at_a_maximum(schedule, users)
        if binds.sum() > _LONG_ENOUGH * life and free[binds].sum() > _MUCH_UNUSED * capacity[resource, binds].sum():
            found.append(
                f"{free[binds].sum() / capacity[resource, binds].sum():.0%} of {problem.resource_names[resource]}"
            )
    if not found:
        return []
    return [
        f"Fixed rates leave {' and '.join(found)} unused while paying work waits for it. "
        "If that work can run slower, give it a `min_pace` below 1."
    ]


def _at_a_maximum(schedule: Schedule, users: Ints) -> Flags:
    """[period - 1]: whether a target on the whole mine's total of what these activities yield is full."""
    is_full = np.zeros(schedule.problem.horizon, np.bool_)
    for target, attainment in zip(schedule.problem.targets, schedule.attainments, strict=True):
        if target.weight is None and target.shape[0] == 1 and np.isin(users, target.member).mean() > 0.5:
            reached = attainment.total[0] >= FULL * target.upper
            is_full[target.edges[0] : target.edges[-1]] |= np.repeat(reached, np.diff(target.edges))
    return is_full


def _within(first: Ints, end: Ints, horizon: int) -> Flags:
    """[period - 1]: whether it lies in any of these spans, each of which stops before its `end`."""
    is_span = first < end
    opened, closed = (sum_by(each[is_span] - 1, np.ones(is_span.sum()), horizon + 1) for each in (first, end))
    return np.cumsum(opened - closed)[:horizon] > 0
