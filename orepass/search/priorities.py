"""What an LP suggests for a whole schedule: a priority for each activity, from the α-points of its finish."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.fractional import Fractional
from orepass.core.graph import spread
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.choices import Choices
from orepass.search.network import Network

LEAST_SHARE = 0.4  # an activity of which the LP does less is only a filler: slivers would crowd the last months
ONSET = (0.05, 0.15)  # the shares of an activity whose time is its onset. Less is often a sliver that fills a gap
MEDIAN = (0.5, 0.51)  # an LP opens part of a zone now and the rest years later. At the mean time, both would be wrong
AHEAD_OF_OPENING = 0.75  # of that time. The LP has had a head start in the part that it opened first


class Priorities(NamedTuple):
    network: Network
    target: Floats
    """When each activity should finish."""
    share: Floats
    """How much of it the LP does."""
    onset: Floats
    """When the LP first finishes a fair part of it."""
    price: Floats
    """Of a unit drawn in each cell."""
    release: Ints
    """No activity finishes sooner, or it would open an overhead long before the LP does."""

    @property
    def priority(self) -> Floats:
        problem = self.network.instance.problem
        return self.target - problem.duration + np.where(self.share > 0, 0, 2 * problem.horizon)

    @property
    def shunned(self) -> Flags:
        """Costs that make room, and that the LP does without. A list would place them, and others then rely on them."""
        instance = self.network.instance
        return (self.share == 0) & instance.helpful & (instance.best_worth < 0) & ~self.network.required

    def ahead_of(self, schedule: Ints, periods: float) -> "Priorities":
        """Aim a little earlier than a schedule that is known to fit. The LP's times are out of reach in places."""
        done, earliest = schedule != LEFT_OUT, self.network.instance.earliest
        target = np.where(done, np.maximum(schedule - periods, earliest), self.target)
        return self._replace(target=target, share=done.astype(np.float64), onset=np.minimum(self.onset, target))

    @property
    def busy_periods(self) -> float:
        return float(self.target[self.share > 0].max(initial=1))


def lp_priorities(
    choices: Choices,
    lp: Fractional,
    schedule: Timing | None = None,
    shares: tuple[float, float] = (0.0, 1.0),
    build_all: bool = False,
) -> Priorities:
    """Aim at the mean time at which the LP finishes these `shares` of each activity: a range of α-points.

    Among alternatives it follows `schedule`, and then the LP's largest share. With `build_all`, every expansion is
    built as soon as it can be, whether or not it pays.
    """
    instance = choices.instance
    size = instance.problem.size
    scheduled = np.zeros(size, bool) if schedule is None else schedule.scheduled
    stand_in = choices.stand_ins(np.bincount(lp.activity, lp.share, size) + 2 * scheduled + 4 * instance.required)
    activity = stand_in[lp.activity]
    lp = lp._replace(
        activity=activity, finish=np.clip(lp.finish, instance.earliest[activity], instance.latest[activity])
    )
    share = np.minimum(np.bincount(activity, lp.share, size), 1).astype(np.float64)
    target, onset = (_mean_finish(lp, *points, instance.latest + 1) for points in (shares, ONSET))
    share[(share < LEAST_SHARE) & ~scheduled] = 0
    built = _build_what_is_needed(instance, share, target, build_all)
    network = choices.network(target, share > 0, schedule)
    if choices.exist or built:
        # The LP splits itself between alternatives, and what they need. The chosen ones now get all of that.
        shut_out = spread(network.needed_by, (stand_in != np.arange(size)) | (network.latest == LEFT_OUT))
        wanted = (share > 0) & ~shut_out & ((instance.best_worth > 0) | instance.helpful)
        share = np.where(spread(network.needs, wanted | network.required), np.maximum(share, 1e-3), 0.0)
        pulled = network.pulled(np.where(share > 0, target, np.inf))
        target = np.clip(pulled, instance.earliest, instance.latest + 1).astype(np.float64)
    return Priorities(network, target, share, np.minimum(onset, target), lp.price, _release(instance, lp))


def _release(instance: Instance, lp: Fractional) -> Ints:
    """A list puts a far zone's first drive into an early gap, and then pays for years in which the zone stands idle."""
    problem, release = instance.problem, np.zeros(instance.problem.size, np.int64)
    if opened := [each.member[problem.duration[each.member] > 0] for each in problem.overheads if each.from_first_work]:
        finish = np.minimum(_mean_finish(lp, *MEDIAN, instance.latest + 1), problem.horizon)
        start = problem.start(finish.round().astype(np.int64))
        for member in opened:
            opens = int(AHEAD_OF_OPENING * start[member].min(initial=problem.horizon)) - 1
            release[member] = np.maximum(release[member], opens + problem.duration[member])
    return release


def _build_what_is_needed(instance: Instance, share: Floats, target: Floats, build_all: bool) -> bool:
    """An LP spreads an activity thin where only an expansion lets it fit. Put that in, ahead of it; say if any was."""
    problem, (builder, resource, _) = instance.problem, instance.problem.expansions
    oversized = (problem.use > problem.capacity.max(axis=1) * (1 + 1e-9)) & ~problem.cumulative
    oversized &= ((share > 0) | instance.required)[:, None]
    needed = oversized[:, resource].any(axis=0) | build_all
    for activity, expanded in zip(builder[needed], resource[needed], strict=True):
        share[activity], target[activity] = 1.0, instance.earliest[activity]
        users = oversized[:, expanded]
        target[users] = np.maximum(target[users], target[activity] + problem.duration[users])
    return bool(needed.any())


def _mean_finish(lp: Fractional, low: float, high: float, never: Ints) -> Floats:
    order = np.lexsort((lp.finish, lp.activity))
    activity, finish, share = lp.activity[order], lp.finish[order], lp.share[order]
    before = np.cumsum(share) - share
    before -= before[np.searchsorted(activity, activity)]
    within = (np.clip(before + share, low, high) - np.clip(before, low, high)) / (high - low)
    return sum_by(activity, within * (finish - never[activity]), len(never)) + never
