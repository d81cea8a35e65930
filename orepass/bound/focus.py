"""The grid of an LP. Each chain may finish at the same delays after its earliest finish, so tight links stay exact.

A fine grid keeps only the cells that matter: those near an earlier solution or the closure of the last proof, and a
coarse lattice. Halving its step then leaves the LP about as large as it was. It is a restriction, so its value bounds
nothing; its prices are proved.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints, sum_by
from orepass.bound.chains import Chains
from orepass.bound.entries import Options
from orepass.bound.fractional import Fractional
from orepass.bound.geometric import marks, widths
from orepass.bound.grid import Grid, chain_spans, make_grid
from orepass.core.graph import ranges
from orepass.preprocess.instance import Instance

LEAST_REACH = 2  # cells on each side of a finish: one cell of the grid before
DUST = 0.01  # a share of an activity that is not worth cells of its own


class Focus(NamedTuple):
    solution: Fractional
    reach: int
    """The periods on each side of its finishes that keep their cells."""
    spacing: int
    """Of the lattice."""


def plain_grid(instance: Instance, chains: Chains, step: int, focus: Focus | None = None) -> Grid:
    delays, (origin, last) = marks(widths(instance.problem, step)), chain_spans(instance, chains)
    cells = np.searchsorted(delays, last - origin, side="right")
    stride = max(1, focus.spacing // step) if focus else 1
    points = (cells - 1) // stride + 1
    kept = np.repeat(np.arange(chains.size) * len(delays), points) + stride * ranges(np.zeros_like(points), points)
    if focus:
        lp, reach = focus.solution.only(focus.solution.share > DUST), max(LEAST_REACH, focus.reach // step)
        chain = chains.chain_of(instance.problem.size)[lp.activity]
        near = _nearest(delays, lp.finish - origin[chain])[:, None] + np.arange(-reach, reach + 1)
        kept = np.union1d(kept, chain[:, None] * len(delays) + np.clip(near, 0, cells[chain, None] - 1))
    chain, cell = np.divmod(kept, len(delays))
    first_cell = np.searchsorted(chain, np.arange(chains.size + 1))
    return make_grid(instance, chains, step, (first_cell, (origin[chain] + delays[cell]).astype(np.int32)))


def levels(grid: Grid, options: Options, lp: Fractional) -> Floats:
    """A solution of any grid, read at the nodes of this one, which have these options."""
    position = np.argsort(grid.member)[lp.activity]
    chain = np.searchsorted(grid.first_member, position, side="right") - 1
    apart = 3 * (int(grid.latest.max(initial=0)) + int(lp.finish.max(initial=0)) + 1)  # so that chains lie on one line
    opens = np.repeat(np.arange(len(grid.first_cell) - 1) * apart, np.diff(grid.first_cell)) + grid.opens
    cell = _nearest(opens, chain * apart + lp.finish) - grid.first_cell[chain]
    node = grid.first_node[chain] + cell * np.diff(grid.first_member)[chain] + position - grid.first_member[chain]
    total = np.cumsum(sum_by(node, lp.share, len(options.activity)))
    before = np.append(0.0, total[options.is_last])[np.cumsum(options.is_last) - options.is_last]
    return np.clip(total - before, 0, 1)


def _nearest(ascending: Ints, wanted: Ints) -> Ints:
    return np.searchsorted(ascending[1:] + ascending[:-1], 2 * wanted, side="right")
