"""Splitting a proof into parts, such as zones, that are solved one at a time.

At given prices only the links tie activities together, and those of two zones meet only in their common access. One
zone keeps that access and pays for it; the others' arcs to it are dropped. Dropping any arc keeps a bound true.
"""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from orepass.arrays import Flags, Ints
from orepass.bound.chains import Chains
from orepass.core.graph import adjacency, spread
from orepass.preprocess.instance import Instance

LEAST_CHAINS = 1000  # of a part. Smaller closures are no quicker for each node
ACCESS_SHARE = 2e-4  # of all the cash, for the access whose arcs may be dropped: the most that the bound can lose


def most_parts(size: int) -> int:
    """About, of so many activities."""
    return max(1, size // LEAST_CHAINS)


def split_into_parts(instance: Instance, chains: Chains) -> list[Chains]:
    if most_parts(chains.size) == 1:
        return [chains]
    earliest = instance.earliest[chains.member[chains.first_member[:-1]]]
    component = _components(chains, _cheap_access(instance, chains, earliest), earliest)
    size = np.bincount(component)
    is_small = size < LEAST_CHAINS
    part = np.where(is_small, -1 - np.cumsum(size * is_small) // LEAST_CHAINS, np.arange(len(size)))[component]
    return [chains.only(part == each) for each in np.unique(part)]


def _cheap_access(instance: Instance, chains: Chains, earliest: Ints) -> Flags:
    """The first chains that the mine can reach, as far as their cash hardly counts."""
    first, member = chains.first_member[:-1], chains.member
    cash = np.maximum.reduceat(np.abs(instance.worth_at(member, instance.earliest[member])), first)
    allowed, needed_by = ACCESS_SHARE * cash.sum(), adjacency(chains.size, chains.head, chains.tail, chains.tail)
    order = np.argsort(earliest, kind="stable")
    order = order[~spread(needed_by, cash > allowed)[order]]
    return np.isin(np.arange(chains.size), order[np.cumsum(cash[order]) <= allowed])


def _components(chains: Chains, access: Flags, earliest: Ints) -> Ints:
    """Per chain. An arc into the access joins two components only if one of them is small."""
    tail, head, loose = chains.tail, chains.head, access[chains.head]
    graph = coo_array((np.ones(np.count_nonzero(~loose), bool), (tail[~loose], head[~loose])), (chains.size,) * 2)
    count, component = connected_components(graph, directed=False)
    size, joined = np.bincount(component), DisjointSet(range(count))
    # From the zones back towards the portal, so that each has its own decline before it meets another.
    arcs = np.flatnonzero(loose)
    arcs = arcs[np.argsort(-earliest[head[arcs]], kind="stable")]
    for ends in np.c_[component[tail[arcs]], component[head[arcs]]].tolist():
        one, other = (joined[each] for each in ends)
        if one != other and min(size[one], size[other]) < LEAST_CHAINS:
            joined.merge(one, other)
            size[joined[one]] = size[one] + size[other]
    return np.array([joined[each] for each in range(count)])[component]
