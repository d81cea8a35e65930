"""The baseline: what a scheduler that levels resources does with a design."""

import numpy as np

from orepass.closure import maximum_closure
from orepass.graph import predecessors, topological_order
from orepass.problem import LEFT_OUT, Ints, Problem
from orepass.room import empty_room, first_fit, occupy
from orepass.windows import finish_windows


def earliest_start_list(problem: Problem) -> Ints:
    """Take the activities that pay, in order of earliest start, and place each as soon as it fits.

    What no longer pays once placed, such as a drive whose stope fell past the horizon, is dropped afterwards.
    """
    earliest, _ = finish_windows(problem)
    rank = earliest - problem.duration
    needs, order = predecessors(problem), topological_order(problem)
    links = [slice(needs.first[activity], needs.first[activity + 1]) for activity in range(problem.size)]
    for activity in order:  # a negative lag must not put an activity ahead of its predecessor
        rank[activity] = rank[needs.other[links[activity]]].max(initial=rank[activity])
    wanted = maximum_closure(problem.value * (earliest <= problem.deadline), problem.successor, problem.predecessor)

    room, finish = empty_room(problem), np.full(problem.size, LEFT_OUT)
    for activity in order[np.argsort(rank[order], kind="stable")]:
        before, use, duration = finish[needs.other[links[activity]]], problem.use[activity], problem.duration[activity]
        if wanted[activity] and LEFT_OUT not in before:
            ready = (before + needs.delay[links[activity]]).max(initial=earliest[activity])
            if (fit := first_fit(room, use, duration, ready)) <= problem.deadline[activity]:
                finish[activity] = fit
                occupy(room, use, duration, fit)
    cash = np.where(finish == LEFT_OUT, 0.0, problem.value * problem.discount[finish])
    return np.where(maximum_closure(cash, problem.successor, problem.predecessor), finish, LEFT_OUT)
