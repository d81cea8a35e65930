"""Rows that give the work behind an activity only that activity's share of a resource.

An LP opens a third of a decline, and then advances behind it three times as fast as the crews can. In a schedule the
work behind a *gate* has the whole capacity once the gate has finished, and none before. That is a further resource,
which the gate's finish supplies.
"""

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.fractional import Fractional
from orepass.bound.rows import Rows
from orepass.core.graph import UNREACHED, Adjacency, pausing, predecessors, topological_order
from orepass.core.jit import kernel
from orepass.core.limits import AFTERWARDS, AT_FINISH, WORKING, Limits, hard_limits
from orepass.preprocess.windows import longest_paths
from orepass.problem import Problem

NEW_GATES = 16
MOST_GATES = 64
LEAST_EXCESS = 0.005  # of the resource's rent. Each gate is a dense row, and a smaller excess only moves elsewhere
LEAST_SHARE = 0.05  # of the largest excess: mending that changes the solution, and so the small ones
ALIKE = 0.2  # two gates whose loads differ by less than this share are neighbours in one chain
MOST_STEPS = 2e7  # in looking for gates: about a twentieth of a second


def add_gates(rows: Rows, problem: Problem, lp: Fractional, price: Floats) -> Rows:
    """Add the gates that the solution exceeds most, on the dearest resource. `price` is per cell of the rows."""
    limits, horizon = rows.limits, problem.horizon
    worth = lp.price[: len(problem.capacity) * (horizon + 1)].reshape(-1, horizon + 1)[:, 1:]
    rents = np.add.reduceat(worth * problem.capacity * ~problem.cumulative[:, None], rows.edges[:-1], axis=1)
    room = min(NEW_GATES, MOST_GATES - int(np.count_nonzero(rows.gates)))
    if room <= 0 or not np.any(rents > 0):
        return rows
    resource = int(np.argmax(rents.sum(axis=1)))
    rent = rents[resource] / rents[resource].sum()
    # Its dearest cut is the tighter measure of it, where there is one.
    priced = limits.per_series(
        np.pad(price, (0, len(limits.limit) - len(price))) * np.nan_to_num(limits.limit, posinf=0)
    )
    series = int(np.argmax(np.where((rows.source == resource) & ~rows.gates, priced, -1)))
    if (gated := Gated(problem, limits.only(np.array([series])))).supply <= 0:
        return rows
    gates = _candidates(problem, lp)
    load, opened = _loads(*gated.graph, problem.duration, gates, lp, gated.draw / gated.supply, rows.edges)
    excess = np.maximum(load - opened, 0) @ rent
    least = max(LEAST_EXCESS, LEAST_SHARE * excess.max(initial=0))
    for _ in range(room):
        if excess.max(initial=0) <= least:
            break
        best = int(np.argmax(excess))
        rows = rows.extended(gated.limits(int(gates[best])), resource, rows.mask[series])
        excess[np.abs(load - load[best]) @ rent <= ALIKE * load[best] @ rent] = 0
    return rows


class Gated:
    """The gates on `own`, the one series of a daily ceiling."""

    def __init__(self, problem: Problem, own: Limits) -> None:
        self._duration, self._closes = problem.duration, own.closes[0]
        self.graph = predecessors(problem), topological_order(problem), _lead_needed(problem)
        self.draw = sum_by(own.activity, np.maximum(own.rate, 0), problem.size)
        usual = own.limit[np.isfinite(own.limit) & (own.limit > 0)]
        expanded = float(np.maximum(-own.rate, 0).sum())
        self.supply = float(np.median(usual) if len(usual) else 0) + expanded
        """The usual room, with every expansion built."""
        self._left_to_all = np.maximum(own.limit + expanded - self.supply, 0) + 1e-8 * self.supply

    def limits(self, gate: int) -> Limits:
        """Its finish supplies the usual room. What a period has beyond that is left to all."""
        draw, supply = self.draw, self.supply
        behind = np.flatnonzero(_behind(*self.graph, gate) & (draw > 0))
        rate = np.append(draw[behind], [draw[gate] * (self._duration[gate] > 0), -supply, -supply])
        kind = np.append(np.full(len(behind), WORKING), [AT_FINISH, AT_FINISH, AFTERWARDS])
        draws = np.append(behind, [gate] * 3), np.zeros(len(rate), np.int64), rate, kind
        return hard_limits(self._closes, self._left_to_all[None], np.zeros(1, bool), draws)


def _lead_needed(problem: Problem) -> Ints:
    """How long after a gate's finish each activity's must come, for all its work to fall from that period on."""
    pauses = pausing(problem)[problem.calendar] & (problem.duration > 1)
    return np.where(pauses, problem.horizon, np.maximum(problem.duration - 1, 0))


def _steps(problem: Problem, lp: Fractional) -> int:
    return problem.size + len(problem.delay) + len(lp.share) + problem.horizon


def _candidates(problem: Problem, lp: Fractional) -> Ints:
    """Those that the solution leaves part done for longest, early periods counting most."""
    ahead = np.cumsum(problem.discount[::-1])[::-1][lp.finish]
    mean, square = (sum_by(lp.activity, lp.share * each, problem.size) for each in (ahead, ahead**2))
    spread = (square - mean**2) * (np.bincount(problem.predecessor, minlength=problem.size) > 0)
    return np.argsort(-spread, kind="stable")[
        : min(np.count_nonzero(spread > 1e-9), int(MOST_STEPS / _steps(problem, lp)))
    ]


@kernel
def _behind(before: Adjacency, order: Ints, needed: Ints, gate: int) -> Flags:
    floor = np.full(len(order), UNREACHED)
    floor[gate] = 0
    behind = longest_paths(before, order, floor) >= needed
    behind[gate] = False
    return behind


@kernel
def _loads(
    before: Adjacency, order: Ints, needed: Ints, duration: Ints, gates: Ints, lp: Fractional, draw: Floats, edges: Ints
) -> tuple[Floats, Floats]:
    """[gate, window]: the mean draw of the work behind it, and the mean share of it that has finished."""
    load, opened = np.zeros((len(gates), len(edges) - 1)), np.zeros((len(gates), len(edges) - 1))
    for row, gate in enumerate(gates):
        behind, drawn, finished = _behind(before, order, needed, gate), np.zeros(edges[-1] + 2), np.zeros(edges[-1] + 1)
        for entry, activity in enumerate(lp.activity):
            finish, share = lp.finish[entry], lp.share[entry]
            if behind[activity] or activity == gate:
                periods = duration[activity] if behind[activity] else min(duration[activity], 1)
                drawn[max(finish - periods, 0) + 1] += share * draw[activity]
                drawn[finish + 1] -= share * draw[activity]
            finished[finish] += share * (activity == gate)
        drawing, done = 0.0, finished[0]
        for window in range(len(edges) - 1):
            for period in range(edges[window] + 1, edges[window + 1] + 1):
                drawing, done = drawing + drawn[period], done + finished[period]
                load[row, window] += drawing / (edges[window + 1] - edges[window])
                opened[row, window] += done / (edges[window + 1] - edges[window])
    return load, opened
