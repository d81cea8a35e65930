"""A schedule with its ledger, and the sums over it: resource use, targets and cash.

Every figure that is published comes from here. The stages that search keep bare arrays of finishes, and the verifier
works its own sums out again.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.memo import per_problem
from orepass.rules.ledger import Accrual, Ledger
from orepass.rules.target_cells import TargetCells
from orepass.rules.targets import Attainment

if TYPE_CHECKING:
    from orepass.problem import Problem

LEFT_OUT = -1
"""In an array of finish periods, one per activity, this marks an activity that is not done."""


class Facts(NamedTuple):
    """What had happened by the status period of a re-plan. The arrays are per activity."""

    status_period: int
    started: Flags
    finished: Flags
    pinned: Flags
    """Finished, or under way and going on at once. Other work under way waits for a predecessor."""
    start: Ints
    finish: Ints
    """With `start`: only where `started`. That of work under way is the one it has if it goes on at once."""
    remaining: Ints
    """The working periods still to come."""
    left: Floats
    """The share of its work still to come."""
    ledger: Ledger
    """Of the work done."""
    as_mined: "Problem"
    """The problem in which each started activity is, as a whole, what its part that is done turned out to be."""
    as_paid: "Problem"
    """`as_mined` at the values and prices that sunk cash really had, which no what-if changes."""


class CashEntries(NamedTuple):
    """An entry for each part of an activity's cash, undiscounted."""

    ledger: Ledger
    """The work that earns it."""
    period: Ints
    """When it falls."""
    value: Floats
    sales: Floats
    """[entry, priced quantity]: the amount sold."""
    sold: Floats
    """[entry, priced quantity]: what that fetches. Outside the horizon, the nearest prices hold."""
    sunk: Flags
    """Whether it fell before a re-plan."""
    counted: Flags
    """Whether the NPV has it."""

    @property
    def cash(self) -> Floats:
        return self.value + self.sold.sum(axis=1)


@per_problem
def target_cells(problem: "Problem") -> TargetCells:
    return TargetCells(problem.targets, problem.horizon)


