"""The cost that the anneal of an activity list minimises."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import opening
from orepass.core.graph import LINK
from orepass.core.jit import index, inline, kernel, step
from orepass.core.pacing import may_slow, unslowed
from orepass.core.profile import Profile, copied
from orepass.search.sequence import Jobs, decode_into
from orepass.search.waiting import FIXED, Waits, wait_cost


class Openings(NamedTuple):
    """The overheads that the jobs can open, or keep open."""

    first_job: Ints
    job: Ints
    """Overhead `g` has the jobs `job[first_job[g]:first_job[g + 1]]`."""
    last: Ints
    """The period up to which it is open anyway, or -1."""
    by_opening: Floats
    by_closing: Floats
    """With `by_opening`, [overhead, period]: the two add up to its cost."""


_NONE = np.zeros(0, np.int64)
NO_WAITS = Waits(np.zeros(0, LINK), _NONE, np.zeros(0), np.zeros(0))
NO_OPENINGS = Openings(_NONE, _NONE, _NONE, np.zeros((0, 0)), np.zeros((0, 0)))


class Goal(NamedTuple):
    cost: Floats
    """[job, finish], at full pace. The last column is for a job left out."""
    hurry: Floats
    """Per job: what each period of a slowed run's `head_start` takes off that."""
    kind: Ints
    """Bundles of one kind make good partners in a swap."""
    reach: int
    """The longest move, in positions."""
    optional: Flags
    """Bundles that a move may leave out although they fit, or take in again."""
    idle: Flags = _NONE > 0
    """Jobs to value as if done just in time for their successors, and not at all without any. May be empty."""
    fined: Ints = _NONE
    fine: Floats = np.zeros(0)
    """What a unit of overrun costs in each of the `fined` cells."""
    waits: Waits = NO_WAITS
    openings: Openings = NO_OPENINGS


@kernel
def list_cost(jobs: Jobs, goal: Goal, order: Ints) -> float:
    profile, finish = copied(jobs.profile), np.empty_like(jobs.release)
    decode_into(jobs, profile, finish, order)
    return total_cost(jobs, goal, profile, order, finish, np.empty_like(finish))


@step
def total_cost(jobs: Jobs, goal: Goal, profile: Profile, order: Ints, finish: Ints, scratch: Ints) -> float:
    """Of the list that was decoded last."""
    total, valued_at = 0.0, finish
    for at in range(len(goal.fined)):
        total += goal.fine[at] * max(-profile.free[index(goal.fined[at])], 0.0)
    if len(goal.idle):
        valued_at = _just_in_time(jobs, goal, order, finish, scratch)
    for job in range(len(finish)):
        total += goal.cost[index(job), index(valued_at[job])]
    for job in range(len(jobs.runs.head_start)):
        total -= goal.hurry[job] * jobs.runs.head_start[job] * (valued_at[job] == finish[job])
    for at in range(len(goal.waits.link)):
        before, after = goal.waits.link[at]["before"], goal.waits.link[at]["after"]
        if valued_at[after] != jobs.out and (before == FIXED or valued_at[before] != jobs.out):
            total += wait_cost(goal.waits, at, jobs.demand.clock, jobs.runs, finish)
    return total + _overheads(jobs, goal.openings, valued_at)


@inline
def _just_in_time(jobs: Jobs, goal: Goal, order: Ints, finish: Ints, due: Ints) -> Ints:
    for job in range(len(finish)):
        due[job] = jobs.out if goal.idle[job] else finish[job]
    for position in range(len(order) - 1, -1, -1):
        for job in range(jobs.first_job[order[position]], jobs.first_job[order[position] + 1]):
            if goal.idle[job] and due[job] != jobs.out:
                due[job] = max(min(due[job], jobs.latest[job]), finish[job])
            period = due[job] if goal.idle[job] or not may_slow(jobs.runs, job) else jobs.runs.unslowed[job]
            for link in range(jobs.needs.first[job], jobs.needs.first[job + 1] if due[job] != jobs.out else 0):
                other = index(jobs.needs.other[index(link)])
                if goal.idle[other]:
                    due[other] = min(due[other], period - jobs.needs.delay[index(link)], jobs.out - 1)
    return due


@inline
def _overheads(jobs: Jobs, openings: Openings, finish: Ints) -> float:
    total = 0.0
    for overhead in range(len(openings.last)):
        opens, last = jobs.out - 1, openings.last[overhead]
        for at in range(openings.first_job[overhead], openings.first_job[overhead + 1]):
            job = openings.job[at]
            if finish[job] != jobs.out:
                opens = min(opens, opening(jobs.demand.clock, job, unslowed(jobs.runs, finish, job)))
                last = max(last, finish[job])
        if last >= 0:
            total += openings.by_opening[overhead, opens] + openings.by_closing[overhead, last]
    return total
