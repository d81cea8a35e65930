"""The precedence graph in the form kernels need."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.jit import kernel
from orepass.problem import Problem


class Adjacency(NamedTuple):
    """The links of activity `j` are `first[j]:first[j + 1]` of `other` and `delay`."""

    first: Ints
    other: Ints
    delay: Ints


def adjacency(size: int, own: Ints, other: Ints, delay: Ints) -> Adjacency:
    order = np.argsort(own, kind="stable")
    first = np.concatenate(([0], np.cumsum(np.bincount(own, minlength=size)))).astype(np.int64)
    return Adjacency(first, other[order], delay[order])


def predecessors(problem: Problem) -> Adjacency:
    return adjacency(problem.size, problem.successor, problem.predecessor, problem.delay)


def successors(problem: Problem) -> Adjacency:
    return adjacency(problem.size, problem.predecessor, problem.successor, problem.delay)


def topological_order(problem: Problem) -> Ints:
    """The activities, each after its predecessors."""
    order = _sort_topologically(successors(problem), np.bincount(problem.successor, minlength=problem.size))
    if len(order) < problem.size:
        raise ValueError("the links form a cycle")
    return order


@kernel
def _sort_topologically(after: Adjacency, waiting: Ints) -> Ints:
    order = np.empty(len(waiting), np.int64)
    count = 0
    for activity in range(len(waiting)):
        if waiting[activity] == 0:
            order[count] = activity
            count += 1
    done = 0
    while done < count:
        activity = order[done]
        done += 1
        for link in range(after.first[activity], after.first[activity + 1]):
            waiting[after.other[link]] -= 1
            if waiting[after.other[link]] == 0:
                order[count] = after.other[link]
                count += 1
    return order[:count]


@kernel
def spread(links: Adjacency, order: Ints, marked: Flags) -> Flags:
    """`marked` and all that `links` lead to from it. `order` has each activity before those its links lead to."""
    reached = marked.copy()
    for activity in order:
        if reached[activity]:
            for link in range(links.first[activity], links.first[activity + 1]):
                reached[links.other[link]] = True
    return reached


def required(problem: Problem) -> Flags:
    """The mandatory activities and their ancestors."""
    return spread(predecessors(problem), topological_order(problem)[::-1].copy(), problem.mandatory)
