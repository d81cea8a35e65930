"""Decoding a list of bundles: each in turn finishes as early as its links and the limits allow."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.clock import opening, ready_after
from orepass.core.demand import Demand
from orepass.core.graph import Adjacency
from orepass.core.jit import index, inline, kernel
from orepass.core.room import Room, book, copied, first_fit, place_packed
from orepass.problem import LEFT_OUT


class Jobs(NamedTuple):
    """Some activities, renumbered, over the periods 0..out - 1. A job that does not fit "finishes" at `out`."""

    out: int
    release: Ints
    latest: Ints
    needs: Adjacency
    first_job: Ints
    """Bundle `b` is the jobs `first_job[b]:first_job[b + 1]`."""
    before: Adjacency
    """Between bundles."""
    demand: Demand
    room: Room
    plain: bool
    """Whether each bundle is one job that `place_packed` can take, and each link a constant delay."""


@inline
def _ready(jobs: Jobs, finishes: Ints, job: int) -> int:
    finish, needs = jobs.release[index(job)], jobs.needs
    for link in range(needs.first[index(job)], needs.first[index(job + 1)]):
        other = finishes[index(needs.other[index(link)])]
        finish = max(
            finish, jobs.out if other == jobs.out else ready_after(jobs.demand.clock, needs.link[index(link)], other)
        )
    return finish


@inline
def place(jobs: Jobs, room: Room, finishes: Ints, bundle: int) -> None:
    """Book the bundle's jobs as early as they fit, or leave them all out.

    A job may turn out too early for one placed after it. All are then placed again, none sooner than before.
    """
    if jobs.plain:
        finish, needs = jobs.release[index(bundle)], jobs.needs
        for link in range(needs.first[index(bundle)], needs.first[index(bundle + 1)]):
            other = finishes[index(needs.other[index(link)])]
            finish = max(finish, jobs.out if other == jobs.out else other + needs.delay[index(link)])
        finish = place_packed(jobs.demand, room, bundle, finish, jobs.latest[index(bundle)])
        finishes[index(bundle)] = jobs.out if finish == LEFT_OUT else finish
        return
    first, end = jobs.first_job[index(bundle)], jobs.first_job[index(bundle + 1)]
    for job in range(first, end):
        finishes[index(job)] = min(jobs.release[index(job)], jobs.out)
    while True:
        placed, settled = first, True
        while placed < end:
            ready = max(finishes[index(placed)], _ready(jobs, finishes, placed))
            finish = first_fit(jobs.demand, room, placed, ready, jobs.latest[index(placed)])
            if finish == LEFT_OUT:
                break
            book(jobs.demand, room, placed, finish, 1.0)
            finishes[index(placed)], placed = finish, placed + 1
        for job in range(first, end - 1 if placed == end else first):
            settled &= _ready(jobs, finishes, job) <= finishes[index(job)]
        if placed == end and settled:
            return
        for job in range(first, placed):
            book(jobs.demand, room, job, finishes[index(job)], -1.0)
        if placed < end:
            for job in range(first, end):
                finishes[index(job)] = jobs.out
            return


@inline
def toggle(jobs: Jobs, bundle: int) -> None:
    """Skip a bundle, or stop skipping it. A skipped one has its last finish mirrored below zero."""
    jobs.latest[jobs.first_job[bundle]] = -1 - jobs.latest[jobs.first_job[bundle]]


@kernel
def decode_into(jobs: Jobs, room: Room, finish: Ints, order: Ints) -> None:
    for position in range(len(order)):
        place(jobs, room, finish, order[position])


def decode(jobs: Jobs, order: Ints) -> Ints:
    finish = np.empty_like(jobs.release)
    decode_into(jobs, copied(jobs.room), finish, order)
    return finish


@kernel
def sort_by_start(jobs: Jobs, order: Ints, finish: Ints) -> None:
    """Reorder the list so that neighbours in it are neighbours in time. It is nearly sorted, hence insertion."""
    start = np.empty_like(order)
    for position in range(len(order)):
        bundle = order[position]
        job = jobs.first_job[bundle]
        start[bundle] = jobs.out if finish[job] == jobs.out else opening(jobs.demand.clock, job, finish[job])
        for link in range(jobs.before.first[bundle], jobs.before.first[bundle + 1]):
            start[bundle] = max(start[bundle], start[jobs.before.other[link]])
        while position > 0 and start[order[position - 1]] > start[bundle]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = bundle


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
