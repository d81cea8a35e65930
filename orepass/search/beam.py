"""A beam search through time for the starts that keep one resource full.

A state is a schedule up to the present period. Its children start different sets of the jobs that draw on the resource,
and are ranked by the rent of the room left idle and the urgency of the jobs left waiting. Jobs that do not draw on it
start as soon as they fit, the most urgent first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Floats, Ints
from orepass.core.clock import finish_after, opening, ready_after
from orepass.core.demand import Words
from orepass.core.graph import Adjacency
from orepass.core.jit import index, inline, kernel, step
from orepass.core.profile import Profile, book, copy_profile, first_fit
from orepass.search.sequence import Jobs

Counts = NDArray[np.int32]

STARTED = 2**30
MOST_CANDIDATES = 30  # for one state in one period: each is a bit of a set
MOST_SETS = 256
BROOD = 8  # children kept in hand for each place in the beam
WAIT = 2.0  # periods that a waiting job is expected to wait yet, and idle room to stay idle past the next finish
FURTHEST_FINISH = 8  # periods. Idle room is likely to be filled by then, whether or not anything finishes
SCRAMBLE = np.uint64(0x9E37_79B9_7F4A_7C15)


class Packing(NamedTuple):
    """The jobs that the beam places. Each has a slot, and the others are booked in `Jobs.profile`."""

    job: Ints
    release: Ints
    after: Adjacency
    """Between slots."""
    draw: Counts
    spare: Counts
    """Per period: the room on the resource, in the units of `draw`."""
    rent: Floats
    """Per period: what a unit left idle loses."""
    urgency: Floats
    """[period, slot]: what not starting in this period loses."""


class _Beam(NamedTuple):
    status: Counts
    """[state, slot]: STARTED and its finish, or else its earliest finish and `out + 1` for each link it waits on."""
    spare: Counts
    free: Floats
    packed: Words
    span: Ints
    cost: Floats
    started: Words
    """A digest of which drawing jobs have."""
    wanted: Ints
    """The draws of those that have not. Room beyond that is no loss, or it would pay to keep jobs back."""


class _Period(NamedTuple):
    """What the states share in the present period."""

    finish: Ints
    """Per slot, if it starts now."""
    drawing: Ints
    others: Ints
    """With `drawing`, the slots that some state could start, the most urgent first."""
    candidates: Ints
    """[state, bit]"""


class _Sets(NamedTuple):
    """Of one state's candidates."""

    bits: Ints
    idle: Ints
    waiting: Floats
    next_finish: Ints


CHILD = np.dtype([("cost", np.float64), ("parent", np.int64), ("bits", np.int64)])


def state_bytes(jobs: Jobs, slots: int) -> int:
    return 4 * (slots + jobs.out) + sum(each.nbytes for each in jobs.profile)


def pack_through_time(jobs: Jobs, packing: Packing, width: int, most: int) -> tuple[Ints, int]:
    """Each slot's finish, or `out`; and how many states were expanded. After the `most`, only the best one goes on."""
    links = np.bincount(packing.after.other, minlength=len(packing.job))
    status = (np.clip(packing.release, 0, jobs.out) + (jobs.out + 1) * links).astype(np.int32)
    first: tuple[NDArray, ...] = status, packing.spare, *jobs.profile, np.zeros(()), np.zeros((), np.uint64)
    first += (np.array(packing.draw.sum(), np.int64),)
    beam, following = (_Beam(*(np.repeat(each[None], width, axis=0) for each in first)) for _ in range(2))
    by_urgency = np.argsort(-packing.urgency, axis=1, kind="stable")
    best, expanded = _search(jobs, packing, by_urgency, beam, following, np.empty(BROOD * width, CHILD), most)
    return np.where(best >= STARTED, best - STARTED, jobs.out), expanded


