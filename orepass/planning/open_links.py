"""Links between work that has started and work that has not: which can still be kept.

FF, SF and negative lags let a successor start first, so a link into started work need not be broken yet. And started
work may be owed a successor within a `max_lag`, or limit its wait. Each is kept if placing the missing activity and its
ancestors as early as they fit, at full pace, shows a way to meet it, together with those due before it.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.planning.ties import hard_waits
from orepass.problem import ALWAYS_NEEDED, CAPACITY_TOLERANCE, LEFT_OUT, NO_MAX_LAG, Problem
from orepass.verify import too_close


def settle_open_links(future: Problem, started: Flags, free: Floats) -> tuple[Flags, Problem]:
    """The links that are given up, and the problem with each `max_lag` and hard `max_wait` that can still be met."""
    before, after = future.predecessor, future.successor
    max_lag, max_wait = future.max_lag.copy(), future.max_wait.copy()
    released, has_begun = ~started[before] & started[after], started[before] & ~started[after]
    limited = hard_waits(future) != NO_MAX_LAG
    owed, waits = has_begun & (max_lag != NO_MAX_LAG), has_begun & limited
    due = future.deadline[before] + np.where(owed, max_lag, max_wait)
    due = np.where(has_begun, due, future.deadline[after] - future.delay)
    hopeful = (
        released & (future.any_of == ALWAYS_NEEDED) & (due >= (future.earliest_start + future.duration - 1)[before])
    )
    if len(links := np.flatnonzero(hopeful | owed | waits)):
        trial = _Trial(future, started, free)
    # A wait forces nothing in, so it comes after the links that do.
    for link in links[np.lexsort((due[links], (waits & ~owed)[links]))].tolist():
        finish, used = trial.attempt(int(after[link] if has_begun[link] else before[link]))
        if has_begun[link]:
            event = future.start(finish)[after[link]] - 1 if future.to_start[link] else finish[after[link]]
            kept = finish[after[link]] != LEFT_OUT
            for most, applies in ((max_lag, owed), (max_wait, waits)):
                if applies[link]:
                    most[link] = max(most[link], event - finish[before[link]]) if kept else NO_MAX_LAG
        else:
            kept = finish[before[link]] != LEFT_OUT and trial.ready(link, finish) <= finish[after[link]]
            released[link] = not kept
            if kept and limited[link]:
                trigger = future.start(finish)[before[link]] - 1 if future.from_start[link] else finish[before[link]]
                max_wait[link] = max(max_wait[link], finish[after[link]] - trigger)
        if kept:
            trial.finish, trial.used = finish, used
    return released, replace(future, max_lag=max_lag, max_wait=max_wait)


class _Trial:
    def __init__(self, problem: Problem, started: Flags, free: Floats) -> None:
        self.problem, self.lag, self.stocked = problem, problem.lag, problem.cumulative[:, None]
        self.have = np.where(self.stocked, np.cumsum(free, axis=1), free) * (1 + CAPACITY_TOLERANCE)
        self.finish, self.used = np.where(started, problem.deadline, LEFT_OUT), np.zeros_like(free)
        # Of a group of alternatives, one link stands for all: from started work, if there is one.
        chosen: dict[tuple[int, int], int] = {}
        links = np.flatnonzero(
            ~problem.order_only | (problem.earliest_start <= problem.horizon + 1)[problem.predecessor]
        )
        for link in links[np.argsort(~started[problem.predecessor[links]], kind="stable")].tolist():
            group = problem.any_of[link]
            chosen.setdefault((int(problem.successor[link]), -2 - link if group == ALWAYS_NEEDED else group), link)
        self.links_into: dict[int, list[int]] = defaultdict(list)
        for (successor, _), link in chosen.items():
            self.links_into[successor].append(link)

    def attempt(self, target: int) -> tuple[Ints, Floats]:
        """The finishes and the use with `target` and its ancestors added, as far as they fit."""
        finish, used = self.finish.copy(), self.used.copy()
        for activity in self._unplaced_ancestors(target):
            ready = max((self.ready(link, finish) for link in self.links_into[activity]), default=0)
            finish[activity] = self._place_early(activity, ready, finish, used)
            if finish[activity] == LEFT_OUT:
                break
        return finish, used

    def ready(self, link: int, finish: Ints) -> int:
        """The first finish of the link's successor."""
        problem, before, after = self.problem, self.problem.predecessor[link], self.problem.successor[link]
        event = finish[before]
        if problem.from_start[link]:
            event = self._after(problem.calendar[before], event, 1 - problem.duration[before]) - 1
        if self.lag[link]:
            event = self._after(problem.lag_calendar[link], event, self.lag[link])
        return (
            self._after(problem.calendar[after], event, problem.duration[after])
            if problem.to_start[link]
            else int(event)
        )

    def _after(self, calendar: Ints, period: int, count: int) -> int:
        calendars = self.problem.calendars
        return int(calendars.nth(calendar, calendars.worked_by(calendar, np.array(period)) + count))

    def _unplaced_ancestors(self, target: int) -> list[int]:
        """`target` and its ancestors that have no finish, in topological order. None, if they form a cycle."""
        import networkx as nx  # a fifth of a second, which reading a design need not pay

        needs: dict[int, list[int]] = {}
        waiting = [target]
        while waiting:
            activity = waiting.pop()
            if activity not in needs and self.finish[activity] == LEFT_OUT:
                needs[activity] = self.problem.predecessor[self.links_into[activity]].tolist()
                waiting += needs[activity]
        graph = nx.DiGraph(needs)
        order = list(nx.topological_sort(graph))[::-1] if nx.is_directed_acyclic_graph(graph) else []
        return [activity for activity in order if activity in needs]

    def _place_early(self, activity: int, ready: int, finish: Ints, used: Floats) -> int:
        """Add the activity to `used` at its first finish from `ready` on that fits, and return that finish."""
        problem = self.problem
        duration, worked, period = (
            problem.duration[activity],
            *(table[problem.calendar[activity]] for table in problem.calendars),
        )
        first = worked[min(problem.earliest_start[activity] - 1, problem.horizon)] + duration
        for count in range(first, worked[max(problem.deadline[activity], 0)] + 1):
            columns, use = period[count - duration + 1 : count + 1] - 1, problem.use[activity, :, None]
            if period[count] < ready or np.any((used[:, columns] + use > self.have[:, columns]) & ~self.stocked):
                continue
            need, finish[activity] = used.copy(), period[count]
            need[:, columns] += use
            if np.all(np.cumsum(need, axis=1) <= self.have, where=self.stocked) and self._is_allowed(finish):
                used[:] = need
                return int(period[count])
        return LEFT_OUT

    def _is_allowed(self, finish: Ints) -> bool:
        """Whether pairs are kept apart, and hard maximums on totals are kept."""
        pairs = zip(self.problem.targets, self.problem.attainments(finish), strict=True)
        return not too_close(self.problem, finish).any() and not any(
            np.any(target.breaches(got) & (got.over > 0))
            for target, got in pairs
            if target.penalty is None and target.weight is None
        )
