"""An LP on the intervals of one ε that a schedule can keep pace with. It guides a list, and bounds nothing.

The interval model lets a whole chain of links finish in one interval, and fills every resource to the brim. Here each
activity's intervals grow from its own earliest finish, so that links keep their lags, and some capacity is held back.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.decomposition import ClosureModel, Decomposition, close
from orepass.bound.entries import Options, row_entries
from orepass.bound.fractional import Fractional
from orepass.bound.rows import make_rows
from orepass.core.budget import Budget
from orepass.core.closure import needs_from_arcs
from orepass.core.graph import ranges
from orepass.core.limits import NO_TARGET, Limits
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.search.network import Network

FIRST_STRETCH = 1 / 16  # of the horizon: the first interval is ε times this long
UNPACKED = 0.8  # the share of a typical draw that a list leaves unused
MOST_UNPACKED = 0.2  # of a capacity
FADE, FADING = 0.5, 0.05  # revenue falls by so much over this last share of the horizon, as late work may not fit
SLIVER = 0.6  # of an activity. An LP mines part of a zone for part of its access, which no schedule can
TOLERANCE = 1e-3
SET_UP_WORK = 1e-6  # rough seconds per variable


def paced_lp(network: Network, wanted: Flags, epsilon: float, start: Ints | None, budget: Budget) -> list[Fractional]:
    """Its solution, and another without that one's slivers. Only the `wanted` activities earn anything."""
    instance, problem, links = network.instance, network.instance.problem, network.links
    waits = _waits(problem.horizon, epsilon)
    earliest = np.minimum(network.earliest, instance.latest)
    count = np.searchsorted(waits, instance.latest - earliest, side="right")
    first = np.cumsum(count) - count
    activity, interval = np.repeat(np.arange(problem.size), count), ranges(np.zeros_like(count), count)
    finish = earliest[activity] + waits[interval]
    options = Options(activity, finish, finish, interval == count[activity] - 1)

    link, tail = np.repeat(links, count[links["after"]]), ranges(first[links["after"]], count[links["after"]])
    due = np.searchsorted(waits, finish[tail] - link["delay"] - earliest[link["before"]], side="right") - 1
    head = first[link["before"]] + np.clip(due, interval[tail], count[link["before"]] - 1)
    carried_on = np.flatnonzero(~options.is_last)
    needs = needs_from_arcs(len(activity), np.append(tail, carried_on), np.append(head, carried_on + 1))

    rows = make_rows(problem, _packable(instance), np.union1d(waits, [problem.horizon]))
    entries, forced = row_entries(rows, options), close(needs, options.is_last & instance.required[activity])
    worth, wanted = instance.worth_at(activity, finish), wanted & (network.earliest <= network.latest)
    worth -= (
        FADE * np.maximum(worth, 0) * np.maximum(1 - (problem.horizon - finish + 1) / (FADING * problem.horizon), 0)
    )
    levels = None if start is None else ((start != LEFT_OUT)[activity] & (start[activity] <= finish)).astype(float)
    prices, solutions = None, []
    budget.charge(SET_UP_WORK * len(activity))
    for _ in range(2):
        objective = options.by_node(np.where(wanted[activity], worth, -np.abs(worth)))
        lp = Decomposition(ClosureModel(objective, needs, entries, rows.limit, forced, rows.penalty), prices, levels)
        converged = lp.run(budget, TOLERANCE)
        solutions.append(fractional(activity, finish, options.shares(lp.solution)))
        done = lp.solution[options.is_last]
        slivers = wanted & (done > 1e-3) & (done < SLIVER)
        if not converged or not slivers.any():
            break
        wanted, prices, levels = wanted & ~slivers, lp.prices, lp.solution
    return solutions


def fractional(activity: Ints, finish: Ints, share: Floats) -> Fractional:
    """A list has no use for prices."""
    taken = share > 1e-9
    return Fractional(activity[taken], finish[taken], share[taken], np.zeros(0))


def _waits(horizon: int, epsilon: float) -> Ints:
    """How long after its earliest finish an activity may finish."""
    steps = np.arange(np.log1p(1 / FIRST_STRETCH) / np.log1p(epsilon))
    return np.unique(FIRST_STRETCH * horizon * np.expm1(steps * np.log1p(epsilon)) // 1).astype(np.int64)


def _packable(instance: Instance) -> Limits:
    """With renewable resources lowered by part of the draw at which most of their work is done."""
    limits, series = instance.limits, instance.limits.series_of_cell
    work, count = np.abs(limits.totals(instance.problem.duration)), len(limits.windowing)
    gaps = limits.rate * np.where(limits.held, 1, instance.min_pace[limits.activity])
    typical = sum_by(limits.series, work * gaps, count) / np.maximum(sum_by(limits.series, work, count), 1e-300)
    unused = UNPACKED * typical * ((limits.target == NO_TARGET) & ~limits.cumulative)
    return replace(limits, limit=limits.limit - np.clip(unused[series], 0, MOST_UNPACKED * np.abs(limits.limit)))
