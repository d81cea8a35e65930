"""Arrays that many stages derive from one problem are derived once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from orepass.problem import Problem

Derived = TypeVar("Derived")


def per_problem(derive: Callable[[Problem], Derived]) -> Callable[[Problem], Derived]:
    """The result lives as long as the problem, and callers must not change it."""
    known: WeakKeyDictionary[Problem, Derived] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(problem: Problem) -> Derived:
        if problem not in known:
            known[problem] = derive(problem)
        return known[problem]

    return remembered
