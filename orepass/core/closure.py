"""Maximum closure by highest-label pseudoflow (Hochbaum, Operations Research 56, 2008).

An arc says "tail needs head". The nodes form a forest; a root holds its tree's total weight as `mass`, and any
other node holds the flow on the arc to its parent. Arcs have no capacity, so no other arc carries flow. A tree of
positive mass is strong: it hangs itself below a node it needs and sends its mass on, splitting wherever that would
drive a flow below zero. Labels never fall from a root towards its leaves, nor by more than one along an arc. The
strong mass only shrinks, and is at all times an upper bound on the weight of any closure.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.jit import inline, kernel

Nodes = NDArray[np.int32]

NONE = -1
SETTLED = 2**31 - 2  # the label of a node that can reach no weak tree
STEPS_PER_CALL = 4_000_000
STEPS_PER_SECOND = 8e7

# One record per node, so that a step touches one cache line.
NODE = np.dtype(
    [
        ("mass", np.float64),
        ("label", np.int32),
        ("parent", np.int32),
        ("child", np.int32),
        ("next", np.int32),  # the next sibling or, for a strong root, the next root with its label
        ("previous", np.int32),
        ("arcs_tried", np.int32),
        ("needs_parent", np.bool_),  # whether the tree arc points at the parent
    ],
    align=True,
)


class Needs(NamedTuple):
    """Node `v` needs the nodes `head[first[v]:first[v + 1]]`."""

    first: Nodes
    head: Nodes

    @property
    def size(self) -> int:
        return len(self.first) - 1


def needs_from_arcs(size: int, tail: Ints, head: Ints) -> Needs:
    first = np.concatenate(([0], np.cumsum(np.bincount(tail, minlength=size))))
    return Needs(first.astype(np.int32), np.asarray(head)[np.argsort(tail, kind="stable")].astype(np.int32))


def maximum_closure(weight: Floats, tail: Ints, head: Ints) -> Flags:
    """The heaviest set of nodes that holds the head of every arc whose tail it holds; the smallest among ties."""
    solver = ClosureSolver(needs_from_arcs(len(weight), tail, head))
    solver.solve(weight)
    return solver.closure()


class ClosureSolver:
    """Solves one graph under changing weights, starting each time from the forest it ended with."""

    def __init__(self, needs: Needs) -> None:
        self.needs = needs
        self.nodes = np.zeros(needs.size, NODE)
        for field in ("parent", "child", "next", "previous"):
            self.nodes[field] = NONE

    def solve(self, weight: Floats, budget: Budget | None = None) -> bool:
        """Return whether it finished. If not, `strong_mass` still bounds the answer."""
        strong_roots = np.full(self.needs.size + 3, NONE, np.int32)
        label_count = np.zeros(self.needs.size + 3, np.int32)
        _reweigh(self.nodes, np.ascontiguousarray(weight, np.float64), strong_roots, label_count)
        label = 1
        while label > 0:
            if budget and budget.exhausted:
                return False
            label, steps = _drain(self.nodes, self.needs, strong_roots, label_count, label, STEPS_PER_CALL)
            if budget:
                budget.charge(steps / STEPS_PER_SECOND)
        return True

    def closure(self) -> Flags:
        return _reach_from_strong_roots(self.nodes, self.needs)

    def flows(self, tail: Nodes, head: Nodes) -> Floats:
        """The weight that these arcs pass on. None may be listed twice."""
        parent, needs_parent, mass = (self.nodes[field] for field in ("parent", "needs_parent", "mass"))
        upward, downward = (parent[tail] == head) & needs_parent[tail], (parent[head] == tail) & ~needs_parent[head]
        return mass[tail] * upward + mass[head] * downward

    def strong_mass(self) -> float:
        return float(np.maximum(self.nodes["mass"][self.nodes["parent"] == NONE], 0).sum())


@inline
def _attach(nodes: NDArray, node: int, parent: int) -> None:
    sibling = nodes[parent]["child"]
    nodes[node]["parent"], nodes[node]["next"], nodes[node]["previous"] = parent, sibling, NONE
    if sibling != NONE:
        nodes[sibling]["previous"] = node
    nodes[parent]["child"] = node


@inline
def _detach(nodes: NDArray, node: int) -> None:
    before, after = nodes[node]["previous"], nodes[node]["next"]
    if before == NONE:
        nodes[nodes[node]["parent"]]["child"] = after
    else:
        nodes[before]["next"] = after
    if after != NONE:
        nodes[after]["previous"] = before
    nodes[node]["parent"] = NONE


@inline
def _enqueue(nodes: NDArray, strong_roots: Nodes, root: int) -> None:
    nodes[root]["next"] = strong_roots[nodes[root]["label"]]
    strong_roots[nodes[root]["label"]] = root


@inline
def _next_in_tree(nodes: NDArray, node: int, root: int) -> int:
    """The node after `node` in a depth-first walk of the tree at `root`."""
    if nodes[node]["child"] != NONE:
        return nodes[node]["child"]
    while node != root and nodes[node]["next"] == NONE:
        node = nodes[node]["parent"]
    return NONE if node == root else nodes[node]["next"]


@kernel
def _reweigh(nodes: NDArray, weight: Floats, strong_roots: Nodes, label_count: Nodes) -> None:
    """Recompute the forest's flows from the leaves up, cutting arcs whose flow would be negative, and label it."""
    order = np.empty(len(nodes), np.int32)
    count = 0
    for root in range(len(nodes)):
        nodes[root]["mass"] = weight[root]
        node = root if nodes[root]["parent"] == NONE else NONE
        while node != NONE:
            order[count] = node
            count += 1
            node = _next_in_tree(nodes, node, root)
    for position in range(count - 1, -1, -1):
        node = order[position]
        if nodes[node]["parent"] != NONE:
            if (nodes[node]["mass"] > 0) == nodes[node]["needs_parent"]:
                nodes[nodes[node]["parent"]]["mass"] += nodes[node]["mass"]
                nodes[node]["mass"] = abs(nodes[node]["mass"])
            else:
                _detach(nodes, node)
    for position in range(count):
        node = order[position]
        nodes[node]["arcs_tried"] = 0
        if nodes[node]["parent"] != NONE:
            nodes[node]["label"] = nodes[nodes[node]["parent"]]["label"]
        elif nodes[node]["mass"] > 0:
            nodes[node]["label"] = 1
            _enqueue(nodes, strong_roots, node)
        else:
            nodes[node]["label"] = 0
        label_count[nodes[node]["label"]] += 1


