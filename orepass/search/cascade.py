"""Moving an activity in a schedule, along with whatever its links drag with it.

Each step takes the number of activities moved so far and returns the new number: negated if the move is impossible
or drags too many, in which case those moved must still be put back.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.core.jit import inline
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT

MOST_MOVED = 32
UNMOVED = -2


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
def _push_successors(instance: Instance, trial: Trial, activity: int, count: int) -> int:
    after, depth = instance.after, 1
    trial.stack[0] = activity
    while depth:
        depth -= 1
        here = trial.stack[depth]
        if trial.finish[here] == LEFT_OUT and instance.required[here]:
            return -count
        for link in range(after.first[here], after.first[here + 1]):
            other, finish = after.other[link], trial.finish[here] + after.delay[link]
            if trial.finish[other] == LEFT_OUT or (trial.finish[here] != LEFT_OUT and trial.finish[other] >= finish):
                continue
            if max(count, depth) >= MOST_MOVED:
                return -count
            dropped = trial.finish[here] == LEFT_OUT or finish > instance.latest[other]
            count = _set(trial, other, LEFT_OUT if dropped else finish, count)
            trial.stack[depth] = other
            depth += 1
    return count


@inline
def _pull_predecessors(instance: Instance, trial: Trial, activity: int, count: int) -> int:
    before, depth = instance.before, 1
    trial.stack[0] = activity
    while depth:
        depth -= 1
        here = trial.stack[depth]
        for link in range(before.first[here], before.first[here + 1]):
            other, finish = before.other[link], trial.finish[here] - before.delay[link]
            if trial.finish[other] != LEFT_OUT and trial.finish[other] <= finish:
                continue
            if max(count, depth) >= MOST_MOVED:
                return -count
            count = _set(trial, other, min(finish, instance.latest[other]), count)
            trial.stack[depth] = other
            depth += 1
    return count


@inline
def finish_at(instance: Instance, trial: Trial, activity: int, finish: int, count: int) -> int:
    """Finish the activity as near to then as it can. Past its latest, one that is scheduled is left out."""
    now, finish = trial.finish[activity], max(finish, instance.earliest[activity])
    if count < 0 or finish == now:
        return count
    if now == LEFT_OUT or finish < now:
        count = _set(trial, activity, min(finish, instance.latest[activity]), count)
        return _pull_predecessors(instance, trial, activity, count)
    count = _set(trial, activity, finish if finish <= instance.latest[activity] else LEFT_OUT, count)
    return _push_successors(instance, trial, activity, count)


@inline
def drop_unneeded(instance: Instance, trial: Trial, count: int) -> int:
    """Leave out the costs that served only what this move left out."""
    before, after, checked = instance.before, instance.after, 0
    while checked < count:
        here = trial.moved[checked]
        checked += 1
        for link in range(before.first[here], before.first[here + 1] if trial.finish[here] == LEFT_OUT else 0):
            other = before.other[link]
            keep = trial.finish[other] == LEFT_OUT or instance.value[other] > 0 or instance.required[other]
            for onward in range(after.first[other], 0 if keep else after.first[other + 1]):
                keep |= trial.finish[after.other[onward]] != LEFT_OUT
            if not keep and count < MOST_MOVED:
                count = _set(trial, other, LEFT_OUT, count)
    return count
