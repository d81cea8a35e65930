"""Keep the first stretch of an earlier plan.

Frozen work becomes mandatory with one possible finish, and all other work gets an earliest start after the freeze, so
no later stage needs to know of it. The finishes are taken from a whole feasible schedule, so that a freeze never makes
a problem infeasible.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.budget import Budget
from orepass.core.wording import counted
from orepass.planning.steady.distance import thaw
from orepass.planning.steady.nearest import Nearest, laid_out
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Freeze
from orepass.verify import violations

_HEAT = 1.0
"""At first, in periods."""


def keep_frozen(
    problem: Problem, planned: Ints, last_period: int, seed: int, budget: Budget, any_schedule: Callable[[], Ints]
) -> Freeze:
    """`any_schedule` is asked for a feasible one if none is found near `planned`, and raises if it has none."""
    frozen = _starts_by(problem, planned, last_period)
    finish = planned
    if violations(problem, planned):
        search = Nearest(problem, thaw(problem, planned, frozen, last_period), seed)
        finish = _repaired(search, frozen, budget, any_schedule)
    pinned = (frozen & (finish != LEFT_OUT)) | _starts_by(problem, finish, last_period)
    warnings = exceptions(problem, frozen, problem.start(planned), finish, last_period)
    kept = Freeze(last_period, finish, pinned, tuple(warnings))
    if finish is planned:
        return kept
    # The repair cared little for what follows the freeze. The search starts better from the earlier plan's order.
    return replace(
        kept, finish=laid_out(under_freeze(problem, kept), np.where(pinned, finish, planned), finish, budget)
    )


def under_freeze(problem: Problem, kept: Freeze) -> Problem:
    after = np.maximum(problem.earliest_start, min(kept.last_period, problem.horizon) + 1)
    return replace(
        problem,
        earliest_start=np.where(kept.pinned, problem.start(kept.finish), after),
        deadline=np.where(kept.pinned, kept.finish, problem.deadline),
        mandatory=problem.mandatory | kept.pinned,
    )


def _starts_by(problem: Problem, finish: Ints, period: int) -> Flags:
    return (finish != LEFT_OUT) & (problem.start(finish) <= period)


def _repaired(search: Nearest, frozen: Flags, budget: Budget, any_schedule: Callable[[], Ints]) -> Ints:
    planned, untouched = search.distance.planned, search.distance.change
    # Laid out with the rest, the frozen work keeps its order with it. Laid out alone, it has first call on everything.
    layouts = [search.lay_out(wish) for wish in (planned, np.where(frozen, planned, LEFT_OUT))]
    for finish in layouts:
        if finish is not None and search.finish is None:
            with budget.portion(0.4) as share:
                search.anneal(finish, planned, _HEAT, share, untouched)
    if search.finish is None:
        search.offer(any_schedule())
    assert search.finish is not None
    with budget.portion(0.6) as share:
        search.anneal(search.finish, planned, _HEAT, share, untouched)
    search.polish()
    return search.finish


def exceptions(problem: Problem, frozen: Flags, was: Ints, finish: Ints, last_period: int) -> list[str]:
    """A warning for each activity with which a schedule breaks the freeze. `was` holds the starts that are frozen."""
    now, when, found = problem.start(finish), problem.period_name, []
    changed = np.flatnonzero(
        np.where(frozen, (finish == LEFT_OUT) | (now != was), _starts_by(problem, finish, last_period))
    )
    for activity in changed[np.argsort(np.where(frozen, was, now)[changed], kind="stable")]:
        name, shift = problem.activity_names[activity], int(now[activity] - was[activity])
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
