"""The exact model's variables: whether each activity has started and finished by each period, and how much is done."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.mip.linear import ABSENT, LinearModel
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.ledger import Accrual
from orepass.rules.timing import Paces, Timing

NO_WORK = 1e-9
"""A lower pace is the solver's rounding."""


class Parts(NamedTuple):
    """The share of an activity's total that a unit of a variable puts in a period. Many are negative."""

    variable: Ints
    activity: Ints
    period: Ints
    share: Floats

    def only(self, activities: Flags) -> "Parts":
        return Parts._make(column[activities[self.activity]] for column in self)

    def joined(self, other: "Parts") -> "Parts":
        return Parts._make(map(np.concatenate, zip(self, other, strict=True)))


class Starts(NamedTuple):
    """Per activity, counted in its working periods."""

    first: Ints
    choices: Ints
    """How many starts it can have. It has as many finishes."""
    length: Ints
    """The least from its start to its finish."""
    frozen: Flags
    """Whether its paces are fixed."""

    @classmethod
    def of(cls, problem: Problem) -> "Starts":
        fixed = np.bincount(problem.fixed_paces.activity, minlength=problem.size)
        length, worked_by = np.where(fixed > 0, fixed, problem.duration), problem.calendars.worked_by
        first = worked_by(problem.calendar, problem.earliest_start - 1) + 1
        return cls(
            first, np.maximum(worked_by(problem.calendar, problem.deadline) - length + 2 - first, 0), length, fixed > 0
        )