@kernel
def _search(
    jobs: Jobs, packing: Packing, by_urgency: Ints, beam: _Beam, following: _Beam, children: NDArray, most: int
) -> tuple[Counts, int]:
    width, slots = beam.status.shape
    finish, listed, least = np.empty(slots, np.int64), np.empty((2, slots), np.int64), np.empty(slots, np.int32)
    candidates = np.empty((width, MOST_CANDIDATES), np.int64)
    score, seen = np.empty(len(children)), np.empty(4 * width, np.uint64)
    bits, idle, next_finish = np.empty((3, MOST_SETS), np.int64)
    sets, states, expanded, reach = _Sets(bits, idle, np.empty(MOST_SETS), next_finish), 1, 0, 0
    for period in range(1, jobs.out):
        if not _least_status(beam, states, least):
            break
        drawing, others, last = _startable(jobs, packing, by_urgency[period], period, least, finish, listed)
        now, reach = _Period(finish, listed[0, :drawing], listed[1, :others], candidates), max(reach, last, period)
        count, cut_off = 0, np.inf
        for state in range(states):
            for at in range(_candidate_sets(jobs, packing, beam, state, period, now, sets)):
                lost = packing.rent[period] * sets.idle[at]
                cost = beam.cost[state] + lost + sets.waiting[at]
                outlook = cost + WAIT * sets.waiting[at] + lost * (WAIT + sets.next_finish[at] - period)
                if outlook < cut_off:
                    child = children[count]
                    score[count], child["cost"], child["parent"], child["bits"] = outlook, cost, state, sets.bits[at]
                    count += 1
                    if count == len(children):
                        count, cut_off = _keep_best(children, score, BROOD // 4 * width)
        expanded, states = expanded + states, 0
        for at in range(len(seen)):
            seen[at] = 0
        for at in np.argsort(score[:count]):
            _grow(jobs, packing, beam, following, children[at], states, period, reach, now)
            states += _is_new(following, states, period, reach, seen)
            if states == width or expanded > most:
                break
        beam, following = following, beam
    return beam.status[np.argmin(beam.cost[:states])], expanded


@inline
def _least_status(beam: _Beam, states: int, least: Counts) -> bool:
    """Return whether any state has a job left."""
    left = False
    for slot in range(len(least)):
        least[slot] = STARTED
    for state in range(states):
        for slot in range(len(least)):
            least[slot] = min(least[slot], beam.status[state, slot])
    for slot in range(len(least)):
        left |= least[slot] < STARTED
    return left


@inline
def _startable(
    jobs: Jobs, packing: Packing, slots: Ints, period: int, least: Counts, finish: Ints, listed: Ints
) -> tuple[int, int, int]:
    """List those that draw and those that do not. Returns their numbers, and the last finish among them."""
    clock, drawing, others, last = jobs.demand.clock, 0, 0, 0
    for slot in slots:
        job = packing.job[slot]
        finish[slot] = finish_after(clock, job, period - 1, clock.duration[job])
        if least[slot] <= finish[slot] <= jobs.latest[job] and opening(clock, job, finish[slot]) == period - 1:
            last = max(last, finish[slot])
            if packing.draw[slot] > 0:
                listed[0, drawing], drawing = slot, drawing + 1
            else:
                listed[1, others], others = slot, others + 1
    return drawing, others, last


@inline
def _profile(beam: _Beam, state: int) -> Profile:
    return Profile(beam.free[state], beam.packed[state], beam.span[state])


@step
def _candidate_sets(
    jobs: Jobs, packing: Packing, beam: _Beam, state: int, period: int, now: _Period, sets: _Sets
) -> int:
    """The sets of ready jobs that fit the resource together, and each by itself every other limit."""
    profile, spare, count, candidates, waiting = _profile(beam, state), beam.spare[state], 1, 0, 0.0
    steady, idle = period, min(max(spare[period], 0), beam.wanted[state])
    while steady + 1 < min(period + FURTHEST_FINISH, jobs.out) and spare[steady + 1] == spare[period]:
        steady += 1
    sets.bits[0], sets.idle[0], sets.waiting[0], sets.next_finish[0] = 0, idle, 0.0, steady
    for slot in now.drawing:
        finish, draw, urgency = now.finish[slot], packing.draw[slot], packing.urgency[period, slot]
        if beam.status[state, slot] > finish:
            continue
        waiting += urgency
        if draw > idle or candidates == MOST_CANDIDATES:
            continue
        if first_fit(jobs.demand, profile, packing.job[slot], finish, finish) == finish:
            for at in range(count):
                if draw <= sets.idle[at] and count < MOST_SETS:
                    sets.bits[count], sets.idle[count] = sets.bits[at] | 1 << candidates, sets.idle[at] - draw
                    sets.waiting[count] = sets.waiting[at] - urgency
                    sets.next_finish[count], count = min(sets.next_finish[at], finish), count + 1
            now.candidates[state, candidates], candidates = slot, candidates + 1
    for at in range(count):
        sets.waiting[at] += waiting
    return count


@kernel
def _keep_best(children: NDArray, score: Floats, count: int) -> tuple[int, float]:
    """Move the best `count` to the front. Returns that number, and the score that others must beat."""
    order = np.argsort(score)
    kept, cut_off = np.zeros(len(score), np.bool_), score[order[count - 1]]
    for at in range(count):
        kept[order[at]] = True
    count = 0
    for at in range(len(score)):
        if kept[at]:
            children[count], score[count], count = children[at], score[at], count + 1
    return count, cut_off


@step
def _grow(
    jobs: Jobs,
    packing: Packing,
    beam: _Beam,
    following: _Beam,
    child: np.void,
    state: int,
    period: int,
    reach: int,
    now: _Period,
) -> None:
    """Make the child this state of the following beam. No state has booked anything past `reach`."""
    parent, bits, cost, profile = child["parent"], child["bits"], child["cost"], _profile(following, state)
    status, spare = following.status[state], following.spare[state]
    started, clock = beam.started[parent], jobs.demand.clock
    for slot in range(len(status)):
        status[slot] = beam.status[index(parent), slot]
    for later in range(period, reach + 1):
        spare[index(later)] = beam.spare[index(parent), index(later)]
    copy_profile(jobs.demand, _profile(beam, parent), profile, period - 1, reach)
    bit, other, following.wanted[state] = 0, 0, beam.wanted[parent]
    while bits or other < len(now.others):
        if bits:
            while not bits >> bit & 1:
                bit += 1
            slot, bits = now.candidates[parent, bit], bits ^ 1 << bit
        else:
            slot, other = now.others[other], other + 1
        job, finish, draw = packing.job[slot], now.finish[slot], packing.draw[slot]
        if status[slot] > finish:
            continue
        if first_fit(jobs.demand, profile, job, finish, finish) != finish:
            cost += packing.urgency[period, slot] + (1 + 2 * WAIT) * packing.rent[period] * draw
            continue
        book(jobs.demand, profile, job, finish, 1.0)
        following.wanted[state] -= draw
        last = clock.worked[clock.calendar[job], finish]
        for count in range(last - clock.duration[job] + 1, last + 1 if draw else 0):
            spare[index(clock.period[clock.calendar[job], index(count)])] -= draw
        status[slot], started = STARTED + finish, started + _scrambled(np.uint64(slot + 1)) * np.uint64(draw > 0)
        for link in range(packing.after.first[slot], packing.after.first[slot + 1]):
            successor, ready = packing.after.other[link], ready_after(clock, packing.after.link[link], finish)
            links, known = divmod(status[successor], jobs.out + 1)
            status[successor] = (links - 1) * (jobs.out + 1) + min(max(known, ready), jobs.out)
    following.cost[state], following.started[state] = cost, started


@inline
def _scrambled(number: np.uint64) -> np.uint64:
    number *= SCRAMBLE
    return (number ^ number >> np.uint64(29)) * SCRAMBLE


@inline
def _is_new(beam: _Beam, state: int, period: int, reach: int, seen: Words) -> bool:
    """Whether no better state has started the same jobs and left the same profile. Such twins would fill the beam."""
    digest = beam.started[state]
    for later in range(period + 1, reach + 1):
        digest = digest * SCRAMBLE + np.uint64(beam.spare[state, index(later)])
    digest = _scrambled(digest) | np.uint64(1)
    at = np.int64(digest >> np.uint64(32)) % len(seen)
    while seen[at] != 0 and seen[at] != digest:
        at = (at + 1) % len(seen)
    new, seen[at] = seen[at] == 0, digest
    return bool(new)
