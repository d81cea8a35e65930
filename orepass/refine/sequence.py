"""Decoding a list of jobs: each in turn finishes as early as its predecessors and the resources allow."""

from typing import NamedTuple

import numpy as np

from orepass.graph import Adjacency
from orepass.jit import inline, kernel
from orepass.problem import Flags, Floats, Ints
from orepass.refine.lanes import GUARD, Words

index = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise


class Jobs(NamedTuple):
    """Some activities, renumbered, over the periods 0..out - 1. A job that does not fit "finishes" at `out`."""

    out: int
    duration: Ints
    release: Ints
    latest: Ints
    before: Adjacency
    need: Words
    room: Words
    stock_draw: Floats
    """[job, cumulative resource]"""
    stock: Floats
    """[cumulative resource, period]: what may be drawn up to then. It never falls."""


class Load(NamedTuple):
    """The resources after some jobs. `drawn` is kept up only to `reach[0]`, the last finish, and is level beyond."""

    room: Words
    drawn: Floats
    reach: Ints


@kernel
def empty_load(jobs: Jobs) -> Load:
    return Load(jobs.room.copy(), np.zeros_like(jobs.stock), np.zeros(1, np.int64))


@inline
def copy_load(source: Load, target: Load, first: int, end: int) -> None:
    """Make `target` equal `source`, given that their jobs differ only in the periods `first:end`."""
    for word in range(len(source.room)):
        for period in range(first, end):
            target.room[index(word), index(period)] = source.room[index(word), index(period)]
    for resource in range(len(source.drawn)):
        for period in range(min(first, target.reach[0]), source.reach[0] + 1):
            target.drawn[index(resource), index(period)] = source.drawn[index(resource), index(period)]
    target.reach[0] = source.reach[0]


@inline
def _wait_for_stock(jobs: Jobs, load: Load, job: int, finish: int) -> int:
    duration, reach = jobs.duration[job], load.reach[0]
    for resource in range(len(jobs.stock)):
        draw = jobs.stock_draw[job, resource]
        period = finish - duration + 1
        while draw > 0 and period <= max(finish, reach) and finish < jobs.out:
            spare = jobs.stock[resource, index(period)] - load.drawn[resource, index(min(period, reach))]
            if spare < draw * min(period - finish + duration, duration):
                finish = max(finish + 1, period + duration - int(max(spare, 0.0) / draw))
            period += 1
    return finish


@inline
def first_fit(jobs: Jobs, load: Load, finishes: Ints, job: int) -> int:
    finish, before = jobs.release[index(job)], jobs.before
    for link in range(before.first[index(job)], before.first[index(job + 1)]):
        other = finishes[index(before.other[index(link)])]
        finish = max(finish, jobs.out if other == jobs.out else other + before.delay[index(link)])
    finish = _wait_for_stock(jobs, load, job, finish)
    duration, latest = jobs.duration[index(job)], jobs.latest[index(job)]
    if finish > latest:
        return jobs.out
    period, fits_to = finish, finish - duration  # from the start to `fits_to`, there is known to be room
    while period > fits_to:
        guards = GUARD
        for word in range(len(load.room)):
            guards &= load.room[index(word), index(period)] - jobs.need[index(job), index(word)]
        if guards == GUARD:
            period -= 1
        else:
            fits_to, finish = finish, period + duration
            period = finish
            if finish > latest:
                return jobs.out
    return finish


@inline
def occupy(jobs: Jobs, load: Load, job: int, finish: int) -> None:
    if finish == jobs.out:
        return
    duration, reach = jobs.duration[index(job)], load.reach[0]
    for word in range(len(load.room)):
        need = jobs.need[index(job), index(word)]
        for period in range(finish - duration + 1, finish + 1):
            load.room[index(word), index(period)] -= need
    for resource in range(len(load.drawn)):
        for period in range(reach + 1, finish + 1):
            load.drawn[resource, index(period)] = load.drawn[resource, index(reach)]
        draw = jobs.stock_draw[job, resource]
        for period in range(finish - duration + 1, max(finish, reach) + 1 if draw > 0 else 0):
            load.drawn[resource, index(period)] += draw * min(period - finish + duration, duration)
    load.reach[0] = max(reach, finish)


@kernel
def decode(jobs: Jobs, order: Ints) -> Ints:
    load, finish = empty_load(jobs), np.empty(len(order), np.int64)
    for job in order:
        finish[job] = first_fit(jobs, load, finish, job)
        occupy(jobs, load, job, finish[job])
    return finish


@kernel
def sort_by_start(jobs: Jobs, order: Ints, finish: Ints) -> None:
    """Reorder the list so that neighbours in it are neighbours in time. It is nearly sorted, hence insertion."""
    start = np.empty_like(finish)
    for position in range(len(order)):
        job = order[position]
        start[job] = jobs.out if finish[job] == jobs.out else finish[job] - jobs.duration[job]
        for link in range(jobs.before.first[job], jobs.before.first[job + 1]):
            start[job] = max(start[job], start[jobs.before.other[link]])
        while position > 0 and start[order[position - 1]] > start[job]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = job


@inline
def advance(before: Adjacency, order: Ints, first: int, last: int, marked: Flags, held: Ints) -> None:
    """Move the job at `last`, with its ancestors, to `first`."""
    marked[order[last]] = True
    count, write = 0, last
    for position in range(last, first - 1, -1):
        job = order[position]
        if marked[job]:
            held[count] = job
            count += 1
            for link in range(before.first[job], before.first[job + 1]):
                marked[before.other[link]] = True
        else:
            order[write] = job
            write -= 1
    for at in range(count):
        job = order[write - at] = held[at]
        marked[job] = False
        for link in range(before.first[job], before.first[job + 1]):
            marked[before.other[link]] = False


@inline
def defer(before: Adjacency, order: Ints, first: int, last: int, marked: Flags, held: Ints) -> None:
    """Move the job at `first`, with its descendants, to `last`."""
    count, write = 0, first
    for position in range(first, last + 1):
        job, follows = order[position], position == first
        for link in range(before.first[job], before.first[job + 1]):
            follows |= marked[before.other[link]]
        if follows:
            marked[job], held[count] = True, job
            count += 1
        else:
            order[write] = job
            write += 1
    for at in range(count):
        order[write + at] = held[at]
        marked[held[at]] = False
