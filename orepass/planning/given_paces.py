"""The paces of a schedule that was made elsewhere, or for an earlier design."""

import numpy as np

from orepass.arrays import Floats, Ints, sum_by
from orepass.planning.rigid import shifted
from orepass.problem import Problem
from orepass.rules.ledger import Ledger
from orepass.rules.timing import PACE_TOLERANCE, Paces

_AS_PRINTED = 1e-4
"""Of its work: so much may be lost to the rounding of a file's paces."""


def even_paces(problem: Problem, activity: Ints, start: Ints, finish: Ints) -> Paces:
    """For those of these activities that have more working periods from their start to their finish than they need.

    Where an even pace is below `min_pace`, the first and the last period are slower, if that is enough.
    """
    calendar, worked_by = problem.calendar[activity], problem.calendars.worked_by
    length = worked_by(calendar, finish) - worked_by(calendar, start - 1)
    slowed = (length > problem.duration[activity]) & (problem.duration[activity] > 0)
    activity, length, work = activity[slowed], length[slowed], problem.duration[activity[slowed]]
    spans = Ledger.evenly(problem.calendars, calendar[slowed], activity, length, finish[slowed])
    middle = np.maximum(work / length, problem.min_pace[activity])
    ends = (work - middle * (length - 2)) / 2
    middle, ends = (np.repeat(np.where(ends > PACE_TOLERANCE, each, work / length), length) for each in (middle, ends))
    return Paces.of(spans.activity, spans.period, np.where(spans.ends | np.roll(spans.ends, 1), ends, middle))


def fitting_paces(problem: Problem, activity: Ints, period: Ints, pace: Floats) -> Paces:
    """From an entry for each period with work. Only those of activities that may run just so are kept."""
    size, order = problem.size, np.lexsort((period, activity))
    order = order[pace[order] > 0]
    activity, period, pace = activity[order], period[order], pace[order]
    count = problem.calendars.worked_by(problem.calendar[activity], period)
    first, last = np.diff(activity, prepend=-1) != 0, np.diff(activity, append=-1) != 0
    work, least = sum_by(activity, pace, size) / np.maximum(problem.duration, 1), problem.min_pace[activity]
    steps = np.where(first, 1, np.diff(count, prepend=0))
    faulty = (least == 1) | (np.abs(work[activity] - 1) > _AS_PRINTED) | (pace > 1 + _AS_PRINTED) | (period < 1)
    faulty |= (shifted(problem, activity, period, 0) != period) | (steps == 0) | ((steps > 1) & (least > 0))
    faulty |= ~first & ~last & (pace < least * (1 - _AS_PRINTED))
    fits = ~np.isin(activity, activity[faulty])
    is_rounded = np.abs(work - 1) > PACE_TOLERANCE / 2
    activity, count, steps = activity[fits], count[fits], steps[fits]
    # The working periods between two entries are those in which the activity stands.
    own, every = np.cumsum(steps) - 1, np.repeat(activity, steps)
    paces = np.zeros(len(every))
    paces[own] = pace[fits] / np.where(is_rounded, work, 1.0)[activity]
    counts = np.repeat(count - own, steps) + np.arange(len(every))
    return Paces.of(every, problem.calendars.nth(problem.calendar[every], counts), paces)
