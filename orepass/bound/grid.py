"""The problem as a closure: a node says "this chain has finished by this cell of its time grid".

A chain has a cell every `step` periods from its earliest finish, so the longest paths stay exact, and in each cell a
node for each of its members. A plain grid lets it finish only at the start of a cell: an approximation, good for prices
and schedules. An optimistic grid takes the best period of each cell and rounds links down: a relaxation, good for
bounds, whatever the cells' widths. At step 1 both are relaxations. A cell that starts on time off stands for the
working period before it.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.bound.chains import Chains
from orepass.bound.decomposition import ClosureModel, close
from orepass.bound.entries import Options, row_entries
from orepass.bound.rows import Rows
from orepass.core.clock import Clock, due_before, last_finish
from orepass.core.closure import Needs, Nodes
from orepass.core.jit import inline, kernel
from orepass.preprocess.instance import Instance

SET_UP_SECONDS = 5e-8  # for each element, on one core


class Grid(NamedTuple):
    step: int
    first_node: Ints
    """The nodes of chain `c` are `first_node[c]:first_node[c + 1]`, cell by cell."""
    first_cell: Ints
    opens: Nodes
    """The cells of chain `c` start in the periods `opens[first_cell[c]:first_cell[c + 1]]`."""
    earliest: Ints
    latest: Ints
    first_member: Ints
    member: Ints


def make_grid(instance: Instance, chains: Chains, step: int, cells: tuple[Ints, Nodes] | None = None) -> Grid:
    """`cells` are the `first_cell` and `opens` of a grid that is not even."""
    if cells is None:
        origin, last = chain_spans(instance, chains)
        first_cell = np.append(0, np.cumsum((last - origin) // step + 1))
        cells = first_cell, _even_cells(origin, first_cell, step)
    first_node = np.append(0, np.cumsum(np.diff(cells[0]) * np.diff(chains.first_member)))
    return Grid(step, first_node, *cells, instance.earliest, instance.latest, chains.first_member, chains.member)


def chain_spans(instance: Instance, chains: Chains) -> tuple[Ints, Ints]:
    """Each chain's first and last finish."""
    first, member = chains.first_member[:-1], chains.member
    return np.minimum.reduceat(instance.earliest[member], first), np.maximum.reduceat(instance.latest[member], first)


def count_cells(instance: Instance, step: int) -> Ints:
    """Per activity, about."""
    return (instance.latest - instance.earliest) // step + 1


def elements(instance: Instance, step: int) -> float:
    """The size of a grid: its nodes, and its links' arcs, which cost about a tenth as much."""
    return float(
        count_cells(instance, step)
        @ (1 + 0.1 * np.bincount(instance.problem.successor, minlength=instance.problem.size))
    )


def finest_step(instance: Instance, most_elements: float) -> int:
    """The least step whose grid is no larger than this, or else one that gives each activity a single cell."""
    low, high = 1, int((instance.latest - instance.earliest).max(initial=0)) + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if elements(instance, middle) <= most_elements else (middle + 1, high)
    return low


def grid_graph(instance: Instance, chains: Chains, grid: Grid, optimistic: bool = False) -> tuple[Needs, Flags]:
    """The arcs, and the last nodes of the required activities."""
    needs = Needs(*_arcs(grid, instance.clock, chains, optimistic))
    forced = np.zeros(needs.size, bool)
    chain = chains.chain_of(instance.problem.size)[instance.required]
    forced[grid.first_node[1:][chain[chain >= 0]] - 1] = True
    return needs, forced


def grid_options(instance: Instance, grid: Grid) -> Options:
    """What each node of a plain grid stands for, if it is the first of its chain to be chosen."""
    activity, finish = _finishes(grid, instance.clock)
    is_last = np.zeros(len(activity), bool)
    is_last[grid.first_node[1:] - 1] = True
    return Options(activity, finish, finish, is_last)


