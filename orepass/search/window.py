"""Some bundles and a stretch of time, cut out of a partial schedule as a small problem of their own."""

from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock, ready_after
from orepass.core.demand import DRAWS, END, PARTNERS, PARTNERS_END, Demand, Records, Words, demand_of
from orepass.core.graph import Links, adjacency, into, ranges
from orepass.core.jit import kernel
from orepass.core.limits import AFTERWARDS, Limits
from orepass.core.pacing import Runs
from orepass.core.packing import grains, pack
from orepass.core.profile import UNBOOKED, Profile
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.rules.calendars import Calendars
from orepass.rules.pairs import Apart
from orepass.search.network import Network
from orepass.search.sequence import Jobs, decode


class PlacingRules(NamedTuple):
    release: Ints
    latest: Ints
    blocks: Flags
    """Per draw of the instance's demand."""
    min_pace: Floats
    packed: bool
    levels: Instance | None = None
    """Further limits that placing keeps, though a schedule need not: see `levelling`."""


class Fixed(NamedTuple):
    """What is placed already."""

    finish: Ints
    unslowed: Ints
    """As in `Runs`."""
    profile: Profile
    level_profile: Profile | None
    """Of the rules' `levels`."""

    def behind(self, links: Links) -> Ints:
        """Per link: the finish at full pace that it hangs on."""
        return np.where(links["from_start"], self.unslowed[links["before"]], self.finish[links["before"]])


class Window(NamedTuple):
    activities: Ints
    """Per job."""
    offset: int
    """The jobs' periods count from here."""
    jobs: Jobs
    cells: Ints
    """Per cell of the jobs' profile, up to those of the levels: the instance's."""
    fixed: Fixed

    def decode(self, order: Ints | None = None) -> Ints:
        """The jobs' true finishes. One that does not fit is past the window."""
        return decode(self.jobs, np.arange(len(self.jobs.first_job) - 1) if order is None else order) + self.offset


def cut_window(network: Network, rules: PlacingRules, fixed: Fixed, bundles: Ints, offset: int, last: int) -> Window:
    """These bundles, to work within `offset + 1 .. last`. What they need is among them, or is fixed."""
    instance, activities = network.instance, network.members(bundles)
    problem, size, (finish, _, profile, level_profile) = instance.problem, len(activities), fixed
    number = np.full(problem.size, -1)
    number[activities] = np.arange(size)

    links = network.needs.link[ranges(network.needs.first[activities], np.diff(network.needs.first)[activities])]
    inner, job = number[links["before"]] >= 0, number[links["after"]]
    calendar, duration = problem.calendar[activities], problem.duration[activities]
    begun = problem.calendars.nth(
        calendar, problem.calendars.worked[calendar, offset] + np.maximum(duration, offset > 0)
    )
    release = np.maximum(rules.release[activities], begun)
    np.maximum.at(release, job[~inner], ready_times(instance.clock, links[~inner], fixed.behind(links[~inner])))
    links = links[inner]
    links["before"], links["after"] = number[links["before"]], job[inner]
    bundle_of = np.repeat(np.arange(len(bundles)), network.sizes[bundles])
    before, after = bundle_of[links["before"]], bundle_of[links["after"]]

    apart, placed_partners = _partners(instance.demand, activities, number, finish)
    listed = np.append(activities, placed_partners)
    clock = Clock(problem.duration[listed], problem.calendar[listed], *Calendars.of(problem.working[:, offset:last]))
    span = np.full((len(listed) if len(apart.gap) else 0, 2), UNBOOKED)
    span[size:] = profile.span[placed_partners] - offset

    at, drawer = _draws_of(instance.demand, activities)
    draws = instance.demand.draws[at]
    runs = Runs.empty(rules.min_pace[activities], duration)
    slows = len(runs.min_pace) > 0
    packed, need, words = _packed(instance, profile, activities, draws, offset, rules.packed and not slows)
    exact = ~np.isin(draws["series"], packed)
    limits, cells = _limits(instance, profile, draws[exact], drawer[exact], offset, last)
    blocks = rules.blocks[at[exact]]
    if rules.levels and level_profile:
        at, drawer = _draws_of(rules.levels.demand, activities)
        levels, _ = _limits(rules.levels, level_profile, rules.levels.demand.draws[at], drawer, offset, last)
        limits, blocks = limits.joined(levels), np.append(blocks, np.ones(len(at), bool))
    jobs = Jobs(
        last - offset + 1,
        release - offset,
        np.minimum(rules.latest[activities], last) - offset,
        into(size, links),
        np.append(0, np.cumsum(network.sizes[bundles])),
        adjacency(len(bundles), after[before != after], before[before != after], before[before != after]),
        demand_of(clock, limits, apart, blocks)._replace(packed=need),
        Profile(limits.limit, words[:, : last - offset + 1].copy(), span),
        runs,
        plain=not (
            slows or exact.any() or calendar.any() or len(span) or size > len(bundles) or not links["constant"].all()
        ),
    )
    return Window(activities, offset, jobs, cells, fixed)


