"""Building a schedule through time, annealing one window of the list at a time.

Changing an early decision repacks all that follows, and that luck drowns the gain. So a window is judged on its
own: by how early it gets its work done, at the guide's prices, and by what it delays beyond its end. Its head is then
fixed and the window moves on. The last window, and any polish of a schedule's tail, is judged by the NPV itself.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.fractional import Guide
from orepass.core.budget import Budget
from orepass.core.graph import spread
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem
from orepass.search.anneal import Goal, anneal
from orepass.search.decode import priority_list
from orepass.search.lateness import Lateness, lateness, window_costs
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import Stream
from orepass.search.sequence import decode

ADVANCE = 0.3  # the share of a window that is fixed before moving on
OVERRUN = 1.1  # of its budget, after which a pass is given up
FIRST_CAUTION = 0.005
REWIND = 12  # windows
MOST_RETRIES = 12
MOVABLE = 0.7
LAST_WINDOW = 1.3  # its size, in ordinary windows; as many again may come in from outside the guide's choice
PRICE_FLOOR = 0.1  # what a busy resource is worth even without a price, as a share of all the priced ones
MOST_TABLE_ENTRIES = 2e7


class Tuning(NamedTuple):
    window: int
    """In activities."""
    heat: float = 0.05
    """The first temperature, as a share of what a period's capacity is worth."""
    caution: float = FIRST_CAUTION
    """The weight of commitments. More keeps further from their deadlines, at a cost in NPV."""


class _Stage(NamedTuple):
    """Where a pass stands before a window."""

    finish: Ints
    pending: Ints
    now: int


def roll(partial: PartialSchedule, guide: Guide, tuning: Tuning, stream: Stream, budget: Budget) -> Ints | None:
    """Place what is not placed yet. None if the budget ran out on the way.

    On missing a commitment it goes back some windows, and weighs that commitment more.
    """
    problem, instance = partial.problem, partial.instance
    pending = priority_list(instance, guide.priority(problem))
    unchosen = int(np.count_nonzero(guide.share == 0))
    stage = _Stage(partial.finish.copy(), pending[partial.finish[pending] == LEFT_OUT], 0)
    history, retries = deque([stage], REWIND), 0
    caution = np.full(problem.size, tuning.caution)
    late = _lateness(problem, instance, guide, caution)
    while (chosen := len(stage.pending) - unchosen) > LAST_WINDOW * tuning.window:
        if budget.stop.is_set() or budget.spent > OVERRUN * budget.amount + 0.1:
            return None
        with budget.portion(ADVANCE * tuning.window / (chosen + tuning.window)) as part:
            following = _advance(partial, guide, late, tuning, stage, stream, part)
        budget.charge(2e-3 + problem.size * 5e-8)
        if following is None:
            break
        missed = instance.missed(partial.finish)
        missed[following.pending] = False
        if missed.any():
            if retries == MOST_RETRIES:
                return partial.finish
            caution[spread(instance.after, instance.order, missed)] *= 5
            late, retries, following = _lateness(problem, instance, guide, caution), retries + 1, history[0]
            history.clear()
            partial.restart(following.finish)
        history.append(stage := following)
    offset = max(0, stage.now - 2 * int(problem.duration.max()) - 1)
    hot = tuning.heat * _period_worth(problem, guide, stage.now, stage.now)
    _finish_off(partial, stage.pending[: int(2 * LAST_WINDOW * tuning.window)], offset, hot, stream, budget)
    return partial.finish


def _advance(
    partial: PartialSchedule,
    guide: Guide,
    late: Lateness,
    tuning: Tuning,
    stage: _Stage,
    stream: Stream,
    budget: Budget,
) -> _Stage | None:
    """Anneal the next window and fix its head. None if the horizon is too near for that."""
    problem, activities, now = partial.problem, stage.pending[: tuning.window], stage.now
    offset = max(0, now - 2 * int(problem.duration[activities].max()) - 1)
    whole = partial.jobs(activities, offset, problem.horizon)
    finish = decode(whole, np.arange(len(activities))) + offset
    if np.mean(finish > problem.horizon) > ADVANCE and now > problem.horizon / 2:
        return None
    order = _anneal_window(partial, guide, late, tuning, activities, finish, offset, stream, budget)
    activities, finish = activities[order], (decode(whole, order) + offset)[order]
    step = max(1, int(tuning.window * ADVANCE))
    partial.place(activities[:step], finish[:step])
    if finish[step] <= problem.horizon:
        now = max(now, int(finish[step] - problem.duration[activities[step]]))
    return _Stage(partial.finish.copy(), np.concatenate((activities[step:], stage.pending[tuning.window :])), now)


def polish(partial: PartialSchedule, finish: Ints, size: int, heat: float, stream: Stream, budget: Budget) -> Ints:
    """Anneal the last `size` activities of a schedule, with up to as many of those it leaves out."""
    problem = partial.problem
    head = max(0, int(np.count_nonzero(finish != LEFT_OUT)) - size)
    if partial.instance.missed(finish).any():
        head = 0  # a missed commitment may have any cause
    activities = partial.keep_head(finish, head)[
        : 2 * size if head else np.count_nonzero(partial.instance.required | (finish != LEFT_OUT)) + size
    ]
    starts = (finish - problem.duration)[activities][finish[activities] != LEFT_OUT]
    offset = max(0, int(starts.min(initial=problem.horizon)) - int(problem.duration.max()) - 1) if head else 0
    _finish_off(partial, activities, offset, heat, stream, budget)
    return partial.finish


