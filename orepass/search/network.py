"""The links that a search works with: one of each group of alternatives, and every other as a need.

A `max_lag` ties its two ends into a cycle. The activities of a cycle make a *bundle*, which is placed or left out as
one, so a search orders bundles. Without such rules each activity is a bundle of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orepass.arrays import Flags, Floats, Ints
from orepass.core.graph import (
    Adjacency,
    Links,
    adjacency,
    all_links,
    into,
    links_from,
    needs,
    out_of,
    ranges,
    sort_topologically,
    spread,
    topological_order,
)
from orepass.core.heap import EMPTY, pop, push
from orepass.core.jit import kernel
from orepass.preprocess.instance import Instance, missed_commitments
from orepass.preprocess.windows import finish_windows, longest_paths
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT
from orepass.rules.stand_ins import nearest_ancestors


@dataclass(frozen=True, eq=False)
class Network:
    instance: Instance
    links: Links
    true_needs: Links
    """Without those that only keep an order."""
    needs: Adjacency
    needed_by: Adjacency
    earliest: Ints
    """Under the chosen links, which can put it past `latest`."""
    latest: Ints
    required: Flags
    bundle_of: Ints
    first_member: Ints
    member: Ints
    """Bundle `b` is `member[first_member[b]:first_member[b + 1]]`, predecessors first."""
    after: Adjacency
    """Between bundles. Pinned activities are placed before all others, and have no links here."""
    order: Ints

    def members(self, bundles: Ints) -> Ints:
        return self.member[ranges(self.first_member[bundles], self.sizes[bundles])]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.first_member)

    def least(self, per_activity: Floats) -> Floats:
        """Per bundle."""
        return np.minimum.reduceat(per_activity[self.member], self.first_member[:-1])

    @cached_property
    def forward(self) -> tuple[Ints, Adjacency, Adjacency]:
        """The activities in order, and the links that follow that order: into each, and out of each."""
        order = self.members(self.order)
        rank = np.argsort(order)
        links = self.links[rank[self.links["before"]] < rank[self.links["after"]]]
        return order, into(len(order), links), out_of(len(order), links)

    def pulled(self, due: Floats) -> Ints:
        """The latest finishes at which each activity, and all that needs it, is done when `due`."""
        order, _, after = self.forward
        return -longest_paths(after, order[::-1].copy(), -np.minimum(due, 2**40).astype(np.int64))

    def missed(self, finish: Ints) -> Flags:
        return missed_commitments(self.required, self.latest, finish)

    def by_priority(self, priority: Floats) -> Ints:
        """All the bundles, lowest priority first but each after those that it needs, which inherit its urgency."""
        urgency = _inherit(self.after, self.order, self.least(priority.astype(np.float64)))
        return self.by_rank(np.argsort(urgency, kind="stable"))

    def by_rank(self, preferred: Ints) -> Ints:
        """Again and again the first of the `preferred` bundles that waits for no other."""
        return _take_in_turn(
            self.after, preferred, np.argsort(preferred), np.bincount(self.after.other, minlength=len(preferred))
        )


def make_network(instance: Instance, chosen: Flags, passed_over: Flags) -> Network:
    """`chosen` marks the alternative links that are to hold. What is `passed_over` is never placed.

    An `order_only` link becomes a need: of its predecessor or, if that is passed over, of those that stand in for it.
    """
    problem, size = instance.problem, instance.problem.size
    links = true_needs = needs(problem)
    earliest, latest = instance.earliest, instance.latest
    if chosen.any() or problem.order_only.any():
        plain = problem.any_of == ALWAYS_NEEDED
        ordering = np.flatnonzero(problem.order_only & (plain | chosen) & ~passed_over[problem.successor])
        which, before = nearest_ancestors(
            problem.predecessor[plain], problem.successor[plain], passed_over, problem.predecessor[ordering]
        )
        true_needs = np.concatenate((links, all_links(problem)[chosen & ~problem.order_only]), dtype=links.dtype)
        links = np.concatenate((true_needs, links_from(problem, ordering[which], before)), dtype=links.dtype)
        earliest, latest = finish_windows(problem, links)
        latest = np.where(
            passed_over, LEFT_OUT, np.where(instance.pinned, instance.latest, np.minimum(latest, instance.latest))
        )
    movable = links[~(instance.pinned[links["before"]] | instance.pinned[links["after"]])]
    graph = sparse.csr_array((np.ones(len(movable)), (movable["before"], movable["after"])), (size, size))
    component = connected_components(graph, connection="strong")[1]
    # Numbered by first member, so that ties fall as the activities are listed.
    first = np.unique(component, return_index=True)[1]
    bundle_of = np.argsort(np.argsort(first))[component]
    order = topological_order(problem)
    member = order[np.argsort(bundle_of[order], kind="stable")]
    before, after = bundle_of[movable["before"]], bundle_of[movable["after"]]
    before, after = before[before != after], after[before != after]
    needed = into(size, links)
    return Network(
        instance,
        links,
        true_needs,
        needed,
        out_of(size, links),
        earliest,
        latest,
        spread(needed, instance.required),
        bundle_of,
        np.searchsorted(bundle_of[member], np.arange(len(first) + 1)),
        member,
        adjacency(len(first), before, after, after),
        sort_topologically(len(first), before, after),
    )


@kernel
def _inherit(after: Adjacency, order: Ints, urgency: Floats) -> Floats:
    for at in range(len(order) - 1, -1, -1):
        for link in range(after.first[order[at]], after.first[order[at] + 1]):
            urgency[order[at]] = min(urgency[order[at]], urgency[after.other[link]])
    return urgency


@kernel
def _take_in_turn(after: Adjacency, preferred: Ints, rank: Ints, waiting: Ints) -> Ints:
    order, queue, queued = np.empty_like(rank), np.empty_like(rank), EMPTY
    for bundle in range(len(rank)):
        if waiting[bundle] == 0:
            queued = push(queue, queued, rank[bundle])
    for position in range(len(order)):
        least, queued = pop(queue, queued)
        bundle = order[position] = preferred[least]
        for link in range(after.first[bundle], after.first[bundle + 1]):
            waiting[after.other[link]] -= 1
            if waiting[after.other[link]] == 0:
                queued = push(queue, queued, rank[after.other[link]])
    return order
