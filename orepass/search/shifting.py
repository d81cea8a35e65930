"""Simulated annealing on the finish periods themselves, with a fine for overloading a resource.

A move costs only the periods it touches. Fines grow where an overload lasts and fade elsewhere, and a list pass
removes what overload remains. This suits stocks, and periods that each hold many activities; it does badly where
long activities must be packed end to end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.jit import index, inline, kernel
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem
from orepass.search.cascade import UNMOVED, Trial, drop_unneeded, finish_at, new_trial
from orepass.search.decode import place_in_order, priority_list
from orepass.search.random_stream import Stream, below, uniform
from orepass.verify import resource_use

MOVES_PER_SECOND = 1e6
MOVES_PER_CALL = 20_000
FINE_GROWTH = 0.01  # per sweep in which the period is overloaded
REPAIRS = (0.5, 0.7, 0.8, 0.87, 0.92, 0.96, 1.0)  # the shares of the budget at which a schedule is drawn


class Fines(NamedTuple):
    free: Floats
    """Laid out as `Room.free`; negative where overloaded."""
    fine: Floats
    least: Floats


class Moves(NamedTuple):
    lineup: Ints
    """The activities by main resource, then time. Swaps are between neighbours."""
    neighbours: int
    periods: int
    """The longest shift."""


def shift(
    problem: Problem, instance: Instance, finish: Ints, price: Floats, hot: float, stream: Stream, budget: Budget
) -> Iterator[Ints]:
    """Cool from `hot` over the budget, starting at `finish`, and yield schedules that fit the resources."""
    trial, fines = new_trial(finish), _first_fines(problem, instance, finish, price, hot)
    main_use = np.argmax(np.c_[np.zeros(problem.size), problem.use / np.maximum(problem.capacity.mean(1), 1e-100)], 1)
    neighbours = int(np.clip(3 * problem.size / problem.horizon, 12, 300))
    periods = max(2, min(int(3 * problem.duration.mean()), problem.horizon // 10))
    sweeps, rng = 1 + MOVES_PER_CALL // problem.size, np.random.default_rng(stream)
    for until in REPAIRS:
        while not budget.exhausted and (done := budget.spent / budget.amount) < until:
            # Those left out line up at random towards the end, where they are most likely to fit.
            tried_at = problem.horizon * (1 - rng.random(problem.size) ** 2 / 5)
            middle = np.where(trial.finish == LEFT_OUT, tried_at, trial.finish - problem.duration / 2)
            moves = Moves(np.lexsort((middle + rng.random(problem.size) / 2, main_use)), neighbours, periods)
            overloaded_share = 0.1 * 0.01**done
            _sweep(instance, trial, fines, moves, hot * 0.04**done, overloaded_share, sweeps, stream)
            budget.charge(sweeps * problem.size / MOVES_PER_SECOND * (3 if problem.cumulative.any() else 1))
        start = np.where(trial.finish == LEFT_OUT, np.inf, trial.finish - problem.duration)
        not_before = np.where(trial.finish == LEFT_OUT, problem.horizon, trial.finish)
        yield place_in_order(instance, priority_list(instance, start), not_before)
        if budget.exhausted:
            return


def _first_fines(problem: Problem, instance: Instance, finish: Ints, price: Floats, hot: float) -> Fines:
    stocks = problem.cumulative
    used, price = (np.pad(each, ((0, 0), (1, 0))) for each in (resource_use(problem, finish), price))
    used[stocks] = np.cumsum(used[stocks], axis=1)
    # Overdrawing a stock is fined in every period it lasts, and in full at the horizon.
    last_price = price[stocks, -1]
    price[stocks] = (price[stocks, 1] - last_price)[:, None] / problem.horizon
    price[stocks, -1] += last_price
    typical_draw = np.maximum(problem.use.sum(axis=0) / np.maximum(np.count_nonzero(problem.use, axis=0), 1), 1e-100)
    felt = (hot / typical_draw / np.where(stocks, max(1.0, problem.duration.mean()) ** 2, 1))[:, None]
    return Fines(instance.room.free - used, 3 * price + felt, price + felt / 100)


@inline
def _draw(fines: Fines, resource: int, period: int, amount: float) -> float:
    """Take `amount` from one period, and return the rise in the fines."""
    free = fines.free[index(resource), index(period)]
    fines.free[index(resource), index(period)] = free - amount
    return fines.fine[index(resource), index(period)] * (max(amount - free, 0.0) - max(-free, 0.0))


@inline
def _rebook(instance: Instance, fines: Fines, activity: int, old: int, new: int) -> float:
    duration, end, rise = instance.duration[activity], fines.free.shape[1], 0.0
    old, new = end + duration if old == LEFT_OUT else old, end + duration if new == LEFT_OUT else new
    early, late = min(old, new), max(old, new)
    differing = min(duration, late - early)
    for at in range(
        instance.demand.first_draw[activity], instance.demand.first_draw[activity + 1] if old != new else 0
    ):
        resource, draw = instance.demand.drawn[at], instance.demand.draw[at] if new < old else -instance.demand.draw[at]
        if instance.demand.cumulative[resource]:
            for period in range(early - duration + 1, min(late, end)):
                rise += _draw(fines, resource, period, draw * min(period - early + duration, differing, late - period))
        else:
            for period in range(early - duration + 1, early - duration + 1 + differing):
                rise += _draw(fines, resource, period, draw)
            for period in range(late - differing + 1, late + 1 if late < end else 0):
                rise += _draw(fines, resource, period, -draw)
    return rise


@inline
def _propose(
    instance: Instance, trial: Trial, moves: Moves, position: int, stream: Stream
) -> tuple[int, int, int, int]:
    """Up to two activities and their new finishes; a missing one is LEFT_OUT."""
    activity, choice = moves.lineup[position], uniform(stream)
    finish, never = trial.finish[activity], len(instance.discount)
    step = 1 + int(uniform(stream) ** 2 * moves.neighbours)
    other = moves.lineup[max(position - step, 0) if finish == LEFT_OUT else min(position + step, len(trial.finish) - 1)]
    other_finish, longer = trial.finish[other], instance.duration[activity] - instance.duration[other]
    if finish == LEFT_OUT:
        if choice > 0.3 or instance.value[activity] <= 0:
            return LEFT_OUT, 0, LEFT_OUT, 0
        if choice < 0.2 and other_finish != LEFT_OUT:
            return activity, other_finish + longer * below(stream, 2), other, never
        return activity, instance.latest[activity] - int(uniform(stream) ** 2 * 3 * moves.periods), LEFT_OUT, 0
    if choice < 0.4 and other_finish != LEFT_OUT:
        return activity, other_finish + longer * below(stream, 2), other, finish - longer * below(stream, 2)
    if choice > 0.995:
        return activity, never, LEFT_OUT, 0
    distance = 1 + int(uniform(stream) ** 2 * (moves.periods if choice > 0.75 else 2))
    return activity, finish + distance * (2 * below(stream, 2) - 1), LEFT_OUT, 0


@inline
def _try(instance: Instance, trial: Trial, fines: Fines, count: int, temperature: float, stream: Stream) -> None:
    """Keep the move just made in `trial`, or put it back."""
    gain = 0.0
    for at in range(count):
        activity = trial.moved[at]
        old, new = trial.was[activity], trial.finish[activity]
        gain += instance.value[activity] * (instance.discount[new] * (new >= 0) - instance.discount[old] * (old >= 0))
        gain -= _rebook(instance, fines, activity, old, new)
    kept = count > 0 and (gain >= 0 or (gain > -15 * temperature and gain > temperature * np.log(1 - uniform(stream))))
    for at in range(abs(count)):
        activity = trial.moved[at]
        if not kept:
            if count > 0:
                _rebook(instance, fines, activity, trial.finish[activity], trial.was[activity])
            trial.finish[activity] = trial.was[activity]
        trial.was[activity] = UNMOVED


@inline
def _move_each(
    instance: Instance, trial: Trial, fines: Fines, moves: Moves, temperature: float, stream: Stream
) -> None:
    for position in range(len(moves.lineup)):
        first, first_finish, second, second_finish = _propose(instance, trial, moves, position, stream)
        count = 0
        for activity, finish in ((first, first_finish), (second, second_finish)):
            if activity != LEFT_OUT:
                count = finish_at(instance, trial, activity, finish, count)
        _try(instance, trial, fines, drop_unneeded(instance, trial, count), temperature, stream)


@kernel
def _sweep(
    instance: Instance,
    trial: Trial,
    fines: Fines,
    moves: Moves,
    temperature: float,
    overloaded_share: float,
    sweeps: int,
    stream: Stream,
) -> None:
    """The fines settle where each period is overloaded in this share of the sweeps."""
    for _ in range(sweeps):
        _move_each(instance, trial, fines, moves, temperature, stream)
        for resource in range(len(fines.free)):
            for period in range(fines.free.shape[1]):
                factor = 1 + FINE_GROWTH * (1 if fines.free[resource, period] < 0 else -overloaded_share)
                least = fines.least[resource, period]
                fines.fine[resource, period] = min(max(fines.fine[resource, period] * factor, least), 1e6 * least)
