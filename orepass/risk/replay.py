"""One replay of a plan: where its work lands, what that is worth, and which rules it breaks."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.cash import best_worth, cash_of
from orepass.core.clock import clock_of
from orepass.core.demand import Records
from orepass.planning.following.follower import Follower
from orepass.planning.following.order import order_of
from orepass.planning.following.script import EAGER, FORCED, WITH_GRADE, WITH_TIME
from orepass.planning.rigid import lengths, shifted
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, NO_MAX_LAG
from orepass.risk.plan import UNMOVED, Plan, factors
from orepass.risk.sending import Sender, Sent
from orepass.risk.spreads import Conditions
from orepass.rules.ledger import Ledger
from orepass.rules.target_cells import Shares, TargetCells
from orepass.rules.timing import Timing
from orepass.schedule import Schedule, soft_cells, target_cells


class Work(NamedTuple):
    """When it was done."""

    timing: Timing
    length: Ints
    slowed: Ledger
    """Of the activities that have paces."""


class Replay(NamedTuple):
    finish: Ints
    start: Ints
    duration: Ints
    """The working periods from each start to its finish."""
    npv: float
    npv_of_dates: float
    """What its dates would be worth at the planned grades and prices."""
    penalties: float
    missed: Flags
    """Per cell of the targets."""
    overdrawn: Flags
    """Per resource."""
    turned_away: Flags
    """Per destination."""
    outputs: Floats
    """Per cell of the outputs."""
    work: Work


class Replayer:
    """It keeps working arrays, so it serves one thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan, problem, site = plan, plan.problem, plan.problem.destinations
        self.order, self.manner = order_of(problem, plan.timing, plan.started), np.where(plan.started, FORCED, EAGER)
        self.targets, self._outputs = target_cells(problem), TargetCells(plan.outputs, problem.horizon)
        is_soft = [target.penalty is not None for target in problem.targets]
        self._soft = soft_cells(problem)
        self._soft_vary = plan.targets_vary[np.array(is_soft, bool)]
        self._counted = np.isin(np.arange(problem.size), np.append(self.targets.member, self._outputs.member))
        self._counted |= site.routed if site else False
        self._cash, self._clock = cash_of(problem, problem.discount), clock_of(problem)
        self._owing = self.order.links[self.order.links["max_lag"] != NO_MAX_LAG]
        self._fined = self.order.links[self.order.links["wait_penalty"] > 0]
        self._sender = Sender(Schedule(problem, plan.timing)) if site else None
        self._follower = Follower(
            problem, plan.timing, self.order, self.manner, plan.resource_varies, plan.targets_vary[:, 0]
        )
        self._follower.rehearse()
        self._dust = 5 * CAPACITY_TOLERANCE * (1 + self._per_resource(self._follower.empty.free))

    @property
    def as_planned(self) -> Conditions:
        return Conditions(self.plan.problem.duration, np.ones(self.plan.problem.size), np.ones(self.plan.metals))

    def replay(self, conditions: Conditions) -> Replay:
        plan, problem, plain = self.plan, self.plan.problem, self.as_planned
        # Work under way cannot wait for room, so it must not draw more than it was given.
        duration = np.where(plan.started, np.maximum(conditions.duration, problem.duration), conditions.duration)
        duration, grade = (
            np.where(plan.settled, problem.duration, duration),
            np.where(plan.settled, 1, conditions.grade),
        )
        timing, length, room = self._follower.follow(duration, grade)
        work, finish = Work(timing, length, Ledger.paced(timing.paces, duration)), timing.finish
        start, scale = (
            shifted(problem, np.arange(problem.size), finish, 1 - length),
            factors(problem.duration, length, grade),
        )
        ledger = self._ledger(work)
        sent, sent_plain = self._sender.send(ledger, scale[:, plan.contents_vary]) if self._sender else (None, None)
        shares, overheads = self._soft.shares(ledger, length), self._overheads(start, finish, sent)
        excess, due = waited_too_long(self._fined, start, finish)
        waiting = float(excess * self._fined["wait_penalty"] @ problem.discount[due])
        npv, penalties = self._valued(shares, work, sent, grade, conditions.price)
        sums = _sums(self.targets, plan.targets_vary, self.targets.shares(ledger, length), scale, sent)
        return Replay(
            finish,
            start,
            length,
            npv - waiting - overheads,
            self._valued(shares, work, sent_plain, plain.grade, plain.price)[0] - waiting - overheads,
            penalties + waiting,
            self.targets.breaches(self.targets.attainment(*sums)),
            np.any(self._per_resource(room.free) < -self._dust, axis=1),
            sent.turned_away if sent else np.zeros(0, bool),
            _sums(self._outputs, plan.outputs_vary, self._outputs.shares(ledger, length), scale, None)[0],
            work,
        )

    def worth_as_planned(self, grade: float) -> Floats:
        """Each activity's discounted cash on its planned dates, at this factor on its grade."""
        plan, problem, grades = self.plan, self.plan.problem, np.where(self.plan.settled, 1.0, grade)
        work = Work(plan.timing, lengths(problem, plan.timing), Ledger.paced(plan.timing.paces, problem.duration))
        worth = self._worth(work, factors(problem.duration, work.length, grades), self.as_planned.price)
        if self._sender is None:
            return worth
        scale = factors(work.length, work.length, grades)[:, plan.contents_vary]
        return worth + (self._sender.planned_sales() * scale).sum(axis=1)

    def _ledger(self, work: Work) -> Ledger:
        """Of the activities whose quantities are followed."""
        problem, (timing, length, slowed) = self.plan.problem, work
        done = np.flatnonzero(self._counted & timing.scheduled & ~timing.paces.slowed(problem.size))
        ledger = Ledger.evenly(problem.calendars, problem.calendar[done], done, length[done], timing.finish[done])
        return ledger.joined(slowed.only(self._counted[slowed.activity])) if len(slowed.share) else ledger

    def _overheads(self, start: Ints, finish: Ints, sent: Sent | None) -> float:
        """Discounted."""
        problem, last_moved = self.plan.problem, sent.last_moved if sent else 0
        works = (finish != LEFT_OUT) & (problem.duration > 0)
        due = (
            each.due(each.open_span(start, finish, works, last_moved), problem.horizon) for each in problem.overheads
        )
        return sum(float(each.sum(axis=0) @ problem.discount) for each in due)

    def _valued(
        self, shares: Shares, work: Work, sent: Sent | None, grade: Floats, price: Floats
    ) -> tuple[float, float]:
        """The worth of the work and its material, and the targets' penalties in it. `shares` are the soft targets'."""
        problem = self.plan.problem
        scale = factors(problem.duration, work.length, grade)
        attainment = self._soft.attainment(*_sums(self._soft, self._soft_vary, shares, scale, sent))
        penalties, worth = (
            self._soft.penalties_due(attainment) @ problem.discount,
            self._worth(work, scale, price).sum(),
        )
        if sent and (site := problem.destinations):
            sold = sent.arrivals[site.priced_at, site.priced_content, 1:] * site.price @ problem.discount[1:]
            worth += (
                sold @ self._by_line(price)[len(problem.price) :] - site.rehandling @ sent.reclaimed @ problem.discount
            )
        return float(worth - penalties), float(penalties)

    def _worth(self, work: Work, scale: Floats, price: Floats) -> Floats:
        """Work that is owed cannot be escaped by running out of time: its cost is charged at the horizon."""
        plan, problem, finish = self.plan, self.plan.problem, work.timing.finish
        by_line = np.where(problem.sales > 0, self._by_line(price)[: len(problem.price)], 1.0)
        sales = problem.sales * scale[:, plan.sales_vary] * by_line
        amount = np.column_stack((problem.value + plan.income * (scale[:, WITH_GRADE] * price[0] - 1), sales))
        done, owed = finish != LEFT_OUT, problem.mandatory.copy()
        owed[self._owing["after"][done[self._owing["before"]]]] = True
        counted, worth = np.flatnonzero(done | owed), np.zeros(problem.size)
        when, clock = np.where(done, finish, problem.horizon)[counted], self._clock._replace(duration=work.length)
        worth[counted] = best_worth(
            self._cash._replace(amount=np.ascontiguousarray(amount)), clock, counted, when, when
        )
        if problem.spread_cash and len(work.slowed.share):
            # That spread the cash evenly, which is right only for what is held.
            activity, period, share, *_ = work.slowed
            with_work = amount * np.append(True, plan.sales_vary != WITH_TIME)
            cash = np.einsum("ec,ce->e", with_work[activity], self._cash.unit[:, period])
            worth += sum_by(activity, cash * (share - 1 / work.length[activity]), problem.size)
        return np.where(done, worth, np.minimum(worth, 0))

    def _by_line(self, price: Floats) -> Floats:
        return np.where(self.plan.metal_of_line == UNMOVED, 1.0, price[self.plan.metal_of_line])

    def _per_resource(self, cells: Floats) -> Floats:
        resources, horizon = self.plan.problem.capacity.shape
        return cells[: resources * (horizon + 1)].reshape(resources, horizon + 1)


