"""Cycles of lags and max_lags that no schedule can meet.

Each activity has two events: node `2a` is the moment before its start, and `2a + 1` its finish. An arc says that its
head is at least `length` periods after its tail, and that the head's activity needs the tail's. So a cycle of positive
length rules out every activity on it. Where calendars make a length vary, the arc has the least that it can be.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Ints
from storage.design import Design
from storage.readers.findings import Findings
from storage.rules import numbered

_CYCLES_SHOWN = 20
_STEPS_SHOWN = 30
_WITHIN_ACTIVITY = -1
_ROUNDS_BETWEEN_LOOKS = 64


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    length: Ints
    link: Ints
    is_max_lag: Flags


def check_lag_cycles(design: Design, places: pl.DataFrame, findings: Findings) -> None:
    """`places` has the file and row of each link."""
    if not design.link_rules["max_lag"].count():
        return
    arcs, names = _arcs(design), design.titles
    for cycle in _positive_cycles(arcs, 2 * design.activities.height):
        steps = [arc for arc in cycle if arcs.link[arc] != _WITHIN_ACTIVITY]
        # The chain runs forward along the lags, and comes back by a max_lag.
        last = max((arc for arc in steps if arcs.is_max_lag[arc]), key=lambda arc: arcs.link[arc])
        steps = steps[steps.index(last) + 1 :] + steps[: steps.index(last) + 1]
        file, row = places.row(int(arcs.link[last]))
        chain = [names[int(arcs.tail[steps[0]]) // 2]]
        for arc in steps:
            other_file, other_row = places.row(int(arcs.link[arc]))
            place = f"row {other_row}" + ("" if other_file == file else f" of {other_file}")
            rule = f"max_lag {-arcs.length[arc]}, " if arcs.is_max_lag[arc] else ""
            chain.append(f"{names[int(arcs.head[arc]) // 2]} ({rule}{place})")
        if len(chain) > 2 * _STEPS_SHOWN:
            chain[_STEPS_SHOWN:-_STEPS_SHOWN] = [f"({len(chain) - 2 * _STEPS_SHOWN:,} more)"]
        excess = f"its lags and durations take at least {arcs.length[cycle].sum():,} period(s) more than is allowed"
        findings.fault(file, f"this max_lag cannot hold, as {excess} along {' -> '.join(chain)}", row)


def _arcs(design: Design) -> _Arcs:
    links, working = design.links_with_rules, design.working(design.scenario.longest_horizon)
    before, after = design.positions(links["predecessor"]), design.positions(links["successor"])
    trigger = 2 * before + links["type"].str.starts_with("F").to_numpy()
    event = 2 * after + links["type"].str.ends_with("F").to_numpy()
    lag, lag_calendar = links["lag"].to_numpy(), numbered(links["lag_calendar"], design.calendar_names) + 1
    # What has started follows its actuals, whatever its links say.
    started = design.positions(design.progress["id"])
    is_open = ~np.isin(before, started) & ~np.isin(after, started)
    is_firm = (links["any_of"].is_null() & links["order_only"].is_null()).to_numpy()
    needed = np.flatnonzero(is_open & is_firm & ((lag >= 0) | (lag_calendar == 0)))
    owed = np.flatnonzero(is_open & links["max_lag"].is_not_null().to_numpy())
    shortest, longest = _elapsed(design.activities["duration"].to_numpy(), design.calendar_numbers(), working)
    start = 2 * np.arange(design.activities.height)
    within = np.full(len(start), _WITHIN_ACTIVITY)
    steady = design.min_pace == 1  # slower work can take any time
    parts = (
        (trigger[needed], event[needed], _elapsed(lag[needed], lag_calendar[needed], working)[0], needed),
        (start, start + 1, shortest, within),
        (start[steady] + 1, start[steady], -longest[steady], within[steady]),
        (event[owed], trigger[owed], -links["max_lag"].fill_null(0).to_numpy()[owed], owed),
    )
    tail, head, length, link = map(np.concatenate, zip(*parts, strict=True))
    return _Arcs(tail, head, length, link, np.arange(len(tail)) >= len(tail) - len(owed))


def _elapsed(count: Ints, calendar: Ints, working: Flags) -> tuple[Ints, Ints]:
    """The fewest and the most periods from the first to the last of `count` working periods."""
    shortest, longest = count.copy(), count.copy()
    for number in np.unique(calendar[calendar > 0]):
        periods, rows = np.flatnonzero(working[number]), np.flatnonzero((calendar == number) & (count > 0))
        lengths, which = np.unique(count[rows], return_inverse=True)
        least, most = lengths.copy(), lengths + working.shape[1]
        for index, length in enumerate(lengths[lengths <= len(periods)]):
            spans = periods[length - 1 :] - periods[: len(periods) - length + 1] + 1
            least[index], most[index] = spans.min(), spans.max()
        shortest[rows], longest[rows] = least[which], most[which]
    return shortest, longest


def _positive_cycles(arcs: _Arcs, nodes: int) -> list[list[int]]:
    """The arcs of each, by Bellman-Ford: a cycle among the arcs that last raised each node is a positive one."""
    import networkx as nx
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(arcs.tail)), (arcs.tail, arcs.head)), shape=(nodes, nodes))
    knot = connected_components(graph, connection="strong")[1]
    inner = np.flatnonzero(knot[arcs.tail] == knot[arcs.head])
    tail, head, length = arcs.tail[inner], arcs.head[inner], arcs.length[inner]
    latest, raised_by, raised = np.zeros(nodes, np.int64), np.full(nodes, -1), np.ones(nodes, bool)
    while True:
        for _ in range(_ROUNDS_BETWEEN_LOOKS):
            tried = np.flatnonzero(raised[tail])
            reach = latest[tail[tried]] + length[tried]
            is_better = reach > latest[head[tried]]
            better, reach = tried[is_better], reach[is_better]
            if not len(better):
                return []
            np.maximum.at(latest, head[better], reach)
            best = better[reach == latest[head[better]]]
            raised_by[head[best]] = inner[best]
            raised[:] = False
            raised[head[best]] = True
        suspects = raised_by[np.isin(knot, knot[raised]) & (raised_by >= 0)]
        tree = nx.DiGraph(zip(arcs.tail[suspects].tolist(), arcs.head[suspects].tolist(), strict=True))
        if cycles := list(islice(nx.simple_cycles(tree), _CYCLES_SHOWN)):
            return [raised_by[cycle].tolist() for cycle in cycles]
