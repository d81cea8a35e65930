"""What has really happened in a mine, and which rules it broke."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.wording import PeriodName, overloads
from orepass.problem import Problem
from orepass.rules.calendars import Work


class Actual(NamedTuple):
    """The progress of one activity. Periods may lie before period 1."""

    activity: int
    start: int | None = None
    finish: int | None = None
    remaining: int | None = None
    """Periods of work left, the status period included. Default: the rest of its duration, and at least one."""

    def fault(self, status_period: int) -> str | None:
        """Why this cannot be a record of the past, if it cannot."""
        if self.start is None and self.finish is None:
            return "it has neither an actual start nor an actual finish"
        for name, period in (("start", self.start), ("finish", self.finish)):
            if period is not None and period > status_period:
                return f"its actual {name} is after the status date"
        # A milestone starts in the period after the one at whose end it is reached.
        if self.start is not None and self.finish is not None and self.finish < self.start - 1:
            return "its actual finish is before its actual start"
        if self.remaining is not None and self.remaining < 0:
            return "its remaining duration is negative"
        if self.finish is not None and self.remaining:
            return "it has both an actual finish and work remaining"
        return None


class Facts(NamedTuple):
    """Per activity. `start` and `finish` hold where `started`; the finish of work under way is the expected one."""

    started: Flags
    finished: Flags
    start: Ints
    finish: Ints


def establish_facts(problem: Problem, actuals: Sequence[Actual], status_period: int) -> Facts:
    flags, periods = np.zeros(problem.size, np.bool_), np.zeros(problem.size, np.int64)
    facts = Facts(flags, flags.copy(), periods, periods.copy())
    for actual in actuals:
        activity = actual.activity
        if not 0 <= activity < problem.size:
            raise ValueError(f"an actual names an activity outside 0..{problem.size - 1}")
        if fault := "it is given twice" if facts.started[activity] else actual.fault(status_period):
            raise ValueError(f"the progress of {problem.activity_names[activity]} cannot be right: {fault}")
        duration = int(problem.duration[activity])
        facts.started[activity] = True
        facts.finished[activity] = actual.finish is not None or actual.remaining == 0 or duration == 0
        facts.start[activity], facts.finish[activity] = _working_periods(problem, actual, status_period)
    return facts


def _working_periods(problem: Problem, actual: Actual, status_period: int) -> tuple[int, int]:
    duration, calendar = int(problem.duration[actual.activity]), problem.calendar[actual.activity]

    def after(period: int, count: int) -> int:
        """The period in which so many more working periods are done."""
        return int(problem.calendars.nth(calendar, problem.calendars.worked_by(calendar, np.array(period)) + count))

    if actual.finish is not None:
        if actual.start is None or duration == 0:
            return after(actual.finish, 1 - duration), actual.finish
        return actual.start, actual.finish
    assert actual.start is not None
    if duration == 0:
        return actual.start, actual.start - 1
    if actual.remaining is None:
        return actual.start, max(after(actual.start - 1, duration), after(status_period - 1, 1))
    return actual.start, max(after(status_period - 1, actual.remaining), actual.start)


def work_by_facts(problem: Problem, facts: Facts) -> Work:
    """The periods of the work that has started. A recorded start or finish was worked, day off or not."""
    started = np.flatnonzero(facts.started)
    length = np.maximum(facts.finish - facts.start + 1, 1)[started]
    activity = np.repeat(started, length)
    period = np.repeat(facts.finish[started] - np.cumsum(length), length) + np.arange(1, length.sum() + 1)
    working = np.pad(problem.working, ((0, 0), (1, 1)), constant_values=True)
    worked = working[problem.calendar[activity], np.clip(period, 0, problem.horizon + 1)]
    worked |= (period == facts.start[activity]) | (period == facts.finish[activity])
    activity, period = activity[worked], period[worked]
    return Work(activity, period, 1 / np.bincount(activity)[activity])


def use_by_facts(problem: Problem, facts: Facts) -> Floats:
    """[resource, period - 1]: what finished work drew, and what work under way drew and will draw."""
    used, (activity, period, _) = np.zeros_like(problem.capacity), work_by_facts(problem, facts)
    counted = (period >= np.maximum(facts.start[activity], 1)) & (period <= problem.horizon)
    np.add.at(used.T, period[counted] - 1, problem.use[activity[counted]])
    return used


def timing_warnings(problem: Problem, facts: Facts, when: PeriodName) -> list[str]:
    warnings = []
    for activity in np.flatnonzero(facts.started):
        name, start, finish = problem.activity_names[activity], int(facts.start[activity]), int(facts.finish[activity])
        earliest, deadline = int(problem.earliest_start[activity]), int(problem.deadline[activity])
        if earliest > 1 and start < earliest:
            warnings.append(f"{name} started in {when(start)}, before its earliest start, {when(earliest)}")
        if deadline < problem.horizon and finish > deadline:
            verb = "finished" if facts.finished[activity] else "will finish"
            warnings.append(f"{name} {verb} in {when(finish)}, after its deadline, {when(deadline)}")
        if finish > problem.horizon:
            warnings.append(
                f"{name} is under way until {when(finish)}, past the horizon: "
                "it is shown up to the horizon and its value is not counted"
            )
    return warnings


def capacity_warnings(problem: Problem, used: Floats, when: PeriodName) -> list[str]:
    return [f"with the work done and under way, {sentence}" for _, _, sentence in overloads(problem, used, when)]
