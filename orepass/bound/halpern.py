"""The steps of the first-order method. Their outcome does not depend on how many threads share them."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.bound.blocks import Blocks, Segments, Singles
from orepass.core.jit import index, inline, kernel
from orepass.core.lockstep import meet, own_range

SLACK_STEPS = 8  # between looks at a row without a price, as most never bind
ZERO, ONE = np.float32(0), np.float32(1)


class Point(NamedTuple):
    level: Singles
    """Per node."""
    onward: Singles
    """The price of the arc from each node to the next."""
    flow: Singles
    """The price of each inner arc, and then of each crossing one."""
    price: Singles


class Exchange(NamedTuple):
    """What passes between the blocks and what joins them."""

    pull: Singles
    """Per end of a crossing arc: what the arc's price adds to that node's slope."""
    level: Singles
    """Per end."""
    load: Singles
    """Per segment."""


class _Step(NamedTuple):
    balance: np.float32
    reach: np.float32
    """2 goes to the mirror image of the point in a plain step's outcome."""
    pull: np.float32
    """The share of the way from there to the anchor."""
    all_rows: bool


@kernel
def take_steps(
    blocks: Blocks,
    anchor: Point,
    point: Point,
    exchange: Exchange,
    balance: float,
    first: int,
    end: int,
    last: int,
    locks: Ints,
    thread: int,
) -> None:
    """Move `point` on by the steps from `first` to before `end`, ever less drawn to `anchor`. The `last` is plain."""
    slope, mirrored = np.empty(blocks.size, np.float32), np.zeros(blocks.size + 1, np.float32)
    excess, crossing = np.empty(np.diff(blocks.inner.first).max(), np.float32), blocks.crossing
    own_arcs, own_rows = own_range(locks, thread, len(crossing.tail)), own_range(locks, thread, len(point.price))
    for arc in range(*own_arcs):
        _pass_on(blocks, exchange, arc, point.flow[len(blocks.inner.tail) + arc])
    for number in range(first, end):
        reach, pull = (1.0, 0.0) if number == last else (2.0, 1 / (number + 2))
        step = _Step(np.float32(balance), np.float32(reach), np.float32(pull), number % SLACK_STEPS == 0)
        meet(locks, thread)
        for block in range(*own_range(locks, thread, len(blocks.inner.first) - 1)):
            _find_slopes(blocks, point, exchange, block, slope)
            _move_nodes(blocks, anchor, point, step, block, slope, mirrored)
            _move_inner_arcs(blocks, anchor, point, step, block, mirrored, excess)
            _report(blocks, point, exchange, step, block, mirrored)
        meet(locks, thread)
        for arc in range(*own_arcs):
            at, over = (
                len(blocks.inner.tail) + arc,
                exchange.level[crossing.tail[arc]] - exchange.level[crossing.head[arc]],
            )
            point.flow[index(at)] = _next_flow(step, anchor.flow[index(at)], point.flow[index(at)], over)
            _pass_on(blocks, exchange, arc, point.flow[index(at)])
        for row in range(*own_rows):
            _move_price(blocks, anchor, point, exchange, step, row)


@inline
def _moved(step: _Step, anchor: np.float32, now: np.float32, plain: np.float32) -> np.float32:
    reached = now + step.reach * (plain - now)
    return reached + step.pull * (anchor - reached)


@inline
def _next_flow(step: _Step, anchor: np.float32, flow: np.float32, excess: np.float32) -> np.float32:
    return _moved(step, anchor, flow, max(flow + np.float32(0.5) * step.balance * excess, ZERO))


@inline
def _pass_on(blocks: Blocks, exchange: Exchange, arc: int, flow: np.float32) -> None:
    exchange.pull[index(blocks.crossing.tail[arc])], exchange.pull[index(blocks.crossing.head[arc])] = -flow, flow


