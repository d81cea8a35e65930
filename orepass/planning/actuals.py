"""What has really happened in a mine, and which rules it broke."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.wording import PeriodName
from orepass.problem import Problem
from orepass.rules.ledger import Ledger
from orepass.schedule import Facts


class Actual(NamedTuple):
    """The progress of one activity. Periods may lie before period 1."""

    activity: int
    start: int | None = None
    finish: int | None = None
    remaining: int | None = None
    """Periods of work left, the status period included. Default: the rest of its duration, and at least one."""
    done: float | None = None
    """The share of its work that is done. Default: all but what the `remaining` periods do at full pace."""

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
        if self.done is not None and not 0 <= self.done <= 1:
            return "its share done is not from 0 to 100%"
        return None


def establish_facts(
    problem: Problem,
    actuals: Sequence[Actual],
    status_period: int,
    as_mined: Problem | None = None,
    as_paid: Problem | None = None,
) -> Facts:
    started, finished = np.zeros((2, problem.size), np.bool_)
    (start, finish), remaining = np.zeros((2, problem.size), np.int64), problem.duration.copy()
    left = np.ones(problem.size)
    for actual in actuals:
        activity = actual.activity
        if not 0 <= activity < problem.size:
            raise ValueError(f"an actual names an activity outside 0..{problem.size - 1}")
        if fault := "it is given twice" if started[activity] else actual.fault(status_period):
            raise ValueError(f"the progress of {problem.activity_titles[activity]} cannot be right: {fault}")
        start[activity], finish[activity], remaining[activity], left[activity] = _settled(
            problem, actual, status_period
        )
        started[activity], finished[activity] = True, remaining[activity] == 0
    last = np.where(finished, finish, status_period - 1)
    ledger = _work_done(problem, np.flatnonzero(started), start, last, left, finished)
    mined = as_mined or problem
    paid = as_paid or mined
    return Facts(status_period, started, finished, started, start, finish, remaining, left, ledger, mined, paid)


def _settled(problem: Problem, actual: Actual, status_period: int) -> tuple[int, int, int, float]:
    """Its start, its finish, the working periods that remain, and the share of its work that they do."""
    duration, calendar = int(problem.duration[actual.activity]), problem.calendar[actual.activity]

    def worked_by(period: int) -> int:
        return int(problem.calendars.worked_by(calendar, np.array(period)))

    def after(period: int, count: int) -> int:
        """The period in which so many more working periods are done."""
        return int(problem.calendars.nth(calendar, np.array(worked_by(period) + count)))

    if actual.finish is not None:
        if actual.start is None or duration == 0:
            return after(actual.finish, 1 - duration), actual.finish, 0, 0.0
        return actual.start, actual.finish, 0, 0.0
    assert actual.start is not None
    if duration == 0:
        return actual.start, actual.start - 1, 0, 0.0
    start, remaining = min(actual.start, status_period - 1) if actual.done else actual.start, actual.remaining
    if remaining is None and actual.done is not None:
        remaining = math.ceil(duration * (1 - actual.done) - 1e-9)
    elif remaining is None:
        remaining = max(duration - worked_by(status_period - 1) + worked_by(start - 1), 1)
    if remaining == 0:
        return start, max(after(status_period - 1, 0), start), 0, 0.0
    # The periods that have passed say nothing of the work done in them: a late stope was slow, or stood still.
    left = 1 - actual.done if actual.done is not None else min(remaining / duration, 1) if start < status_period else 1
    return start, after(status_period - 1, remaining), remaining, left


def _work_done(problem: Problem, started: Ints, start: Ints, last: Ints, left: Floats, finished: Flags) -> Ledger:
    """Spread evenly from each start to the `last` period. A recorded start or finish was worked, day off or not."""
    length = np.maximum(last - start + 1, finished)[started]
    activity = np.repeat(started, length)
    period = np.repeat(last[started] - np.cumsum(length), length) + np.arange(1, length.sum() + 1)
    working = np.pad(problem.working, ((0, 0), (1, 1)), constant_values=True)
    ends = finished[activity] & (period == last[activity])
    worked = working[problem.calendar[activity], np.clip(period, 0, problem.horizon + 1)]
    worked |= ends | (period == start[activity])
    activity = activity[worked]
    share = (1 - left[activity]) / np.bincount(activity)[activity]
    return Ledger(activity, period[worked], share, ends[worked], np.ones(len(activity), np.bool_))


def timing_warnings(problem: Problem, facts: Facts, when: PeriodName) -> list[str]:
    warnings = []
    for activity in np.flatnonzero(facts.pinned):
        name, start, finish = problem.activity_titles[activity], int(facts.start[activity]), int(facts.finish[activity])
        earliest, deadline = int(problem.earliest_start[activity]), int(problem.deadline[activity])
        if earliest > 1 and start < earliest:
            warnings.append(f"{name} started in {when(start)}, before its earliest start, {when(earliest)}")
        if deadline < problem.horizon and finish > deadline:
            verb = "finished" if facts.finished[activity] else "will finish"
            warnings.append(f"{name} {verb} in {when(finish)}, after its deadline, {when(deadline)}")
        if finish > problem.horizon:
            warnings.append(
                f"{name} is under way until {when(finish)}, past the horizon: "
                "it is shown up to the horizon, and what it earns later is not counted"
            )
    return warnings
