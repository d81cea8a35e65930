"""Slowed work as a rigid bar, which keeps its length and its paces wherever it is moved."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.problem import ALWAYS_NEEDED, Problem
from orepass.rules.timing import FULL_PACE, NO_SOURCE, Plan, Timing
from orepass.verify import periods_early


def shifted(problem: Problem, activity: Ints, period: Ints, steps: Ints | int) -> Ints:
    """So many of each activity's working periods on from the last one up to `period`."""
    calendar = problem.calendar[activity]
    return problem.calendars.nth(calendar, problem.calendars.worked_by(calendar, period) + steps)


def finish_from(problem: Problem, start: Ints) -> Ints:
    """Per activity, at full pace. A start in time off moves to the next working period."""
    return np.maximum(shifted(problem, np.arange(problem.size), start - 1, problem.duration), 0)


def at_full_pace(problem: Problem, timing: Timing) -> Ints:
    """The finishes that the schedule's starts would have."""
    if not len(timing.paces.pace):
        return timing.finish
    return np.where(timing.paces.slowed(problem.size), finish_from(problem, problem.start(timing)), timing.finish)


def spliced(first: Timing, chosen: Flags, rest: Timing) -> Timing:
    """The chosen activities as `first` has them, and the others as in `rest`. No material is routed."""
    paces = first.paces.only(chosen).joined(rest.paces.only(~chosen))
    return Timing(np.where(chosen, first.finish, rest.finish), paces)


def plainest(timing: Timing) -> Plan:
    """The finishes alone, where they say it all."""
    return timing if len(timing.paces.pace) or len(timing.flows.amount) else timing.finish


def lengths(problem: Problem, timing: Timing) -> Ints:
    """Per activity: the working periods from its start to its finish."""
    entries = np.bincount(timing.paces.activity, minlength=problem.size)
    return np.where(entries > 0, entries, problem.duration)


def with_lengths(problem: Problem, length: Ints) -> Problem:
    """With these durations, and the same lags. Only its dates and links mean anything."""
    if np.array_equal(length, problem.duration):
        return problem
    delay = (
        problem.lag + problem.to_start * length[problem.successor] - problem.from_start * length[problem.predecessor]
    )
    return replace(problem, duration=length, delay=delay, fixed_paces=FULL_PACE)


def past_pillars(problem: Problem, timing: Timing) -> Problem:
    """`Problem.passing_over` what is left out, but a group of alternatives keeps to those that hold without that."""
    absent, is_option = ~timing.scheduled[problem.predecessor], problem.any_of != ALWAYS_NEEDED
    if np.any(passed := absent & is_option & problem.order_only):
        group = problem.successor * (problem.any_of.max() + 2) + problem.any_of
        holds = ~absent & (periods_early(problem, problem.start(timing), timing.finish) == 0)
        problem = problem.with_links(~(passed & np.isin(group, group[holds & is_option])))
    return problem.passing_over(~timing.scheduled)


def rigid(problem: Problem, timing: Timing) -> Problem:
    """The dates and links that hold this schedule, for code that knows only finishes."""
    return with_lengths(past_pillars(problem, timing), lengths(problem, timing))


def moved(problem: Problem, timing: Timing, finish: Ints) -> Timing:
    """At other finishes. Each activity takes its paces along, and the flows of what it mines."""
    worked_by, (paces, flows) = problem.calendars.worked_by, (timing.paces, timing.flows)
    steps = worked_by(problem.calendar, finish) - worked_by(problem.calendar, timing.finish)
    # The material of a milestone in period 0 moves in period 1.
    mined = np.minimum(flows.period, timing.finish[flows.activity])
    mined = np.maximum(shifted(problem, flows.activity, mined, steps[flows.activity]), 1)
    return Timing(
        finish,
        paces._replace(period=shifted(problem, paces.activity, paces.period, steps[paces.activity])),
        flows._replace(period=np.where(flows.activity == NO_SOURCE, flows.period, mined)),
    )
