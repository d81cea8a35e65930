"""The LP that the search follows. Its limits are derated, since a real schedule falls behind the true LP."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.fractional import Fractional
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.cash import cash_of
from orepass.core.graph import needs, required
from orepass.core.limits import NO_TARGET, Limits, exclusive_sets
from orepass.core.profile import profile_after
from orepass.memo import per_problem
from orepass.preprocess.instance import Instance
from orepass.preprocess.windows import earliest_finishes
from orepass.problem import LEFT_OUT, Problem
from orepass.search.expansions import LP_TOLERANCE, decide_expansions
from orepass.search.pillars import pillars
from orepass.search.waiting import worth_keeping

WASTE = 0.2  # the share of a typical draw that packing whole activities leaves unused
FEW_AT_ONCE = 3.5  # where more draws fit side by side, repacking has more to choose from, and leaves less
LEAST_WASTE = 0.3  # of that
ACCESS_WASTE = 2.7  # times as much where the work does not pay: it waits in chains, and its delays are passed on
SLOWED_WASTE = 0.3  # of that, at least, where work takes what is free
FADE_DURATIONS = 6  # over so many average durations before the horizon, cash fades: the length of a stope's last chain
FADE = 0.5  # what is lost by the last day. Without it a small mine plans rich stopes too late, and loses 8%
MARGIN_DURATIONS = 3  # deadlines are brought forward by so many average durations, as a list falls that far behind
GRIDS = 5  # at most: the step is then about an activity long
COARSE_DURATIONS = 8  # a grid with more average durations to a step orders the work badly
DEAREST = 5  # a unit's price, against its `unit_worth`. Commitments that cautious limits cannot meet make prices soar


class Derating(NamedTuple):
    waste: Floats
    """Per series: the share of a typical draw that is taken off its limits."""
    idle: Floats
    """Per series: a further share of its limits, which schedules have been seen to leave unused."""
    fade: float = 1.0
    """Scales the time over which cash fades, and the margin on deadlines."""


class DeratedLp(NamedTuple):
    """With less room, and with cash fading near the horizon so that rich work is not left to the last day."""

    solution: Fractional
    derating: Derating
    seconds: float
    """What the last solve took."""
    decided: Instance
    """With the expansions decided, and slivers ruled out."""
    relaxation: Relaxation

    @property
    def is_coarse(self) -> bool:
        return bool(self.relaxation.step > COARSE_DURATIONS * max(1.0, self.decided.problem.duration.mean()))

    def slivers(self, least: float) -> Flags:
        """The activities that it does some of, but less than `least`. Alternatives count together."""
        instance, solution = self.decided, self.solution
        share = sum_by(solution.activity, solution.share, instance.problem.size)
        rival, series = exclusive_sets(instance.limits, instance.problem.duration)
        share[rival] = sum_by(series, share[rival], len(instance.limits.windowing))[series]
        return (share > 1e-3) & (share < least)

    def without_slivers(self, least: float) -> "DeratedLp":
        """For the next solve, what this one does less than `least` of earns nothing and costs double.

        An LP mines a tenth of a far zone for a tenth of its access. A schedule has to do something else instead.
        """
        instance = self.decided
        factor = np.where(self.slivers(least), np.where(instance.value > 0, 0.0, 2.0), 1.0)
        cash = instance.cash._replace(amount=instance.cash.amount * factor[:, None])
        return self._replace(decided=replace(instance, cash=cash))

    def varied(self, derating: Derating, budget: Budget) -> "DeratedLp | None":
        """None if it was not solved in time."""
        relaxation = self.relaxation.restated(_cautious(self.decided, derating))
        return self._replace(derating=derating)._solved(relaxation, budget)

    def finer(self, budget: Budget) -> "DeratedLp | None":
        """On the next grid. None if that cannot be solved in time."""
        relaxation = copy(self.relaxation)
        if not relaxation.sharpen(self.seconds, budget.remaining) or relaxation.step == self.relaxation.step:
            return None
        return self._solved(relaxation, budget)

    def bolder(self, production: float, fade: float) -> "DeratedLp":
        """For the next solve, with these factors on its caution."""
        waste = self.derating.waste * np.where(pays_for_itself(self.decided), production, 1)
        return self._replace(derating=self.derating._replace(waste=waste, fade=self.derating.fade * fade))

    def after(self, schedule: Ints, head: Ints, now: int, budget: Budget) -> "DeratedLp | None":
        """With the `head` of a schedule fixed, and nothing else starting before `now`. None if not solved in time.

        A schedule strays from the LP, which then keeps aiming at work that is out of reach.
        """
        done = np.flatnonzero(schedule != LEFT_OUT)
        activity, finish, share, price = self.solution
        near = Fractional(
            np.append(activity, done),
            np.append(finish, schedule[done]),
            np.append(share, np.ones(len(done))) / 2,
            price,
        )
        rest = _cautious(_with_head(self.decided, head, now), self.derating)
        return self._solved(self.relaxation.restated(rest, near, now), budget)

    def _solved(self, relaxation: Relaxation, budget: Budget) -> "DeratedLp | None":
        start = relaxation.fractional
        relaxation.solve(budget, LP_TOLERANCE)
        if relaxation.fractional is start:
            return None
        return self._replace(solution=_solution(relaxation), seconds=budget.spent, relaxation=relaxation)


def _with_head(instance: Instance, head: Ints, now: int) -> Instance:
    """What can no longer be done stays in the model, and earns nothing."""
    problem, fixed = instance.problem, head != LEFT_OUT
    worked = problem.calendars.worked_by(problem.calendar, np.full(problem.size, now))
    soonest = problem.calendars.nth(problem.calendar, worked + problem.duration)
    floor = np.where(fixed, head, np.maximum(instance.earliest, soonest))
    earliest = np.where(fixed, head, earliest_finishes(problem, floor, needs(problem)).finish)
    latest = np.where(fixed, head, instance.latest)
    cash = instance.cash._replace(amount=instance.cash.amount * (earliest <= latest)[:, None])
    return replace(
        instance, cash=cash, earliest=np.minimum(earliest, latest), latest=latest, required=instance.required | fixed
    )


def pays_for_itself(instance: Instance) -> Flags:
    """Per series: whether most of what draws on it earns. The others serve access."""
    limits = instance.limits
    drawn = np.abs(limits.totals(instance.problem.duration))
    return sum_by(limits.series, drawn * np.sign(instance.value[limits.activity]), len(limits.windowing)) >= 0


def derated_lp(instance: Instance, budget: Budget) -> DeratedLp:
    problem, derating = instance.problem, Derating(_first_waste(instance), np.zeros(len(instance.limits.windowing)))
    if len(problem.expansions.amount):
        with budget.portion(0.5) as part:
            instance = decide_expansions(instance, lambda each: _cautious(each, derating), part)
    if problem.order_only.any() or worth_keeping(problem, instance.value).any():
        with budget.portion(0.35) as part:
            instance = _with_firm_links(instance, _solved(instance, derating, part).solution)
    return _solved(instance, derating, budget)


def _with_firm_links(instance: Instance, lp: Fractional) -> Instance:
    """With the pillars that this solution leaves, and its dear waits as maximum lags. Arcs keep time; rows do not."""
    problem = instance.problem
    done = (sum_by(lp.activity, lp.share, problem.size) >= 0.5) | instance.required
    left = pillars(problem, done)
    kept = (
        worth_keeping(problem, instance.value)
        & (done & ~instance.required)[problem.predecessor]
        & done[problem.successor]
    )
    firm = replace(problem, max_lag=np.where(kept, np.minimum(problem.max_wait, problem.max_lag), problem.max_lag))
    firm = replace(firm.passing_over(left), order_only=None)  # type: ignore[arg-type]
    earliest = earliest_finishes(firm, instance.earliest, needs(firm)).finish
    cash = instance.cash._replace(amount=instance.cash.amount * np.where(left, -np.sign(instance.value), 1)[:, None])
    return replace(instance, problem=firm, cash=cash, earliest=np.minimum(earliest, instance.latest))


def _solved(instance: Instance, derating: Derating, budget: Budget) -> DeratedLp:
    problem = instance.problem
    relaxation = Relaxation(_cautious(instance, derating), 0.4 * budget.remaining)
    allowed = budget.remaining
    for grid in range(1, GRIDS + 1):
        with budget.lasting(allowed) as part:
            relaxation.solve(part, LP_TOLERANCE)
        took, allowed = part.spent, max(2 * part.spent, budget.amount / 5)
        if grid == GRIDS or _fine_enough(problem, relaxation.step) or not relaxation.sharpen(took, budget.remaining):
            break
    return DeratedLp(_solution(relaxation), derating, took, instance, relaxation)


def _first_waste(instance: Instance) -> Floats:
    problem, production = instance.problem, np.ones(len(instance.limits.windowing))
    typical = _typical(instance, np.abs(instance.limits.rate))[: len(problem.capacity)]
    share = typical / np.maximum(np.median(problem.capacity, axis=1), 1e-100)
    production[: len(share)] = np.clip(FEW_AT_ONCE * share, LEAST_WASTE, 1)
    return WASTE * np.where(pays_for_itself(instance), production, ACCESS_WASTE)


def _typical(instance: Instance, per_draw: Floats) -> Floats:
    """Per series: the mean over its draws, each weighed by all that it takes."""
    limits, count = instance.limits, len(instance.limits.windowing)
    whole = np.abs(limits.totals(instance.problem.duration))
    return sum_by(limits.series, per_draw * whole, count) / np.maximum(sum_by(limits.series, whole, count), 1e-300)


def _solution(relaxation: Relaxation) -> Fractional:
    assert relaxation.fractional is not None
    dearest = DEAREST * unit_worth(relaxation.instance)[relaxation.instance.limits.series_of_cell]
    return relaxation.fractional._replace(price=np.minimum(relaxation.fractional.price, dearest))


def _cautious(instance: Instance, derating: Derating) -> Instance:
    """Stocks need no packing, so with only those the LP is the true one."""
    problem, cash, fade = instance.problem, instance.cash, derating.fade
    if not problem.cumulative.all():
        periods = min(fade * FADE_DURATIONS * float(problem.duration.mean()), problem.horizon / 8)
        nearness = 1 - (problem.horizon - np.arange(problem.horizon + 1) + 1) / max(periods, 1)
        cash = cash_of(problem, problem.discount * (1 - FADE * np.maximum(nearness, 0)))._replace(amount=cash.amount)
    committed = required(problem) | (problem.deadline < problem.horizon)
    margin = np.minimum(fade * MARGIN_DURATIONS * problem.duration.mean(), (instance.latest - instance.earliest) / 2)
    latest = instance.latest - committed * margin.astype(np.int64)
    return replace(instance, limits=_derated(instance, derating), cash=cash, latest=latest)


@per_problem
def unit_worth(instance: Instance) -> Floats:
    """Per series: all the value at stake, divided among all the units drawn."""
    limits = instance.limits
    units = np.bincount(limits.series, np.abs(limits.totals(instance.problem.duration)), len(limits.windowing))
    return (float(np.abs(instance.value).sum()) or 1.0) / np.maximum(units, 1e-100)


def _fine_enough(problem: Problem, step: int) -> bool:
    return problem.horizon > 100 and step < 0.7 * problem.duration.mean()


def _derated(instance: Instance, derating: Derating) -> Limits:
    """A ceiling loses part of a period's typical draw; a hard minimum or grade keeps part of a whole one in hand.

    A limit on a count packs without loss, though it may stand idle.
    """
    limits, count = instance.limits, len(instance.limits.windowing)
    size = np.abs(limits.rate)
    gaps = size * np.where(limits.held, 1, np.maximum(instance.min_pace[limits.activity], SLOWED_WASTE))
    rate, total = _typical(instance, gaps), _typical(instance, np.abs(limits.totals(instance.problem.duration)))
    counts_heads = (limits.target != NO_TARGET) & (np.bincount(limits.series, size != 1, count) == 0)
    series = limits.series_of_cell
    waste, room = derating.waste[series], np.abs(np.nan_to_num(limits.limit, posinf=0))
    typical = np.where(limits.ceiling[series], rate[series], np.minimum(total[series], rate[series] * limits.periods))
    loss = waste * typical * (limits.hard & ~limits.cumulative & ~counts_heads)[series] * (limits.last_period > 0)
    loss = np.where(limits.ceiling[series], np.minimum(loss, waste / 2 * room) + derating.idle[series] * room, loss)
    left = profile_after(instance.demand, instance.profile, instance.pinned_work).free
    # The margin may be more than can be had, and the LP solves far sooner if it can buy its way out.
    penalty = np.where(limits.ceiling[series] | ~limits.hard[series], limits.penalty, unit_worth(instance)[series])
    return replace(
        limits, penalty=penalty, limit=limits.limit - np.where(limits.ceiling[series], np.clip(left, 0, loss), loss)
    )
