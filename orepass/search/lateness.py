"""What it costs to finish an activity later than the LP has it, counting its descendants.

An activity loses its gain's interest for each period late, and risks the gain itself as its last possible finish
nears. A delay passes down each link once the link's slack is used up. Each activity blames its predecessors in
shares that sum to one, most on the tightest, so that a descendant reached by many paths is counted once.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.graph import Adjacency
from orepass.core.jit import inline, kernel
from orepass.search.network import Network

POINTS = 64  # of each table: twenty average durations, past which its cost is taken to rise in a line


class Lateness(NamedTuple):
    after: Adjacency
    latest: Ints
    target: Floats
    interest: Floats
    """Lost per period past the target."""
    stake: Floats
    """Lost by missing the last possible finish."""
    blur: float
    """The periods within which a link counts as tight, and a deadline as near."""
    spacing: float
    table: Floats
    """[activity, i]: the cost to it and its descendants of being `i * spacing` periods late."""
    blame: Floats
    """Per activity: the total that its predecessors' shares are divided by."""


def lateness(network: Network, target: Floats, interest: Floats, stake: Floats, blur: float) -> Lateness:
    size, (order, before, after) = len(target), network.forward
    before, after = (_with_mean_delays(network, each) for each in (before, after))
    late = Lateness(
        after,
        network.latest,
        target,
        interest,
        stake,
        blur,
        max(1.0, blur / 3),
        np.zeros((size, POINTS)),
        np.zeros(size),
    )
    _pass_up(order, before, late)
    return late


def _with_mean_delays(network: Network, links: Adjacency) -> Adjacency:
    """With the pauses that a link's delay holds on average, or a chain would seem to have slack at every link."""
    problem, link = network.instance.problem, links.link
    stretch = 1 / np.maximum(problem.working.mean(axis=1), 1e-9)
    elapsed = problem.duration * stretch[problem.calendar]
    ends = link["to_start"] * elapsed[link["after"]] - link["from_start"] * elapsed[link["before"]]
    return links._replace(delay=np.round(link["lag"] * stretch[link["lag_calendar"]] + ends).astype(np.int64))


@inline
def _own_cost(late: Lateness, activity: int, finish: float) -> float:
    past = (finish - late.latest[activity]) / late.blur
    risk = 1 + 0.1 * past if past > 0 else 0.3 / (1 - past) ** 2
    return late.interest[activity] * max(finish - late.target[activity], 0.0) + late.stake[activity] * risk


@inline
def _tightness(late: Lateness, predecessor: int, successor: int, delay: int) -> float:
    return (1 + max(late.target[successor] - late.target[predecessor] - delay, 0.0) / late.blur) ** -3


@inline
def _add_passed_on(late: Lateness, activity: int, link: int, first: float, step: float, cost: Floats) -> None:
    """Add to `cost[i]` what finishing at `first + i * step` does to the successor on this link."""
    successor, delay = late.after.other[link], late.after.delay[link]
    share, table = _tightness(late, activity, successor, delay) / late.blame[successor], late.table[successor]
    for at in range(len(cost)):
        point = (first + at * step + delay - late.target[successor]) / late.spacing
        if point > 0:
            below = min(int(point), POINTS - 2)
            cost[at] += share * (table[below] - table[0] + (point - below) * (table[below + 1] - table[below]))


@kernel
def _pass_up(order: Ints, before: Adjacency, late: Lateness) -> None:
    for activity in order[::-1]:
        for link in range(before.first[activity], before.first[activity + 1]):
            late.blame[activity] += _tightness(late, before.other[link], activity, before.delay[link])
        for point in range(POINTS):
            finish = late.target[activity] + point * late.spacing
            late.table[activity, point] = _own_cost(late, activity, finish)
        for link in range(late.after.first[activity], late.after.first[activity + 1]):
            _add_passed_on(late, activity, link, late.target[activity], late.spacing, late.table[activity])


@kernel
def window_costs(late: Lateness, activities: Ints, inside: Flags, offset: int, out: int) -> Floats:
    """[job, finish - offset]: the cost to the job itself, and to its descendants that are not `inside` the window."""
    cost = np.empty((len(activities), out + 1))
    for job, activity in enumerate(activities):
        for period in range(out + 1):
            cost[job, period] = _own_cost(late, activity, float(offset + period))
        for link in range(late.after.first[activity], late.after.first[activity + 1]):
            if not inside[late.after.other[link]]:
                _add_passed_on(late, activity, link, float(offset), 1.0, cost[job])
    return cost
