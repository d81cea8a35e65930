"""A schedule being built from its first period on, by serial schedule generation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.pacing import unslowed_finishes
from orepass.core.profile import book_plan, profile_after
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Paces, Timing
from orepass.search.levelling import levelled
from orepass.search.network import Network
from orepass.search.window import Fixed, PlacingRules, Window, cut_window


@dataclass(frozen=True, eq=False, kw_only=True)
class Listed(Timing):
    """A schedule with the list that made it. Where work slows or comes in bundles, its starts do not give that back."""

    position: Floats


def listed_as(timing: Timing, source: Timing) -> Timing:
    """With the list of the schedule that it was derived from, if that has one."""
    return Listed(timing.finish, timing.paces, position=source.position) if isinstance(source, Listed) else timing


class PartialSchedule:
    def __init__(self, network: Network, rules: PlacingRules) -> None:
        """Start with the required activities that have only one possible place."""
        self.network, self.rules, self.instance = network, rules, network.instance
        self.restart(self.instance.pinned_work)

    @classmethod
    def for_search(
        cls,
        network: Network,
        release: Ints | None = None,
        blocks: Flags | None = None,
        barred: Flags | None = None,
        min_pace: Floats | None = None,
        levelling: bool = False,
    ) -> "PartialSchedule":
        """Required activities may run past their deadlines here, so that a search can see how far it is from them."""
        instance = network.instance
        latest = np.where(network.required, instance.problem.horizon, network.latest)
        rules = PlacingRules(
            network.earliest if release is None else np.maximum(network.earliest, np.minimum(release, network.latest)),
            latest if barred is None else np.where(barred, LEFT_OUT, latest),
            instance.demand.draws["blocks"] if blocks is None else blocks,
            instance.min_pace if min_pace is None else min_pace,
            packed=True,
            levels=levelled(instance) if levelling else None,
        )
        return cls(network, rules)

    def restart(self, head: Timing) -> None:
        """Start again from this partial schedule, which must hold all that its activities need."""
        instance, pinned = self.instance, self.instance.pinned_work
        self._position = self._positions(head)
        paces = head.paces.only(~pinned.scheduled).joined(pinned.paces)
        head = Timing(np.where(pinned.scheduled, pinned.finish, head.finish), paces)
        self.finish, self._unslowed, self._paces = head.finish, unslowed_finishes(instance.problem, head), [paces]
        self.profile = profile_after(instance.demand, instance.profile, head)
        levels = self.rules.levels
        self._level_profile = profile_after(levels.demand, levels.profile, head) if levels else None

    @property
    def timing(self) -> Listed:
        columns: list[Any] = [np.concatenate(column) for column in zip(*self._paces, strict=True)]
        return Listed(self.finish.copy(), Paces.of(*columns), position=self._position.copy())

    def _positions(self, timing: Timing) -> Floats:
        """On the scale of the periods, so that other priorities compare with them."""
        start, network = self.instance.problem.start(timing).astype(np.float64), self.network
        if isinstance(timing, Listed) and (self.instance.slows or len(network.sizes) < len(start)):
            done = np.flatnonzero(timing.scheduled)
            start[done[np.argsort(timing.position[done], kind="stable")]] = np.sort(start[done]) + np.linspace(
                0, 0.5, len(done)
            )
        return start

    def keep_head(self, timing: Timing, count: int) -> Ints:
        """Start again from the first `count` bundles of a schedule, and return the rest of its list."""
        problem, network = self.instance.problem, self.network
        # Among those left out, what could finish soonest has the best chance of fitting in.
        start = np.where(timing.scheduled, self._positions(timing), problem.horizon + network.earliest)
        start = np.where(network.required, np.minimum(start, problem.start(network.latest)), start)
        order = network.by_priority(start)
        self.restart(listed_as(timing.only(np.isin(network.bundle_of, order[:count])), timing))
        return self.unplaced(order[count:])

    def unplaced(self, bundles: Ints) -> Ints:
        return bundles[self.finish[self.network.member[self.network.first_member[bundles]]] == LEFT_OUT]

    def window(self, bundles: Ints, offset: int = 0, last: int | None = None) -> Window:
        last = self.instance.problem.horizon if last is None else last
        fixed = Fixed(self.finish, self._unslowed, self.profile, self._level_profile)
        return cut_window(self.network, self.rules, fixed, bundles, offset, last)

    def completed(self, priority: Floats) -> Timing:
        """The schedule that a plain list makes of the rest. This one stays as it is."""
        head = self.timing
        self.place(self.window(self.unplaced(self.network.by_priority(priority))))
        whole = self.timing
        self.restart(head)
        return whole

    def place(self, window: Window, order: Ints | None = None, fixing: Flags | bool = True) -> Ints:
        """Decode a window that reaches the horizon, and keep the jobs that fit and that `fixing` marks.

        Returns every job's finish.
        """
        finish, jobs = window.decode(order), window.jobs
        kept = (finish <= self.instance.problem.horizon) & fixing
        job, period, pace = jobs.runs.paces(jobs.demand.clock, finish - window.offset, kept)
        placed = Timing(
            np.full_like(self.finish, LEFT_OUT), Paces.of(window.activities[job], period + window.offset, pace)
        )
        activities = window.activities[kept]
        self.finish[activities] = placed.finish[activities] = finish[kept]
        self._unslowed[activities] = unslowed_finishes(self.instance.problem, placed)[activities]
        self._paces.append(placed.paces)
        position = np.repeat(
            np.arange(len(jobs.first_job) - 1) if order is None else np.argsort(order), np.diff(jobs.first_job)
        )
        self._position[activities] = self._position.max(initial=0) + 1 + position[kept]
        book_plan(self.instance.demand, self.profile, placed)
        if self.rules.levels and self._level_profile:
            book_plan(self.rules.levels.demand, self._level_profile, placed)
        return finish


def place_in_order(network: Network, order: Ints, not_before: Ints, levelling: bool = False) -> Timing:
    """Finish each listed bundle as early as it fits from `not_before` on, leaving out what does not."""
    instance, release = network.instance, np.maximum(not_before, network.earliest)
    rules = PlacingRules(release, network.latest, instance.demand.draws["blocks"], instance.min_pace, packed=False)
    partial = PartialSchedule(network, rules._replace(levels=levelled(instance) if levelling else None))
    partial.place(partial.window(partial.unplaced(order)))
    return partial.timing


def list_schedule(
    network: Network,
    priority: Floats,
    margin: float = 0.0,
    barred: Flags | bool = False,
    levelling: bool = False,
    release: Ints | int = 0,
) -> Timing:
    """Place the activities by priority, a time to start. Required ones come `margin` periods before their last."""
    last_start = network.instance.problem.start(network.latest) - 1
    priority = np.where(network.required, np.minimum(priority, last_start - margin), priority)
    not_before = np.where(barred, network.latest + 1, np.minimum(release, network.latest))
    return place_in_order(network, network.by_priority(priority), not_before, levelling)
