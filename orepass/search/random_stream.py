"""Random numbers for kernels. The state is an array, so each search has its own stream on any thread."""

import numpy as np
from numpy.typing import NDArray

from orepass.core.jit import inline

Stream = NDArray[np.uint64]


def new_stream(*seed: int) -> Stream:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def uniform(stream: Stream) -> float:
    """A number in [0, 1), from the high bits of Knuth's 64-bit linear congruential generator."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(stream[0] >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)
