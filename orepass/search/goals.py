"""What a window of the list is annealed for."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.cash import Cash, worth
from orepass.core.clock import Clock, last_finish
from orepass.core.jit import kernel
from orepass.core.limits import AFTERWARDS
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.search.lateness import Lateness, lateness, window_costs
from orepass.search.network import Network
from orepass.search.objective import NO_OPENINGS, NO_WAITS, Goal, Openings
from orepass.search.priorities import Priorities
from orepass.search.waiting import FIXED, Waits, waits_of
from orepass.search.window import Window

PRICE_FLOOR = 0.1  # what a busy resource is worth even without a price, as a share of all the priced ones
HEAD = 0.9  # of a window's span: idle room counts in full over the first half of that, and then fades


class Span(NamedTuple):
    """The periods in which a window's jobs start, less the stragglers at either end."""

    first: int
    frontier: int
    """Past it, much of the work is not in the window yet."""
    last: int

    @classmethod
    def of(cls, openings: Ints) -> "Span":
        return cls(*(int(period) for period in np.percentile(openings, (5, 60, 95))))

    @property
    def length(self) -> int:
        return max(self.last - self.first, 1)

    @property
    def beyond(self) -> int:
        """As far again: the work that the window delays is done by then."""
        return 2 * self.last - self.first