@inline
def _find_merger(nodes: NDArray, needs: Needs, label_count: Nodes, root: int) -> tuple[int, int, int]:
    """Find an arc from the root's lowest layer to a lower label, raising each part of the layer that has none."""
    label = nodes[root]["label"]
    node, steps = root, 0
    while True:
        steps += 1
        first = needs.first[node]
        for arc in range(first + nodes[node]["arcs_tried"], needs.first[node + 1]):
            if nodes[needs.head[arc]]["label"] == label - 1:
                nodes[node]["arcs_tried"] = arc - first
                return node, needs.head[arc], steps
        nodes[node]["arcs_tried"] = needs.first[node + 1] - first
        child = nodes[node]["child"]
        while True:
            while child != NONE and nodes[child]["label"] != label:
                child = nodes[child]["next"]
            if child != NONE:
                break
            nodes[node]["label"], nodes[node]["arcs_tried"] = label + 1, 0
            label_count[label] -= 1
            label_count[label + 1] += 1
            if node == root:
                return NONE, NONE, steps
            node, child = nodes[node]["parent"], nodes[node]["next"]
        node = child


@inline
def _hang(nodes: NDArray, node: int, parent: int) -> None:
    """Hang the tree of `node` below `parent`, reversing the path from `node` to its root."""
    flow, needs_parent = 0.0, True
    while node != NONE:
        above, old_flow, pointed_up = nodes[node]["parent"], nodes[node]["mass"], nodes[node]["needs_parent"]
        if above != NONE:
            _detach(nodes, node)
        _attach(nodes, node, parent)
        nodes[node]["mass"], nodes[node]["needs_parent"] = flow, needs_parent
        node, parent, flow, needs_parent = above, node, old_flow, not pointed_up


