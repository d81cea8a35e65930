"""A schedule being built from its first period on, and the windows of work still to place after it."""

import numpy as np

from orepass.arrays import Ints
from orepass.core.graph import adjacency
from orepass.core.packing import pack
from orepass.core.room import book_all
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT, Problem
from orepass.search.decode import priority_list
from orepass.search.sequence import Jobs
from orepass.verify import resource_use


class PartialSchedule:
    """Required activities may run past their deadlines here, so that a search can see how far it is from them."""

    def __init__(self, problem: Problem, instance: Instance) -> None:
        """Start with the required activities that have only one possible finish."""
        self.problem, self.instance = problem, instance
        self.latest = np.where(instance.required, problem.horizon, instance.latest)
        self.finish = np.full(problem.size, LEFT_OUT)
        self.restart(np.where(instance.pinned, instance.earliest, LEFT_OUT))

    def keep_head(self, finish: Ints, count: int) -> Ints:
        """Start again from the first `count` activities of a schedule, and return the rest of its list."""
        problem, instance = self.problem, self.instance
        # Among those left out, what could finish soonest has the best chance of fitting in.
        start = np.where(finish == LEFT_OUT, problem.horizon + instance.earliest, finish - problem.duration)
        start = np.where(instance.required, np.minimum(start, instance.latest - problem.duration), start)
        order = priority_list(instance, start.astype(float))
        head = np.full(problem.size, LEFT_OUT)
        head[order[:count]] = finish[order[:count]]
        self.restart(np.where(instance.pinned, instance.earliest, head))
        return order[count:][~instance.pinned[order[count:]]]

    def restart(self, finish: Ints) -> None:
        """Start again from this partial schedule, which must hold the pinned activities."""
        problem = self.problem
        self.finish = finish.copy()
        used = np.pad(resource_use(problem, finish), ((0, 0), (1, 0)))
        used[problem.cumulative] = np.cumsum(used[problem.cumulative], axis=1)
        self._room = self.instance.room._replace(free=self.instance.room.free - used)

    def jobs(self, activities: Ints, offset: int, last_period: int) -> Jobs:
        """These activities, to work within `offset + 1 .. last_period`, with periods counted from `offset`.

        Each one's predecessors must be among them, or placed, or left out for good.
        """
        problem = self.problem
        number = np.full(problem.size, -1)
        number[activities] = np.arange(len(activities))
        links = np.flatnonzero(number[problem.successor] >= 0)
        job, other, delay = number[problem.successor[links]], problem.predecessor[links], problem.delay[links]
        inner = number[other] >= 0
        release = np.maximum(self.instance.earliest[activities], offset + problem.duration[activities])
        ready = np.where(self.finish[other] == LEFT_OUT, problem.horizon + 1, self.finish[other] + delay)
        np.maximum.at(release, job[~inner], ready[~inner])
        free = self._room.free[:, offset : last_period + 1].copy()
        # What is drawn within the window must leave enough for the work already placed after it.
        free[problem.cumulative, -1] = self._room.free[problem.cumulative, last_period:].min(axis=1)
        return Jobs(
            last_period - offset + 1,
            problem.duration[activities],
            release - offset,
            np.minimum(self.latest[activities], last_period) - offset,
            adjacency(len(activities), job[inner], number[other[inner]], delay[inner]),
            *pack(problem, activities, free),
        )

    def place(self, activities: Ints, finish: Ints) -> None:
        """Fix these finishes. One past the horizon leaves the activity out."""
        problem = self.problem
        fits = finish <= problem.horizon
        self.finish[activities[fits]] = finish[fits]
        book_all(self.instance.demand, self._room, activities[fits], finish[fits])
