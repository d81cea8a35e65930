"""Packing a window's dearest resource again, after annealing has settled the work that leads up to it.

A move of the list reshuffles all that follows, so annealing leaves a fifth of a draw unused. A beam picks the best fit
at each finish and leaves far less, where it has several jobs to choose from. It sees only a few periods ahead, so its
order is kept only if it is the better one.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import Links, adjacency, out_of, spread
from orepass.core.profile import Profile, book_all, copied
from orepass.problem import LEFT_OUT
from orepass.search.beam import Counts, Packing, pack_through_time, state_bytes
from orepass.search.goals import Span, Values, head_goal
from orepass.search.lateness import Lateness, window_costs
from orepass.search.objective import Goal, list_cost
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


class _Bottleneck(NamedTuple):
    """In the beam's whole units."""

    job: Ints
    """Those that draw on it, and those that follow them."""
    draw: Counts
    spare: Counts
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
        self,
        values: Values,
        late: Lateness,
        window: Window,
        profile: Profile,
        timing: Goal,
        order: Ints,
        budget: Budget,
    ) -> Ints:
        """The beam's order if it is the better one, or else this one. `profile` is what the fixed schedule leaves."""
        jobs, finish = window.jobs, decode(window.jobs, order)
        if (packed := repacked(values, late, window, profile, finish, span := span_of(window, finish), budget)) is None:
            return order
        sort_by_start(jobs, rival := order.copy(), packed)
        judge = head_goal(timing, values, window, span)
        won = list_cost(jobs, judge, rival) < list_cost(jobs, judge, order)
        self._wins = MEMORY * self._wins + (1 - MEMORY) * won
        if won:
            sort_by_start(jobs, rival, decode(jobs, rival))
        return rival if won else order


def repacked(
    values: Values, late: Lateness, window: Window, profile: Profile, finish: Ints, span: Span, budget: Budget
) -> Ints | None:
    """`finish`, with the beam's for the jobs that draw on the bottleneck and those that follow them.

    It can break a `max_lag`, or move an expansion that another job relies on, so only its order is of use.
    None if there is nothing to pack, or no time.
    """
    jobs = window.jobs
    if (bottleneck := _bottleneck(values, window, profile, span)) is None:
        return None
    slots = len(bottleneck.job)
    seconds = STATE_SECONDS * (slots + 50) * (1 + len(jobs.demand.draws) / len(finish) / 2)
    affordable = int(budget.remaining / seconds)
    width = int(min(affordable / (STRAGGLING * span.length), MOST_BYTES / state_bytes(jobs, slots), WIDTHS[1]))
    if width < WIDTHS[0]:
        return None
    packing = _packing(values, late, window, bottleneck, finish, span)
    booked, finish = copied(jobs.profile), finish.copy()
    finish[packing.job] = jobs.out
    staying = np.flatnonzero(finish < jobs.out)
    book_all(jobs.demand, booked, staying, finish[staying], np.ones(len(staying)))
    finish[packing.job], expanded = pack_through_time(jobs._replace(profile=booked), packing, width, affordable)
    budget.charge(1e-3 + seconds * expanded)
    return finish


def span_of(window: Window, finish: Ints) -> Span:
    return Span.of(finish + window.offset - window.jobs.demand.clock.duration[: len(finish)])


def _bottleneck(values: Values, window: Window, profile: Profile, span: Span) -> _Bottleneck | None:
    """The renewable resource whose capacity is worth most."""
    problem, (activities, offset, jobs, *_) = values.instance.problem, window
    price = values.prices(span)[: len(problem.capacity)] * ~problem.cumulative
    rent = price * problem.capacity[:, min(span.first, problem.horizon - 1) : span.last + 1].mean(axis=1)
    if not np.any(rent > 0):
        return None
    resource = int(np.argmax(rent))
    draw = problem.use[activities, resource] * (problem.duration[activities] > 0)
    spare = profile.free[resource * (problem.horizon + 1) + offset :][: jobs.out]
    if (unit := min(spare.max(), draw.sum()) / FULL) <= 0:
        return None
    job = np.flatnonzero(spread(out_of(len(activities), _forward_links(window)), draw > 0))
    # Rounded down, so that an exact fit is tried. The room itself has the last word.
    units = np.clip(draw[job] / unit * (1 - 1e-9), draw[job] > 0, FULL + 1).astype(np.int32)
    return _Bottleneck(job, units, np.clip(spare / unit, 0, FULL).astype(np.int32), price[resource] * unit)


def _forward_links(window: Window) -> Links:
    links = window.jobs.needs.link
    return links[links["before"] < links["after"]]


def _packing(
    values: Values, late: Lateness, window: Window, bottleneck: _Bottleneck, finish: Ints, span: Span
) -> Packing:
    jobs, job, links, slot = window.jobs, bottleneck.job, _forward_links(window), np.full(len(finish), -1)
    slot[job] = np.arange(len(job))
    inner, outer = links[slot[links["before"]] >= 0], links[slot[links["before"]] < 0]
    release, staying = jobs.release.copy(), np.where(finish == jobs.out, LEFT_OUT, finish)
    np.maximum.at(release, outer["after"], ready_times(jobs.demand.clock, outer, staying[outer["before"]]))
    ahead = (span.last - window.offset - np.arange(jobs.out)) / span.length
    return Packing(
        job,
        release[job],
        adjacency(len(job), slot[inner["before"]], slot[inner["after"]], inner["delay"], inner),
        bottleneck.draw,
        bottleneck.spare,
        bottleneck.price * np.clip(ahead + LEAST_RENT, LEAST_RENT, 1),
        _urgency(values, late, window, job),
    )


def _urgency(values: Values, late: Lateness, window: Window, job: Ints) -> Floats:
    """[period, slot]. The beam cannot wait to see what a delay does inside the window, so all descendants count."""
    problem, out = values.instance.problem, window.jobs.out
    duration, outside = problem.duration[window.activities[job]], np.zeros(problem.size, bool)
    slope = np.diff(window_costs(late, window.activities[job], outside, window.offset, out), axis=1).T
    finishing = np.clip(np.arange(out)[:, None] + duration - 1, 0, out - 1)
    return URGENCY * np.take_along_axis(slope, finishing, 0)