class Work:
    """Its variables never fall as time goes on. All but those of the share done are binary."""

    def __init__(self, model: LinearModel, problem: Problem, some_work: float) -> None:
        """`some_work` is the least pace in a first or a last period."""
        self.model, self.problem, self._starts = model, problem, Starts.of(problem)
        first, count, length, frozen = self._starts
        self.activities, self.periods = np.arange(problem.size), np.arange(1, problem.horizon + 1)
        self._worked = (
            problem.calendars.worked_by(problem.calendar[:, None], np.arange(-1, problem.horizon + 2)) - first[:, None]
        )
        self._stretches = problem.may_slow & ~frozen & (count > 0)
        finishes, starts = (self._rising(model.binaries, each) for each in (count, count * self._stretches))
        self._finished = _in_time(finishes, count, self._worked[:, :-1] - length[:, None] + 1)
        self._started = _in_time(np.where(self._stretches[:, None], starts, finishes), count, self._worked[:, 1:])
        self.scheduled = self._finished[:, -1]
        model.add(model.rows(lower=1.0, where=problem.mandatory | frozen), self.scheduled)
        last = np.arange(starts.shape[1]) == count[:, None] - 1
        long_enough = model.rows(np.where(last, 0.0, -np.inf), 0.0, starts != ABSENT)
        model.add(long_enough, finishes)
        model.add(long_enough, starts, -1.0)
        self._add_paces(some_work)

    def passed(self, activity: Any, period: Any, is_start: Any = False) -> Ints:
        """The variable for: so many periods have gone by, or fewer, when the activity starts or else finishes."""
        column = np.clip(period, -1, self.problem.horizon) + 1
        return np.where(is_start, self._started[activity, column], self._finished[activity, column])

    def _add_paces(self, some_work: float) -> None:
        model, problem, (_, count, length, frozen) = self.model, self.problem, self._starts
        each, period, duration = self.activities[:, None], self.periods, problem.duration[:, None]
        within = (count + length - 1) * (count > 0) * (duration[:, 0] > 0)
        nth = self._worked[:, 2:-1]
        self.can_work = problem.working[problem.calendar] & (nth >= 0) & (nth < within[:, None])
        """[activity, period - 1]"""
        self._slows = self._stretches | frozen
        done = _in_time(
            self._rising(model.variables, within * self._slows), within * self._slows, self._worked[:, 1:-1]
        )
        self._done, free = done, self.can_work & self._stretches[:, None]

        def pace_rows(lower: Any, upper: Any, where: Flags, *less: tuple[Ints, Any]) -> None:
            rows = model.rows(lower, upper, where)
            model.add(rows, done[:, 1:], duration)
            model.add(rows, done[:, :-1], -duration)
            for variable, entry in less:
                model.add(rows, variable, -entry)

        started, started_before = self.passed(each, period - 1, True), self.passed(each, period - 2, True)
        finished, finished_before, least = (
            self.passed(each, period),
            self.passed(each, period - 1),
            problem.min_pace[:, None],
        )
        pace_rows(-np.inf, 0.0, free, (started, 1.0), (finished_before, -1.0))
        pace_rows(0.0, np.inf, free & (least > 0), (started_before, least), (finished, -least))
        for now, before in ((started, started_before), (finished, finished_before)) if some_work else ():
            pace_rows(0.0, np.inf, free, (now, some_work), (before, -some_work))
        fixed = np.zeros(free.shape)
        fixed[problem.fixed_paces.activity, problem.fixed_paces.period - 1] = problem.fixed_paces.pace
        pace_rows(fixed, fixed, self.can_work & frozen[:, None])
        for smaller, larger in ((finished, done[:, 1:]), (done[:, 1:], started)):
            model.at_most(0.0, (smaller, 1), (larger, -1), where=free)

    def parts(self, accrual: Accrual) -> Parts:
        """Of a quantity. That of a milestone in period 0 counts in period 1."""
        problem, finishes = self.problem, self.finishes()
        finishes = finishes._replace(period=np.maximum(finishes.period, 1))
        if accrual == Accrual.AT_FINISH:
            return finishes
        activity, before = np.nonzero(self.can_work)
        slows = self._slows[activity] & (accrual == Accrual.WITH_WORK)
        more = np.where(slows, self._done[activity, before + 1], self.passed(activity, before, True))
        less = np.where(slows, self._done[activity, before], self.passed(activity, before))
        share = np.where(slows, 1.0, 1 / problem.duration[activity])
        return _difference(more, less, activity, before + 1, share).joined(finishes.only(problem.duration == 0))

    def finishes(self) -> Parts:
        activity, period = np.nonzero(np.diff(self._finished))
        return _difference(
            self.passed(activity, period), self.passed(activity, period - 1), activity, period, np.ones(len(period))
        )

    def timing(self, values: Floats) -> Timing:
        """Periods without work are cut from each end of an activity."""
        values, problem = np.append(values, 0.0), self.problem
        finish = np.where(values[self.scheduled] > 0.5, np.argmax(values[self._finished] > 0.5, axis=1) - 1, LEFT_OUT)
        pace = (
            np.diff(values[self._done]) * problem.duration[:, None] * (self._stretches & (finish != LEFT_OUT))[:, None]
        )
        pace = np.where(pace < NO_WORK, 0.0, np.where(pace > 1 - 1e-12, 1.0, pace))
        begun, goes_on = np.cumsum(pace, axis=1) > 0, np.cumsum(pace[:, ::-1], axis=1)[:, ::-1] > 0
        activity, before = np.nonzero(begun & goes_on & self.can_work)
        paces = Paces(activity, before + 1, pace[activity, before]).joined(problem.fixed_paces)
        return Timing(np.where(begun[:, -1], goes_on.sum(axis=1), finish), paces)

    def _rising(self, make: Callable[..., Ints], count: Ints) -> Ints:
        """[activity, n]: so many variables for each, in a table of one width whatever the count."""
        variables = make(where=np.arange(self.problem.horizon + 1) < count[:, None])
        self.model.at_most(0.0, (variables[:, :-1], 1), (variables[:, 1:], -1), where=variables[:, 1:] != ABSENT)
        return variables


def _in_time(variables: Ints, count: Ints, nth: Ints) -> Ints:
    """[activity, period]: each activity's `nth` variable. Its last one holds from then on."""
    return np.where(nth < 0, ABSENT, np.take_along_axis(variables, np.minimum(nth, count[:, None] - 1).clip(0), axis=1))


def _difference(more: Ints, less: Ints, activity: Ints, period: Ints, share: Floats) -> Parts:
    parts = Parts(more, activity, period, share).joined(Parts(less, activity, period, -share))
    return Parts._make(column[parts.variable != ABSENT] for column in parts)
