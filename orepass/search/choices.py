"""Settling the alternatives and the pillars, so that a search has only an order to find."""

import heapq
from functools import lru_cache

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.graph import alternatives, sort_topologically
from orepass.core.limits import exclusive_sets
from orepass.preprocess.instance import Instance
from orepass.rules.timing import Plan, Timing
from orepass.search.network import Network, make_network
from orepass.search.pillars import pillars
from orepass.verify import link_faults


class Choices:
    def __init__(self, instance: Instance) -> None:
        problem = instance.problem
        self.instance = instance
        self._link, self._group = alternatives(problem)
        self._rival, self._set = exclusive_sets(instance.limits, problem.duration)
        self._cyclic = len(sort_topologically(problem.size, problem.predecessor, problem.successor)) < problem.size
        self.has_pillars = bool(problem.order_only.any())
        self._network = lru_cache(maxsize=4)(
            lambda *masks: make_network(instance, *(np.frombuffer(each, bool) for each in masks))
        )

    @property
    def exist(self) -> bool:
        return len(self._link) + len(self._rival) > 0 or self.has_pillars

    def stand_ins(self, preference: Floats) -> Ints:
        """Per activity: itself or, if it excludes one that is preferred to it, that one."""
        stand_in = np.arange(len(preference))
        order = np.lexsort((-self.instance.value[self._rival], -preference[self._rival], self._set))
        rival, first = self._rival[order], np.flatnonzero(np.diff(self._set[order], prepend=-1))
        best = np.repeat(rival[first], np.diff(first, append=len(rival)))
        stand_in[rival[best != rival]] = best[best != rival]
        return stand_in

    def network(self, time: Floats, wanted: Flags, schedule: Timing | None = None) -> Network:
        """Of each group, a link that holds in `schedule`; else the one whose `wanted` predecessor is ready first."""
        problem, link = self.instance.problem, self._link
        chosen = np.zeros(len(problem.delay), bool)
        if len(link):
            before, after = problem.predecessor[link], problem.successor[link]
            time = np.where(wanted, time, time + 3 * problem.horizon)
            holds = np.zeros(len(link), bool)
            if schedule is not None:
                done, early = schedule.scheduled, link_faults(problem, schedule).early[link]
                holds = (done[before] | problem.order_only[link]) & done[after] & (early == 0)
                time = np.where(done, schedule.finish, time + problem.horizon)
            turn = self._turns(time) if self._cyclic else None
            loops = np.zeros(len(link), bool) if turn is None else turn[before] >= turn[after]
            order = np.lexsort((time[before] + problem.delay[link], loops, ~holds, self._group))
            chosen[link[order[np.diff(self._group[order], prepend=-1) != 0]]] = True
        passed_over = np.zeros(problem.size, bool)
        if self.has_pillars:
            done = passed_over if schedule is None else schedule.scheduled
            wanted = wanted | done | self.instance.required
            passed_over = pillars(problem, done, chosen) | pillars(problem, wanted, chosen)
        return self._network(chosen.tobytes(), passed_over.tobytes())

    def network_of(self, plan: Plan) -> Network:
        """One in which this schedule keeps its links."""
        schedule = Timing.of(plan)
        wanted = self.stand_ins(schedule.scheduled.astype(float)) == np.arange(len(schedule.finish))
        return self.network(self.instance.earliest.astype(float), wanted, schedule)

    def _turns(self, time: Floats) -> Ints:
        """An order, by `time`, in which each activity can be reached. Links that follow it form no cycle."""
        problem = self.instance.problem
        gate = np.arange(len(problem.delay))
        gate[self._link] = len(gate) + self._group
        opens: list[list[tuple[int, int]]] = [[] for _ in range(problem.size)]
        shut: list[set[int]] = [set() for _ in range(problem.size)]
        for before, after, each in zip(
            problem.predecessor.tolist(), problem.successor.tolist(), gate.tolist(), strict=True
        ):
            opens[before].append((after, each))
            shut[after].add(each)
        ready = sorted((time[activity], activity) for activity in range(problem.size) if not shut[activity])
        turn, count = np.full(problem.size, problem.size), 0
        while ready:
            activity = heapq.heappop(ready)[1]
            turn[activity], count = count, count + 1
            for after, each in opens[activity]:
                if shut[after] == {each}:
                    heapq.heappush(ready, (time[after], after))
                shut[after].discard(each)
        return turn
