"""A fine grid cut down to the cells that matter: those near an earlier solution, and a coarse lattice.

Halving a grid's step then leaves the LP about as large as it was. It is a restriction, so its value bounds nothing;
its prices are proved on the whole grid.
"""

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.entries import Options
from orepass.bound.fractional import Fractional
from orepass.bound.grid import Grid
from orepass.core.closure import Needs
from orepass.core.graph import ranges

LEAST_REACH = 2  # cells on each side of a finish: one cell of the grid before
DUST = 0.01  # a share of an activity that is not worth cells of its own


def _cells(grid: Grid, lp: Fractional) -> tuple[Ints, Ints, Ints]:
    """Per entry of the solution: its chain, the nearest cell, and its activity's turn in the chain."""
    position = np.argsort(grid.member)[lp.activity]
    chain = np.searchsorted(grid.first_member, position, side="right") - 1
    last = np.diff(grid.first_cell)[chain] - 1
    cell = np.clip((lp.finish - grid.origin[chain] + grid.step // 2) // grid.step, 0, last)
    return chain, cell, position - grid.first_member[chain]


def nodes_near(grid: Grid, lp: Fractional, spacing: int, reach: int) -> Ints:
    """In order: those within `reach` periods of its finishes, and a cell every `spacing` periods."""
    width, first_cell, cells = np.diff(grid.first_member), grid.first_cell[:-1], np.diff(grid.first_cell)
    stride = max(1, spacing // grid.step)
    points = (cells - 1) // stride + 1
    kept = np.zeros(cells.sum(), bool)
    kept[np.repeat(first_cell, points) + stride * ranges(np.zeros_like(points), points)] = True
    chain, cell, _ = (each[lp.share > DUST] for each in _cells(grid, lp))
    near = max(LEAST_REACH, reach // grid.step)
    for offset in range(-near, near + 1):
        kept[first_cell[chain] + np.clip(cell + offset, 0, cells[chain] - 1)] = True
    return np.flatnonzero(np.repeat(kept, np.repeat(width, cells)))


def narrowed(nodes: Ints, options: Options, needs: Needs, forced: Flags) -> tuple[Options, Needs, Flags]:
    """With only these nodes, which hold each chain's first. An arc to one that goes moves to the last before it."""
    chain = np.searchsorted(np.flatnonzero(options.is_last), nodes)
    is_last, count = np.diff(chain, append=-1) != 0, np.diff(needs.first)[nodes]
    tail, head = np.repeat(np.arange(len(nodes)), count), needs.head[ranges(needs.first[nodes].astype(np.int64), count)]
    along = (head == nodes[tail] + 1) & ~options.is_last[nodes][tail]
    head = np.where(along, tail + 1, np.searchsorted(nodes, head, side="right") - 1)
    present = ~(along & is_last[tail])
    first = np.append(0, np.cumsum(np.bincount(tail[present], minlength=len(nodes))))
    kept_forced = np.zeros(len(nodes), bool)
    kept_forced[np.searchsorted(nodes, np.flatnonzero(forced), side="right") - 1] = True
    kept = Options(options.activity[nodes], options.soonest[nodes], options.latest[nodes], is_last)
    return kept, Needs(first.astype(np.int32), head[present].astype(np.int32)), kept_forced


def levels(grid: Grid, nodes: Ints, options: Options, lp: Fractional) -> Floats:
    """A solution of any grid, read at these nodes, which have these options."""
    chain, cell, turn = _cells(grid, lp)
    node = grid.first_node[chain] + cell * np.diff(grid.first_member)[chain] + turn
    total = np.cumsum(sum_by(np.searchsorted(nodes, node, side="right") - 1, lp.share, len(nodes)))
    before = np.append(0.0, total[options.is_last])[np.cumsum(options.is_last) - options.is_last]
    return np.clip(total - before, 0, 1)
