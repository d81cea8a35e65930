"""Turn a mine that is already running into a problem about its future.

Periods keep their numbers and cash is still discounted to period 0. Work that has started becomes a mandatory activity
with one possible finish, so no later stage needs to know about progress. Facts alone never make the problem infeasible,
though they can put a hard minimum or grade out of reach.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.wording import PeriodName, counted, numbered
from orepass.planning.actuals import (
    Actual,
    Facts,
    capacity_warnings,
    establish_facts,
    timing_warnings,
    use_by_facts,
    work_by_facts,
)
from orepass.planning.open_links import settle_open_links
from orepass.planning.target_actuals import count_actuals
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.rules.pairs import Apart
from orepass.verify import capacity_with, resource_use

__all__ = ["Actual", "Replan", "replan"]

_WARNINGS_OF_A_KIND = 20


class Replan(NamedTuple):
    problem: Problem
    """The same activities in the same order. Links between started activities, and broken links, are gone."""
    warnings: list[str]
    started: Flags
    finished: Flags


def replan(
    problem: Problem,
    actuals: Sequence[Actual],
    status_period: int,
    link_types: Sequence[str],
    when: PeriodName = numbered,
) -> Replan:
    """The problem that remains when `status_period` is the first period still to be planned.

    `link_types` gives FS, SS, FF or SF for each link: a delay alone does not say which end of an activity it hangs on
    once that activity has taken longer than planned.
    """
    if not 1 <= status_period <= problem.horizon:
        raise ValueError(f"the status period must lie in 1..{problem.horizon}, not {status_period}")
    if len(link_types) != len(problem.delay) or not set(link_types) <= {"FS", "SS", "FF", "SF"}:
        raise ValueError("link_types must hold FS, SS, FF or SF for each link")
    from_start, to_start = (np.array([kind[end] == "S" for kind in link_types], np.bool_) for end in (0, 1))
    problem = replace(problem, from_start=from_start, to_start=to_start)
    facts = establish_facts(problem, actuals, status_period)
    pinned = _pin_started_work(problem, facts, status_period)
    fixed = np.where(facts.started, pinned.deadline, LEFT_OUT)

    used, built = use_by_facts(problem, facts), replace(problem, capacity=capacity_with(problem, fixed))
    free = _free_capacity(built, used, status_period)
    future = _with_capacity(pinned, fixed, free + resource_use(pinned, fixed), built.capacity - problem.capacity)
    future, shortfall = _tie_links_to_facts(problem, future, facts)
    future, overshot = count_actuals(problem, future, facts, status_period, when)
    future = replace(future, apart=_apart_from_facts(problem, facts, fixed))
    released, max_lag = settle_open_links(future, facts.started, free)

    name, before, after = problem.activity_names, problem.predecessor, problem.successor
    both_started, firm = facts.started[before] & facts.started[after], problem.any_of == ALWAYS_NEEDED
    broken = [
        f"{name[after[link]]} is {counted(shortfall[link], 'period')} ahead of its {link_types[link]} link "
        f"from {name[before[link]]}"
        for link in np.flatnonzero(both_started & (shortfall > 0) & firm).tolist()
    ]
    skipped = [
        f"{name[after[link]]} has started but its predecessor {name[before[link]]} has not: "
        f"their {link_types[link]} link is set aside"
        for link in np.flatnonzero(released & firm).tolist()
    ]
    overdue = [
        f"{name[after[link]]} can no longer follow {name[before[link]]} within its max_lag of {problem.max_lag[link]}: "
        + (
            "that limit is set aside"
            if max_lag[link] == NO_MAX_LAG
            else f"it is allowed {counted(max_lag[link] - future.max_lag[link], 'period')} more"
        )
        for link in np.flatnonzero(max_lag != future.max_lag).tolist()
    ]
    kinds = (
        timing_warnings(problem, facts, when),
        broken,
        skipped,
        overdue,
        capacity_warnings(built, used, when),
        overshot,
    )
    return Replan(
        replace(future, max_lag=max_lag).with_links(~both_started & ~released),
        [warning for kind in kinds for warning in shortened(kind)],
        facts.started,
        facts.finished,
    )


def _pin_started_work(problem: Problem, facts: Facts, status_period: int) -> Problem:
    """Past work keeps its periods and uses nothing. Work that reaches the status period is cut to start there."""
    worked_by, nth = problem.calendars.worked_by, problem.calendars.nth
    finish = np.clip(facts.finish, 0, problem.horizon)
    before, until = (worked_by(problem.calendar, each) for each in (np.maximum(facts.start, status_period) - 1, finish))
    goes_on = facts.started & ~facts.finished & (until > before)
    past = facts.started & ~goes_on & ~(facts.finished & (facts.finish == status_period))
    start = np.where(
        goes_on, nth(problem.calendar, before + 1), np.maximum(facts.start, np.where(past, 1, status_period))
    )
    finish = np.where(goes_on, nth(problem.calendar, until), finish)

    earns = np.where(facts.finished | (facts.finish > problem.horizon), 0.0, 1.0)
    if problem.spread_cash:
        activity, period, share = work_by_facts(problem, facts)
        to_come = np.bincount(activity, share * ((period >= status_period) & (period <= problem.horizon)), problem.size)
        earns = np.where(facts.started, to_come * goes_on, 1.0)
    return replace(
        problem,
        duration=np.where(goes_on, until - before, np.where(facts.started, finish - start + 1, problem.duration)),
        calendar=np.where(facts.started & ~goes_on, 0, problem.calendar),
        value=problem.value * earns + 0.0,
        sales=problem.sales * earns[:, None],
        use=np.where(past[:, None], 0.0, problem.use),
        earliest_start=np.where(facts.started, start, np.maximum(problem.earliest_start, status_period)),
        deadline=np.where(facts.started, finish, problem.deadline),
        mandatory=problem.mandatory | facts.started,
    )


def _with_capacity(pinned: Problem, fixed: Ints, capacity: Floats, added: Floats) -> Problem:
    """`capacity` includes what started expansions have `added`. A stock keeps that, being partly used up."""
    built = pinned.expansions
    stocked = (fixed[built.activity] != LEFT_OUT) & pinned.cumulative[built.resource]
    capacity = np.maximum(capacity - added * ~pinned.cumulative[:, None], 0)
    return replace(pinned, capacity=capacity, expansions=built._replace(amount=built.amount * ~stocked))


def _apart_from_facts(problem: Problem, facts: Facts, fixed: Ints) -> Apart:
    """A gap that began before period 1 has partly run already."""
    first, second, gap = problem.apart
    run = np.where(facts.started, np.minimum(facts.finish - fixed, 0), 0)
    gap = gap + run[first] + run[second]
    open_pairs = ~(facts.started[first] & facts.started[second]) & (gap >= 0)
    return Apart(first[open_pairs], second[open_pairs], gap[open_pairs])


def _free_capacity(problem: Problem, used: Floats, status_period: int) -> Floats:
    """What the facts leave for new work. A cumulative resource brings its stock along, or first pays off its debt."""
    free = np.maximum(problem.capacity - used, 0.0)
    free[:, : status_period - 1] = 0.0
    for resource in np.flatnonzero(problem.cumulative):
        stock = np.cumsum(problem.capacity[resource] - used[resource])[status_period - 1 :]
        never_needed = np.maximum(np.minimum.accumulate(stock[::-1])[::-1], 0.0)
        free[resource, status_period - 1 :] = np.diff(never_needed, prepend=0.0)
    return free


def _tie_links_to_facts(problem: Problem, future: Problem, facts: Facts) -> tuple[Problem, Ints]:
    """Hang each started end of a link on the pinned finish, with a lag that stands for the true dates.

    Also returns by how much each link is broken, where both ends have started.
    """
    before, after, lag, calendar = problem.predecessor, problem.successor, problem.lag, problem.lag_calendar
    worked_by, nth = problem.calendars.worked_by, problem.calendars.nth
    trigger = np.where(problem.from_start, facts.start[before] - 1, facts.finish[before])
    event = np.where(problem.to_start, facts.start[after] - 1, facts.finish[after])
    first_event = np.where(lag == 0, trigger, nth(calendar, worked_by(calendar, trigger) + lag))
    last_trigger = np.where(lag == 0, event, nth(calendar, worked_by(calendar, event) - lag + 1) - 1)

    ends = [facts.started[before], facts.started[after]]
    lag = np.select(ends, [first_event - future.deadline[before], future.deadline[after] - last_trigger], lag)
    moved = np.select(ends, [trigger - future.deadline[before], future.deadline[after] - event], 0)
    from_start, to_start = problem.from_start & ~ends[0], problem.to_start & ~ends[1]
    tied = replace(
        future,
        delay=lag + to_start * future.duration[after] - from_start * future.duration[before],
        from_start=from_start,
        to_start=to_start,
        lag_calendar=np.where(ends[0] | ends[1], 0, calendar),
        max_lag=np.where(problem.max_lag == NO_MAX_LAG, NO_MAX_LAG, problem.max_lag + moved),
    )
    return tied, first_event - event


def shortened(warnings: list[str]) -> list[str]:
    hidden = len(warnings) - _WARNINGS_OF_A_KIND
    return warnings if hidden <= 1 else [*warnings[:_WARNINGS_OF_A_KIND], f"... and {hidden:,} more of that kind"]
