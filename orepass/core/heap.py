"""A min-heap of whole numbers in `heap[:size]`, for kernels. It compiles far faster than `heapq` does."""

from typing import cast

import numpy as np

from orepass.arrays import Ints
from orepass.core.jit import kernel

EMPTY = cast(int, np.int64(0))
"""A first size. Given a literal 0, numba would compile each kernel that receives it a second time."""


@kernel
def push(heap: Ints, size: int, item: int) -> int:
    """Add `item` and return the new size."""
    slot = size
    while slot > 0 and heap[(slot - 1) // 2] > item:
        heap[slot] = heap[(slot - 1) // 2]
        slot = (slot - 1) // 2
    heap[slot] = item
    return size + 1


@kernel
def pop(heap: Ints, size: int) -> tuple[int, int]:
    """Remove the least item. Returns it and the new size."""
    least, size = heap[0], size - 1
    item, slot = heap[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if item <= heap[child]:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = item
    return least, size