@inline
def _find_slopes(blocks: Blocks, point: Point, exchange: Exchange, block: int, slope: Singles) -> None:
    """What raising each of the block's nodes would earn at the point's prices."""
    objective, inner, crossing, segments = blocks.nodes.objective, blocks.inner, blocks.crossing, blocks.segments
    low = block * blocks.size
    slope[0] = objective[low] - point.onward[low]
    for place in range(1, min(blocks.size, len(objective) - low)):
        node = index(low + place)
        slope[index(place)] = objective[node] - point.onward[node] + point.onward[index(low + place - 1)]
    for arc in range(inner.first[block], inner.first[block + 1]):
        flow = point.flow[index(arc)]
        slope[inner.tail[index(arc)]] -= flow
        slope[inner.head[index(arc)]] += flow
    for at in range(crossing.first_end[block], crossing.first_end[block + 1]):
        slope[crossing.end[index(at)]] += exchange.pull[index(at)]
    for segment in range(segments.first[block], segments.first[block + 1]):
        price = point.price[index(segments.row[index(segment)])]
        for at in range(segments.first_entry[segment], segments.first_entry[segment + 1] if price != 0 else 0):
            slope[segments.column[index(at)]] -= segments.entry[index(at)] * price


@inline
def _move_nodes(
    blocks: Blocks, anchor: Point, point: Point, step: _Step, block: int, slope: Singles, mirrored: Singles
) -> None:
    nodes, low, scale = blocks.nodes, block * blocks.size, ONE / step.balance
    count = min(blocks.size, len(point.level) - low)
    for place in range(count):
        node = index(low + place)
        level = point.level[node]
        plain = min(max(level + scale * nodes.step[node] * slope[index(place)], np.float32(nodes.forced[node])), ONE)
        mirrored[index(place)], point.level[node] = (
            plain + plain - level,
            _moved(step, anchor.level[node], level, plain),
        )
    for place in range(count):
        node, excess = index(low + place), mirrored[index(place)] - mirrored[index(place + 1)]
        flow = _next_flow(step, anchor.onward[node], point.onward[node], excess)
        point.onward[node] = flow * np.float32(nodes.chained[node])


@inline
def _move_inner_arcs(
    blocks: Blocks, anchor: Point, point: Point, step: _Step, block: int, mirrored: Singles, excess: Singles
) -> None:
    """In two loops, so that the second vectorises."""
    (first, tail, head), low = blocks.inner, blocks.inner.first[block]
    for at in range(first[block + 1] - low):
        excess[index(at)] = mirrored[tail[index(low + at)]] - mirrored[head[index(low + at)]]
    for at in range(first[block + 1] - low):
        arc = index(low + at)
        point.flow[arc] = _next_flow(step, anchor.flow[arc], point.flow[arc], excess[index(at)])


@inline
def _report(blocks: Blocks, point: Point, exchange: Exchange, step: _Step, block: int, mirrored: Singles) -> None:
    crossing, segments = blocks.crossing, blocks.segments
    for at in range(crossing.first_end[block], crossing.first_end[block + 1]):
        exchange.level[index(at)] = mirrored[crossing.end[index(at)]]
    for segment in range(segments.first[block], segments.first[block + 1]):
        if step.all_rows or point.price[index(segments.row[index(segment)])] != 0:
            exchange.load[index(segment)] = _load(segments, segment, mirrored)


@inline
def _load(segments: Segments, segment: int, level: Singles) -> np.float32:
    """In two sums, so that one addition need not wait for the last."""
    first, end, even, odd = segments.first_entry[segment], segments.first_entry[segment + 1], ZERO, ZERO
    for at in range(first, end - 1, 2):
        even += segments.entry[index(at)] * level[segments.column[index(at)]]
        odd += segments.entry[index(at + 1)] * level[segments.column[index(at + 1)]]
    if (end - first) % 2:
        even += segments.entry[end - 1] * level[segments.column[end - 1]]
    return even + odd


@inline
def _move_price(blocks: Blocks, anchor: Point, point: Point, exchange: Exchange, step: _Step, row: int) -> None:
    rows, price, plain = blocks.rows, point.price[row], ZERO
    if step.all_rows or price != 0:
        excess = -rows.limit[row]
        for at in range(rows.first[row], rows.first[row + 1]):
            excess += exchange.load[index(rows.segment[index(at)])]
        plain = np.float32(min(max(price + step.balance * rows.step[row] * excess, 0.0), rows.penalty[row]))
    point.price[row] = _moved(step, anchor.price[row], price, plain)
