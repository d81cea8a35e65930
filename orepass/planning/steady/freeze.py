"""Keep the first stretch of an earlier plan.

Frozen work becomes mandatory between its own start and finish, at its own paces, and all other work gets an earliest
start after the freeze, so no later stage needs to know of it. Material may be routed again. The dates are taken from a
whole feasible schedule, so that a freeze never makes a problem infeasible.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.budget import Budget
from orepass.core.wording import counted
from orepass.planning.rigid import at_full_pace, spliced
from orepass.planning.steady.distance import thaw
from orepass.planning.steady.nearest import Nearest, laid_out
from orepass.planning.steady.paced_layout import routed
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Freeze
from orepass.rules.timing import Plan, Timing
from orepass.verify import violations

_HEAT = 1.0
"""At first, in periods."""


def keep_frozen(
    problem: Problem, plan: Plan, last_period: int, seed: int, budget: Budget, any_schedule: Callable[[], Plan]
) -> Freeze:
    """`any_schedule` is asked for a feasible one if none is found near the plan, and raises if it has none."""
    planned = Timing.of(plan)
    frozen, timing = _starts_by(problem, planned, last_period), routed(problem, planned, budget)
    if repairs := timing is None or bool(violations(problem, timing)):
        search = Nearest(problem, thaw(problem, at_full_pace(problem, planned), frozen, last_period), seed)
        timing = _repaired(search, planned, frozen, budget, any_schedule)
    assert timing is not None
    pinned = (frozen & timing.scheduled) | _starts_by(problem, timing, last_period)
    warnings = exceptions(problem, frozen, problem.start(planned), timing, last_period)
    kept = Freeze(last_period, timing.finish, pinned, tuple(warnings), timing.paces, timing.flows)
    if not repairs:
        return kept
    # The repair cared little for what follows the freeze. The search starts better from the earlier plan's order.
    timing = Timing.of(laid_out(under_freeze(problem, kept), spliced(timing, pinned, planned), timing, budget))
    return replace(kept, finish=timing.finish, paces=timing.paces, flows=timing.flows)


def under_freeze(problem: Problem, kept: Freeze) -> Problem:
    after = np.maximum(problem.earliest_start, min(kept.last_period, problem.horizon) + 1)
    return replace(
        problem,
        earliest_start=np.where(kept.pinned, problem.start(kept.timing), after),
        deadline=np.where(kept.pinned, kept.finish, problem.deadline),
        mandatory=problem.mandatory | kept.pinned,
        fixed_paces=kept.paces.only(kept.pinned),
    )


def _starts_by(problem: Problem, timing: Timing, period: int) -> Flags:
    return timing.scheduled & (problem.start(timing) <= period)


def _repaired(
    search: Nearest, planned: Timing, frozen: Flags, budget: Budget, any_schedule: Callable[[], Plan]
) -> Timing:
    untouched = search.distance.change
    # Laid out with the rest, the frozen work keeps its order with it. Laid out alone, it has first call on everything.
    layouts = [search.lay_out(wish, budget) for wish in (planned, planned.only(frozen))]
    for timing in layouts:
        if timing is not None and search.best is None:
            with budget.portion(0.4) as share:
                search.anneal(timing, planned, _HEAT, share, untouched)
    if search.best is None:
        search.offer(Timing.of(any_schedule()))
    assert search.best is not None
    with budget.portion(0.6) as share:
        search.anneal(search.best, planned, _HEAT, share, untouched)
    search.polish()
    return search.best


def exceptions(problem: Problem, frozen: Flags, was: Ints, plan: Plan, last_period: int) -> list[str]:
    """A warning for each activity with which a schedule breaks the freeze. `was` holds the starts that are frozen."""
    timing = Timing.of(plan)
    finish, now, when, found = timing.finish, problem.start(timing), problem.period_name, []
    changed = np.flatnonzero(
        np.where(frozen, (finish == LEFT_OUT) | (now != was), _starts_by(problem, timing, last_period))
    )
    for activity in changed[np.argsort(np.where(frozen, was, now)[changed], kind="stable")]:
        name, shift = problem.activity_titles[activity], int(now[activity] - was[activity])
        if not frozen[activity]:
            found.append(
                f"{name} starts in {when(now[activity])}, inside the freeze: the hard rules were met no other way"
            )
        elif finish[activity] == LEFT_OUT:
            found.append(f"{name} was frozen in {when(was[activity])}, but no place was found for it: it is released")
        else:
            found.append(
                f"{name} was frozen in {when(was[activity])}, but could not be kept there: it starts "
                f"{counted(abs(shift), 'period')} {'later' if shift > 0 else 'sooner'}, in {when(now[activity])}"
            )
    return found