def _draws_of(demand: Demand, activities: Ints) -> tuple[Ints, Ints]:
    """Their positions in the demand, and the job of each."""
    first, end = demand.own[activities, DRAWS], demand.own[activities, END]
    return ranges(first, end - first), np.repeat(np.arange(len(activities)), end - first)


def _partners(demand: Demand, activities: Ints, number: Ints, finish: Ints) -> tuple[Apart, Ints]:
    """The pairs that matter, and the partners outside the window, which are numbered after its jobs."""
    first, end = demand.own[activities, PARTNERS], demand.own[activities, PARTNERS_END]
    job, (other, gap) = (
        np.repeat(np.arange(len(activities)), end - first),
        demand.partners[ranges(first, end - first)].T,
    )
    outside = (number[other] < 0) & (finish[other] != LEFT_OUT)
    partner = np.where(outside, len(activities) + np.cumsum(outside) - 1, number[other])
    return Apart(job[partner > job], partner[partner > job], gap[partner > job]), other[outside]


def _packed(
    instance: Instance, profile: Profile, activities: Ints, draws: Records, offset: int, packing: bool
) -> tuple[Ints, Words, Words]:
    """The resources that are packed, the jobs' draws on them, and their room from `offset` on."""
    problem, packable = instance.problem, np.zeros(len(instance.limits.windowing), bool)
    packable[draws["series"]] = packing
    packable[draws["series"][draws["kind"] == AFTERWARDS]] = False
    resources = np.flatnonzero(packable[: len(problem.capacity)] & ~problem.cumulative)
    free = profile.free[: problem.capacity.size + len(problem.capacity)].reshape(-1, problem.horizon + 1)
    packs, need, words = pack(
        problem.use[activities][:, resources], free[resources, offset:], grains(problem)[resources]
    )
    return resources[packs], need, words


def _limits(
    instance: Instance, profile: Profile, draws: Records, drawer: Ints, offset: int, last: int
) -> tuple[Limits, Ints]:
    """The series that these draws touch, with what is free as their limits; and the instance's cell for each cell."""
    limits, (first, final) = instance.limits, instance.demand.window_of[:, [offset, last]].T
    used, series = np.unique(draws["series"], return_inverse=True)
    windowing = limits.windowing[used]
    cells = ranges(limits.first_cell[used] + first[windowing], (final - first + 1)[windowing])
    closes = tuple(
        np.minimum(each[low : high + 1], last) - offset
        for each, low, high in zip(limits.closes, first, final, strict=True)
    )
    per_series = limits.cumulative[used], limits.target[used], limits.group[used]
    per_draw: tuple[Any, ...] = (
        drawer,
        series,
        draws["rate"],
        draws["kind"].astype(np.int64),
        draws["held"],
        draws["ahead"].astype(np.int64),
    )
    local = Limits(closes, windowing, *per_series, profile.free[cells], limits.penalty[cells], *per_draw)
    # What is drawn from a stock within the window must leave enough for the work already placed after it.
    for stock in np.flatnonzero(local.cumulative):
        cell = local.first_cell[stock + 1] - 1
        local.limit[cell] = profile.free[cells[cell] : limits.first_cell[used[stock] + 1]].min()
    return local, cells


@kernel
def ready_times(clock: Clock, links: Links, finish: Ints) -> Ints:
    """Per link: its successor's earliest finish. `finish` is its predecessor's, and may be LEFT_OUT."""
    ready = np.full(len(links), clock.worked.shape[1])
    for at in range(len(links)):
        if finish[at] != LEFT_OUT:
            ready[at] = ready_after(clock, links[at], finish[at])
    return ready