@inline
def _push(nodes: NDArray, strong_roots: Nodes, node: int, mass: float) -> int:
    """Send `mass` from `node` to its root. What an arc cannot carry stays behind, in a new strong tree."""
    steps = 0
    while nodes[node]["parent"] != NONE:
        steps += 1
        parent, flow = nodes[node]["parent"], nodes[node]["mass"]
        if nodes[node]["needs_parent"]:
            nodes[node]["mass"] = flow + mass
        elif flow >= mass:
            nodes[node]["mass"] = flow - mass
        else:
            _detach(nodes, node)
            nodes[node]["mass"] = mass - flow
            _enqueue(nodes, strong_roots, node)
            mass = flow
            if mass == 0:
                return steps
        node = parent
    was_weak = nodes[node]["mass"] <= 0
    nodes[node]["mass"] += mass
    if was_weak and nodes[node]["mass"] > 0:
        _enqueue(nodes, strong_roots, node)
    return steps


@kernel
def _drain(
    nodes: NDArray, needs: Needs, strong_roots: Nodes, label_count: Nodes, label: int, step_limit: int
) -> tuple[int, int]:
    """Work on the strong roots, highest label first. Return the label to resume at (0 when done) and the steps."""
    steps = 0
    while steps < step_limit:
        while label > 0 and strong_roots[label] == NONE:
            label -= 1
        root: int = np.int64(strong_roots[label])  # type: ignore[assignment]  # one width, one compiled copy
        if root == NONE:
            return 0, steps
        strong_roots[label] = nodes[root]["next"]
        if label > 0 and label_count[label - 1] == 0:
            node = root
            while node != NONE:
                steps += 1
                label_count[nodes[node]["label"]] -= 1
                nodes[node]["label"] = SETTLED
                node = _next_in_tree(nodes, node, root)
            continue
        node, lower, scanned = _find_merger(nodes, needs, label_count, root)
        steps += scanned
        if node == NONE:
            _enqueue(nodes, strong_roots, root)
            label += 1
        else:
            mass = nodes[root]["mass"]
            _hang(nodes, node, lower)
            steps += _push(nodes, strong_roots, root, mass)
    return max(label, 1), steps


@kernel
def _reach_from_strong_roots(nodes: NDArray, needs: Needs) -> Flags:
    """All that the strong mass could still be sent to: the smallest maximum closure."""
    reached = np.zeros(len(nodes), np.bool_)
    stack = np.empty(len(nodes), np.int32)
    for root in range(len(nodes)):
        if reached[root] or nodes[root]["parent"] != NONE or nodes[root]["mass"] <= 0:
            continue
        reached[root], stack[0], count = True, root, 1
        while count:
            count -= 1
            node = stack[count]
            for arc in range(needs.first[node], needs.first[node + 1]):
                if not reached[needs.head[arc]]:
                    reached[needs.head[arc]], stack[count], count = True, needs.head[arc], count + 1
            child = nodes[node]["child"]
            while child != NONE:
                if not reached[child] and nodes[child]["mass"] > 0:
                    reached[child], stack[count], count = True, child, count + 1
                child = nodes[child]["next"]
            parent = nodes[node]["parent"]
            if parent != NONE and not reached[parent] and nodes[node]["mass"] > 0:
                reached[parent], stack[count], count = True, parent, count + 1
    return reached
