"""Decoding a list of jobs: each in turn finishes as early as its predecessors and the resources allow."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import Adjacency
from orepass.core.jit import index, inline, kernel
from orepass.core.room import Demand, Room, book, first_fit
from orepass.problem import LEFT_OUT


class Jobs(NamedTuple):
    """Some activities, renumbered, over the periods 0..out - 1. A job that does not fit "finishes" at `out`."""

    out: int
    duration: Ints
    release: Ints
    latest: Ints
    before: Adjacency
    demand: Demand
    room: Room


@kernel
def fresh_room(jobs: Jobs) -> Room:
    return Room(jobs.room.free.copy(), jobs.room.packed.copy())


@inline
def place(jobs: Jobs, room: Room, finishes: Ints, job: int) -> int:
    """Book the job as early as it fits, and return its finish."""
    finish, before = jobs.release[index(job)], jobs.before
    for link in range(before.first[index(job)], before.first[index(job + 1)]):
        other = finishes[index(before.other[index(link)])]
        finish = max(finish, jobs.out if other == jobs.out else other + before.delay[index(link)])
    finish = first_fit(jobs.demand, room, job, finish, jobs.latest[index(job)])
    if finish == LEFT_OUT:
        return jobs.out
    book(jobs.demand, room, job, finish, 1)
    return finish


@kernel
def decode(jobs: Jobs, order: Ints) -> Ints:
    room, finish = fresh_room(jobs), np.empty(len(order), np.int64)
    for job in order:
        finish[job] = place(jobs, room, finish, job)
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
