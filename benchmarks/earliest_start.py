"""The baseline: what a scheduler that levels resources does with a design."""

import numpy as np

from orepass.arrays import Ints
from orepass.core.closure import maximum_closure
from orepass.core.graph import predecessors, topological_order
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem
from orepass.search.choices import Choices
from orepass.search.partial import place_in_order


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

    listed = order[np.argsort(rank[order], kind="stable")]
    network = Choices(prepare(problem)).network(earliest.astype(float), wanted)
    finish = place_in_order(network, network.bundle_of[listed[wanted[listed]]], earliest).finish
    cash = np.where(finish == LEFT_OUT, 0.0, problem.value * problem.discount[finish])
    return np.where(maximum_closure(cash, problem.successor, problem.predecessor), finish, LEFT_OUT)
