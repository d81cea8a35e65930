"""Earliest finishes that leave time for the work of all ancestors.

An LP may do a tenth of an activity after a tenth of its ancestors, and so far too soon. A schedule may not.
"""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import UNREACHED, Adjacency, predecessors, topological_order
from orepass.core.jit import inline, kernel
from orepass.core.multiples import in_multiples, whole_draws
from orepass.preprocess.windows import finish_windows, most_capacity
from orepass.problem import Problem

STEPS_PER_CALL = 10_000_000
STEPS_PER_SECOND = 2e8
MOST_SIDE_BY_SIDE = 4  # with more, rounding their draws seldom adds a period
UNITS = 3  # for each resource


def wait_for_ancestors(problem: Problem, budget: Budget) -> Ints:
    """Earliest finishes, raised for as many activities as the budget allows. The horizon + 1 means never.

    Work is counted as if it never paused. Pauses and slowing only move it earlier, so the result holds under them.
    A slowable activity's own work does not count, so that its start is bounded too.
    """
    earliest, before = finish_windows(problem)[0], predecessors(problem)
    users = np.array([problem.use[problem.calendar == row].any(axis=0) for row in range(len(problem.working))])
    usable = (users.T @ problem.working) | problem.cumulative[:, None]
    use, capacity = with_multiples(problem, most_capacity(problem) * usable)
    supply_by = np.pad(np.cumsum(capacity, axis=1), ((0, 0), (1, 0))) * (1 + 1e-9)
    activity, drawn = np.nonzero(use)
    draws = np.searchsorted(activity, np.arange(problem.size + 1)), drawn.copy(), use[activity, drawn]
    order, done = topological_order(problem), 0
    while done < problem.size and not budget.exhausted:
        done, steps = _raise_earliest(
            before, order, problem.duration, problem.may_slow, *draws, supply_by, earliest, done
        )
        budget.charge(steps / STEPS_PER_SECOND)
    return earliest


def with_multiples(problem: Problem, capacity: Floats) -> tuple[Floats, Floats]:
    """The draws and capacities, and further ones in the units by which all the work takes longest."""
    uses, capacities = [problem.use], [capacity]
    for resource in np.flatnonzero(~problem.cumulative).tolist():
        if measured := in_multiples(whole_draws(problem, resource), capacity[resource], MOST_SIDE_BY_SIDE):
            multiples, most = measured
            longest = np.argsort(-problem.duration @ multiples / np.maximum(most.sum(axis=1), 1), kind="stable")[:UNITS]
            uses.append(multiples[:, longest])
            capacities.append(most[longest])
    return np.hstack(uses), np.vstack(capacities)


@inline
def _collect(
    before: Adjacency, activity: int, lead: Ints, next_link: Ints, stack: Ints, found: Ints
) -> tuple[int, int]:
    """Put the activity and its ancestors in `found`, and in `lead` how long before it each must finish."""
    count, depth, steps = 0, 0, 0
    stack[0], next_link[activity], lead[activity] = activity, before.first[activity], 0
    while depth >= 0:
        here = stack[depth]
        steps += 2
        if next_link[here] == before.first[here + 1]:
            found[count] = here
            count, depth = count + 1, depth - 1
            continue
        other = before.other[next_link[here]]
        next_link[here] += 1
        if lead[other] == UNREACHED:
            depth += 1
            stack[depth], next_link[other], lead[other] = other, before.first[other], UNREACHED + 1
    for position in range(count - 1, -1, -1):
        here = found[position]
        for link in range(before.first[here], before.first[here + 1]):
            lead[before.other[link]] = max(lead[before.other[link]], lead[here] + before.delay[link])
    return count, steps


@kernel
def _raise_earliest(
    before: Adjacency,
    order: Ints,
    duration: Ints,
    may_slow: Flags,
    first_draw: Ints,
    drawn: Ints,
    draw: Floats,
    supply_by: Floats,
    earliest: Ints,
    done: int,
) -> tuple[int, int]:
    size, horizon = len(earliest), supply_by.shape[1] - 1
    lead = np.full(size, UNREACHED)
    next_link, stack, found = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    change = np.zeros((len(supply_by), horizon + 2))  # [resource, periods before the finish], all as late as can be
    steps = 0
    while done < size and steps < STEPS_PER_CALL:
        activity = order[done]
        count, walked = _collect(before, activity, lead, next_link, stack, found)
        span = 0
        for other in found[:count]:
            ends = min(max(lead[other], 0), horizon)
            begins = min(max(lead[other] + duration[other], 0), horizon)
            span = max(span, begins)
            lead[other] = UNREACHED
            for at in range(first_draw[other], 0 if other == activity and may_slow[other] else first_draw[other + 1]):
                change[drawn[at], begins] += draw[at]
                change[drawn[at], ends] -= draw[at]
        for resource in range(len(supply_by)):
            rate, work, period = 0.0, 0.0, 0
            for early in range(span, 0, -1):
                rate += change[resource, early]
                work += rate
                while period <= horizon and supply_by[resource, period] + 1e-9 * work < work:
                    period += 1
                if period > 0:
                    earliest[activity] = max(earliest[activity], min(period + early - 1, horizon + 1))
            for early in range(span + 1):
                change[resource, early] = 0.0
        done, steps = done + 1, steps + walked + 4 * count + span * len(supply_by)
    return done, steps
