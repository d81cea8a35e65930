"""Turn a mine that is already running into a problem about its future.

Periods keep their numbers and cash is still discounted to period 0. Work that has started becomes a mandatory activity
with one possible finish, so no later stage needs to know about progress. Facts alone never make the problem infeasible.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.wording import PeriodName, counted, numbered
from orepass.planning.actuals import Actual, Facts, capacity_warnings, establish_facts, timing_warnings, use_by_facts
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem
from orepass.verify import resource_use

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
    facts = establish_facts(problem, actuals, status_period)
    used = use_by_facts(problem, facts)
    pinned = _pin_started_work(problem, facts, status_period)
    fixed_use = resource_use(pinned, np.where(facts.started, pinned.deadline, LEFT_OUT))
    free = _free_capacity(problem, used, status_period)
    delay = _delay_between_true_finishes(problem, facts, link_types)

    before, after = problem.predecessor, problem.successor
    both_started = facts.started[before] & facts.started[after]
    shortfall = facts.finish[before] + delay - facts.finish[after]
    clipped = np.where(facts.started, facts.finish - pinned.deadline, 0)
    future = replace(pinned, capacity=free + fixed_use, delay=delay + clipped[before] - clipped[after])
    released = _links_out_of_reach(future, facts.started, free)
    keep = ~both_started & ~released

    name = problem.activity_names
    broken = [
        f"{name[after[link]]} is {counted(shortfall[link], 'period')} ahead of its {link_types[link]} link "
        f"from {name[before[link]]}"
        for link in np.flatnonzero(both_started & (shortfall > 0)).tolist()
    ]
    skipped = [
        f"{name[after[link]]} has started but its predecessor {name[before[link]]} has not: "
        f"their {link_types[link]} link is set aside"
        for link in np.flatnonzero(released).tolist()
    ]
    kinds = (timing_warnings(problem, facts, when), broken, skipped, capacity_warnings(problem, used, when))
    return Replan(
        future.with_links(keep),
        [warning for kind in kinds for warning in _shortened(kind)],
        facts.started,
        facts.finished,
    )


def _pin_started_work(problem: Problem, facts: Facts, status_period: int) -> Problem:
    """Past work keeps its periods and uses nothing. Work that reaches the status period is cut to start there."""
    past = facts.started & (facts.finish < status_period)
    finish = np.clip(facts.finish, 0, problem.horizon)
    start = np.maximum(facts.start, np.where(past, 1, status_period))
    sunk = facts.finished | (facts.finish > problem.horizon)
    return replace(
        problem,
        duration=np.where(facts.started, finish - start + 1, problem.duration),
        value=np.where(sunk, 0.0, problem.value),
        use=np.where(past[:, None], 0.0, problem.use),
        earliest_start=np.where(facts.started, start, np.maximum(problem.earliest_start, status_period)),
        deadline=np.where(facts.started, finish, problem.deadline),
        mandatory=problem.mandatory | facts.started,
    )


def _free_capacity(problem: Problem, used: Floats, status_period: int) -> Floats:
    """What the facts leave for new work. A cumulative resource brings its stock along, or first pays off its debt."""
    free = np.maximum(problem.capacity - used, 0.0)
    free[:, : status_period - 1] = 0.0
    for resource in np.flatnonzero(problem.cumulative):
        stock = np.cumsum(problem.capacity[resource] - used[resource])[status_period - 1 :]
        never_needed = np.maximum(np.minimum.accumulate(stock[::-1])[::-1], 0.0)
        free[resource, status_period - 1 :] = np.diff(never_needed, prepend=0.0)
    return free


def _delay_between_true_finishes(problem: Problem, facts: Facts, link_types: Sequence[str]) -> Ints:
    overrun = np.where(facts.started, facts.finish - facts.start + 1 - problem.duration, 0)
    from_start = np.array([kind[0] == "S" for kind in link_types], np.bool_)
    to_start = np.array([kind[1] == "S" for kind in link_types], np.bool_)
    return problem.delay + to_start * overrun[problem.successor] - from_start * overrun[problem.predecessor]


def _links_out_of_reach(future: Problem, started: Flags, free: Floats) -> Flags:
    """The links from unstarted to started work that are given up.

    Such a link need not be broken yet: FF, SF and negative lags let a successor start first. It is kept only if placing
    the predecessor and its ancestors as early as they fit shows a way to meet it, together with those kept before it.
    """
    released = ~started[future.predecessor] & started[future.successor]
    due = future.deadline[future.successor] - future.delay
    soonest = (future.earliest_start + future.duration - 1)[future.predecessor]
    hopeful = np.flatnonzero(released & (due >= soonest))
    if len(hopeful) == 0:
        return released
    links_into: dict[int, list[int]] = defaultdict(list)
    for link in np.flatnonzero(~started[future.successor]).tolist():
        links_into[int(future.successor[link])].append(link)
    finish = np.where(started, future.deadline, LEFT_OUT)
    used = np.zeros_like(free)
    for link in hopeful[np.argsort(due[hopeful], kind="stable")]:
        target, trial_finish, trial_used = int(future.predecessor[link]), finish.copy(), used.copy()
        for activity, last in _unplaced_ancestors(future, links_into, finish, target, int(due[link])).items():
            links = links_into[activity]
            ready = int(np.max(trial_finish[future.predecessor[links]] + future.delay[links], initial=0))
            trial_finish[activity] = _place_early(future, activity, ready, last, free, trial_used)
            if trial_finish[activity] == LEFT_OUT:
                break
        if LEFT_OUT < trial_finish[target] <= due[link]:
            finish, used, released[link] = trial_finish, trial_used, False
    return released


def _unplaced_ancestors(
    problem: Problem, links_into: dict[int, list[int]], finish: Ints, target: int, due: int
) -> dict[int, int]:
    """`target` and its ancestors that have no finish, in topological order, each with its last finish to meet `due`."""
    import networkx as nx  # a fifth of a second, which reading a design need not pay

    needs: dict[int, list[int]] = {}
    waiting = [target]
    while waiting:
        activity = waiting.pop()
        if activity not in needs and finish[activity] == LEFT_OUT:
            needs[activity] = problem.predecessor[links_into[activity]].tolist()
            waiting += needs[activity]
    order = list(nx.topological_sort(nx.DiGraph(needs)))[::-1]
    last = {activity: int(problem.deadline[activity]) for activity in order}
    last[target] = min(problem.deadline[target], due)
    for activity in reversed(order):
        for before, link in zip(needs.get(activity, ()), links_into[activity], strict=False):
            last[before] = min(last[before], last[activity] - problem.delay[link])
    return {activity: last[activity] for activity in order if activity in needs}


def _place_early(problem: Problem, activity: int, ready: int, last: int, free: Floats, used: Floats) -> int:
    """Add the activity to `used` at its first finish in `ready..last` that fits into `free`, and return that finish."""
    duration, stocked = int(problem.duration[activity]), problem.cumulative[:, None]
    have = np.where(stocked, np.cumsum(free, axis=1), free) * (1 + CAPACITY_TOLERANCE)
    for finish in range(max(ready, problem.earliest_start[activity] + duration - 1), last + 1):
        need = used.copy()
        need[:, finish - duration : finish] += problem.use[activity, :, None]
        if np.all(np.where(stocked, np.cumsum(need, axis=1), need) <= have):
            used[:] = need
            return finish
    return LEFT_OUT


def _shortened(warnings: list[str]) -> list[str]:
    hidden = len(warnings) - _WARNINGS_OF_A_KIND
    return warnings if hidden <= 1 else [*warnings[:_WARNINGS_OF_A_KIND], f"... and {hidden:,} more of that kind"]