def link_ends(links: Records, start: Ints, finish: Ints) -> tuple[Ints, Ints]:
    """Per link: the periods elapsed when its lag begins, and at the event that waits for it."""
    before, after = links["before"], links["after"]
    trigger = np.where(links["from_start"], start[before] - 1, finish[before])
    return trigger, np.where(links["to_start"], start[after] - 1, finish[after])


def waited_too_long(links: Records, start: Ints, finish: Ints) -> tuple[Ints, Ints]:
    """Per link: the periods beyond its `max_wait`, and the period in which they are paid for."""
    (trigger, event), done = link_ends(links, start, finish), finish != LEFT_OUT
    both = done[links["before"]] & done[links["after"]]
    return np.maximum(event - trigger - links["max_wait"], 0) * both, event * both


def _sums(cells: TargetCells, vary: Ints, shares: Shares, scale: Floats, sent: Sent | None) -> tuple[Floats, Floats]:
    """`vary` has, per target, the columns of `scale` that its quantity and its weight follow."""
    amount, weight = (scale[cells.member, way] for way in vary.reshape(-1, 2)[cells.target_of_member].T)
    total, weights = cells.sums(shares, amount, weight)
    arrived, arrived_weights = cells.sums_at(sent.arrivals) if sent else (0.0, 0.0)
    return total + arrived, weights + arrived_weights
