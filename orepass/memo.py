"""Arrays that many stages derive from one problem are derived once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

Source = TypeVar("Source")
Derived = TypeVar("Derived")


def per_problem(derive: Callable[[Source], Derived]) -> Callable[[Source], Derived]:
    """The result lives as long as the problem, and callers must not change it."""
    known: WeakKeyDictionary[Source, Derived] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(problem: Source) -> Derived:
        if problem not in known:
            known[problem] = derive(problem)
        return known[problem]

    return remembered
