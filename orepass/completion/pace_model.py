"""The linear program of the paces, with every start and finish fixed."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.completion.target_rows import Contributions, add_target
from orepass.mip.linear import LinearModel, LinearProgram
from orepass.problem import Problem
from orepass.rules.ledger import Accrual, Ledger
from orepass.rules.targets import Target
from orepass.rules.timing import Paces, Timing
from orepass.schedule import Schedule


def member_terms(
    target: Target, size: int, variable: Ints, activity: Ints, period: Ints, share: Floats
) -> Contributions:
    """For a target on what is mined, from the share of an activity that a unit of each variable stands for."""
    position = np.full(size, -1)
    position[target.member] = np.arange(len(target.member))
    counted = np.flatnonzero(position[activity] >= 0)
    member = position[activity[counted]]
    weight = share[counted] * (1.0 if target.weight is None else target.weight[member])
    return Contributions(
        variable[counted], target.group[member], period[counted], target.amount[member] * weight, weight
    )


def add_supply(model: LinearModel, capacity: Floats, cumulative: bool, unit: float) -> Ints:
    """A row for each period, for what is drawn in it. `unit` is a typical draw."""
    rows = model.rows(upper=capacity)
    if cumulative:
        saved = model.variables(np.zeros(len(rows) - 1), least=0.0)
        model.add(rows[:-1], saved, unit)
        model.add(rows[1:], saved, -unit)
    return rows


class PaceModel:
    """Its first variables are the paces of the activities that have a choice, in order of activity and period."""

    def __init__(self, problem: Problem, timing: Timing) -> None:
        self.problem, self._finish, frozen = problem, timing.finish, problem.fixed_paces.slowed(problem.size)
        counted = [
            problem.calendars.worked_by(problem.calendar, end) for end in (problem.start(timing) - 1, timing.finish)
        ]
        span = np.where(timing.scheduled & ~frozen, counted[1] - counted[0], problem.duration)
        self.fits = bool(np.all((span == problem.duration) | ((span > problem.duration) & problem.may_slow)))
        """Whether each activity has time for its work, and may slow down if it has more."""
        free = np.flatnonzero(span > problem.duration)
        entries = Ledger.evenly(problem.calendars, problem.calendar[free], free, span[free], timing.finish[free])
        self.activity, self.period = entries.activity, entries.period
        self.ends: Flags = entries.ends | np.roll(entries.ends, 1)
        self._follows = np.flatnonzero(~entries.ends) + 1
        self._frozen = problem.fixed_paces.only(timing.scheduled)

    def timing(self, pace: Floats) -> Timing:
        return Timing(self._finish, Paces(self.activity, self.period, pace).joined(self._frozen))

    def programs(self, least_at_ends: Floats | float, unsteadiness_cost: float) -> tuple[LinearProgram, LinearProgram]:
        """Without, and then with, a cost on each change of pace."""
        problem, activity, model = self.problem, self.activity, LinearModel()
        pace = model.variables(self._worth(), np.where(self.ends, least_at_ends, problem.min_pace[activity]), 1.0)
        model.add(
            model.rows(problem.duration, problem.duration, np.isin(np.arange(problem.size), activity))[activity], pace
        )
        idle = Schedule(problem, self.timing(np.zeros(len(pace))))
        for resource, free in enumerate(idle.capacity() - idle.resource_use()):
            if not problem.held[resource] and (use := problem.use[activity, resource]).any():
                rows = add_supply(model, free, problem.cumulative[resource], use.max())
                model.add(rows[self.period - 1], pace, use)
        for target, fixed in zip(problem.targets, idle.attainments, strict=True):
            if target.accrual == Accrual.WITH_WORK:
                terms = member_terms(target, problem.size, pace, activity, self.period, 1 / problem.duration[activity])
                add_target(model, target, terms, problem.discount, fixed=(fixed.total, fixed.weight))
        plain, change = model.program(), model.rows(0.0, np.zeros(len(self._follows)))
        model.add(change, self._follows)
        model.add(change, self._follows - 1, -1.0)
        for sign in (1.0, -1.0):
            model.add(change, model.variables(np.full(len(change), -unsteadiness_cost), most=1.0), sign)
        return plain, model.program()

    def _worth(self) -> Floats:
        problem, activity = self.problem, self.activity
        if not problem.spread_cash:
            return np.zeros(len(activity))
        sold = (problem.sales[activity] * problem.price.T[self.period - 1])[:, ~problem.sales_held].sum(axis=1)
        return (problem.value[activity] + sold) / problem.duration[activity] * problem.discount[self.period]
