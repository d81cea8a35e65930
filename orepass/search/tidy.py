"""The passes that tidy a schedule: drop what does not pay, and move each activity to its best period."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.cash import Cash, worth
from orepass.core.clock import due_before, last_finish, opening, ready_after
from orepass.core.closure import maximum_closure
from orepass.core.demand import END, WINDOWED, Demand, drawn_in, windows_touched
from orepass.core.graph import Adjacency, spread
from orepass.core.jit import inline, kernel
from orepass.core.room import Room, book, first_fit, room_after
from orepass.problem import LEFT_OUT
from orepass.search.network import Network


def tidy(network: Network, finish: Ints) -> Ints:
    """A feasible schedule that keeps the network's links, made worth at least as much."""
    instance = network.instance
    for _ in range(2):
        finish = _drop_losses(network, finish)
        done = finish != LEFT_OUT
        order = network.members(network.by_priority(np.where(done, finish, np.inf)))
        links, windows = (network.needs, network.needed_by), (network.earliest, network.latest)
        room = room_after(instance.demand, instance.room, finish)
        _justify(
            instance.demand, room, instance.limits.penalty, instance.cash, *links, *windows, finish, order[done[order]]
        )
    return finish


def _drop_losses(network: Network, finish: Ints) -> Ints:
    """Leave out every group of activities that does not pay where it is and that nothing requires."""
    instance, problem, done = network.instance, network.instance.problem, finish != LEFT_OUT
    links, cash = network.links[done[network.links["after"]]], problem.discounted_cash(finish)

    def without_losses(weight: Floats, kept: Flags) -> Ints:
        kept = spread(network.needs, kept | network.required)
        pays = maximum_closure(np.where(kept, 0.0, weight), links["after"], links["before"])
        return np.where(pays | kept, finish, LEFT_OUT)

    safe = without_losses(cash, instance.helpful & done)
    if not instance.helpful.any() and np.isinf(instance.limits.penalty).all():
        return safe
    # Each activity is valued as if it alone were dropped, so the outcome has to be checked.
    room = room_after(instance.demand, instance.room, finish)
    forbidden, charged = _if_dropped(instance.demand, room, instance.limits.penalty, finish)
    bold = without_losses(cash + charged, forbidden > 0)
    overrun = room_after(instance.demand, instance.room, bold).free < np.minimum(room.free, 0) - 1e-12
    allowed = not np.any(overrun & np.isinf(instance.limits.penalty))
    return bold if allowed and problem.npv(bold) > problem.npv(safe) else safe


@inline
def _overrun(
    demand: Demand, room: Room, penalty: Floats, activity: int, finish: int, times: float
) -> tuple[float, float]:
    """What booking the draws that do not block would add to the overrun of hard limits, and to the penalties."""
    forbidden, charged, opens = 0.0, 0.0, opening(demand.clock, activity, finish)
    for at in range(demand.own[activity, WINDOWED], demand.own[activity, END]):
        draw = demand.draws[at]
        first, end = windows_touched(demand, draw, opens, finish)
        for window in range(first, first if draw["blocks"] else end):
            cell = draw["first_cell"] + window
            amount = times * drawn_in(demand, draw, opens, finish, window)
            rise = max(amount - room.free[cell], 0.0) - max(-room.free[cell], 0.0)
            if penalty[cell] == np.inf:
                forbidden += max(rise, 0.0) if times < 0 else rise
            else:
                charged += penalty[cell] * rise
    return forbidden, charged


@kernel
def _if_dropped(demand: Demand, room: Room, penalty: Floats, finish: Ints) -> tuple[Floats, Floats]:
    forbidden, charged = np.zeros(len(finish)), np.zeros(len(finish))
    for activity in range(len(finish)):
        if finish[activity] != LEFT_OUT:
            forbidden[activity], charged[activity] = _overrun(demand, room, penalty, activity, finish[activity], -1.0)
    return forbidden, charged


@inline
def _best_finish(
    demand: Demand, room: Room, penalty: Floats, cash: Cash, activity: int, now: int, farthest: int
) -> int:
    """Between `now`, where the activity was booked, and `farthest`. On a tie a cost goes late and a gain early."""
    clock, measured = demand.clock, False
    for at in range(demand.own[activity, WINDOWED], demand.own[activity, END]):
        measured |= not demand.draws[at]["blocks"]
    best, chosen = worth(cash, clock, activity, now), now
    wants_to, steady = (farthest < now) == (best > 0), not measured and len(cash.unit) == 1
    if steady and not wants_to:
        return now
    allowed, charged = _overrun(demand, room, penalty, activity, now, 1.0)
    best, finish = best - charged, farthest
    while finish != now and not (steady and chosen != now):
        following = finish + 1 if finish < now else finish - 1
        if last_finish(clock, activity, finish) == finish:
            forbidden, charged = _overrun(demand, room, penalty, activity, finish, 1.0) if measured else (0.0, 0.0)
            score = worth(cash, clock, activity, finish) - charged
            if forbidden <= allowed and (score > best or (score == best and wants_to and chosen == now)):
                fit = first_fit(demand, room, activity, finish, max(finish, now))
                if fit == finish:
                    best, chosen = score, finish
                elif finish < now:
                    following = now if fit == LEFT_OUT else fit
        finish = following
    return chosen


@kernel
def _justify(
    demand: Demand,
    room: Room,
    penalty: Floats,
    cash: Cash,
    needs: Adjacency,
    needed_by: Adjacency,
    earliest: Ints,
    latest: Ints,
    finish: Ints,
    order: Ints,
) -> None:
    """With the rest fixed, move each activity later if that pays, last first; then each earlier, first first."""
    for position in range(2 * len(order)):
        delaying = position < len(order)
        activity = order[len(order) - 1 - position] if delaying else order[position - len(order)]
        now, farthest = finish[activity], latest[activity] if delaying else earliest[activity]
        if delaying:
            for link in range(needed_by.first[activity], needed_by.first[activity + 1]):
                if finish[needed_by.other[link]] != LEFT_OUT:
                    farthest = min(
                        farthest, due_before(demand.clock, needed_by.link[link], finish[needed_by.other[link]])
                    )
        else:
            for link in range(needs.first[activity], needs.first[activity + 1]):
                farthest = max(farthest, ready_after(demand.clock, needs.link[link], finish[needs.other[link]]))
        if farthest > now if delaying else farthest < now:
            book(demand, room, activity, now, -1.0)
            finish[activity] = _best_finish(demand, room, penalty, cash, activity, now, farthest)
            book(demand, room, activity, finish[activity], 1.0)
