"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from orepass.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

index = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, and is cached on disk where a folder is writable."""
    compiled: Any = njit(function, nogil=True, error_model="numpy")
    if function.__module__.startswith("orepass."):  # the cache would not notice an edit elsewhere
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a step of a hot loop into its callers. It counts no references, so it cannot make arrays."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, njit(function, forceinline=True, error_model="numpy", **options))


def step(function: Function) -> Function:
    """As `inline`, but called: for a step too large to be compiled into each of its callers."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, njit(function, error_model="numpy", **options))
