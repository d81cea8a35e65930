"""Phrases shared by the messages a planner reads."""

from collections.abc import Callable, Iterable

import numpy as np

from orepass.arrays import Floats
from orepass.problem import CAPACITY_TOLERANCE, Problem

PeriodName = Callable[[int], str]
"""How a message names a period: by its number, or by its date where there is a calendar."""


def numbered(period: int) -> str:
    return f"period {period}"


def span(first: int, last: int, when: PeriodName = numbered) -> str:
    return f"in {when(int(first))}" if first == last else f"from {when(int(first))} to {when(int(last))}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(problem: Problem, activities: Iterable[int], most: int = 8) -> str:
    names = [problem.activity_titles[activity] for activity in activities]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def overloads(problem: Problem, used: Floats, when: PeriodName) -> list[tuple[int, int, str]]:
    """For each unbroken stretch in which `used` exceeds a capacity: the resource, its worst period and a sentence."""
    found = []
    for resource, name in enumerate(problem.resource_names):
        need, have, so_far = used[resource], problem.capacity[resource], ""
        if problem.cumulative[resource]:
            need, have, so_far = np.cumsum(need), np.cumsum(have), " in all"
        over = np.concatenate(([False], need > have * (1 + 5 * CAPACITY_TOLERANCE), [False]))
        for first, end in np.flatnonzero(over[1:] != over[:-1]).reshape(-1, 2):
            peak = int(first + np.argmax(need[first:end] - have[first:end]))
            sentence = (
                f"{name} is over capacity {span(first + 1, end, when)}, "
                f"at worst {need[peak]:,.10g} of {have[peak]:,.10g}{so_far} in {when(peak + 1)}"
            )
            found.append((resource, peak + 1, sentence))
    return found
