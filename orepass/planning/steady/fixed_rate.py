"""The problem that the fixed-rate kernels see near one schedule: a restriction, with none of the operating rules."""

from dataclasses import replace
from typing import Any

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.planning.capacity_left import capacity_left
from orepass.planning.rigid import lengths, with_lengths
from orepass.planning.ties import hard_waits
from orepass.problem import CAPACITY_TOLERANCE, NO_MAX_LAG, Problem
from orepass.rules.targets import Target
from orepass.rules.timing import FULL_PACE, Timing
from orepass.schedule import Schedule


def at_fixed_rates(problem: Problem, timing: Timing, keeps_costs: bool) -> Problem:
    """Slowed work and work that sends material stay as `timing` has them, and so do its pillars.

    With `keeps_costs`, no wait may cost more than it does there, and no overhead be open for longer.
    """
    if not problem.operating_rules:
        return problem
    schedule, slowed, done = Schedule(problem, timing), timing.paces.slowed(problem.size), timing.scheduled
    sends = np.zeros(problem.size, bool) if problem.destinations is None else problem.destinations.routed
    pillars = ~done & ~problem.mandatory & np.isin(np.arange(problem.size), problem.predecessor[problem.order_only])
    pinned, (earliest, deadline) = slowed | (sends & done), _while_open(schedule, keeps_costs)
    most = problem.max_wait + schedule.waits.excess * (problem.wait_penalty > 0) if keeps_costs else hard_waits(problem)
    most = np.where(done[problem.predecessor] & done[problem.successor], most, NO_MAX_LAG)
    linked = replace(problem, max_lag=np.minimum(problem.max_lag, most)).passing_over(pillars)
    mined = tuple(target for target in problem.targets if not target.at)
    apart = Schedule(replace(problem, targets=mined), timing.only(slowed))
    unset: dict[str, Any] = dict.fromkeys(("order_only", "max_wait", "wait_penalty", "min_pace", "destinations"))
    return replace(
        with_lengths(linked, lengths(problem, timing)),
        **unset,
        fixed_paces=FULL_PACE,
        overheads=(),
        use=problem.use * ~slowed[:, None],
        capacity=capacity_left(problem, apart.resource_use() * (1 - 2 * CAPACITY_TOLERANCE)),
        targets=_without(apart, slowed),
        earliest_start=np.select([pinned, pillars | sends], [schedule.start, problem.horizon + 2], earliest),
        deadline=np.where(pinned, timing.finish, deadline),
        mandatory=problem.mandatory | pinned,
    )


def _while_open(schedule: Schedule, keeps_costs: bool) -> tuple[Ints, Ints]:
    """Each activity's earliest start and deadline."""
    problem = schedule.problem
    earliest, deadline = problem.earliest_start.copy(), problem.deadline.copy()
    for overhead, span in zip(problem.overheads, schedule.open_spans, strict=True) if keeps_costs else ():
        member = overhead.member[
            (problem.duration > 0)[overhead.member] & (earliest >= overhead.from_period)[overhead.member]
        ]
        first, last = span or (1, 0)
        earliest[member], deadline[member] = np.maximum(earliest[member], first), np.minimum(deadline[member], last)
    return earliest, deadline


def _without(apart: Schedule, slowed: Flags) -> tuple[Target, ...]:
    """What the slowed work achieves counts as done."""
    return tuple(
        replace(
            target.subset(~slowed, np.arange(len(slowed))),
            done=got.total,
            done_weight=None if target.weight is None else got.weight,
        )
        for target, got in zip(apart.problem.targets, apart.attainments, strict=True)
    )
