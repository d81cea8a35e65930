"""A schedule being built from its first period on."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.room import book_all, room_after
from orepass.problem import LEFT_OUT
from orepass.search.network import Network
from orepass.search.window import Terms, Window, cut_window


class PartialSchedule:
    def __init__(self, network: Network, terms: Terms) -> None:
        """Start with the required activities that have only one possible finish."""
        self.network, self.terms, self.instance = network, terms, network.instance
        self.restart(np.full(self.instance.problem.size, LEFT_OUT))

    @classmethod
    def for_search(
        cls, network: Network, release: Ints | None = None, blocks: Flags | None = None, barred: Flags | None = None
    ) -> "PartialSchedule":
        """Required activities may run past their deadlines here, so that a search can see how far it is from them."""
        instance = network.instance
        latest = np.where(network.required, instance.problem.horizon, network.latest)
        latest = latest if barred is None else np.where(barred, LEFT_OUT, latest)
        release = (
            network.earliest if release is None else np.maximum(network.earliest, np.minimum(release, network.latest))
        )
        return cls(
            network, Terms(release, latest, instance.demand.draws["blocks"] if blocks is None else blocks, packed=True)
        )

    def restart(self, finish: Ints) -> None:
        """Start again from this partial schedule, which must hold all that its activities need."""
        instance = self.instance
        self.finish = np.where(instance.pinned, instance.earliest, finish)
        self.room = room_after(instance.demand, instance.room, self.finish)

    def keep_head(self, finish: Ints, count: int) -> Ints:
        """Start again from the first `count` bundles of a schedule, and return the rest of its list."""
        problem, network = self.instance.problem, self.network
        # Among those left out, what could finish soonest has the best chance of fitting in.
        start = np.where(finish == LEFT_OUT, problem.horizon + network.earliest, problem.start(finish))
        start = np.where(network.required, np.minimum(start, problem.start(network.latest)), start)
        order = network.by_priority(start)
        head, kept = np.full(problem.size, LEFT_OUT), network.members(order[:count])
        head[kept] = finish[kept]
        self.restart(head)
        return self.unplaced(order[count:])

    def unplaced(self, bundles: Ints) -> Ints:
        return bundles[self.finish[self.network.member[self.network.first_member[bundles]]] == LEFT_OUT]

    def window(self, bundles: Ints, offset: int = 0, last: int | None = None) -> Window:
        last = self.instance.problem.horizon if last is None else last
        return cut_window(self.network, self.terms, self.finish, self.room, bundles, offset, last)

    def completed(self, priority: Floats) -> Ints:
        """The schedule that a plain list makes of the rest."""
        window, finish = self.window(self.unplaced(self.network.by_priority(priority))), self.finish.copy()
        decoded = window.decode()
        finish[window.activities] = np.where(decoded > self.instance.problem.horizon, LEFT_OUT, decoded)
        return finish

    def place(self, activities: Ints, finish: Ints) -> None:
        """Fix these finishes. One past the horizon leaves the activity out."""
        fits = finish <= self.instance.problem.horizon
        self.finish[activities[fits]] = finish[fits]
        book_all(self.instance.demand, self.room, activities[fits], finish[fits], np.ones(np.count_nonzero(fits)))


def place_in_order(network: Network, order: Ints, not_before: Ints) -> Ints:
    """Finish each listed bundle as early as it fits from `not_before` on, leaving out what does not."""
    terms = Terms(
        np.maximum(not_before, network.earliest), network.latest, network.instance.demand.draws["blocks"], False
    )
    partial = PartialSchedule(network, terms)
    window = partial.window(partial.unplaced(order))
    partial.place(window.activities, window.decode())
    return partial.finish


def list_schedule(network: Network, priority: Floats, lead: float = 0.0, barred: Flags | None = None) -> Ints:
    """Place the activities by priority, a time to start. Required ones move up to `lead` periods before their last."""
    last_start = network.instance.problem.start(network.latest) - 1
    priority = np.where(network.required, np.minimum(priority, last_start - lead), priority)
    not_before = network.earliest if barred is None else np.where(barred, network.latest + 1, network.earliest)
    return place_in_order(network, network.by_priority(priority), not_before)
