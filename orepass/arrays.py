"""The types of the engine's arrays, and the check of those that a caller gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def checked(name: str, given: Any, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
    source = np.asarray(given)
    if source.size == 0 and 0 in shape:
        source = source.reshape(shape)
    if source.shape != shape:
        raise ValueError(f"{name} has shape {source.shape}, expected {shape}")
    if not np.all(np.isfinite(source)):
        raise ValueError(f"{name} must be finite")
    array: NDArray[Any] = np.array(source, dtype=dtype, order="C")
    if dtype is np.int64 and not np.array_equal(array, source):
        raise ValueError(f"{name} must hold whole numbers")
    return array


def sum_by(key: NDArray[Any], amount: NDArray[Any], size: int) -> Floats:
    """The sum of the amounts for each key in `0..size - 1`."""
    return np.bincount(key, amount, size).astype(np.float64, copy=False)