def grid_model(instance: Instance, rows: Rows, options: Options, needs: Needs, forced: Flags) -> ClosureModel:
    objective = options.by_node(instance.worth_at(options.activity, options.latest))
    return ClosureModel(objective, needs, row_entries(rows, options), rows.limit, close(needs, forced), rows.penalty)


@inline
def finish_by(grid: Grid, clock: Clock, activity: int, period: int) -> int:
    """The activity's last finish up to this period, or else its first."""
    return last_finish(clock, activity, min(max(period, grid.earliest[activity]), grid.latest[activity]))


@kernel
def _even_cells(origin: Ints, first_cell: Ints, step: int) -> Nodes:
    opens = np.empty(first_cell[-1], np.int32)
    for chain in range(len(origin)):
        for cell in range(first_cell[chain], first_cell[chain + 1]):
            opens[cell] = origin[chain] + (cell - first_cell[chain]) * step
    return opens


@inline
def cell_closes(grid: Grid, chain: int, cell: int) -> int:
    return grid.opens[cell + 1] - 1 if cell + 1 < grid.first_cell[chain + 1] else 2**31


@kernel
def _finishes(grid: Grid, clock: Clock) -> tuple[Ints, Ints]:
    activity, finish, node = np.empty(grid.first_node[-1], np.int64), np.empty(grid.first_node[-1], np.int64), 0
    for chain in range(len(grid.first_cell) - 1):
        for period in grid.opens[grid.first_cell[chain] : grid.first_cell[chain + 1]]:
            for at in range(grid.first_member[chain], grid.first_member[chain + 1]):
                activity[node], finish[node] = grid.member[at], finish_by(grid, clock, grid.member[at], period)
                node += 1
    return activity, finish


@inline
def _due(grid: Grid, clock: Clock, chains: Chains, arc: int, period: int) -> int:
    """When the arc's head must have finished, if its tail has by this period."""
    due = -1
    for at in range(chains.first_link[arc], chains.first_link[arc + 1]):
        link = chains.link[at]
        due = max(due, due_before(clock, link, finish_by(grid, clock, link["after"], period)))
    return due


@kernel
def _arcs(grid: Grid, clock: Clock, chains: Chains, optimistic: bool) -> tuple[Nodes, Nodes]:
    """A coarse plain grid shifts every cell as it does the first. Rounding each to a calendar adds up along a path."""
    first, size = np.zeros(grid.first_node[-1] + 1, np.int32), grid.first_node[-1]
    for chain in range(len(grid.first_cell) - 1):
        size += (grid.first_cell[chain + 1] - grid.first_cell[chain]) * (
            chains.first_arc[chain + 1] - chains.first_arc[chain]
        )
    head, count, reached = np.empty(size, np.int32), 0, grid.first_cell[chains.head]
    for chain in range(len(grid.first_cell) - 1):
        width, end = grid.first_member[chain + 1] - grid.first_member[chain], grid.first_node[chain + 1]
        cell, turn = grid.first_cell[chain], 0
        for node in range(grid.first_node[chain], end):
            turn += 1
            if turn == width:
                shift = 0 if optimistic or grid.step == 1 else grid.opens[cell] - grid.opens[grid.first_cell[chain]]
                period = cell_closes(grid, chain, cell) if optimistic else grid.opens[cell] - shift
                for arc in range(chains.first_arc[chain], chains.first_arc[chain + 1]):
                    other, due = chains.head[arc], _due(grid, clock, chains, arc, period)
                    due = max(due, grid.opens[grid.first_cell[other]]) + shift
                    while cell_closes(grid, other, reached[arc]) < due:
                        reached[arc] += 1
                    cells = reached[arc] - grid.first_cell[other] + 1
                    needed = grid.first_node[other] + cells * (grid.first_member[other + 1] - grid.first_member[other])
                    head[count], count = needed - 1, count + 1
                cell, turn = cell + 1, 0
            if node + 1 < end:
                head[count], count = node + 1, count + 1
            first[node + 1] = count
    return first, head[:count]
