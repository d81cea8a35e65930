"""Moving an activity in a schedule, along with whatever its links drag with it.

Each step takes the number of activities moved so far and returns the new number: negated if the move is impossible
or drags too many, in which case those moved must still be put back.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.clock import Clock, due_before, last_finish, next_finish, ready_after
from orepass.core.graph import Adjacency
from orepass.core.jit import inline
from orepass.problem import LEFT_OUT
from orepass.search.network import Network

MOST_MOVED = 32  # a move that drags more is dear to price, and next to never gains
UNMOVED = -2


class Ties(NamedTuple):
    clock: Clock
    needs: Adjacency
    needed_by: Adjacency
    earliest: Ints
    latest: Ints
    required: Flags
    wanted: Flags
    """For its own sake: it pays or makes room."""


def ties_of(network: Network) -> Ties:
    instance = network.instance
    wanted = (instance.best_worth > 0) | instance.helpful
    return Ties(
        instance.clock, network.needs, network.needed_by, network.earliest, network.latest, network.required, wanted
    )


class Trial(NamedTuple):
    finish: Ints
    was: Ints
    """Per activity: its finish before this move, or UNMOVED."""
    moved: Ints
    stack: Ints


def new_trial(finish: Ints) -> Trial:
    room = 2 * MOST_MOVED
    return Trial(finish.copy(), np.full(len(finish), UNMOVED), np.zeros(room, np.int64), np.zeros(room, np.int64))


@inline
def _set(trial: Trial, activity: int, finish: int, count: int) -> int:
    if trial.was[activity] == UNMOVED:
        trial.was[activity], trial.moved[count] = trial.finish[activity], activity
        count += 1
    trial.finish[activity] = finish
    return count


@inline
def _push_successors(ties: Ties, trial: Trial, activity: int, count: int) -> int:
    after, depth = ties.needed_by, 1
    trial.stack[0] = activity
    while depth:
        depth -= 1
        here = trial.stack[depth]
        if trial.finish[here] == LEFT_OUT and ties.required[here]:
            return -count
        for link in range(after.first[here], after.first[here + 1]):
            other, finish = after.other[link], ready_after(ties.clock, after.link[link], trial.finish[here])
            if trial.finish[other] == LEFT_OUT or (trial.finish[here] != LEFT_OUT and trial.finish[other] >= finish):
                continue
            if max(count, depth) >= MOST_MOVED:
                return -count
            dropped = trial.finish[here] == LEFT_OUT or finish > ties.latest[other]
            count = _set(trial, other, LEFT_OUT if dropped else finish, count)
            trial.stack[depth] = other
            depth += 1
    return count


@inline
def _pull_predecessors(ties: Ties, trial: Trial, activity: int, count: int) -> int:
    before, depth = ties.needs, 1
    trial.stack[0] = activity
    while depth:
        depth -= 1
        here = trial.stack[depth]
        for link in range(before.first[here], before.first[here + 1]):
            other, finish = before.other[link], due_before(ties.clock, before.link[link], trial.finish[here])
            if trial.finish[other] != LEFT_OUT and trial.finish[other] <= finish:
                continue
            finish = min(finish, ties.latest[other])
            if max(count, depth) >= MOST_MOVED or finish < ties.earliest[other]:
                return -count
            count = _set(trial, other, finish, count)
            trial.stack[depth] = other
            depth += 1
    return count


@inline
def finish_at(ties: Ties, trial: Trial, activity: int, finish: int, count: int) -> int:
    """Finish the activity as near to then as it can. Past its latest, one that is scheduled is left out."""
    now, finish = trial.finish[activity], max(finish, ties.earliest[activity])
    finish = last_finish(ties.clock, activity, finish) if finish < now else next_finish(ties.clock, activity, finish)
    if count < 0 or finish == now or ties.earliest[activity] > ties.latest[activity]:
        return count
    if now == LEFT_OUT or finish < now:
        count = _set(trial, activity, min(finish, ties.latest[activity]), count)
        return _pull_predecessors(ties, trial, activity, count)
    count = _set(trial, activity, finish if finish <= ties.latest[activity] else LEFT_OUT, count)
    return _push_successors(ties, trial, activity, count)


@inline
def drop_unneeded(ties: Ties, trial: Trial, count: int) -> int:
    """Leave out the costs that served only what this move left out."""
    before, after, checked = ties.needs, ties.needed_by, 0
    while checked < count:
        here = trial.moved[checked]
        checked += 1
        for link in range(before.first[here], before.first[here + 1] if trial.finish[here] == LEFT_OUT else 0):
            other = before.other[link]
            keep = trial.finish[other] == LEFT_OUT or ties.wanted[other] or ties.required[other]
            for onward in range(after.first[other], 0 if keep else after.first[other + 1]):
                keep |= trial.finish[after.other[onward]] != LEFT_OUT
            if not keep and count < MOST_MOVED:
                count = _set(trial, other, LEFT_OUT, count)
    return count