class Values:
    """What an LP's prices say of each activity, series and period."""

    def __init__(self, priorities: Priorities) -> None:
        self.priorities, self.instance = priorities, priorities.network.instance
        problem, limits = self.instance.problem, self.instance.limits
        # Room under a ceiling is lost if it is not used, which is what makes work worth getting done early.
        priced = np.flatnonzero(
            (priorities.price > 0) & limits.ceiling[limits.series_of_cell] & np.isfinite(limits.limit)
        )
        rent, last = priorities.price[priced] * (limits.limit / limits.periods)[priced], limits.last_period[priced]
        change = np.bincount(last - limits.periods[priced], rent, problem.horizon + 1) - np.bincount(
            last, rent, problem.horizon + 1
        )
        self._rent = np.cumsum(change)[:-1]
        self._capacity = np.maximum(problem.capacity.mean(axis=1), 1e-100)
        elapsed = problem.duration / np.maximum(problem.working.mean(axis=1), 1e-9)[problem.calendar]
        self._busy = np.minimum(
            (elapsed * priorities.share) @ problem.use / self._capacity / priorities.busy_periods, 1
        )
        self._totals = limits.totals(problem.duration)
        self._price_by = np.append(0, np.cumsum(priorities.price * limits.periods))
        self.period = np.clip(priorities.target, self.instance.earliest, self.instance.latest).astype(np.int64)

    def period_worth(self, span: Span) -> float:
        """What all the room of one period is worth about then; no less than the interest on a few activities."""
        problem = self.instance.problem
        priced = float(self._rent[min(span.first, problem.horizon - 1) : span.beyond + 1].mean())
        return max(priced, 10 * max(problem.discount_rate, 1e-5) * float(np.abs(self.instance.value).mean()), 1e-12)

    def prices(self, span: Span, floor: float = 0.0) -> Floats:
        """Per series: what a unit drawn on a ceiling is worth about then."""
        problem, limits, window_of = self.instance.problem, self.instance.limits, self.instance.demand.window_of
        low, high = (
            limits.first_cell[:-1] + window_of[limits.windowing, min(each + 1, problem.horizon)]
            for each in (span.first, span.beyond)
        )
        periods = limits.last_period[high] - limits.last_period[low] + limits.periods[low]
        price = (self._price_by[high + 1] - self._price_by[low]) / periods * limits.ceiling
        price[: len(self._busy)] += floor * self.period_worth(span) * self._busy**2 / self._capacity
        return price

    def work(self, activities: Ints, price: Floats) -> Floats:
        """What each activity's draws are worth at these prices."""
        limits = self.instance.limits
        return sum_by(limits.activity, self._totals * price[limits.series], self.instance.problem.size)[activities]

    def lateness(self, caution: Floats) -> Lateness:
        priorities, instance, problem, limits = (
            self.priorities,
            self.instance,
            self.instance.problem,
            self.instance.limits,
        )
        cash = instance.worth_at(np.arange(problem.size), self.period)
        # An expansion is worth its price in each period from its finish on.
        when = np.maximum(self.period[limits.activity] + (limits.kind == AFTERWARDS) * problem.horizon // 30, 1)
        window = instance.demand.window_of[limits.windowing[limits.series], np.minimum(when, problem.horizon)]
        cell = limits.first_cell[limits.series] + window
        charge = np.bincount(limits.activity, self._totals * priorities.price[cell], problem.size)
        gift, later = (
            -limits.rate * (limits.kind == AFTERWARDS),
            self._price_by[limits.first_cell[limits.series + 1]] - self._price_by[cell],
        )
        interest = problem.discount_rate * np.maximum(cash, 0) + np.bincount(
            limits.activity, gift * priorities.price[cell], problem.size
        )
        stake = (
            np.maximum(cash - charge + np.bincount(limits.activity, gift * later, problem.size), 0) * priorities.share
        )
        # Missing a deadline loses all that follows, so one that the LP meets counts as a commitment.
        committed = problem.mandatory | ((problem.deadline < problem.horizon) & (priorities.share > 0.5))
        stake = np.where(committed, np.maximum(stake, caution * missing_costs(instance)), stake)
        return lateness(
            priorities.network,
            priorities.target,
            interest * priorities.share,
            stake,
            max(1.0, float(problem.duration.mean())),
        )


def missing_costs(instance: Instance) -> float:
    """What a missed commitment weighs: more than any activity earns."""
    return 10 * float(np.abs(instance.value).max()) or 1.0


def timing_goal(values: Values, late: Lateness, window: Window, fine: Floats, span: Span) -> Goal:
    """Delay little beyond the window, and miss no target. This leaves out what idle room loses."""
    instance, (activities, offset, jobs, *_) = values.instance, window
    problem, inside = instance.problem, np.zeros(instance.problem.size, bool)
    inside[activities] = True
    cost: Floats = window_costs(late, activities, inside, offset, jobs.out)
    if problem.sales.any():
        # Interest is in the lateness already. What remains is the change of prices.
        discount = np.maximum(problem.discount, 1e-300)
        cash = (
            _worth_table(instance.cash, instance.clock, activities, offset, jobs.out)[:, :-1]
            / discount[offset : offset + jobs.out]
        )
        cost -= np.pad(cash, ((0, 0), (0, 1)), "edge") * discount[min(span.first, problem.horizon)]
    bundles = len(jobs.first_job) - 1
    return Goal(
        cost,
        late.interest[activities] * problem.spread_cash,
        kinds_of(instance, window),
        bundles // 2,
        np.zeros(bundles, bool),
        np.zeros(0, bool),
        *_fines(instance, window, fine, span.frontier),
        _waits(instance, window),
    )


def earliness_goal(timing: Goal, values: Values, window: Window, span: Span) -> Goal:
    """And get all the priced work done early."""
    work = values.work(window.activities, values.prices(span, PRICE_FLOOR))
    periods = max(span.length, values.instance.problem.duration[window.activities].mean())
    cost = timing.cost + np.outer(work / periods, np.arange(window.jobs.out + 1))
    return timing._replace(cost=cost, hurry=timing.hurry + work / periods)


def head_goal(timing: Goal, values: Values, window: Window, span: Span) -> Goal:
    """And leave little priced room idle in the head. How the far end is packed does not count: it will be again."""
    periods, fades = np.arange(window.jobs.out + 1), HEAD * span.length
    weight_by = np.cumsum(np.clip(2 * (span.first + fades - window.offset - periods) / fades, 0, 1))
    duration = np.maximum(values.instance.problem.duration[window.activities], 1)[:, None]
    weight = (weight_by - weight_by[np.maximum(periods - duration, 0)]) / duration
    weight[:, -1] = 0
    return timing._replace(cost=timing.cost - values.work(window.activities, values.prices(span))[:, None] * weight)


def npv_goal(network: Network, window: Window, fine: Floats) -> Goal:
    instance, (activities, offset, jobs, *_) = network.instance, window
    value, required = instance.best_worth[activities], network.required[activities]
    cost = -_worth_table(instance.cash, instance.clock, activities, offset, jobs.out)
    overdue = np.arange(offset, offset + jobs.out + 1) - network.latest[activities][required, None]
    overdue[:, -1] = np.maximum(overdue[:, -1], 1)
    cost[required] += missing_costs(instance) * np.where(overdue > 0, 1 + 0.1 * overdue, 0)
    alone = network.sizes[network.bundle_of[activities]] == 1
    idle = (value <= 0) & ~required & alone & ~instance.helpful[activities] if np.any(value < 0) else np.zeros(0, bool)
    bundles, fines = len(jobs.first_job) - 1, _fines(instance, window, fine, instance.problem.horizon)
    problem, openings = instance.problem, _openings(instance, window)
    # Without fines, overheads or bundles, what fits is never worse than what tidying leaves of it.
    leader = jobs.first_job[:-1]
    optional = (
        (jobs.latest[leader] >= 0) & ~required[leader] & (~alone[leader] | (len(fines[0]) + len(openings.last) > 0))
    )
    hurry = instance.value[activities] * problem.discount_rate * problem.discount[offset] * problem.spread_cash
    moves = kinds_of(instance, window), max(30, bundles // 4), optional
    return Goal(cost, hurry, *moves, idle, *fines, _waits(instance, window), openings)


def _job_numbers(instance: Instance, window: Window) -> Ints:
    """Per activity; negative outside the window."""
    number = np.full(instance.problem.size, FIXED)
    number[window.activities] = np.arange(len(window.activities))
    return number


def _waits(instance: Instance, window: Window) -> Waits:
    """Those of the jobs, behind other jobs or behind work that is fixed."""
    if len((waits := waits_of(instance)).link) == 0:
        return NO_WAITS
    number, problem, fixed = _job_numbers(instance, window), instance.problem, window.fixed
    before, after = number[waits.link["before"]], number[waits.link["after"]]
    kept = (after >= 0) & ((before >= 0) | (fixed.finish[waits.link["before"]] != LEFT_OUT))
    link, before = waits.link[kept], before[kept]
    trigger = np.where(link["from_start"], problem.start(fixed.unslowed)[link["before"]] - 1, fixed.behind(link))
    link["before"], link["after"] = before, after[kept]
    limit = waits.limit[kept] + (trigger - window.offset) * (before == FIXED)
    return Waits(link, limit, waits.fine[kept], waits.discount[window.offset :].copy())


def _openings(instance: Instance, window: Window) -> Openings:
    problem, number, rows = instance.problem, _job_numbers(instance, window), []
    discount = problem.discount[window.offset : window.offset + window.jobs.out]
    for overhead in problem.overheads:
        member = overhead.member[problem.duration[overhead.member] > 0]
        if len(job := number[member][number[member] >= 0]):
            worked_until, paid = window.fixed.finish[member].max(), overhead.cost * np.cumsum(discount)
            is_open = worked_until != LEFT_OUT or not overhead.from_first_work
            last = np.clip(worked_until - window.offset, 0, len(discount) - 1) if is_open else -1
            rows.append((job, last, -paid * (not is_open), paid + overhead.closing_cost * discount))
    if not rows:
        return NO_OPENINGS
    jobs, *columns = zip(*rows, strict=True)
    return Openings(np.cumsum([0, *map(len, jobs)]), np.concatenate(jobs), *map(np.array, columns))


def _fines(instance: Instance, window: Window, fine: Floats, frontier: int) -> tuple[Ints, Floats]:
    """The window's cells that are fined, and their fines.

    A minimum total that closes past the `frontier` cannot be judged. Other limits count as far as they can be seen.
    """
    limits, cells = instance.limits, window.cells
    last, series = limits.last_period[cells], limits.series_of_cell[cells]
    seen = np.clip(1 - (last - frontier) / limits.periods[cells], 0, 1)
    weight = fine[cells] * np.where(limits.ceiling[series], 1, np.where(limits.floor[series], seen == 1, seen**2))
    fined = np.flatnonzero((weight > 0) & np.isfinite(limits.limit[cells]))
    return fined, weight[fined]


def kinds_of(instance: Instance, window: Window) -> Ints:
    """The same number for bundles that begin with the same resources."""
    leading: Flags = instance.problem.use[window.activities[window.jobs.first_job[:-1]]] > 0
    return np.unique(leading, axis=0, return_inverse=True)[1].reshape(-1)


@kernel
def _worth_table(cash: Cash, clock: Clock, activities: Ints, offset: int, out: int) -> Floats:
    """[job, finish - offset], with nothing for a job left out."""
    table = np.zeros((len(activities), out + 1))
    for job, activity in enumerate(activities):
        for period in range(out):
            table[job, period] = worth(cash, clock, activity, last_finish(clock, activity, offset + period))
    return table
