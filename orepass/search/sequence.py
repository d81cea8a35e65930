"""Serial schedule generation: each bundle of an activity list in turn goes as early as links and limits allow.

Work that may slow takes whatever pace those before it in the list have left free.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.clock import next_finish, opening, ready_after
from orepass.core.demand import Demand
from orepass.core.graph import Adjacency
from orepass.core.jit import index, inline, kernel
from orepass.core.pacing import Runs, book_run, fit_run, may_slow, unslowed
from orepass.core.profile import Profile, book, copied, first_fit, place_packed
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
    profile: Profile
    runs: Runs
    """Of the last decoding."""
    plain: bool
    """Whether each bundle is one job that `place_packed` can take, and each link a constant delay."""


@inline
def _ready_by(jobs: Jobs, finishes: Ints, link: int) -> int:
    """The earliest finish at full pace that this link allows."""
    other, record = jobs.needs.other[index(link)], jobs.needs.link[index(link)]
    finish = finishes[index(other)]
    if finish == jobs.out:
        return jobs.out
    return ready_after(
        jobs.demand.clock, record, unslowed(jobs.runs, finishes, other) if record["from_start"] else finish
    )


@inline
def _set_finish(jobs: Jobs, finishes: Ints, job: int, finish: int) -> None:
    finishes[index(job)] = finish
    if may_slow(jobs.runs, job):
        jobs.runs.unslowed[index(job)], jobs.runs.head_start[index(job)] = finish, 0.0


@inline
def _place_job(jobs: Jobs, profile: Profile, finishes: Ints, job: int) -> bool:
    """No sooner than it was. Returns whether it fits."""
    ready, latest, clock = unslowed(jobs.runs, finishes, job), jobs.latest[index(job)], jobs.demand.clock
    for link in range(jobs.needs.first[index(job)], jobs.needs.first[index(job + 1)]):
        ready = max(ready, _ready_by(jobs, finishes, link))
    if ready > latest:
        return False
    if may_slow(jobs.runs, job):
        begin = opening(clock, job, next_finish(clock, job, ready)) + 1
        finish = fit_run(jobs.demand, profile, jobs.runs, job, begin, latest, 1)
    else:
        finish = first_fit(jobs.demand, profile, job, ready, latest)
        if finish != LEFT_OUT:
            book(jobs.demand, profile, job, finish, 1.0)
    finishes[index(job)] = finish
    return finish != LEFT_OUT


@inline
def place(jobs: Jobs, profile: Profile, finishes: Ints, bundle: int) -> None:
    """Book the bundle's jobs as early as they fit, or leave them all out.

    A job may turn out too early for one placed after it. All are then placed again, none sooner than before.
    """
    if jobs.plain:
        finish, needs = jobs.release[index(bundle)], jobs.needs
        for link in range(needs.first[index(bundle)], needs.first[index(bundle + 1)]):
            other = finishes[index(needs.other[index(link)])]
            finish = max(finish, jobs.out if other == jobs.out else other + needs.delay[index(link)])
        finish = place_packed(jobs.demand, profile, bundle, finish, jobs.latest[index(bundle)])
        finishes[index(bundle)] = jobs.out if finish == LEFT_OUT else finish
        return
    first, end = jobs.first_job[index(bundle)], jobs.first_job[index(bundle + 1)]
    for job in range(first, end):
        _set_finish(jobs, finishes, job, min(jobs.release[index(job)], jobs.out))
    while True:
        placed, settled = first, True
        while placed < end and _place_job(jobs, profile, finishes, placed):
            placed += 1
        for job in range(first, end - 1 if placed == end else first):
            for link in range(jobs.needs.first[index(job)], jobs.needs.first[index(job + 1)]):
                to_start = jobs.needs.link[index(link)]["to_start"]
                own = unslowed(jobs.runs, finishes, job) if to_start else finishes[index(job)]
                settled &= _ready_by(jobs, finishes, link) <= own
        if placed == end and settled:
            return
        for job in range(first, placed):
            if may_slow(jobs.runs, job):
                book_run(jobs.demand, profile, None, jobs.runs, job, finishes[index(job)], -1.0)
            else:
                book(jobs.demand, profile, job, finishes[index(job)], -1.0)
        if placed < end:
            for job in range(first, end):
                _set_finish(jobs, finishes, job, jobs.out)
            return


@inline
def toggle(jobs: Jobs, bundle: int) -> None:
    """Skip a bundle, or stop skipping it. A skipped one has its last finish mirrored below zero."""
    jobs.latest[jobs.first_job[bundle]] = -1 - jobs.latest[jobs.first_job[bundle]]


@kernel
def decode_into(jobs: Jobs, profile: Profile, finish: Ints, order: Ints) -> None:
    for position in range(len(order)):
        place(jobs, profile, finish, order[position])


def decode(jobs: Jobs, order: Ints) -> Ints:
    finish = np.empty_like(jobs.release)
    decode_into(jobs, copied(jobs.profile), finish, order)
    return finish


@kernel
def sort_by_start(jobs: Jobs, order: Ints, finish: Ints) -> None:
    """Reorder the list so that neighbours in it are neighbours in time. It is nearly sorted, hence insertion.

    Where work slows or comes in bundles, the order of two that overlap decides which gets the room, so it is kept.
    """
    start, keeps_overlaps = np.empty_like(order), len(jobs.runs.min_pace) > 0 or len(order) < len(finish)
    for position in range(len(order)):
        bundle = order[position]
        job = jobs.first_job[bundle]
        start[bundle] = (
            jobs.out if finish[job] == jobs.out else opening(jobs.demand.clock, job, unslowed(jobs.runs, finish, job))
        )
        for link in range(jobs.before.first[bundle], jobs.before.first[bundle + 1]):
            start[bundle] = max(start[bundle], start[jobs.before.other[link]])
        passes = start[bundle]
        for member in range(job, jobs.first_job[bundle + 1] if keeps_overlaps else 0):
            passes = max(passes, finish[member] - 1)
        while position > 0 and start[order[position - 1]] > passes:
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
