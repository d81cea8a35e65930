"""The exact model's rows between two activities: links, waits, and pairs kept apart."""

import numpy as np

from orepass.arrays import Ints
from orepass.bound.exact_operations_work import Work
from orepass.mip.linear import ABSENT
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG


def add_pairs(work: Work) -> None:
    _add_lags(work)
    _add_waits(work)
    _add_apart(work)


def _add_lags(work: Work) -> None:
    """If a link is relied on, and its successor's end has passed, its predecessor's end passed in time."""
    model, problem, elapsed = work.model, work.problem, np.arange(work.problem.horizon + 1)
    calendar, lag, calendars = problem.lag_calendar[:, None], problem.lag[:, None], problem.calendars
    waited = np.where(lag == 0, elapsed, calendars.nth(calendar, calendars.worked_by(calendar, elapsed) + lag))
    due = np.reshape([np.searchsorted(row, elapsed, side="right") - 1 for row in waited], waited.shape).astype(np.int64)

    is_alternative, has_after = problem.any_of != ALWAYS_NEEDED, work.scheduled[problem.successor]
    relied_on = model.binaries(is_alternative)
    groups, group = np.unique(np.c_[problem.successor, problem.any_of][is_alternative], axis=0, return_inverse=True)
    model.add(model.at_most(0.0, (work.scheduled[groups[:, 0]], 1))[group.ravel()], relied_on[is_alternative], -1.0)

    event = work.passed(problem.successor[:, None], elapsed, problem.to_start[:, None])
    order_only, is_new = problem.order_only[:, None], np.diff(event, prepend=ABSENT) != 0
    in_time = work.passed(problem.predecessor[:, None], due, problem.from_start[:, None])
    for from_start in (False, True):
        if len(links := np.flatnonzero(problem.order_only & (problem.from_start == from_start))):
            in_time[links] = _held_up(work, from_start)[problem.predecessor[links, None], due[links] + 1]
    excuse = (relied_on[:, None], 1), (has_after[:, None], -1.0 * is_alternative[:, None])
    model.at_most(1.0 * order_only, (event, 1), (in_time, np.where(order_only, 1, -1)), *excuse, where=is_new)


def _held_up(work: Work, from_start: bool) -> Ints:
    """[activity, period + 1]: at least 1 if it, or else one that stands in for it, is yet to start or finish."""
    model, problem, each = work.model, work.problem, work.activities[:, None]
    passed, plain = work.passed(each, np.arange(-1, problem.horizon + 1), from_start), problem.any_of == ALWAYS_NEEDED
    held_up, before, after = (
        model.variables(np.zeros(passed.shape)),
        problem.predecessor[plain],
        problem.successor[plain],
    )
    model.at_most(0.0, (work.scheduled[each], 1), (passed, -1), (held_up, -1))
    model.at_most(0.0, (held_up[before], 1), (work.scheduled[after, None], -1), (held_up[after], -1))
    return held_up


def _add_waits(work: Work) -> None:
    model, problem, elapsed = work.model, work.problem, np.arange(work.problem.horizon + 1)
    after, to_start, has_after = (
        problem.successor[:, None],
        problem.to_start[:, None],
        work.scheduled[problem.successor],
    )
    trigger = work.passed(problem.predecessor[:, None], elapsed, problem.from_start[:, None])
    is_new, last_free = np.diff(trigger, prepend=ABSENT) != 0, elapsed + problem.max_wait[:, None]
    follows = work.passed(after, elapsed + problem.max_lag[:, None], to_start)
    model.at_most(0.0, (trigger, 1), (follows, -1), where=is_new & (problem.max_lag != NO_MAX_LAG)[:, None])

    may_overrun, is_soft = (last_free < problem.horizon) & (trigger != ABSENT), problem.wait_penalty[:, None] > 0
    in_time = work.passed(after, last_free, to_start)
    model.at_most(1.0, (trigger, 1), (has_after[:, None], 1), (in_time, -1), where=may_overrun & is_new & ~is_soft)

    # Each period from the trigger on that leaves the event too late costs the penalty, at the event's discount.
    link, period = np.nonzero(may_overrun & is_soft)
    late = (elapsed > last_free[link, period, None]) * problem.discount
    most, paid = late.max(axis=1), model.variables(-problem.wait_penalty[link])
    rows = model.at_most(most, (trigger[link, period], most), (paid, -1))
    model.add(rows[:, None], work.passed(after[link], elapsed, to_start[link]), -np.diff(late, append=0.0))


def _add_apart(work: Work) -> None:
    """For each order of a pair: if it is the one chosen, the later starts only a gap after the earlier has finished."""
    (first, second, gap), elapsed = work.problem.apart, np.arange(work.problem.horizon + 1)
    first_leads = work.model.binaries(np.ones((len(gap), 1), np.bool_))
    for earlier, later, sign in ((first[:, None], second[:, None], 1), (second[:, None], first[:, None], -1)):
        started, finished = work.passed(later, elapsed, True), work.passed(earlier, elapsed - gap[:, None])
        terms = (started, 1), (finished, -1), (work.scheduled[earlier], 1), (first_leads, sign)
        work.model.at_most(2.0 if sign > 0 else 1.0, *terms, where=np.diff(started, prepend=ABSENT) != 0)
