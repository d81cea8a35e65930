"""Simulated annealing on the finish periods themselves, with a fine for overrunning a limit.

A move costs only the periods it touches. Fines grow where an overrun lasts and fade elsewhere, except that a penalty is
its own fine. A list pass removes what overload remains. This suits stocks, and periods that each hold many activities;
it does badly where long activities must be packed end to end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.cash import Cash, worth
from orepass.core.demand import Demand
from orepass.core.jit import inline, kernel
from orepass.core.profile import UNBOOKED, Profile, clear_of_partners, move, profile_after
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.cascade import UNMOVED, Ties, Trial, drop_unneeded, finish_at, new_trial, ties_of
from orepass.search.network import Network
from orepass.search.partial import place_in_order
from orepass.search.random_stream import Stream, below, uniform

MOVES_PER_SECOND = 1e6
MOVES_PER_CALL = 20_000  # between looks at the budget, and new line-ups
FINE_GROWTH = 0.01  # per sweep in which a cell is overrun: slow, so that moves answer each step of it
REPAIRS = (0.5, 0.7, 0.8, 0.87, 0.92, 0.96, 1.0)  # the shares of the budget at which a schedule is drawn


class Fines(NamedTuple):
    profile: Profile
    fine: Floats
    """Per cell, for each unit of its overrun. It stays between `least` and `most`."""
    least: Floats
    most: Floats


class Moves(NamedTuple):
    lineup: Ints
    """The activities by main resource, then time. Swaps are between neighbours."""
    neighbours: int
    periods: int
    """The longest shift."""


def shift(
    network: Network, finish: Ints, price: Floats, hot: float, stream: Stream, budget: Budget
) -> Iterator[Timing]:
    """Cool from `hot` over the budget, starting at `finish`, and yield schedules that fit the ceilings."""
    instance, problem, ties = network.instance, network.instance.problem, ties_of(network)
    trial, fines = new_trial(finish), _first_fines(instance, finish, price, hot)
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
            _sweep(
                ties,
                instance.demand,
                instance.cash,
                trial,
                fines,
                moves,
                hot * 0.04**done,
                overloaded_share,
                sweeps,
                stream,
            )
            budget.charge(sweeps * problem.size / MOVES_PER_SECOND * (3 if problem.cumulative.any() else 1))
        start = np.where(trial.finish == LEFT_OUT, np.inf, problem.start(trial.finish))
        not_before = np.where(trial.finish == LEFT_OUT, network.latest, trial.finish)
        yield place_in_order(network, network.by_priority(start), not_before)
        if budget.exhausted:
            return


def _first_fines(instance: Instance, finish: Ints, price: Floats, hot: float) -> Fines:
    problem, limits, price = instance.problem, instance.limits, price.copy()
    # Overdrawing a stock is fined in every period it lasts, and in full at the horizon.
    for stock in np.flatnonzero(limits.cumulative):
        own = price[slice(*limits.first_cell[stock : stock + 2])]
        last_price = own[-1]
        own[:] = (own[1] - last_price) / problem.horizon
        own[-1] += last_price
    count = np.maximum(np.bincount(limits.series, minlength=len(limits.windowing)), 1)
    typical_draw = np.maximum(np.bincount(limits.series, np.abs(limits.rate), len(count)) / count, 1e-100)
    felt = (hot / typical_draw / np.where(limits.cumulative, max(1.0, problem.duration.mean()) ** 2, 1))[
        limits.series_of_cell
    ]
    profile, least = profile_after(instance.demand, instance.profile, finish), price + felt / 100
    fine, least, most = (
        np.where(np.isinf(limits.penalty), each, limits.penalty) for each in (3 * price + felt, least, 1e6 * least)
    )
    return Fines(profile, fine, least, most)


@inline
def _propose(ties: Ties, trial: Trial, moves: Moves, position: int, stream: Stream) -> tuple[int, int, int, int]:
    """Up to two activities and their new finishes; a missing one is LEFT_OUT."""
    activity, choice = moves.lineup[position], uniform(stream)
    finish, never = trial.finish[activity], ties.clock.worked.shape[1]
    step = 1 + int(uniform(stream) ** 2 * moves.neighbours)
    other = moves.lineup[max(position - step, 0) if finish == LEFT_OUT else min(position + step, len(trial.finish) - 1)]
    other_finish, longer = trial.finish[other], ties.clock.duration[activity] - ties.clock.duration[other]
    if finish == LEFT_OUT:
        if choice > 0.3 or not ties.wanted[activity]:
            return LEFT_OUT, 0, LEFT_OUT, 0
        if choice < 0.2 and other_finish != LEFT_OUT:
            return activity, other_finish + longer * below(stream, 2), other, never
        return activity, ties.latest[activity] - int(uniform(stream) ** 2 * 3 * moves.periods), LEFT_OUT, 0
    if choice < 0.4 and other_finish != LEFT_OUT:
        return activity, other_finish + longer * below(stream, 2), other, finish - longer * below(stream, 2)
    if choice > 0.995:
        return activity, never, LEFT_OUT, 0
    distance = 1 + int(uniform(stream) ** 2 * (moves.periods if choice > 0.75 else 2))
    return activity, finish + distance * (2 * below(stream, 2) - 1), LEFT_OUT, 0


@inline
def _try(
    demand: Demand, cash: Cash, trial: Trial, fines: Fines, count: int, temperature: float, stream: Stream
) -> None:
    """Keep the move just made in `trial`, or put it back."""
    gain = 0.0
    for at in range(count):
        activity = trial.moved[at]
        old, new = trial.was[activity], trial.finish[activity]
        gain += 0.0 if new == LEFT_OUT else worth(cash, demand.clock, activity, new)
        gain -= 0.0 if old == LEFT_OUT else worth(cash, demand.clock, activity, old)
        soft, hard = move(demand, fines.profile, fines.fine, activity, old, new)
        gain -= soft + hard
    kept = count > 0 and (gain >= 0 or (gain > -15 * temperature and gain > temperature * np.log(1 - uniform(stream))))
    for at in range(count if kept and len(fines.profile.span) else 0):
        activity = trial.moved[at]
        opens, finish = fines.profile.span[activity, 0], fines.profile.span[activity, 1]
        kept &= finish == UNBOOKED or clear_of_partners(demand, fines.profile.span, activity, opens, finish) == opens
    for at in range(abs(count)):
        activity = trial.moved[at]
        if not kept:
            if count > 0:
                move(demand, fines.profile, fines.fine, activity, trial.finish[activity], trial.was[activity])
            trial.finish[activity] = trial.was[activity]
        trial.was[activity] = UNMOVED


@inline
def _move_each(
    ties: Ties, demand: Demand, cash: Cash, trial: Trial, fines: Fines, moves: Moves, temperature: float, stream: Stream
) -> None:
    for position in range(len(moves.lineup)):
        first, first_finish, second, second_finish = _propose(ties, trial, moves, position, stream)
        count = 0
        for activity, finish in ((first, first_finish), (second, second_finish)):
            if activity != LEFT_OUT:
                count = finish_at(ties, trial, activity, finish, count)
        _try(demand, cash, trial, fines, drop_unneeded(ties, trial, count), temperature, stream)


@kernel
def _sweep(
    ties: Ties,
    demand: Demand,
    cash: Cash,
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
        _move_each(ties, demand, cash, trial, fines, moves, temperature, stream)
        for cell in range(len(fines.profile.free)):
            factor = 1 + FINE_GROWTH * (1 if fines.profile.free[cell] < 0 else -overloaded_share)
            fines.fine[cell] = min(max(fines.fine[cell] * factor, fines.least[cell]), fines.most[cell])
