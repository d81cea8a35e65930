"""What each node of an optimistic grid adds to the NPV, once draws are paid for at given prices.

A slowed run is no mixture of full-pace runs, so it is stood in for by the best full-pace run between its start and its
finish, the first of them on a tie. That keeps every link of the `relaxed` problem. The weight of each full-pace run is
then raised to the most that any run which it stands for can be worth.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.grid import Grid, cell_closes, finish_by
from orepass.bound.route_values import RoutePrices, best_routes
from orepass.core.cash import Cash
from orepass.core.demand import DRAWS, END, Demand
from orepass.core.graph import most_periods
from orepass.core.jit import index, inline, kernel, step
from orepass.core.limits import AT_FINISH, WORKING
from orepass.preprocess.instance import Instance

NEAR_DURATIONS, NEAR_PERIODS = 12, 64  # how far a run is followed period by period. Beyond, it gets the best there is
UNPRICED, PRICED, LINKED = range(3)


class _Worth(NamedTuple):
    """One activity's, net of prices. Once `_by_working_period` has run, positions count its working periods."""

    work: Floats
    """Of a period at full pace, and in proportion at a lower one."""
    held: Floats
    """Of a period, whatever the pace."""
    ends: Floats
    """Of finishing then."""
    linked: Floats
    """Of finishing then, in the rows that stand for links. Like arcs, they hold for the run that stands in."""


class _Extremes(NamedTuple):
    """The most of a `_Worth` up to each position, or from there on. For `held` it is the sum of the gains."""

    work_before: Floats
    held_before: Floats
    work_after: Floats
    held_after: Floats
    ends_after: Floats
    run_after: Floats
    """Of a whole run at the rate of one period, with the best finish from that period on."""


def optimistic_weights(
    instance: Instance, grid: Grid, demand: Demand, price: Floats, linked: Flags, routes: RoutePrices
) -> Floats:
    """`price` is per cell. `linked` marks the series that stand for links."""
    priced = np.add.reduceat(price, demand.series["first_cell"]) > 0 if len(price) else np.zeros(0, bool)
    stretch = most_periods(instance.problem) - instance.problem.duration
    # A draw that is ahead reads one cell past its series: that of period 0, which has no price.
    return _weights(
        grid,
        instance.cash,
        demand,
        np.append(price, 0.0),
        np.where(priced, np.where(linked, LINKED, PRICED), UNPRICED),
        routes,
        stretch,
    )


@inline
def _add_cash(cash: Cash, activity: int, duration: int, stretch: int, first: int, worth: _Worth) -> None:
    spread = len(cash.later) > 0 and duration > 0
    for curve in range(len(cash.unit)):
        amount, unit = cash.amount[activity, curve], cash.unit[curve]
        for period in range(first, len(unit) if amount else 0):
            value = amount * unit[index(period)]
            if spread:
                (worth.held if cash.held[curve] else worth.work)[index(period)] += value / duration
            else:
                longer = max(value, 0.0) * stretch / duration if cash.held[curve] and stretch else 0.0
                worth.ends[index(period)] += value + longer


@inline
def _add_charges(demand: Demand, price: Floats, use: Ints, activity: int, first: int, worth: _Worth) -> None:
    horizon = len(worth.ends) - 1
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        rate, cell, window_of, delay = (
            draw["rate"],
            draw["first_cell"],
            demand.window_of[draw["windowing"]],
            draw["delay"],
        )
        if use[draw["series"]] == UNPRICED:
            continue
        charged = worth.linked if use[draw["series"]] == LINKED else worth.ends
        if draw["kind"] == WORKING:
            charged = worth.held if draw["held"] else worth.work
            for period in range(first, horizon + 1):
                charged[index(period)] -= rate * price[index(cell + window_of[index(period)])]
        elif draw["kind"] == AT_FINISH:
            for period in range(first, min(horizon - delay, horizon) + 1):
                charged[period] -= rate * price[cell + window_of[max(period + delay, 1)]]
        else:
            later, counted = 0.0, horizon
            for period in range(horizon, first - 1, -1):
                while counted > max(period + delay, 0):
                    later, counted = later + rate * price[cell + window_of[counted]], counted - 1
                charged[period] -= later


@inline
def _by_working_period(worth: _Worth, period: Ints, first: int, last: int) -> None:
    for count in range(first, last + 1):
        for part in worth:
            part[index(count)] = part[index(period[count])]


@inline
def _full_pace(worth: _Worth, duration: int, first: int, last: int, later: Floats, value: Floats) -> None:
    """The value of each finish from `first` to `last`. Sums run from the end, where discounted figures are smallest."""
    later[last] = 0.0
    for count in range(last, first - duration, -1):
        later[index(count - 1)] = later[index(count)] + worth.work[index(count)] + worth.held[index(count)]
    for count in range(first, last + 1):
        value[index(count)] = worth.ends[index(count)] + later[index(count - duration)] - later[index(count)]


