"""The most that a slowed run of one activity can be worth, at given prices.

A slowed run is no mixture of full-pace runs, so it is stood in for by the best full-pace run between its start and its
finish, the first of them on a tie. That keeps every link of the `relaxed` problem. The weight of each full-pace run is
then raised to the most that any run which it stands for can be worth.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.core.jit import index, inline, step

NEAR_DURATIONS, NEAR_PERIODS = 12, 64  # how far a run is followed period by period. Beyond, it gets the best there is
NEGLIGIBLE = 1e-9


class Worth(NamedTuple):
    """One activity's, net of prices. Here, positions count its working periods."""

    work: Floats
    """Of a period at full pace, and in proportion at a lower one."""
    held: Floats
    """Of a period, whatever the pace."""
    ends: Floats
    """Of finishing then."""
    linked: Floats
    """Of finishing then, in the rows that stand for links. Like arcs, they hold for the run that stands in."""


class Run(NamedTuple):
    """How one activity may run, in its working periods."""

    duration: int
    stretch: int
    first: int
    last: int
    """With `first`: its finishes."""
    min_pace: float


class Extremes(NamedTuple):
    """The most of a `Worth` up to each position, or from there on. For `held` it is the sum of the gains."""

    work_before: Floats
    held_before: Floats
    work_after: Floats
    held_after: Floats
    ends_after: Floats
    run_after: Floats
    """Of a whole run at the rate of one period, with the best finish from that period on."""


@inline
def find_extremes(worth: Worth, duration: int, first: int, last: int, most: Extremes) -> None:
    work, held, ends, run = -np.inf, 0.0, -np.inf, -np.inf
    for count in range(first - duration + 1, last + 1):
        work, held = max(work, worth.work[count]), held + max(worth.held[count], 0.0)
        most.work_before[count], most.held_before[count] = work, held
    work, held = -np.inf, 0.0
    for count in range(last, first - 1, -1):
        work, held, ends = (
            max(work, worth.work[count]),
            held + max(worth.held[count], 0.0),
            max(ends, worth.ends[count]),
        )
        run = max(run, duration * worth.work[count] + ends)
        most.work_after[count], most.held_after[count] = work, held
        most.ends_after[count], most.run_after[count] = ends, run


@inline
def _sift(heap: Floats, size: int, slot: int, item: float) -> None:
    """Put the item in this slot of a min-heap, or as far below it as it belongs."""
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += child + 1 < size and heap[index(child + 1)] < heap[index(child)]
        if item <= heap[index(child)]:
            break
        heap[index(slot)], slot = heap[index(child)], child
    heap[index(slot)] = item


@inline
def _swap_in(heap: Floats, size: int, item: float) -> float:
    """Keep the item if it beats the least. Returns the gain."""
    gain = item - heap[0]
    if gain <= 0:
        return 0.0
    _sift(heap, size, 0, item)
    return gain


@inline
def _sum_and_most(heap: Floats, size: int) -> tuple[float, float]:
    total, most = 0.0, heap[0]
    for slot in range(size):
        total, most = total + heap[slot], max(most, heap[slot])
    return total, most


@inline
def _never_idle(worth: Worth, run: Run, own: int, reach: tuple[int, int], beyond: float, threshold: float) -> float:
    """A bound on the runs within `reach` that counts the work which `min_pace` forces into poor periods.

    Price the work itself at any `threshold`: a richer period then gains at full pace, and a poorer one loses at the
    least pace, unless the run ends there. Past the reach no period is richer, and the rest is worth at most `beyond`.
    """
    start, total = own - run.duration + 1, run.duration * threshold
    for count in range(start, own + 1):
        margin = worth.work[index(count)] - threshold
        total += max(margin, margin * run.min_pace * (start < count < own)) + worth.held[index(count)]
    before, passed = 0.0, 0.0
    for count in range(start - 1, start - reach[0] - 1, -1):
        margin = worth.work[index(count)] - threshold
        passed += max(margin, 0.0) + worth.held[index(count)]
        before, passed = max(before, passed), passed + min(margin, 0.0) * run.min_pace
    after, passed = worth.ends[own], 0.0
    for count in range(own + 1, own + reach[1] + 1):
        margin = worth.work[index(count)] - threshold
        passed += max(margin, 0.0) + worth.held[index(count)]
        after, passed = max(after, passed + worth.ends[index(count)]), passed + min(margin, 0.0) * run.min_pace
    return total + before + max(after, passed + beyond)


@step
def most_slowed(
    worth: Worth,
    most: Extremes,
    value: Floats,
    best: Floats,
    run: Run,
    own: int,
) -> float:
    """The most that a run can be worth for which the full-pace run that finishes at `own` stands.

    It reaches only as far as no other full-pace run is better, and at best works in the `best` periods on its way.
    """
    duration, stretch, first, last, _ = run
    total, near, level = value[own] - worth.ends[own], NEAR_DURATIONS * duration + NEAR_PERIODS, value[own]
    for slot in range(duration - 1, -1, -1):
        _sift(best, duration, slot, worth.work[index(own - slot)])
    back, on, beyond, is_far = 0, 0, -np.inf, False
    for count in range(own - 1, max(first, own - stretch) - 1, -1):
        start = index(count - duration + 1)
        if value[index(count)] >= level or (most.work_before[start] <= best[0] and most.held_before[start] == 0):
            break
        if own - count > near:
            total += most.held_before[start]
            for _ in range(duration):
                total += _swap_in(best, duration, most.work_before[start])
            is_far = True
            break
        total += _swap_in(best, duration, worth.work[start]) + max(worth.held[start], 0.0)
        back += 1
    raised = total + worth.ends[own]
    for count in range(own + 1, min(last, own + stretch) + 1):
        at = index(count)
        if value[at] > level:
            break
        if most.work_after[at] <= best[0] and total + most.held_after[at] + most.ends_after[at] <= raised:
            beyond = most.held_after[at] + most.ends_after[at]
            break
        if count - own > near:
            work, highest = _sum_and_most(best, duration)
            raised = max(raised, total - work + most.held_after[at] + most.run_after[at])
            for _ in range(duration):
                total += _swap_in(best, duration, min(most.work_after[at], highest))
            return max(raised, total + most.held_after[at] + most.ends_after[at])
        total += _swap_in(best, duration, worth.work[at]) + worth.held[at]
        raised, on = max(raised, total + worth.ends[at]), on + 1
    if run.min_pace == 0 or is_far or raised - level <= NEGLIGIBLE * abs(level):
        return raised
    _, highest = _sum_and_most(best, duration)
    for threshold in (best[0], (best[0] + highest) / 2, highest):
        raised = min(raised, _never_idle(worth, run, own, (back, on), beyond, threshold))
    return max(raised, level)


@inline
def most_within(worth: Worth, run: Run, low: int, high: int) -> float:
    """As `most_slowed`, for all the stand-ins from `low` to `high` at once: looser, and far quicker.

    A run does all its work in the best period of those that it could reach, or of up to as many before them.
    """
    duration, stretch, first, last, _ = run
    best, gained, work, earlier = -np.inf, 0.0, -np.inf, -np.inf
    begin, end = max(low - stretch, first) - duration + 1, min(high + stretch, last) + 1
    for opens in range(begin, end, duration + stretch):
        earlier, work = work, -np.inf
        for count in range(opens, min(opens + duration + stretch, end)):
            held = worth.held[index(count)]
            work, gained = max(work, worth.work[index(count)] + min(held, 0.0)), gained + max(held, 0.0)
            if count >= low:
                best = max(best, duration * max(work, earlier) + gained + worth.ends[index(count)])
    return best
