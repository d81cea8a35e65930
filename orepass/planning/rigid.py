"""Slowed work as a rigid bar, which keeps its length and its paces wherever it is moved."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.problem import Problem
from orepass.rules.timing import FULL_PACE, NO_SOURCE, Timing


def shifted(problem: Problem, activity: Ints, period: Ints, steps: Ints | int) -> Ints:
    """So many of each activity's working periods on from the last one up to `period`."""
    calendar = problem.calendar[activity]
    return problem.calendars.nth(calendar, problem.calendars.worked_by(calendar, period) + steps)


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


def rigid(problem: Problem, timing: Timing) -> Problem:
    """The dates and links that hold this schedule, for code that knows only finishes."""
    return with_lengths(problem.passing_over(~timing.scheduled), lengths(problem, timing))


def moved(problem: Problem, timing: Timing, finish: Ints) -> Timing:
    """At other finishes. Each activity takes its paces along, and the flows of what it mines."""
    worked_by, (paces, flows) = problem.calendars.worked_by, (timing.paces, timing.flows)
    steps = worked_by(problem.calendar, finish) - worked_by(problem.calendar, timing.finish)
    mined = np.maximum(shifted(problem, flows.activity, flows.period, steps[flows.activity]), 1)
    return Timing(
        finish,
        paces._replace(period=shifted(problem, paces.activity, paces.period, steps[paces.activity])),
        flows._replace(period=np.where(flows.activity == NO_SOURCE, flows.period, mined)),
    )
