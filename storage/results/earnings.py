"""A schedule's cash, with revenue and cost apart."""

import numpy as np

from orepass.arrays import Floats, Ints, sum_by
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.calendars import Work
from storage.results.placement import Placement


class Earnings:
    """Revenue is the design's own, and the sales that bring money in. Cost is the rest of an activity's value."""

    def __init__(self, placement: Placement) -> None:
        self._placement, design = placement, placement.design
        self._income = design.activities["revenue"].to_numpy() * design.scenario.changes.revenue_factor

    def to_come(self, finish: Ints) -> tuple[Work, Floats, Floats]:
        """When the cash that the NPV counts falls, its revenue and its cost."""
        problem = self._placement.problem
        falls = problem.cash_flows(finish)[0]
        return falls, *self._apart(problem, falls, self.income_to_come(finish))

    def income_to_come(self, finish: Ints) -> Floats:
        """Per activity: the design's own revenue that the NPV counts."""
        problem, facts = self._placement.problem, self._placement.facts
        left = np.where(facts.started, facts.finish <= problem.horizon, 1.0)
        if problem.spread_cash and facts.started.any():
            work = self._placement.work(np.where(facts.started, finish, LEFT_OUT))
            ahead = work.period >= (self._placement.design.scenario.status_period or 1)
            left = np.where(facts.started, sum_by(work.activity, work.share * ahead, problem.size), 1.0)
        return self._income * left * ~facts.finished

    def with_actuals(self, finish: Ints) -> tuple[Work, Floats, Floats]:
        """The same with the work done before a re-plan, at the design's values and the prices of its time."""
        placement, problem = self._placement, self._placement.as_designed
        falls = placement.work(finish)
        if not problem.spread_cash:
            end = placement.periods(finish)[1]
            done = np.flatnonzero((finish != LEFT_OUT) & (end <= problem.horizon))
            falls = Work(done, end[done] + ((end[done] == 0) & (problem.duration[done] == 0)), np.ones(len(done)))
        return falls, *self._apart(problem, falls, self._income)

    def _apart(self, problem: Problem, falls: Work, income: Floats) -> tuple[Floats, Floats]:
        activity, inflation = falls.activity, self._placement.inflation
        sold = problem.sales[activity] * problem.price.T[np.clip(falls.period, 1, problem.horizon) - 1] / inflation
        revenue = income[activity] + np.maximum(sold, 0).sum(axis=1)
        cost = income[activity] - problem.value[activity] / inflation - np.minimum(sold, 0).sum(axis=1)
        return revenue * falls.share, cost * falls.share
