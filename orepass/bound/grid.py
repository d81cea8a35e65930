"""The problem as a closure: a node says "this activity has finished by this cell of its time grid".

Activity `j` has a cell every `step` periods from its earliest finish, so the longest paths stay exact. A plain grid
lets it finish only at the start of a cell: a restriction, good for prices and schedules. An optimistic grid takes
the best period of each cell and rounds links down: a relaxation, good for bounds. At step 1 both are the problem.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.decomposition import ClosureModel, close
from orepass.bound.rows import Rows
from orepass.core.closure import Needs, Nodes
from orepass.core.graph import Adjacency
from orepass.core.jit import inline, kernel
from orepass.preprocess.instance import Instance


class Grid(NamedTuple):
    step: int
    first_node: Ints
    """The nodes of activity `j` are `first_node[j]:first_node[j + 1]`."""
    earliest: Ints
    latest: Ints


def count_cells(instance: Instance, step: int) -> Ints:
    return (instance.latest - instance.earliest) // step + 1


def make_grid(instance: Instance, step: int) -> Grid:
    cells = count_cells(instance, step)
    return Grid(step, np.concatenate(([0], np.cumsum(cells))), instance.earliest, instance.latest)


def grid_graph(instance: Instance, grid: Grid, optimistic: bool) -> tuple[Needs, Flags]:
    """The arcs, and the nodes that mandatory activities force."""
    needs = Needs(*_arcs(grid, instance.before, grid.step - 1 if optimistic else 0))
    forced = np.zeros(needs.size, bool)
    forced[grid.first_node[1:][instance.required] - 1] = True
    return needs, close(needs, forced)


def node_weights(instance: Instance, grid: Grid, use: Floats, price: Floats, optimistic: bool) -> Floats:
    """What each node adds to the NPV, less its `use[activity, resource]` at `price[resource, period - 1]`."""
    price_by = np.concatenate((np.zeros((len(price), 1)), np.cumsum(price, axis=1)), axis=1)
    return _weights(
        grid, instance.duration, instance.value, instance.discount, use, price_by, grid.step if optimistic else 1
    )


def grid_model(instance: Instance, grid: Grid, rows: Rows) -> ClosureModel:
    needs, forced = grid_graph(instance, grid, optimistic=False)
    objective = node_weights(instance, grid, rows.use[:, :0].copy(), np.zeros((0, rows.edges[-1])), optimistic=False)
    entries = _row_entries(grid, instance.duration, rows.use, rows.cumulative, rows.edges, rows.index)
    return ClosureModel(objective, needs, sparse.csc_array(entries, (len(rows.limit), needs.size)), rows.limit, forced)


def resample(solution: Floats, source: Grid, target: Grid) -> Floats:
    """A solution on one grid, read at the nodes of another."""
    activity = np.repeat(np.arange(len(target.earliest)), np.diff(target.first_node))
    period = target.earliest[activity] + (np.arange(len(activity)) - target.first_node[activity]) * target.step
    cell = (period - source.earliest[activity]) // source.step
    node = np.minimum(source.first_node[activity] + np.maximum(cell, 0), source.first_node[activity + 1] - 1)
    return np.where(cell < 0, 0.0, solution[node])


@kernel
def _arcs(grid: Grid, before: Adjacency, leeway: int) -> tuple[Nodes, Nodes]:
    cells = grid.first_node[1:] - grid.first_node[:-1]
    first = np.zeros(grid.first_node[-1] + 1, np.int32)
    head = np.empty(np.sum(cells * (1 + before.first[1:] - before.first[:-1])), np.int32)
    count = 0
    for activity in range(len(cells)):
        for cell in range(cells[activity]):
            node = grid.first_node[activity] + cell
            for link in range(before.first[activity], before.first[activity + 1]):
                other = before.other[link]
                slack = grid.earliest[activity] - grid.earliest[other] - before.delay[link]
                head[count] = grid.first_node[other] + min(cell + (slack + leeway) // grid.step, cells[other] - 1)
                count += 1
            if cell + 1 < cells[activity]:
                head[count] = node + 1
                count += 1
            first[node + 1] = count
    return first, head[:count]


@kernel
def _weights(
    grid: Grid, duration: Ints, value: Floats, discount: Floats, use: Floats, price_by: Floats, periods_tried: int
) -> Floats:
    weight = np.empty(grid.first_node[-1])
    for activity in range(len(duration)):
        used = np.flatnonzero(use[activity])
        worth_later = 0.0
        for node in range(grid.first_node[activity + 1] - 1, grid.first_node[activity] - 1, -1):
            opens = grid.earliest[activity] + (node - grid.first_node[activity]) * grid.step
            worth = -np.inf
            for finish in range(opens, min(opens + periods_tried, grid.latest[activity] + 1)):
                net = value[activity] * discount[finish]
                for resource in used:
                    price = price_by[resource, finish] - price_by[resource, finish - duration[activity]]
                    net -= use[activity, resource] * price
                worth = max(worth, net)
            weight[node], worth_later = worth - worth_later, worth
    return weight


@inline
def _worked_by(edge: int, finish: int, duration: int) -> int:
    return min(max(edge - finish + duration, 0), duration)


@kernel
def _row_entries(
    grid: Grid, duration: Ints, use: Floats, cumulative: Flags, edges: Ints, row_index: Ints
) -> tuple[Floats, Nodes, Nodes]:
    """The rows, by column. A node moves an activity one cell earlier, which shifts work across nearby edges."""
    first = np.zeros(grid.first_node[-1] + 1, np.int32)
    row, entry = np.empty(0, np.int32), np.empty(0)
    for counting in (True, False):
        count = 0
        for activity in range(len(duration)):
            used, length = np.flatnonzero(use[activity]), duration[activity]
            first_window = 0
            for node in range(grid.first_node[activity], grid.first_node[activity + 1]):
                finish = grid.earliest[activity] + (node - grid.first_node[activity]) * grid.step
                otherwise = finish + grid.step if node + 1 < grid.first_node[activity + 1] else edges[-1] + length
                while first_window < len(edges) - 1 and edges[first_window + 1] <= finish - length:
                    first_window += 1
                shifted_before = 0
                for window in range(first_window, len(edges) - 1):
                    edge = edges[window + 1]
                    shifted = _worked_by(edge, finish, length) - _worked_by(edge, otherwise, length)
                    for resource in used:
                        periods = shifted if cumulative[resource] else shifted - shifted_before
                        if periods != 0 and row_index[resource, window] >= 0:
                            if not counting:
                                row[count], entry[count] = (
                                    row_index[resource, window],
                                    periods * use[activity, resource],
                                )
                            count += 1
                    if edge >= otherwise:
                        break
                    shifted_before = shifted
                first[node + 1] = count
        if counting:
            row, entry = np.empty(count, np.int32), np.empty(count)
    return entry, row, first
