"""Packing a window's dearest resource again, after annealing has settled the work that leads up to it.

A move of the list reshuffles all that follows, so annealing leaves a fifth of a draw unused. A beam picks the best fit
at each finish and leaves far less, where it has several jobs to choose from. It sees only a few periods ahead, so its
order is kept only if it is the better one.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import adjacency, out_of, spread
from orepass.core.room import Room, book_all, copied
from orepass.problem import LEFT_OUT
from orepass.search.anneal import Goal, list_cost
from orepass.search.beam import Packing, pack_through_time, state_bytes
from orepass.search.goals import Span, Values, head_goal
from orepass.search.lateness import Lateness, window_costs
from orepass.search.sequence import decode, sort_by_start
from orepass.search.window import Window, ready_times

STATE_SECONDS = 5e-9  # per state, period and job
WIDTHS = (4, 2000)  # a narrower beam is no better than a list; a wider one no better than this
STRAGGLING = 1.3  # the periods that a beam works through, against the window's span
MOST_BYTES = 2**25
FULL = 2**24  # the resource's room, in the beam's whole units
URGENCY = 1.5  # more than lateness alone: a job that waits also holds back the choices that follow it
LEAST_RENT = 0.1  # at the window's far end, as a share of that at its head
MEMORY = 0.9  # of the share of windows won, from one try to the next
ENOUGH_WINS = 0.3  # with a smaller share, it is tried less often
LEAST_ODDS = 0.1


class Bottleneck(NamedTuple):
    resource: int
    price: float


class Repacking:
    """One thread's. It learns whether the beam suits the mine."""

    def __init__(self) -> None:
        self._wins, self._credit = 1.0, 0.0

    def due(self) -> bool:
        """Whether the next window is to be repacked."""
        self._credit += min(1.0, max((self._wins / ENOUGH_WINS) ** 2, LEAST_ODDS))
        due = self._credit >= 1
        self._credit -= due
        return due

    def improved(
        self, values: Values, late: Lateness, window: Window, room: Room, timing: Goal, order: Ints, budget: Budget
    ) -> Ints:
        """The beam's order if it is the better one, or else this one. `room` is what the fixed schedule leaves."""
        jobs, finish = window.jobs, decode(window.jobs, order)
        if (packed := repacked(values, late, window, room, finish, budget)) is None:
            return order
        sort_by_start(jobs, rival := order.copy(), packed)
        judge = head_goal(timing, values, window, _span(window, finish))
        won = list_cost(jobs, judge, rival) < list_cost(jobs, judge, order)
        self._wins = MEMORY * self._wins + (1 - MEMORY) * won
        if won:
            sort_by_start(jobs, rival, decode(jobs, rival))
        return rival if won else order


def repacked(values: Values, late: Lateness, window: Window, room: Room, finish: Ints, budget: Budget) -> Ints | None:
    """`finish`, with the beam's for the jobs that draw on the bottleneck and those that follow them.

    It keeps every limit that blocks, and every link but a `max_lag`. None if there is nothing to pack, or no time.
    """
    jobs, span = window.jobs, _span(window, finish)
    if (packing := _packing(values, late, window, room, finish)) is None:
        return None
    seconds = STATE_SECONDS * (len(packing.job) + 50) * (1 + len(jobs.demand.draws) / len(finish) / 2)
    affordable = int(budget.remaining / seconds)
    width = int(min(affordable / (STRAGGLING * span.length), MOST_BYTES / state_bytes(jobs, packing), WIDTHS[1]))
    if width < WIDTHS[0]:
        return None
    booked, finish = copied(jobs.room), finish.copy()
    finish[packing.job] = jobs.out
    staying = np.flatnonzero(finish < jobs.out)
    book_all(jobs.demand, booked, staying, finish[staying], np.ones(len(staying)))
    finish[packing.job], expanded = pack_through_time(jobs._replace(room=booked), packing, width, affordable)
    budget.charge(1e-3 + seconds * expanded)
    return finish


def _span(window: Window, finish: Ints) -> Span:
    return Span.of(finish + window.offset - window.jobs.demand.clock.duration[: len(finish)])


def _packing(values: Values, late: Lateness, window: Window, room: Room, finish: Ints) -> Packing | None:
    problem, (activities, offset, jobs, _), span = values.instance.problem, window, _span(window, finish)
    if (bottleneck := _bottleneck(values, span)) is None:
        return None
    draw = problem.use[activities, bottleneck.resource] * (problem.duration[activities] > 0)
    spare = room.free[bottleneck.resource * (problem.horizon + 1) + offset :][: jobs.out]
    if (unit := min(spare.max(), draw.sum()) / FULL) <= 0:
        return None
    links = jobs.needs.link[jobs.needs.link["before"] < jobs.needs.link["after"]]
    moved = spread(out_of(len(activities), links), draw > 0)
    job, slot = np.flatnonzero(moved), np.cumsum(moved) - 1
    inner, outer = links[moved[links["before"]]], links[~moved[links["before"]]]
    release, staying = jobs.release.copy(), np.where(finish == jobs.out, LEFT_OUT, finish)
    np.maximum.at(release, outer["after"], ready_times(jobs.demand.clock, outer, staying))
    ahead = (span.last - offset - np.arange(jobs.out)) / span.length
    return Packing(
        job,
        release[job],
        adjacency(len(job), slot[inner["before"]], slot[inner["after"]], inner["delay"], inner),
        # Rounded down, so that an exact fit is tried. The room itself has the last word.
        np.clip(draw[job] / unit * (1 - 1e-9), draw[job] > 0, FULL + 1).astype(np.int32),
        np.clip(spare / unit, 0, FULL).astype(np.int32),
        bottleneck.price * unit * np.clip(ahead + LEAST_RENT, LEAST_RENT, 1),
        _urgency(values, late, window, job),
    )


def _bottleneck(values: Values, span: Span) -> Bottleneck | None:
    """The renewable resource whose capacity is worth most."""
    problem = values.instance.problem
    price = values.prices(span)[: len(problem.capacity)] * ~problem.cumulative
    rent = price * problem.capacity[:, min(span.first, problem.horizon - 1) : span.last + 1].mean(axis=1)
    return Bottleneck(resource := int(np.argmax(rent)), price[resource]) if np.any(rent > 0) else None


def _urgency(values: Values, late: Lateness, window: Window, job: Ints) -> Floats:
    """[period, slot]. The beam cannot wait to see what a delay does inside the window, so all descendants count."""
    problem, out = values.instance.problem, window.jobs.out
    duration, outside = problem.duration[window.activities[job]], np.zeros(problem.size, bool)
    slope = np.diff(window_costs(late, window.activities[job], outside, window.offset, out), axis=1).T
    finishing = np.clip(np.arange(out)[:, None] + duration - 1, 0, out - 1)
    return URGENCY * np.take_along_axis(slope, finishing, 0)
