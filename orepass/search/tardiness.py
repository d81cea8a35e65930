"""Meeting commitments that leave little slack, by letting late work run on and annealing its lateness away.

The other searches leave out what does not fit the horizon, and so cannot tell one day too few from a hundred. Here the
horizon is extended, only the required work is listed, and the NPV does not count.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import spread
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Timing
from orepass.search.anneal import anneal
from orepass.search.choices import Choices
from orepass.search.goals import kinds_of
from orepass.search.objective import Goal
from orepass.search.partial import PartialSchedule
from orepass.search.random_stream import Stream
from orepass.search.rolling import narrowed

EXTENSION = 0.25  # of the horizon
STRETCHES = (50, 300)  # bundles before the first late one that are annealed. Each try draws its own number
SECONDS = 1e-5  # of a try, per pair of bundles
NEAR_DURATIONS = 2  # work this near to its last finish begins to count, which gives the anneal a slope
HEAT = 1.5  # in periods of lateness


def _extended(problem: Problem) -> Problem:
    """With its last periods once more, and the same deadlines."""
    more = int(EXTENSION * problem.horizon) + 1
    columns = np.append(np.arange(problem.horizon), np.arange(problem.horizon - more, problem.horizon))
    return replace(problem, **{name: getattr(problem, name)[:, columns] for name in ("capacity", "working", "price")})


class TardinessSearch:
    def __init__(self, problem: Problem, nearest: Timing) -> None:
        """It keeps the attempt's alternatives, and starts from its order or that of the deadlines as stated.

        Deadlines that were taken from a plan hold that plan's order, which the last possible finishes blur.
        """
        self.network = network = Choices(prepare(_extended(problem))).network_of(nearest)
        attempt = nearest.finish
        self.partial = PartialSchedule.for_search(network)
        self.near = NEAR_DURATIONS * max(1.0, float(problem.duration.mean()))
        wanted = network.required | (network.instance.helpful & (attempt != LEFT_OUT))
        listed = network.least(np.where(spread(network.needs, wanted), 0.0, 1.0)) == 0
        attempted = np.where(attempt == LEFT_OUT, network.latest, np.minimum(attempt, network.latest))
        dated = problem.deadline < problem.horizon
        due = np.where(dated, problem.start(np.minimum(problem.deadline, problem.horizon)), np.inf)
        starts = problem.start(attempted), np.minimum(due, problem.horizon + problem.start(network.latest))
        orders = [self.partial.unplaced(network.by_priority(np.where(wanted, each, np.inf))) for each in starts]
        self.order = min((each[listed[each]] for each in orders), key=lambda each: self._lateness(self._decoded(each)))
        self.finish = self._decoded(self.order)

    def run(self, rng: np.random.Generator, stream: Stream, budget: Budget) -> Timing | None:
        """A schedule that meets the commitments, if one is found in time."""
        while (late := self.network.missed(self.finish)).any():
            if budget.exhausted:
                return None
            first = int(np.argmax(np.isin(self.order, self.network.bundle_of[late])))
            size = int(np.exp(rng.uniform(*np.log(STRETCHES))))
            with budget.lasting(SECONDS * size**2) as part:
                order = self._annealed(max(0, first - size), first + size // 2, stream, part)
            finish = self._decoded(order)
            budget.charge(2e-3 + 2e-6 * len(order))
            if self._lateness(finish) <= self._lateness(self.finish) * (1 + 0.1 * rng.random()):
                self.order, self.finish = order, finish
        self._decoded(self.order)
        return self.partial.timing

    def _decoded(self, order: Ints) -> Ints:
        self.partial.restart(self.network.instance.pinned_work)
        if len(order):
            self.partial.place(self.partial.window(order))
        return self.partial.finish

    def _cost(self, past: Floats) -> Floats:
        """Of finishing so many periods past the last finish. Its slope is 1 there."""
        ramp = np.clip(past + self.near, 0, self.near)
        return ramp**3 / (3 * self.near**2) + np.maximum(past, 0) + self.near / 4 * (past > 0)

    def _lateness(self, finish: Ints) -> float:
        network = self.network
        finish = np.where(finish == LEFT_OUT, network.instance.problem.horizon + 1, finish)
        return float(np.maximum(finish - network.latest, 0)[network.required].sum())

    def _annealed(self, first: int, end: int, stream: Stream, budget: Budget) -> Ints:
        network, problem, bundles = self.network, self.network.instance.problem, self.order[first:end]
        activities = network.members(bundles)
        finish = self.finish[activities]
        opening = int(np.where(finish == LEFT_OUT, network.earliest[activities], finish).min())
        self._decoded(self.order[:first])
        whole = self.partial.window(bundles, max(0, opening - 3 * int(problem.duration[activities].max()) - 1))
        if (window := narrowed(self.partial, bundles, whole, whole.decode())) is None:
            return self.order
        periods = window.offset + np.arange(window.jobs.out + 1.0)
        cost = self._cost(periods - network.latest[activities, None]) * network.required[activities, None]
        # What follows the stretch needs the room, so all work is better done early.
        draw = (problem.use[activities] / np.maximum(problem.capacity.mean(axis=1), 1e-100)).max(axis=1, initial=0)
        hurry, kind = draw * problem.duration[activities] / self.near, kinds_of(network.instance, window)
        cost += np.outer(hurry, periods - window.offset)
        goal = Goal(cost, hurry, kind, max(30, len(bundles) // 3), np.zeros(len(bundles), bool))
        order = anneal(window.jobs, goal, np.arange(len(bundles)), HEAT, HEAT / 10, stream, budget)
        return np.concatenate((self.order[:first], bundles[order], self.order[end:]))
