"""Spreading a maximum for a month, or any longer window, evenly over its days.

Work that may slow takes all that is free. A zone then spends its month's metres in three weeks, crowds out the others
until it has, and leaves a gap too short for any of them to use.
"""

from dataclasses import replace

import numpy as np

from orepass.arrays import sum_by
from orepass.core.limits import DAILY, WORKING, Limits, hard_limits
from orepass.core.pacing import LONGEST_STRETCH
from orepass.memo import per_problem
from orepass.preprocess.instance import Instance

LEEWAY = 1.1  # of the even share: at exactly that, a day that is lost cannot be made up


@per_problem
def levelled(instance: Instance) -> Instance | None:
    """With those daily shares as its only limits, drawn on by the work that can slow to them. None without any."""
    limits, pace = instance.limits, instance.min_pace[instance.limits.activity]
    slows = (pace < 1) & (limits.kind == WORKING) & ~limits.held
    has_windows = (limits.windowing != DAILY) & (np.diff(limits.first_cell) > 2)
    series = np.unique(limits.series[slows & (has_windows & limits.hard & limits.ceiling)[limits.series]])
    if len(series) == 0:
        return None
    daily = _by_day(instance, limits.with_draws(slows).only(series))
    share = np.median(daily.limit.reshape(len(series), -1), axis=1)
    slowest = np.maximum(instance.min_pace[daily.activity], 1 / LONGEST_STRETCH)
    return replace(instance, limits=daily.with_draws(daily.rate * slowest <= share[daily.series]))


def _by_day(instance: Instance, limits: Limits) -> Limits:
    """The days that count are those of the calendar on which most of a series' work is."""
    problem, count = instance.problem, len(limits.windowing)
    calendars, worked = len(problem.working), problem.calendars.worked
    key = limits.series * calendars + problem.calendar[limits.activity]
    calendar = sum_by(key, limits.totals(problem.duration), count * calendars).reshape(count, -1).argmax(axis=1)
    own = calendar[limits.series_of_cell]
    days = worked[own, limits.last_period] - worked[own, (limits.last_period - limits.periods).clip(0)]
    cell = limits.first_cell[:-1, None] + instance.demand.window_of[limits.windowing]
    draws = limits.activity, limits.series, limits.rate, limits.kind
    share = LEEWAY * limits.limit / np.maximum(days, 1)
    return hard_limits(limits.closes[DAILY], share[cell], np.zeros(count, bool), draws)
