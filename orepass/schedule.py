"""A schedule with its ledger, and the sums over it: resource use, targets, material and cash.

Every figure that is published comes from here. The stages that search keep a bare `Timing`, and the verifier works its
own sums out again.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.memo import per_problem
from orepass.rules.ledger import Accrual, Ledger
from orepass.rules.movement import Movement
from orepass.rules.overheads import OpenSpan
from orepass.rules.target_cells import TargetCells
from orepass.rules.targets import Attainment
from orepass.rules.timing import LEFT_OUT, Plan, Timing

if TYPE_CHECKING:
    from orepass.problem import Problem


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


class Waits(NamedTuple):
    """Per link."""

    excess: Ints
    """The periods by which its `max_wait` is exceeded."""
    period: Ints
    """In which its penalty is due: the successor's end of the link."""


@per_problem
def target_cells(problem: "Problem") -> TargetCells:
    return TargetCells(problem.targets, problem.horizon)


@per_problem
def soft_cells(problem: "Problem") -> TargetCells:
    """Of the targets with a penalty: all that the NPV needs. Hard limits by day and level can have millions."""
    return TargetCells([target for target in problem.targets if target.penalty is not None], problem.horizon)


class Schedule:
    """When each activity of a problem is done.

    With `facts`, the problem is the mine as designed, and the ledger has the work done as well as the work to come.
    """

    def __init__(self, problem: "Problem", plan: Plan, facts: Facts | None = None) -> None:
        self.problem, self.facts, self.timing = problem, facts, Timing.of(plan)
        self.planned = finish = self.timing.finish
        """As given. In `finish`, pinned work has its true period, which may lie outside the horizon."""
        self.scheduled, self.finish = self.planned != LEFT_OUT, self.planned
        if facts:
            self.scheduled, self.finish = self.scheduled | facts.pinned, np.where(facts.pinned, facts.finish, finish)

    @cached_property
    def start(self) -> Ints:
        """Per activity. Work that had begun before a re-plan has its true period."""
        start = self.problem.start(self.timing)
        return np.where(self.facts.started, self.facts.start, start) if self.facts else start

    @cached_property
    def ledger(self) -> Ledger:
        if (facts := self.facts) is None:
            return self._work(self.scheduled, self.problem.duration)
        to_come = self._work(self.scheduled & ~facts.finished, facts.remaining)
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
        return list(map(Attainment, *map(target_cells(self.problem).by_target, self._attainment(target_cells))))

    @cached_property
    def cash_entries(self) -> CashEntries:
        problem, mined, facts = self.problem, self._as_mined, self.facts
        if problem.spread_cash or facts or (problem.sales_held.any() and len(self.timing.paces.pace)):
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

    @cached_property
    def movement(self) -> Movement:
        """Only where there are destinations."""
        assert self.problem.destinations is not None
        return Movement.of(self.problem.destinations, self.timing.flows, self.problem.horizon)

    def sales_at_destinations(self) -> Floats:
        """[price line, period], undiscounted, for periods 0..horizon as the next three are."""
        if (site := self.problem.destinations) is None:
            return np.zeros((0, self.problem.horizon + 1))
        return self.movement.arrivals[site.priced_at, site.priced_content] * np.pad(site.price, ((0, 0), (1, 0)))

    def rehandling_due(self) -> Floats:
        """[destination, period]"""
        if (site := self.problem.destinations) is None:
            return np.zeros((0, self.problem.horizon + 1))
        return self.movement.reclaimed * site.rehandling[:, None]

    def overheads_due(self) -> Floats:
        """[overhead, running or closing, period]"""
        horizon, spans = self.problem.horizon, zip(self.problem.overheads, self.open_spans, strict=True)
        return np.reshape([overhead.due(span, horizon) for overhead, span in spans], (-1, 2, horizon + 1))

    def penalties_due(self) -> Floats:
        """Per period: of the targets that are missed, and of waiting."""
        problem, due = self.problem, np.zeros(self.problem.horizon + 1)
        if any(target.penalty for target in problem.targets):
            due += soft_cells(problem).penalties_due(self._attainment(soft_cells))
        if problem.wait_penalty.any():
            due += sum_by(self.waits.period, self.waits.excess * problem.wait_penalty, len(due))
        return due

    @cached_property
    def open_spans(self) -> list[OpenSpan | None]:
        """One for each overhead."""
        if not self.problem.overheads:
            return []
        works, flows = self.scheduled & (self.problem.duration > 0), self.timing.flows
        last_moved = int(flows.period[flows.amount > 0].max(initial=0))
        return [each.open_span(self.start, self.finish, works, last_moved) for each in self.problem.overheads]

    @cached_property
    def waits(self) -> Waits:
        """A wait that had ended before a re-plan is in the past, and counts for nothing."""
        problem, before, after = self.problem, self.problem.predecessor, self.problem.successor
        trigger = np.where(problem.from_start, self.start[before] - 1, self.finish[before])
        event = np.where(problem.to_start, self.start[after] - 1, self.finish[after])
        counts = self.scheduled[before] & self.scheduled[after]
        if self.facts:
            counts &= ~np.where(problem.to_start, self.facts.started[after], self.facts.finished[after])
        return Waits(np.maximum(event - trigger - problem.max_wait, 0) * counts, np.clip(event, 0, problem.horizon))

    def penalties(self) -> float:
        """Discounted."""
        return float(self.penalties_due() @ self.problem.discount)

    def site_cash(self) -> Floats:
        """Per period, undiscounted: the sales at destinations, less rehandling and overheads."""
        costs = self.rehandling_due().sum(axis=0) + self.overheads_due().sum(axis=(0, 1))
        return self.sales_at_destinations().sum(axis=0) - costs

    def npv(self) -> float:
        """Net of overheads, rehandling and penalties."""
        return float(self.discounted_cash().sum() + (self.site_cash() - self.penalties_due()) @ self.problem.discount)

    def _attainment(self, cells_of: Callable[["Problem"], TargetCells]) -> Attainment:
        cells, duration = cells_of(self.problem), self.problem.duration
        to_come = self.ledger.only(~self.ledger.actual) if self.facts else self.ledger
        sums = [cells.sums(cells.shares(to_come, duration))]
        if self.facts:
            mined = cells_of(self._as_mined)
            sums.append(mined.sums(mined.shares(self.facts.ledger, duration)))
        if self.problem.destinations is not None:
            sums.append(cells.sums_at(self.movement.arrivals))
        return cells.attainment(*np.sum(sums, axis=0))

    @property
    def _as_mined(self) -> "Problem":
        return self.facts.as_mined if self.facts else self.problem

    def _work(self, chosen: Flags, periods: Ints) -> Ledger:
        """Of these activities, which take so many periods at full pace."""
        if len((paces := self.timing.paces).pace) == 0:
            return self._evenly(chosen, periods)
        at_full_pace = self._evenly(chosen & ~paces.slowed(len(chosen)), periods)
        return at_full_pace.joined(Ledger.paced(paces.only(chosen), periods))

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
