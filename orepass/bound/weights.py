"""What each node of an optimistic grid adds to the NPV, once draws are paid for at given prices."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.grid import Grid, cell_closes, finish_by
from orepass.bound.route_values import RoutePrices, best_routes
from orepass.bound.rows import Rows
from orepass.bound.slowed_runs import Extremes, Run, Worth, find_extremes, most_slowed, most_within
from orepass.core.cash import Cash
from orepass.core.demand import DRAWS, END, Demand, demand_of
from orepass.core.graph import most_periods
from orepass.core.jit import index, inline, kernel
from orepass.core.limits import AT_FINISH, WORKING
from orepass.preprocess.instance import Instance
from orepass.rules.timing import PACE_TOLERANCE

UNPRICED, PRICED, LINKED = range(3)
WIDEST_EXACT = 64  # periods of a cell in which each slowed run is followed. A wider one gets a quick, looser value


class Tariff(NamedTuple):
    """What every activity pays for its draws and gets for its ore, and how far it can slow to suit that."""

    demand: Demand
    price: Floats
    use: Ints
    """Per series: UNPRICED, PRICED, or LINKED if it stands for links."""
    routes: RoutePrices
    stretch: Ints
    min_pace: Floats


def tariff_of(instance: Instance, rows: Rows, price: Floats, routes: RoutePrices) -> Tariff:
    """`price` is per cell of the rows' limits."""
    problem, demand = instance.problem, demand_of(instance.clock, rows.limits)
    priced = np.add.reduceat(price, demand.series["first_cell"]) > 0 if len(price) else np.zeros(0, bool)
    use = np.where(priced, np.where(rows.source >= len(instance.limits.windowing), LINKED, PRICED), UNPRICED)
    stretch, min_pace = most_periods(problem) - problem.duration, np.maximum(problem.min_pace - PACE_TOLERANCE, 0)
    # A draw that is ahead reads one cell past its series: that of period 0, which has no price.
    return Tariff(demand, np.append(price, 0.0), use, routes, stretch, min_pace)


@inline
def _add_cash(cash: Cash, activity: int, duration: int, stretch: int, first: int, worth: Worth) -> None:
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
def _add_charges(demand: Demand, price: Floats, use: Ints, activity: int, first: int, worth: Worth) -> None:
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
def _by_working_period(worth: Worth, period: Ints, first: int, last: int) -> None:
    for count in range(first, last + 1):
        for part in worth:
            part[index(count)] = part[index(period[count])]


@inline
def _full_pace(worth: Worth, duration: int, first: int, last: int, later: Floats, value: Floats) -> None:
    """The value of each finish from `first` to `last`. Sums run from the end, where discounted figures are smallest."""
    later[last] = 0.0
    for count in range(last, first - duration, -1):
        later[index(count - 1)] = later[index(count)] + worth.work[index(count)] + worth.held[index(count)]
    for count in range(first, last + 1):
        value[index(count)] = worth.ends[index(count)] + later[index(count - duration)] - later[index(count)]


@kernel
def optimistic_weights(grid: Grid, cash: Cash, tariff: Tariff) -> Floats:
    demand, price, use, routes, stretch, min_pace = tariff
    weight, clock, rows = np.empty(grid.first_node[-1]), demand.clock, np.empty((13, demand.window_of.shape[1]))
    worth, most = (
        Worth(rows[0], rows[1], rows[2], rows[12]),
        Extremes(rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]),
    )
    plain, scratch, other = rows[9], rows[10], rows[11]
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
            run, has_extremes = Run(duration, stretch[activity], first, last, min_pace[activity]), False
            for node in range(first_node + turn, end, width):
                low = worked[finish_by(grid, clock, activity, grid.opens[cell])]
                high = max(low, worked[finish_by(grid, clock, activity, cell_closes(grid, chain, cell))])
                best = -np.inf
                if run.stretch == 0:
                    for count in range(low, high + 1):
                        best = max(best, plain[index(count)] + worth.linked[index(count)])
                elif high - low >= WIDEST_EXACT:
                    for count in range(low, high + 1):
                        best = max(best, worth.linked[index(count)])
                    best += most_within(worth, run, low, high)
                else:
                    if not has_extremes:
                        find_extremes(worth, duration, first, last, most)
                        has_extremes = True
                    for count in range(low, high + 1):
                        best = max(best, most_slowed(worth, most, plain, scratch, run, count) + worth.linked[count])
                weight[node], cell = best, cell + 1
        for node in range(first_node, end - 1):
            weight[node] -= weight[node + 1]
    return weight
