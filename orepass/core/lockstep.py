"""Kernels that run side by side on threads, and meet between the phases of a step.

They meet on the interpreter's plain locks, which exist on every system, need no GIL and can be released by any thread.
A meeting in Python would wait for the GIL, which a searching thread keeps for milliseconds at a time.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import types

from orepass.arrays import Ints
from orepass.core.jit import inline
from orepass.core.threads import run_on_threads

ARRIVED, RELEASED = range(2)
WAIT = 1

_allocate = ctypes.PYFUNCTYPE(ctypes.c_int64)(("PyThread_allocate_lock", ctypes.pythonapi))
_hold = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int64, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))
_free = ctypes.PYFUNCTYPE(None, ctypes.c_int64)(("PyThread_free_lock", ctypes.pythonapi))
_acquire: Any = types.ExternalFunction("PyThread_acquire_lock", types.intc(types.int64, types.intc))
_release: Any = types.ExternalFunction("PyThread_release_lock", types.void(types.int64))


def in_lockstep(work: Callable[[Ints, int], object], threads: int) -> None:
    """Call `work(locks, thread)` on so many threads. It must not raise, and each must `meet` as often as the others."""
    locks = np.array([[_allocate(), _allocate()] for _ in range(threads)], np.int64)
    for lock in locks.flat:
        _hold(lock, WAIT)
    if threads == 1:
        work(locks, 0)
    else:
        run_on_threads([partial(work, locks, thread) for thread in range(threads)], threads, threading.Event())
    for lock in locks.flat:
        _free(lock)


@inline
def meet(locks: Ints, thread: int) -> None:
    """Wait until all the threads have come this far."""
    if thread > 0:
        _release(locks[thread, ARRIVED])
        _acquire(locks[thread, RELEASED], WAIT)
        return
    for other in range(1, len(locks)):
        _acquire(locks[other, ARRIVED], WAIT)
    for other in range(1, len(locks)):
        _release(locks[other, RELEASED])


@inline
def own_range(locks: Ints, thread: int, count: int) -> tuple[int, int]:
    """This thread's share of so many things."""
    return count * thread // len(locks), count * (thread + 1) // len(locks)
