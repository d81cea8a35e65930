"""Fill in what a schedule made elsewhere leaves open: its paces, and where its material goes.

They are chosen to break as little as they can, so that the schedule is blamed only for what its dates force.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats
from orepass.completion.paces import best_paces
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.planning.intake import plant_intakes
from orepass.planning.rigid import spliced
from orepass.problem import Problem
from orepass.rules.pairs import NO_EXPANSIONS
from orepass.rules.targets import Target
from orepass.rules.timing import Plan, Timing
from orepass.verify import capacity_with, pace_violations, violations

_FAR_MORE = 1e3


def completed(problem: Problem, plan: Plan, budget: Budget) -> Timing:
    """The same starts and finishes. Its own paces stay unless they break a limit."""
    timing = Timing.of(plan)
    within = timing.scheduled & (timing.finish <= problem.horizon) & (problem.start(timing) >= 1)
    if len(timing.paces.pace):
        with budget.portion(0.5) as share:
            timing = spliced(_paced(problem, timing.only(within), share), within, timing)
    if problem.destinations is None:
        return timing
    return replace(timing, flows=_routed(problem, timing.only(timing.finish <= problem.horizon), budget).flows)


def _paced(problem: Problem, timing: Timing, budget: Budget) -> Timing:
    sent, intake = plant_intakes(problem)
    plain = np.zeros(len(intake), bool)
    problem = replace(
        problem,
        use=np.hstack((problem.use, sent)),
        capacity=np.vstack((capacity_with(problem, timing.finish), intake)),
        cumulative=np.append(problem.cumulative, plain),
        held=np.append(problem.held, plain),
        resource_names=(),
        expansions=NO_EXPANSIONS,
        destinations=None,
        targets=tuple(target for target in problem.targets if not target.at),
    )
    if not any(fault.kind in ("capacity", "target") for fault in violations(problem, timing)):
        return timing
    if pace_violations(problem, timing):
        problem = replace(problem, min_pace=np.minimum(problem.min_pace, _slowest(problem, timing)))
    return best_paces(problem, timing, budget) or best_paces(_overruns_only(problem), timing, budget) or timing


def _slowest(problem: Problem, timing: Timing) -> Floats:
    """Per activity: its least pace between its first period and its last."""
    activity, _, pace = timing.paces
    between, least = (np.diff(activity, prepend=-1) == 0) & (np.diff(activity, append=-1) == 0), np.ones(problem.size)
    np.minimum.at(least, activity[between], pace[between])
    return least


def _overruns_only(problem: Problem) -> Problem:
    """Nothing counts but by how much the hard limits are missed."""
    capacities = [
        Target(
            name="",
            member=np.flatnonzero(use),
            amount=(use * problem.duration)[use > 0],
            edges=np.arange(problem.horizon + 1),
            upper=capacity,
            penalty=1 / use.max(),
        )
        for use, capacity, yields in zip(
            problem.use.T, problem.capacity, ~problem.held & ~problem.cumulative, strict=True
        )
        if yields and use.any()
    ]
    hard = [
        replace(each, penalty=1 / np.abs(each.amount).max(initial=1.0))
        for each in problem.targets
        if each.penalty is None
    ]
    return replace(
        problem,
        use=0 * problem.use,
        value=0 * problem.value,
        sales=0 * problem.sales,
        discount_rate=0.0,
        targets=(*capacities, *hard),
    )


def _routed(problem: Problem, timing: Timing, budget: Budget) -> Timing:
    """If no flows keep the limits, those of the plants and their targets give way first, and then the stockpiles'."""
    site = problem.destinations
    assert site is not None
    if found := route(problem, timing, budget):
        return found
    dearest = _FAR_MORE * (1 + np.abs(site.grade).max(axis=0, initial=0) @ np.abs(site.net_price).max(axis=(0, 2)))
    none, periods = np.zeros(0, np.int64), np.arange(problem.horizon + 1)
    targets = [replace(each, penalty=dearest) if each.penalty is None else each for each in problem.targets]
    targets += [
        Target(
            name="",
            member=none,
            amount=np.zeros(0),
            at=(plant,),
            edges=periods,
            upper=site.capacity[plant],
            penalty=dearest,
        )
        for plant in np.flatnonzero(np.isfinite(site.capacity) & ~site.is_stockpile).tolist()
    ]
    for capacity in (np.where(site.is_stockpile, site.capacity, np.inf), np.full(len(site.names), np.inf)):
        eased = replace(problem, destinations=replace(site, capacity=capacity), targets=tuple(targets))
        if found := route(eased, timing, budget):
            return found
    return timing
