"""One replay of a plan: where its work lands, what that is worth, and which rules it breaks."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.cash import best_worth, cash_of
from orepass.core.clock import Clock, clock_of
from orepass.core.demand import demand_of
from orepass.core.limits import NO_TARGET, limits_of
from orepass.core.room import copied, empty_room
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, NO_MAX_LAG
from orepass.risk.order import order_of
from orepass.risk.placing import EAGER, FORCED, Script, place, rehearse
from orepass.risk.plan import WITH_GRADE, Plan, factors
from orepass.risk.spreads import Conditions
from orepass.rules.ledger import Ledger
from orepass.rules.target_cells import Shares, TargetCells
from orepass.schedule import target_cells


class Replay(NamedTuple):
    finish: Ints
    start: Ints
    duration: Ints
    npv: float
    npv_of_dates: float
    """What its dates would be worth at the planned grades and prices."""
    penalties: float
    missed: Flags
    """Per cell of the targets."""
    overdrawn: Flags
    """Per resource."""
    outputs: Floats
    """Per cell of the outputs."""


class Replayer:
    """It keeps working arrays, so it serves one thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan, problem = plan, plan.problem
        self.order = order_of(plan)
        self.targets, self._outputs = target_cells(problem), TargetCells(plan.outputs, problem.horizon)
        is_soft = [target.penalty is not None for target in problem.targets]
        self._soft = TargetCells(list(compress(problem.targets, is_soft)), problem.horizon)
        self._soft_vary = plan.targets_vary[np.array(is_soft, bool)]
        self._counted = np.isin(np.arange(problem.size), np.append(self.targets.member, self._outputs.member))
        self._discount = problem.discount
        self._cash = cash_of(problem, self._discount)
        self._sold = (problem.sales > 0) & (problem.price.max(axis=1) > 0)
        self._owing = self.order.links[self.order.links["max_lag"] != NO_MAX_LAG]

        limits = limits_of(problem)
        graded = np.array([*(target.weight is not None for target in problem.targets), False])
        limits = limits.only(np.flatnonzero(limits.hard & limits.ceiling & ~graded[limits.target]))
        of_resources = limits.target == NO_TARGET
        varies = np.append(plan.resource_varies, plan.targets_vary[limits.target[~of_resources], 0])
        self._clock = clock_of(problem)._replace(duration=problem.duration.copy())
        self._demand = demand_of(self._clock, limits, problem.apart)
        self._empty = empty_room(limits, self._demand)
        self._supply_shape = problem.capacity.shape[0], problem.horizon + 1
        self._dust = 5 * CAPACITY_TOLERANCE * (1 + self._per_resource(self._empty.free))
        self.manner = np.where(plan.started, FORCED, EAGER)
        self._script = Script(
            self.order,
            problem.duration,
            problem.start(plan.finish) - 1,
            plan.finish,
            problem.earliest_start - 1,
            self.manner,
            self._demand.draws["rate"].copy(),
            varies.astype(np.int64),
            problem.horizon,
        )
        rehearse(self._script, self._demand, copied(self._empty))

    @property
    def as_planned(self) -> Conditions:
        return Conditions(self.plan.problem.duration, np.ones(self.plan.problem.size), 1.0)

    def replay(self, conditions: Conditions) -> Replay:
        plan, problem, room = self.plan, self.plan.problem, copied(self._empty)
        # Work under way cannot wait for room, so it must not draw more than it was given.
        duration = np.where(plan.started, np.maximum(conditions.duration, problem.duration), conditions.duration)
        duration, grade = (
            np.where(plan.settled, problem.duration, duration),
            np.where(plan.settled, 1, conditions.grade),
        )
        finish = place(self._script, self._demand, room, duration, grade)
        clock = self._clock._replace(duration=self._clock.duration.copy())
        calendars, scale = problem.calendars, factors(problem.duration, clock.duration, grade)
        done = np.flatnonzero(self._counted & (finish != LEFT_OUT))
        ledger = Ledger.evenly(calendars, problem.calendar[done], done, clock.duration[done], finish[done])
        shares = self._soft.shares(ledger, clock.duration)
        npv, penalties = self._valued(shares, clock, finish, grade, conditions.price)
        sums = _sums(self.targets, plan.targets_vary, self.targets.shares(ledger, clock.duration), scale)
        return Replay(
            finish,
            calendars.nth(problem.calendar, calendars.worked_by(problem.calendar, finish) - clock.duration + 1),
            clock.duration,
            npv,
            self._valued(shares, clock, finish, np.ones(problem.size), 1.0)[0],
            penalties,
            self.targets.breaches(self.targets.attainment(*sums)),
            np.any(self._per_resource(room.free) < -self._dust, axis=1),
            _sums(self._outputs, plan.outputs_vary, self._outputs.shares(ledger, clock.duration), scale)[0],
        )

    def worth_as_planned(self, grade: float) -> Floats:
        """Each activity's discounted cash on its planned dates, at this factor on its grade."""
        problem, grades = self.plan.problem, np.where(self.plan.settled, 1.0, grade)
        scale = factors(problem.duration, problem.duration, grades)
        return self._worth(clock_of(problem), self.plan.finish, scale, 1.0)

    def _valued(self, shares: Shares, clock: Clock, finish: Ints, grade: Floats, price: float) -> tuple[float, float]:
        """The NPV, and the penalties in it. `shares` are those of the soft targets."""
        scale = factors(self.plan.problem.duration, clock.duration, grade)
        attainment = self._soft.attainment(*_sums(self._soft, self._soft_vary, shares, scale))
        penalties = float(self._soft.penalties_due(attainment) @ self._discount)
        return float(self._worth(clock, finish, scale, price).sum()) - penalties, penalties

    def _worth(self, clock: Clock, finish: Ints, scale: Floats, price: float) -> Floats:
        """Work that is owed cannot be escaped by running out of time: its cost is charged at the horizon."""
        plan, problem = self.plan, self.plan.problem
        sales = problem.sales * scale[:, plan.sales_vary] * np.where(self._sold, price, 1.0)
        amount = np.column_stack((problem.value + plan.income * (scale[:, WITH_GRADE] * price - 1), sales))
        done, owed = finish != LEFT_OUT, problem.mandatory.copy()
        owed[self._owing["after"][done[self._owing["before"]]]] = True
        counted, worth = np.flatnonzero(done | owed), np.zeros(problem.size)
        when = np.where(done, finish, problem.horizon)[counted]
        worth[counted] = best_worth(
            self._cash._replace(amount=np.ascontiguousarray(amount)), clock, counted, when, when
        )
        return np.where(done, worth, np.minimum(worth, 0))

    def _per_resource(self, cells: Floats) -> Floats:
        return cells[: np.prod(self._supply_shape)].reshape(self._supply_shape)


def _sums(cells: TargetCells, vary: Ints, shares: Shares, scale: Floats) -> tuple[Floats, Floats]:
    """`vary` has, per target, the columns of `scale` that its quantity and its weight follow."""
    amount, weight = (scale[cells.member, way] for way in vary.reshape(-1, 2)[cells.target_of_member].T)
    return cells.sums(shares, amount, weight)
