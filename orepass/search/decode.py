"""From priorities to a feasible schedule, and the passes that tidy one."""

import heapq

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.closure import maximum_closure
from orepass.core.jit import inline, kernel
from orepass.core.room import Room, book, first_fit, last_fit
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem


@inline
def ready_finish(instance: Instance, finish: Ints, activity: int) -> int:
    """The earliest finish that the predecessors allow; past the latest if one is left out."""
    before, ready = instance.before, instance.earliest[activity]
    for link in range(before.first[activity], before.first[activity + 1]):
        other = finish[before.other[link]]
        ready = max(ready, instance.latest[activity] + 1 if other == LEFT_OUT else other + before.delay[link])
    return ready


@inline
def due_finish(instance: Instance, finish: Ints, activity: int) -> int:
    """The latest finish that the scheduled successors allow."""
    after, due = instance.after, instance.latest[activity]
    for link in range(after.first[activity], after.first[activity + 1]):
        if finish[after.other[link]] != LEFT_OUT:
            due = min(due, finish[after.other[link]] - after.delay[link])
    return due


@kernel
def priority_list(instance: Instance, priority: Floats) -> Ints:
    """All the activities, lowest priority first but each after its predecessors, which inherit its urgency."""
    before, after, urgency = instance.before, instance.after, priority.copy()
    for activity in instance.order[::-1]:
        for link in range(before.first[activity], before.first[activity + 1]):
            urgency[before.other[link]] = min(urgency[before.other[link]], urgency[activity])
    waiting = before.first[1:] - before.first[:-1]
    ready = [(urgency[activity], activity) for activity in range(len(waiting)) if waiting[activity] == 0]
    heapq.heapify(ready)
    order = np.empty(len(waiting), np.int64)
    for position in range(len(order)):
        activity = order[position] = heapq.heappop(ready)[1]
        for link in range(after.first[activity], after.first[activity + 1]):
            other = after.other[link]
            waiting[other] -= 1
            if waiting[other] == 0:
                heapq.heappush(ready, (urgency[other], other))
    return order


@kernel
def place_in_order(instance: Instance, order: Ints, not_before: Ints) -> Ints:
    """Finish each listed activity as early as it fits from `not_before` on, leaving out what does not."""
    finish, room = np.full(len(instance.duration), LEFT_OUT), Room(instance.room.free.copy(), instance.room.packed)
    for activity in order:
        ready = max(ready_finish(instance, finish, activity), min(not_before[activity], instance.latest[activity]))
        finish[activity] = first_fit(instance.demand, room, activity, ready, instance.latest[activity])
        if finish[activity] != LEFT_OUT:
            book(instance.demand, room, activity, finish[activity], 1)
    return finish


@kernel
def _justify(instance: Instance, finish: Ints, order: Ints) -> None:
    """Move costs as late, then gains as early, as they can go with the rest fixed."""
    room = Room(instance.room.free.copy(), instance.room.packed)
    for activity in order:
        book(instance.demand, room, activity, finish[activity], 1)
    for position in range(2 * len(order)):
        delaying = position < len(order)
        activity = order[len(order) - 1 - position] if delaying else order[position - len(order)]
        if delaying == (instance.value[activity] > 0):
            continue
        now = finish[activity]
        wanted = due_finish(instance, finish, activity) if delaying else ready_finish(instance, finish, activity)
        if wanted != now:
            book(instance.demand, room, activity, now, -1)
            if delaying:
                finish[activity] = last_fit(instance.demand, room, activity, wanted, now)
            else:
                sooner = first_fit(instance.demand, room, activity, wanted, now)
                finish[activity] = now if sooner == LEFT_OUT else min(sooner, now)
            book(instance.demand, room, activity, finish[activity], 1)


def discounted(instance: Instance, finish: Ints) -> Floats:
    return np.where(finish == LEFT_OUT, 0.0, instance.value * instance.discount[finish])


def drop_losses(instance: Instance, finish: Ints) -> Ints:
    """Leave out every group of activities that does not pay where it is and that nothing requires."""
    successor = np.repeat(np.arange(len(finish)), np.diff(instance.before.first))
    links = finish[successor] != LEFT_OUT
    weight = np.where(instance.required, 0.0, discounted(instance, finish))
    pays = maximum_closure(weight, successor[links], instance.before.other[links])
    return np.where(pays | instance.required, finish, LEFT_OUT)


def tidy(instance: Instance, finish: Ints) -> Ints:
    """A schedule worth at least as much, with its costs late and nothing that does not pay."""
    for _ in range(2):
        finish = drop_losses(instance, finish)
        order = priority_list(instance, np.where(finish == LEFT_OUT, np.inf, finish))
        _justify(instance, finish, order[finish[order] != LEFT_OUT])
    return finish


def list_schedule(problem: Problem, instance: Instance, priority: Floats, lead: float = 0.0) -> Ints:
    """Place the activities by priority, a time to start. Required ones move up to `lead` periods before their last."""
    last_start = instance.latest - problem.duration
    priority = np.where(instance.required, np.minimum(priority, last_start - lead), priority)
    priority[instance.pinned] = -np.inf
    return place_in_order(instance, priority_list(instance, priority), instance.earliest)
