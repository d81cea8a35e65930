"""Our maximum closure beside OR-Tools' max flow and MineFlow, on the graphs that the bound has to solve.

Each is a mine expanded over time, with its resources priced at the duals of a coarser LP. All three solve it from
nothing, from the same arrays of whole-number weights and arcs, on one core. Needs the `benchmarks` extra.

    python benchmarks/closure.py DATA/mines/mine-2400 DATA/mines/mine-4400 DATA/mines/mine-8400
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import argument_parser, in_own_process, print_header, print_row

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import Problem

WINDOWS = 20


class Graph(NamedTuple):
    """A node says that `activity` has finished by `period`. `tail` needs `head`."""

    activity: Ints
    period: Ints
    tail: Ints
    head: Ints

    def increments(self, amount: Floats) -> Floats:
        """Node weights that add up, over an activity's chosen nodes, to the `amount` at the first of them."""
        return amount - np.append(np.where(np.diff(self.activity) == 0, amount[1:], 0.0), 0.0)


def expand(mine: Problem, earliest: Ints, nodes: int) -> Graph:
    slack = mine.horizon - earliest
    step = max(1, round(slack.sum() / (nodes - mine.size / 2)))
    count = slack // step + 1
    first = np.cumsum(count) - count
    activity = np.repeat(np.arange(mine.size), count)
    period = earliest[activity] + (np.arange(count.sum()) - first[activity]) * step
    waits = np.flatnonzero(np.diff(activity) == 0)
    arcs = count[mine.successor]
    link = np.repeat(np.arange(len(arcs)), arcs)
    tail = first[mine.successor[link]] + np.arange(arcs.sum()) - (np.cumsum(arcs) - arcs)[link]
    before = mine.predecessor[link]
    head = first[before] + np.minimum((period[tail] - mine.delay[link] - earliest[before]) // step, count[before] - 1)
    return Graph(activity, period, np.concatenate((waits, tail)), np.concatenate((waits + 1, head)))


def priced_graph(source: Path, nodes: int) -> tuple[Ints, Ints, Ints]:
    from scipy import sparse

    from orepass.bound.decomposition import solve_closure_lp
    from orepass.core.budget import Budget
    from orepass.preprocess.windows import finish_windows
    from storage import read_design

    mine = read_design(source).problem()
    earliest, _ = finish_windows(mine)
    mine, earliest = mine.subset(earliest <= mine.horizon), earliest[earliest <= mine.horizon]
    edges = np.linspace(0, mine.horizon, WINDOWS + 1).astype(int)

    def model(graph: Graph) -> tuple[Floats, sparse.csr_array]:
        start, use = graph.period - mine.duration[graph.activity], mine.use[graph.activity]
        overlap = [np.clip(graph.period, *edges[i : i + 2]) - np.clip(start, *edges[i : i + 2]) for i in range(WINDOWS)]
        rows = [sparse.csr_array(graph.increments(rate * days)[None]) for rate in use.T for days in overlap]
        return graph.increments(mine.value[graph.activity] * mine.discount[graph.period]), sparse.vstack(rows)

    coarse, fine = expand(mine, earliest, max(nodes // 5, mine.size)), expand(mine, earliest, nodes)
    cash, rows = model(coarse)
    supply = np.add.reduceat(mine.capacity, edges[:-1], axis=1).ravel()
    budget = Budget(60, repeatable=True)
    prices = solve_closure_lp(cash, coarse.tail, coarse.head, rows, supply, budget, tolerance=2e-3).prices
    cash, rows = model(fine)
    return np.rint(100 * (cash - prices @ rows)).astype(np.int64), fine.tail, fine.head


def with_orepass(weight: Ints, tail: Ints, head: Ints) -> Flags:
    from orepass.core.closure import maximum_closure

    return maximum_closure(weight.astype(float), tail, head)


def with_ortools(weight: Ints, tail: Ints, head: Ints) -> Flags:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    source, sink, flow = len(weight), len(weight) + 1, SimpleMaxFlow()
    gains, losses = np.flatnonzero(weight > 0), np.flatnonzero(weight < 0)
    flow.add_arcs_with_capacity(np.full(len(gains), source), gains, weight[gains])
    flow.add_arcs_with_capacity(losses, np.full(len(losses), sink), -weight[losses])
    flow.add_arcs_with_capacity(tail, head, np.full(len(tail), weight[gains].sum() + 1))
    flow.solve(source, sink)
    chosen = np.zeros(len(weight) + 2, bool)
    chosen[flow.get_source_side_min_cut()] = True
    return chosen[: len(weight)]


def with_mineflow(weight: Ints, tail: Ints, head: Ints) -> Flags:
    from pymineflow import ExplicitPit

    chosen, *_ = ExplicitPit(len(weight), tail, head, weight).solve()
    return np.asarray(chosen, bool)


def measure(solver: Callable[[Ints, Ints, Ints], Flags], graph: tuple[Ints, Ints, Ints], repeats: int) -> tuple:
    """The closure's weight, and the least CPU time over the repeats. Importing and compiling are not counted."""
    solver(np.array([2, -1]), np.array([0]), np.array([1]))
    weight, tail, head = graph
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        chosen = solver(weight, tail, head)
        seconds.append(time.process_time() - started)
    if np.any(chosen[tail] & ~chosen[head]):
        raise RuntimeError(f"{solver.__name__} returned a set that is not closed")
    return int(weight[chosen].sum()), min(seconds)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("mines", type=Path, nargs="+")
    parser.add_argument("--nodes", type=int, default=400_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print_header("Mine", "Nodes", "Arcs", "Orepass, CPU s", "OR-Tools", "MineFlow")
    for source in arguments.mines:
        graph = in_own_process(priced_graph, source, arguments.nodes)
        solvers = (with_orepass, with_ortools, with_mineflow)
        weights, seconds = zip(*(in_own_process(measure, s, graph, arguments.repeats) for s in solvers), strict=True)
        if len(set(weights)) > 1:
            sys.exit(f"{source.name}: the closures differ in weight: {weights}")
        peers = [f"{theirs:.2f} ({theirs / seconds[0]:.1f} times ours)" for theirs in seconds[1:]]
        print_row(source.name, f"{len(graph[0]):,}", f"{len(graph[1]):,}", f"{seconds[0]:.2f}", *peers)


if __name__ == "__main__":
    main()
