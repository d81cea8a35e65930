"""The bounds and schedules that can be had at once, whatever the limit."""

import math

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.cash import greatest_stock_value, greatest_value
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.incumbent import Incumbent
from orepass.search.network import Network
from orepass.search.partial import list_schedule, place_in_order


def first_bounds(incumbent: Incumbent, instance: Instance) -> None:
    """They ignore the resources. The instance's links hold at any pace."""
    problem, limits, worth = instance.problem, instance.limits, instance.best_worth
    if problem.operating_rules:
        worth = np.maximum(greatest_value(problem), 0) * problem.discount[instance.earliest]
    incumbent.prove(float(np.sum(((worth > 0) | instance.required) * worth)) + greatest_stock_value(problem), "list")
    if problem.size == 0 and not (problem.destinations and problem.destinations.opening.any()):
        incumbent.prove(problem.npv(instance.earliest), "list")
    most = np.where(limits.held & problem.may_slow[limits.activity], problem.horizon, 1) * limits.totals(
        problem.duration
    )
    relief = np.bincount(limits.series, np.minimum(most, 0), len(limits.windowing))
    if np.any((limits.limit < relief[limits.series_of_cell] * (1 + 1e-8) - 1e-8) & np.isinf(limits.penalty)):
        incumbent.prove(-math.inf, "list")  # all the mine's work together would not meet one window's minimum


def first_schedules(incumbent: Incumbent, earlier: list[Timing], start: Timing | None) -> None:
    instance, problem = incumbent.instance, incumbent.instance.problem
    npvs = [incumbent.offer(timing, "list") for timing in earlier]
    priorities = [problem.start(instance.earliest).astype(float)]
    if start is not None:
        priorities.append(np.where(start.scheduled, problem.start(start), problem.horizon + priorities[0]))
    network = incumbent.choices.network_of(start or np.full(problem.size, LEFT_OUT))
    npvs += [incumbent.offer(list_schedule(network, priority), "list", network) for priority in priorities]
    incumbent.keep(Timing(np.full(problem.size, LEFT_OUT)) if incumbent.problem.destinations else None, "list")
    if max(npvs) == -math.inf:
        npvs.append(incumbent.offer(list_schedule(network, priorities[0], 2 * problem.horizon), "list", network))
    if max(npvs) == -math.inf:
        incumbent.offer(
            place_in_order(network, _required_bundles(network, priorities[0]), network.earliest), "list", network
        )


def _required_bundles(network: Network, priority: Floats) -> Ints:
    """Doing only what must be done is the surest way to keep a grade."""
    order = network.by_priority(np.where(network.required, priority, np.inf))
    return order[network.least(np.where(network.required, 0.0, 1.0))[order] == 0]
