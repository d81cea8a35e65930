"""What each activity asks of the limits, laid out for kernels, and how much of a draw falls in each window."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Ints
from orepass.core.clock import Clock
from orepass.core.jit import index, inline
from orepass.core.limits import AFTERWARDS, AT_FINISH, DAILY, WORKING, Limits
from orepass.rules.pairs import NOTHING_APART, Apart

Words = NDArray[np.uint64]
Records = NDArray[np.void]
Draw = Any
"""A record of DRAW."""

DRAW = np.dtype(
    [
        ("rate", np.float64),
        ("first_cell", np.int64),
        ("series", np.int32),
        ("windowing", np.int32),
        ("calendar", np.int32),  # the one whose periods it falls in
        ("delay", np.int32),
        ("kind", np.int8),
        ("ahead", np.int8),  # `first_cell` is so much further on
        ("held", np.bool_),
        ("cumulative", np.bool_),
        ("blocks", np.bool_),  # whether the activity waits for room; if not, an overrun is only measured
        ("hard", np.bool_),  # whether its series has no penalty
    ],
    align=True,
)
SERIES = np.dtype(
    [("first_cell", np.int64), ("windowing", np.int32), ("lasting", np.bool_), ("ahead", np.int8)], align=True
)
DRAWS, WINDOWED, END, PARTNERS, PARTNERS_END = range(5)


class Demand(NamedTuple):
    clock: Clock
    own: Ints
    """[activity]: where its DRAWS begin, where the WINDOWED ones among them begin, their END, and its PARTNERS.

    The first draws are those that block period by period, as a renewable resource's do.
    """
    draws: Records
    partners: Ints
    """[pair]: the activity to keep apart from, and the gap."""
    series: Records
    window_of: Ints
    """[windowing, period]"""
    closes: Ints
    """[windowing, window]"""
    packed: Words
    """[activity, word]: see `packing`."""


def demand_of(clock: Clock, limits: Limits, apart: Apart = NOTHING_APART, blocks: Flags | None = None) -> Demand:
    """By default, the draws that block are those on hard ceilings. With `blocks`, no others are taken for hard."""
    size, series = len(clock.duration), limits.series
    hard, blocks = (limits.hard[series], (limits.hard & limits.ceiling)[series]) if blocks is None else (blocks, blocks)
    draws = np.zeros(len(series), DRAW)
    draws["rate"], draws["kind"], draws["series"] = limits.rate, limits.kind, series
    draws["first_cell"], draws["windowing"] = limits.first_cell[series] + limits.ahead, limits.windowing[series]
    draws["held"], draws["ahead"], draws["delay"] = limits.held, limits.ahead, limits.delay
    draws["cumulative"], draws["blocks"] = limits.cumulative[series], blocks & (limits.rate > 0)
    draws["hard"] = hard
    draws["calendar"] = np.where(limits.kind == WORKING, clock.calendar[limits.activity], 0)
    daily = draws["blocks"] & (draws["windowing"] == DAILY) & (limits.kind == WORKING) & ~draws["cumulative"]
    key = 2 * limits.activity + ~daily
    edge = np.concatenate(([0], np.cumsum(np.bincount(key, minlength=2 * size))))

    one, other = np.append(apart.first, apart.second), np.append(apart.second, apart.first)
    partners = np.c_[other, np.tile(apart.gap, 2)][np.argsort(one, kind="stable")]
    partner_edge = np.concatenate(([0], np.cumsum(np.bincount(one, minlength=size))))[: size + 1]

    table = np.zeros(len(limits.windowing), SERIES)
    table["first_cell"], table["windowing"], table["lasting"] = (
        limits.first_cell[:-1],
        limits.windowing,
        limits.cumulative,
    )
    table["lasting"][series[limits.kind == AFTERWARDS]] = True
    table["ahead"][series[limits.ahead > 0]] = 1
    periods = np.arange(limits.closes[0][-1] + 1)
    closes = np.full((len(limits.closes), len(periods)), periods[-1])
    for row, each in zip(closes, limits.closes, strict=True):
        row[: len(each)] = each
    return Demand(
        clock,
        np.ascontiguousarray(np.c_[edge[:-1:2], edge[1::2], edge[2::2], partner_edge[:-1], partner_edge[1:]]),
        draws[np.argsort(key, kind="stable")],
        np.ascontiguousarray(partners),
        table,
        np.array([np.searchsorted(each, periods) for each in limits.closes]),
        closes,
        np.zeros((size, 0), np.uint64),
    )


@inline
def window_count(demand: Demand, draw: Draw) -> int:
    """The windows in which a draw can count. One that is ahead has no cell for the last."""
    return demand.window_of[index(draw["windowing"]), index(demand.window_of.shape[1] - 1)] + 1 - draw["ahead"]


@inline
def windows_touched(demand: Demand, draw: Draw, opens: int, finish: int) -> tuple[int, int]:
    """The first window in which a draw counts, and the one after the last."""
    horizon, windowing, finish = demand.window_of.shape[1] - 1, index(draw["windowing"]), finish + draw["delay"]
    first = opens + 1 if draw["kind"] == WORKING else max(finish + (draw["kind"] == AFTERWARDS), 1)
    last = horizon if draw["cumulative"] or draw["kind"] == AFTERWARDS else min(max(finish, 1), horizon)
    end = demand.window_of[windowing, index(last)] + 1
    if draw["ahead"]:
        end = min(end, window_count(demand, draw))
    return demand.window_of[windowing, index(first)] if first <= horizon else end, end


@inline
def drawn_in(demand: Demand, draw: Draw, opens: int, finish: int, window: int) -> float:
    """What counts against a window's cell: the draw in that window or, if cumulative, up to its end."""
    windowing, worked, calendar = index(draw["windowing"]), demand.clock.worked, index(draw["calendar"])
    end, finish = demand.closes[windowing, index(window)], finish + draw["delay"]
    begin = 0 if draw["cumulative"] or window == 0 else demand.closes[windowing, index(window - 1)]
    if draw["kind"] == AT_FINISH:
        return draw["rate"] if begin < max(finish, 1) <= end else 0.0
    begin, end = (
        (max(begin, opens), min(end, finish)) if draw["kind"] == WORKING else (min(max(begin, finish), end), end)
    )
    return draw["rate"] * max(worked[calendar, index(end)] - worked[calendar, index(begin)], 0)
