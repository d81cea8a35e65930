"""Those that stand in for the predecessor of an `order_only` link when it is left out."""

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Ints


def nearest_ancestors(before: Ints, after: Ints, absent: Flags, roots: Ints) -> tuple[Ints, Ints]:
    """Pairs of a position in `roots` and an ancestor that is present, with only absent ones between the two.

    They are in the order of the roots.
    """
    size, through = len(absent), absent[after]
    parents = sparse.csr_array((np.ones(np.count_nonzero(through)), (after[through], before[through])), (size, size))
    reached = frontier = sparse.csr_array((np.ones(len(roots)), (np.arange(len(roots)), roots)), (len(roots), size))
    while frontier.nnz:
        frontier = ((frontier @ parents).sign() > reached).astype(float)
        reached = reached + frontier
    root, ancestor = (each.astype(np.int64) for each in reached.nonzero())
    return root[~absent[ancestor]], ancestor[~absent[ancestor]]