def _lateness(problem: Problem, instance: Instance, guide: Guide, caution: Floats) -> Lateness:
    period = np.minimum(guide.target, problem.horizon).astype(np.int64)
    worth = problem.value * instance.discount[period]
    interest = problem.discount_rate * np.maximum(worth, 0) * guide.share
    charge = (problem.use * guide.price.T[np.maximum(period - 1, 0)]).sum(axis=1) * problem.duration
    stake = np.maximum(worth - charge, 0) * guide.share
    # Missing a deadline loses all that follows, so one that the guide meets counts as a commitment.
    committed = problem.mandatory | ((problem.deadline < problem.horizon) & (guide.share > 0.5))
    stake = np.where(committed, np.maximum(stake, caution * _penalty(problem)), stake)
    return lateness(instance, guide.target, interest, stake, max(1.0, float(problem.duration.mean())))


def _penalty(problem: Problem) -> float:
    return 10 * float(np.abs(problem.value).max()) or 1.0


def _period_worth(problem: Problem, guide: Guide, first: int, last: int) -> float:
    """What all the capacity of one period is worth about then; no less than the interest on a few activities."""
    periods = slice(min(first, problem.horizon - 1), last + 1)
    priced = float((guide.price[:, periods] * problem.capacity[:, periods]).sum(axis=0).mean())
    return max(priced, 10 * max(problem.discount_rate, 1e-5) * float(np.abs(problem.value).mean()), 1e-12)


def _kinds(problem: Problem, activities: Ints) -> Ints:
    """The same number for activities that use the same resources."""
    return np.unique(problem.use[activities] > 0, axis=0, return_inverse=True)[1].reshape(-1)


def _last_period(problem: Problem, activities: Ints, finish: Ints, offset: int) -> int:
    """Far enough that a sensible order fits, and near enough to keep the tables small."""
    last = int(finish.max())
    return min(problem.horizon, last + (last - offset) // 2 + int(problem.duration[activities].max()))


def _anneal_window(
    partial: PartialSchedule,
    guide: Guide,
    late: Lateness,
    tuning: Tuning,
    activities: Ints,
    finish: Ints,
    offset: int,
    stream: Stream,
    budget: Budget,
) -> Ints:
    problem = partial.problem
    jobs = partial.jobs(activities, offset, _last_period(problem, activities, finish, offset))
    if len(activities) * jobs.out > MOST_TABLE_ENTRIES:
        return np.arange(len(activities))
    first, last = (int(period) for period in np.percentile(finish - problem.duration[activities], (5, 95)))
    worth = _period_worth(problem, guide, first, 2 * last - first)
    capacity = np.maximum(problem.capacity.mean(axis=1), 1e-100)
    busy = np.minimum((problem.duration * guide.share) @ problem.use / capacity / guide.busy_periods, 1)
    price = guide.price[:, min(first, problem.horizon - 1) : 2 * last - first + 1].mean(axis=1)
    work = problem.use[activities] @ (price + PRICE_FLOOR * worth * busy**2 / capacity) * jobs.duration

    inside = np.zeros(problem.size, bool)
    inside[activities] = True
    cost: Floats = window_costs(partial.instance, late, activities, inside, offset, jobs.out)
    cost += np.outer(work / max(last - first, jobs.duration.mean(), 1), np.arange(jobs.out + 1))
    goal = Goal(cost, np.zeros(0, bool), _kinds(problem, activities), int(MOVABLE * len(work)), len(work) // 2)
    hot = tuning.heat * worth
    return anneal(jobs, goal, np.arange(len(activities)), hot, hot / 10, stream, budget)


def _finish_off(
    partial: PartialSchedule, activities: Ints, offset: int, hot: float, stream: Stream, budget: Budget
) -> None:
    """Anneal these activities for their NPV, and place them."""
    problem, instance = partial.problem, partial.instance
    if len(activities) == 0:
        return
    whole, order = partial.jobs(activities, offset, problem.horizon), np.arange(len(activities))
    jobs = partial.jobs(activities, offset, _last_period(problem, activities, decode(whole, order) + offset, offset))
    if len(activities) * jobs.out <= MOST_TABLE_ENTRIES:
        value, required = problem.value[activities], instance.required[activities]
        cost = -np.outer(value, np.append(instance.discount[offset : offset + jobs.out], 0))
        overdue = np.arange(offset, offset + jobs.out + 1) - instance.latest[activities][required, None]
        overdue[:, -1] = np.maximum(overdue[:, -1], 1)
        cost[required] += _penalty(problem) * np.where(overdue > 0, 1 + 0.1 * overdue, 0)
        idle = (value <= 0) & ~required if np.any(value < 0) else np.zeros(0, bool)
        goal = Goal(cost, idle, _kinds(problem, activities), len(order), max(30, len(order) // 4))
        with budget.portion() as part:
            order = anneal(jobs, goal, order, hot, hot / 10, stream, part)
    partial.place(activities, decode(whole, order) + offset)