class Schedule:
    """When each activity of a problem is done.

    With `facts`, the problem is the mine as designed, and the ledger has the work done as well as the work to come.
    """

    def __init__(self, problem: "Problem", finish: Ints, facts: Facts | None = None) -> None:
        self.problem, self.facts, self.planned = problem, facts, np.asarray(finish, np.int64)
        """As given. In `finish`, pinned work has its true period, which may lie outside the horizon."""
        self.scheduled, self.finish = self.planned != LEFT_OUT, self.planned
        if facts:
            self.scheduled, self.finish = self.scheduled | facts.pinned, np.where(facts.pinned, facts.finish, finish)

    @cached_property
    def ledger(self) -> Ledger:
        if (facts := self.facts) is None:
            return self._evenly(self.scheduled, self.problem.duration)
        to_come = self._evenly(self.scheduled & ~facts.finished, facts.remaining)
        return facts.ledger.joined(to_come._replace(share=to_come.share * facts.left[to_come.activity]))

    def accrued(self, total: Floats, accrual: Accrual = Accrual.WITH_WORK, as_mined: Floats | None = None) -> Floats:
        """Per entry of the ledger: what falls there of each activity's `total` or, for work done, of `as_mined`."""
        return figures_of(self.ledger, total, as_mined) * self.ledger.accrued(accrual, self.problem.duration)

    def drawn(self, resource: int) -> Floats:
        """Per entry of the ledger."""
        designed, mined = (each.use[:, resource] * each.duration for each in (self.problem, self._as_mined))
        return self.accrued(designed, Accrual.HELD if self.problem.held[resource] else Accrual.WITH_WORK, mined)

    def by_period(self, amount: Floats) -> Floats:
        """[period - 1]: the sums of an amount per entry, within the horizon."""
        horizon = self.problem.horizon
        return sum_by(np.clip(self.ledger.period, 0, horizon + 1), amount, horizon + 2)[1:-1]

    def resource_use(self) -> Floats:
        """[resource, period - 1]"""
        used = [self.by_period(self.drawn(resource)) for resource in range(len(self.problem.capacity))]
        return np.reshape(used, self.problem.capacity.shape)

    def capacity(self) -> Floats:
        """[resource, period - 1], with the expansions that are built."""
        capacity = self.problem.capacity.copy()
        for activity, resource, amount in zip(*self.problem.expansions, strict=True):
            if self.scheduled[activity]:
                capacity[resource, max(self.finish[activity], 0) :] += amount
        return capacity

    @cached_property
    def attainments(self) -> list[Attainment]:
        """One for each target."""
        if not self.problem.targets:
            return []
        return list(map(Attainment, *map(target_cells(self.problem).by_target, self._attainment)))

    @cached_property
    def cash_entries(self) -> CashEntries:
        problem, mined, facts = self.problem, self._as_mined, self.facts
        if problem.spread_cash or facts:
            ledger = self.ledger if problem.spread_cash else self.ledger.only(self.scheduled[self.ledger.activity])
            shares = np.column_stack([ledger.share, ledger.accrued(Accrual.HELD, problem.duration)])
            share_of_sales = shares[:, problem.sales_held.astype(np.int64)]
        else:
            # All of an activity's cash falls at once, so one entry serves: the search asks for this often.
            ledger = self._evenly(self.scheduled, np.ones(problem.size, np.int64))
            share_of_sales = np.ones(1)
        period = ledger.period if problem.spread_cash else self.finish[ledger.activity]
        sales = figures_of(ledger, problem.sales, mined.sales) * share_of_sales
        value, priced_in = figures_of(ledger, problem.value, mined.value), np.clip(period, 1, problem.horizon) - 1
        price, sunk, counted = problem.price.T[priced_in], ledger.actual, ~ledger.actual
        if facts:
            sunk = sunk if problem.spread_cash else facts.finished[ledger.activity]
            counted = ~sunk & ~(facts.started[ledger.activity] & (period > problem.horizon))
            value[sunk] = facts.as_paid.value[ledger.activity[sunk]]
            price[sunk] = facts.as_paid.price.T[priced_in[sunk]]
        return CashEntries(ledger, period, value * ledger.share, sales, sales * price, sunk, counted)

    def cash(self) -> Floats:
        """Per activity: the cash that the NPV counts, undiscounted."""
        entries = self.cash_entries
        return sum_by(entries.ledger.activity, entries.cash * entries.counted, self.problem.size)

    def discounted_cash(self) -> Floats:
        """Per activity."""
        entries = self.cash_entries
        discount = (1.0 + self.problem.discount_rate) ** -np.maximum(entries.period, 0.0)
        return sum_by(entries.ledger.activity, entries.cash * entries.counted * discount, self.problem.size)

    def penalties_due(self) -> Floats:
        """Undiscounted, for periods 0..horizon."""
        if not any(target.penalty for target in self.problem.targets):
            return np.zeros(self.problem.horizon + 1)
        return target_cells(self.problem).penalties_due(self._attainment)

    def penalties(self) -> float:
        """Discounted."""
        return float(self.penalties_due() @ self.problem.discount)

    def npv(self) -> float:
        """Net of penalties."""
        return float(self.discounted_cash().sum()) - self.penalties()

    @cached_property
    def _attainment(self) -> Attainment:
        cells, duration = target_cells(self.problem), self.problem.duration
        if self.facts is None:
            return cells.attainment(*cells.sums(cells.shares(self.ledger, duration)))
        to_come = cells.sums(cells.shares(self.ledger.only(~self.ledger.actual), duration))
        mined = target_cells(self._as_mined)
        done = mined.sums(mined.shares(self.facts.ledger, duration))
        return cells.attainment(to_come[0] + done[0], to_come[1] + done[1])

    @property
    def _as_mined(self) -> "Problem":
        return self.facts.as_mined if self.facts else self.problem

    def _evenly(self, chosen: Flags, periods: Ints) -> Ledger:
        problem, activity = self.problem, np.flatnonzero(chosen)
        calendar = problem.calendar[activity]
        return Ledger.evenly(problem.calendars, calendar, activity, periods[activity], self.finish[activity])


def figures_of(ledger: Ledger, designed: Floats, as_mined: Floats | None = None) -> Floats:
    """Per entry: its activity's figure, or row of figures, as designed or, for work done, as mined."""
    figures = designed[ledger.activity]
    if as_mined is not None and as_mined is not designed:
        figures[ledger.actual] = as_mined[ledger.activity[ledger.actual]]
    return figures