@inline
def _find_extremes(worth: _Worth, duration: int, first: int, last: int, most: _Extremes) -> None:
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


@step
def _slowed(
    worth: _Worth,
    most: _Extremes,
    value: Floats,
    best: Floats,
    duration: int,
    stretch: int,
    span: tuple[int, int],
    own: int,
) -> float:
    """The most that a run can be worth for which the full-pace run that finishes at `own` stands.

    It reaches only as far as no other full-pace run is better, and at best works in the `best` periods on its way.
    """
    total, near, level = value[own] - worth.ends[own], NEAR_DURATIONS * duration + NEAR_PERIODS, value[own]
    for slot in range(duration - 1, -1, -1):
        _sift(best, duration, slot, worth.work[index(own - slot)])
    for count in range(own - 1, max(span[0], own - stretch) - 1, -1):
        start = index(count - duration + 1)
        if value[index(count)] >= level or (most.work_before[start] <= best[0] and most.held_before[start] == 0):
            break
        if own - count > near:
            total += most.held_before[start]
            for _ in range(duration):
                total += _swap_in(best, duration, most.work_before[start])
            break
        total += _swap_in(best, duration, worth.work[start]) + max(worth.held[start], 0.0)
    raised = total + worth.ends[own]
    for count in range(own + 1, min(span[1], own + stretch) + 1):
        at = index(count)
        if value[at] > level or (
            most.work_after[at] <= best[0] and total + most.held_after[at] + most.ends_after[at] <= raised
        ):
            break
        if count - own > near:
            work, highest = 0.0, best[0]
            for slot in range(duration):
                work, highest = work + best[slot], max(highest, best[slot])
            raised = max(raised, total - work + most.held_after[at] + most.run_after[at])
            for _ in range(duration):
                total += _swap_in(best, duration, min(most.work_after[at], highest))
            return max(raised, total + most.held_after[at] + most.ends_after[at])
        total += _swap_in(best, duration, worth.work[at]) + worth.held[at]
        raised = max(raised, total + worth.ends[at])
    return raised


@kernel
def _weights(
    grid: Grid, cash: Cash, demand: Demand, price: Floats, use: Ints, routes: RoutePrices, stretch: Ints
) -> Floats:
    weight, clock, rows = np.empty(grid.first_node[-1]), demand.clock, np.empty((14, demand.window_of.shape[1]))
    worth, most = (
        _Worth(rows[0], rows[1], rows[2], rows[13]),
        _Extremes(rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]),
    )
    plain, raised, scratch, other = rows[9], rows[10], rows[11], rows[12]
    for chain in range(len(grid.first_cell) - 1):
        first_node, end = grid.first_node[chain], grid.first_node[chain + 1]
        width = grid.first_member[chain + 1] - grid.first_member[chain]
        for turn in range(width):
            activity, cell = grid.member[grid.first_member[chain] + turn], grid.first_cell[chain]
            duration, calendar = clock.duration[activity], clock.calendar[activity]
            worked, period = clock.worked[calendar], clock.period[calendar]
            first, last = worked[grid.earliest[activity]], worked[grid.latest[activity]]
            opens = period[first - duration]
            for at in range(opens, len(plain)):
                worth.work[index(at)] = worth.held[index(at)] = worth.ends[index(at)] = worth.linked[index(at)] = 0.0
            _add_cash(cash, activity, duration, stretch[activity], opens, worth)
            _add_charges(demand, price, use, activity, opens, worth)
            if activity < len(routes.takes) and best_routes(
                routes, routes.content[activity], routes.takes[activity], scratch, other
            ):
                for at in range(opens, len(plain)):
                    (worth.work if duration else worth.ends)[at] += scratch[max(at, 1)] / max(duration, 1)
            _by_working_period(worth, period, first - duration, last if calendar else -1)
            _full_pace(worth, duration, first, last, scratch, plain)
            if stretch[activity]:
                _find_extremes(worth, duration, first, last, most)
                for count in range(first, last + 1):
                    raised[count] = _slowed(
                        worth, most, plain, scratch, duration, stretch[activity], (first, last), count
                    )
            value = raised if stretch[activity] else plain
            for node in range(first_node + turn, end, width):
                low = worked[finish_by(grid, clock, activity, grid.opens[cell])]
                best = value[low] + worth.linked[low]
                for count in range(
                    low + 1, worked[finish_by(grid, clock, activity, cell_closes(grid, chain, cell))] + 1
                ):
                    best = max(best, value[index(count)] + worth.linked[index(count)])
                weight[node], cell = best, cell + 1
        for node in range(first_node, end - 1):
            weight[node] -= weight[node + 1]
    return weight
