"""A closure LP laid out for first-order steps, in blocks of neighbouring nodes that each fit a core's cache.

A block holds the arcs within it, the ends of the arcs that cross to other blocks, and a *segment* of each row that it
draws on. So blocks can take a step side by side, and only the crossing arcs and the rows join them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.decomposition import ClosureModel
from orepass.core.closure import Nodes
from orepass.core.jit import kernel

Singles = NDArray[np.float32]
Places = NDArray[np.uint16]
"""Nodes, counted from the start of their block."""

BLOCKS = 16  # where their size allows: enough to share out, and few enough that few arcs cross
BLOCK_NODES = (2048, 32768)
ROW_WEIGHT = 1.5  # of a row's mean entry against an arc's


class NodeTerms(NamedTuple):
    objective: Singles
    step: Singles
    forced: Flags
    chained: Flags
    """Whether it needs the next in its block. These are most of the arcs, and their loop vectorises."""


class InnerArcs(NamedTuple):
    first: Ints
    """Per block."""
    tail: Places
    head: Places


class CrossingArcs(NamedTuple):
    first_end: Ints
    """Per block."""
    end: Places
    tail: Nodes
    head: Nodes
    """With `tail`, per arc: its positions in `end`."""


class Segments(NamedTuple):
    first: Ints
    """Per block."""
    row: Nodes
    first_entry: Ints
    column: Places
    entry: Singles


class RowTerms(NamedTuple):
    limit: Floats
    penalty: Floats
    step: Floats
    first: Ints
    segment: Nodes
    """Row `r` has the segments `segment[first[r]:first[r + 1]]`."""


class Blocks(NamedTuple):
    size: int
    """Of each but the last."""
    nodes: NodeTerms
    inner: InnerArcs
    crossing: CrossingArcs
    segments: Segments
    rows: RowTerms


def lay_out(model: ClosureModel) -> tuple[Blocks, Nodes, Nodes]:
    """With the tails and heads of the inner arcs, followed by those of the crossing ones."""
    needs, rows = model.needs, model.rows
    size = int(np.clip(-(-needs.size // BLOCKS), *BLOCK_NODES))
    edges = np.arange(0, needs.size + size, size)
    tail, head = np.repeat(np.arange(needs.size, dtype=np.int32), np.diff(needs.first)), needs.head
    crosses = tail // size != head // size
    along = (head == tail + 1) & ~crosses
    inner, chained = ~(crosses | along), np.bincount(tail[along], minlength=needs.size) > 0
    ends = np.append(tail[crosses], head[crosses])
    order, position = np.argsort(ends, kind="stable"), np.empty_like(ends)
    position[order] = np.arange(len(ends))

    segments = Segments(*_segments(rows.indptr, rows.indices, rows.data, len(model.limit), size))
    by_row = np.argsort(segments.row, kind="stable").astype(np.int32)
    row_step, degree = _scales(rows.indptr, rows.indices, rows.data, len(model.limit))
    degree += np.diff(needs.first) + np.bincount(head, minlength=needs.size)
    first_segment = np.searchsorted(segments.row[by_row], np.arange(len(model.limit) + 1))
    blocks = Blocks(
        size,
        NodeTerms(
            model.objective.astype(np.float32), (1 / np.maximum(degree, 1)).astype(np.float32), model.forced, chained
        ),
        InnerArcs(np.searchsorted(tail[inner], edges), _places(tail[inner], size), _places(head[inner], size)),
        CrossingArcs(np.searchsorted(ends[order], edges), _places(ends[order], size), *np.split(position, 2)),
        segments,
        RowTerms(model.limit, model.penalty, row_step, first_segment, by_row),
    )
    return blocks, np.append(tail[inner], tail[crosses]), np.append(head[inner], head[crosses])


def _places(nodes: Nodes, size: int) -> Places:
    return (nodes % size).astype(np.uint16)


@kernel
def _scales(first: Nodes, row: Nodes, entry: Floats, rows: int) -> tuple[Floats, Floats]:
    """Each row's step, and how many arcs the rows count as at each node (Pock and Chambolle's preconditioner)."""
    total, count, degree = np.full(rows, 1e-300), np.zeros(rows), np.zeros(len(first) - 1)
    for at in range(len(row)):
        total[row[at]] += abs(entry[at])
        count[row[at]] += ROW_WEIGHT
    for node in range(len(degree)):
        for at in range(first[node], first[node + 1]):
            degree[node] += abs(entry[at]) * count[row[at]] / total[row[at]]
    for each in range(rows):
        total[each] = count[each] / total[each] / total[each] if count[each] else 1.0
    return total, degree


@kernel
def _segments(
    first: Nodes, row: Nodes, entry: Floats, rows: int, size: int
) -> tuple[Ints, Nodes, Ints, Places, Singles]:
    """From the entries by column. A block's stay where they are, sorted by row."""
    nodes, count = len(first) - 1, 0
    first_segment, seen_in = np.zeros((nodes + size - 1) // size + 1, np.int64), np.full(rows, -1)
    for block in range(len(first_segment) - 1):
        for at in range(first[block * size], first[min(block * size + size, nodes)]):
            count, seen_in[row[at]] = count + (seen_in[row[at]] != block), block
        first_segment[block + 1] = count
    own_row, first_entry, cursor = np.empty(count, np.int32), np.zeros(count + 1, np.int64), np.zeros(rows, np.int64)
    column, single = np.empty(len(row), np.uint16), np.empty(len(row), np.float32)
    for block in range(len(first_segment) - 1):
        low, high, count = block * size, min(block * size + size, nodes), first_segment[block]
        for at in range(first[low], first[high]):
            if cursor[row[at]] == 0:
                own_row[count], count = row[at], count + 1
            cursor[row[at]] += 1
        for segment in range(first_segment[block], count):
            first_entry[segment + 1] = first_entry[segment] + cursor[own_row[segment]]
            cursor[own_row[segment]] = first_entry[segment]
        for node in range(low, high):
            for at in range(first[node], first[node + 1]):
                column[cursor[row[at]]], single[cursor[row[at]]] = node - low, entry[at]
                cursor[row[at]] += 1
        for segment in range(first_segment[block], count):
            cursor[own_row[segment]] = 0
    return first_segment, own_row, first_entry, column, single
