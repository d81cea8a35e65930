"""Small problems with the rules of how a mine is run, and the best that their schedules are worth, by enumeration."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import linprog

from orepass.problem import NO_MAX_LAG
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from orepass.rules.targets import Target
from tests import day_by_day
from tests.rule_oracle import RULES, random_rules, random_target

OPERATIONS = ("pace", "held", "order_only", "max_wait", "changes", "destinations", "stockpiles", "overheads")


def random_operations(rng, *, size=5, horizon=8, commitments=False, rules=None):
    """`rules` are of OPERATIONS and RULES. By default there are about half of the first and a quarter of the second."""
    if rules is None:
        rules = [rule for rule in OPERATIONS + RULES if rng.random() < (0.5 if rule in OPERATIONS else 0.25)]
    problem = random_rules(rng, size=size, horizon=horizon, commitments=commitments, rules=rules)
    links, changes, targets = len(problem.delay), {}, list(problem.targets)
    if "pace" in rules:
        changes["min_pace"] = rng.choice([0, 0, 0.25, 0.5, 0.8, 1], size)
        changes["spread_cash"] = bool(rng.random() < 0.6)
        changes["capacity"] = problem.capacity * rng.choice([0.4, 0.7, 1], (len(problem.capacity), 1))
    if "order_only" in rules:
        changes["order_only"] = rng.random(links) < 0.5
    if "max_wait" in rules:
        changes["max_wait"] = np.where(rng.random(links) < 0.6, rng.integers(3, size=links), NO_MAX_LAG)
        changes["wait_penalty"] = rng.choice([0, 0.5, 3], links) * (changes["max_wait"] != NO_MAX_LAG)
    if "changes" in rules:
        targets.append(_with_changes(rng, random_target(rng, problem.duration, horizon)))
    if "held" in rules:
        changes["held"], changes["sales_held"] = (
            rng.random(len(each)) < 0.5 for each in (problem.capacity, problem.price)
        )
        targets = [replace(target, held=bool(rng.random() < 0.4)) for target in targets]
    if "destinations" in rules or "stockpiles" in rules:
        changes["destinations"] = site = random_destinations(rng, size, horizon, "stockpiles" in rules)
        targets += [random_target_at(rng, site, horizon, "changes" in rules) for _ in range(rng.integers(3))]
    if "overheads" in rules:
        changes["overheads"] = tuple(_random_overhead(rng, size) for _ in range(rng.integers(1, 3)))
    targets = [replace(target, held=True) if target.name == "active" else target for target in targets]
    return replace(problem, **changes, targets=tuple(targets))


def random_destinations(rng, size, horizon, stockpiles):
    """A mill, and perhaps a leach pad and a dump. The contents are tonnes, metal and sulphur."""
    plants = ["mill", *(name for name in ("leach", "dump") if rng.random() < 0.5)]
    names = (*plants, *("ROM", "low grade")[: rng.integers(1, 3) if stockpiles else 0])
    is_pile, unit = np.arange(len(names)) >= len(plants), rng.choice([1.0, 1.0, 500.0])
    feeds = is_pile[:, None] & ~is_pile & ((rng.random((len(names),) * 2) < 0.4) | (np.arange(len(names)) == 0))

    def contents(tonnes):
        return tonnes[:, None] * np.column_stack(
            (np.full(len(tonnes), unit), rng.integers(6, size=(len(tonnes), 2)) * unit)
        )

    price = [rng.integers(0, 4, 2)[np.sort(rng.integers(2, size=horizon))], np.full(horizon, -rng.integers(3))]
    return Destinations(
        names=names,
        takes=rng.random((size, len(names))) < 0.75,
        capacity=rng.choice([1, 2, 3, 5, np.inf], len(names)) * unit,
        feeds=feeds,
        rehandling=rng.choice([0, 0.2, 1], len(names)) * is_pile / unit,
        content=contents(rng.choice([0, 1, 2, 3, 4], size)),
        opening=contents(rng.choice([0, 0, 1, 2], len(names)) * is_pile),
        price=np.array([*price, np.full(horizon, 0.5)]) / unit,
        priced_content=[1, 0, 1],
        priced_at=[0, 0, rng.integers(len(names))],
    )


def random_target_at(rng, site, horizon, changes):
    plants = np.flatnonzero(~site.feeds.any(axis=1))
    is_grade, content = rng.random() < 0.4, rng.integers(3)
    low = rng.choice([0.5, 1, 2]) * (1 if is_grade else max(site.content[:, 0].max(), 1) / 4 * (3 if content else 1))
    limits = [{"lower": low}, {"upper": low + 1}, {"upper": 2 * low}, {"lower": low, "upper": 2 * low}][rng.integers(4)]
    target = Target(
        name="at the plant",
        member=[],
        amount=[],
        weight=[] if is_grade else None,
        at=tuple(plants[(plants == 0) | (rng.random(len(plants)) < 0.2)].tolist()),
        content=max(content, 1) if is_grade else content,
        edges=np.union1d(np.arange(0, horizon, rng.choice([1, 2, 3, horizon])), [horizon]),
        penalty=rng.choice([0.7, 4.0] if "lower" in limits and not is_grade else [None, None, 0.7, 4.0]),
        **limits,
    )
    if target.penalty:
        target = replace(target, penalty=target.penalty * 4 / max(site.content[:, 0].max(), 4))
    return _with_changes(rng, target, low) if changes and rng.random() < 0.5 else target


def _with_changes(rng, target, unit=1.0):
    if target.weight is not None:
        return target
    rise, fall = rng.choice([0, 0.5, 1, 2, np.inf], 2) * unit
    levels = {} if rng.random() < 0.4 else {"lower": None, "upper": None}
    return replace(target, max_rise=rise, max_fall=fall, **levels)


def _random_overhead(rng, size):
    whole_site = bool(rng.random() < 0.6)
    return Overhead(
        name="site" if whole_site else "pumps",
        member=np.flatnonzero(whole_site | (rng.random(size) < 0.5)),
        cost=float(rng.choice([0, 0.3, 1, 2.5])),
        closing_cost=float(rng.choice([0, 0, 2, 8])),
        from_first_work=bool(rng.random() < 0.4),
        whole_site=whole_site,
    )


def with_a_past(rng, problem):
    """As a re-plan leaves it: part of each target done or excused, and nothing moved or paid before a period."""
    status, site = int(rng.integers(1, 4)), problem.destinations

    def figures(target):
        return rng.choice([0, 0, 0.5, 1], target.shape)

    return replace(
        problem,
        targets=tuple(
            replace(each, done=figures(each), done_weight=figures(each), excused=figures(each))
            for each in problem.targets
        ),
        destinations=site and replace(site, from_period=status),
        overheads=tuple(replace(overhead, from_period=status) for overhead in problem.overheads),
    )


def spans_of(problem, activity):
    """Each start and finish that the activity could have by itself. None stands for leaving it out."""
    spans = [] if problem.mandatory[activity] else [None]
    for start, finish in product(
        range(problem.earliest_start[activity], problem.horizon + 2), range(problem.deadline[activity] + 1)
    ):
        periods, duration = day_by_day.working_periods(problem, activity, (start, finish)), problem.duration[activity]
        if duration == 0:
            fits = start == finish + 1
        else:
            long_enough = len(periods) == duration or (len(periods) > duration and problem.min_pace[activity] < 1)
            fits = long_enough and (periods[0], periods[-1]) == (start, finish)
        spans += [(start, finish)] * bool(fits)
    return spans


def random_work(rng, problem, left_out=0.3):
    """Spans and paces that each activity could have by itself, or nearly: an even pace may be below its least."""
    spans, paces = [], []
    for activity in range(problem.size):
        options = spans_of(problem, activity) or [None]
        spans.append(options[0 if rng.random() < left_out else rng.integers(len(options))])
        periods = day_by_day.working_periods(problem, activity, spans[-1])
        paces.append({period: problem.duration[activity] / len(periods) for period in periods})
    return spans, paces


def best_npv(problem, some_work=0.0):
    """Where every parcel keeps its own grade on a stockpile. None if there is no schedule.

    `some_work` is the least pace in a first or last period. At 0, no schedule is worth more.
    """
    every = product(*(spans_of(problem, activity) for activity in range(problem.size)))
    found = [best_npv_within(problem, spans, some_work) for spans in every if day_by_day.keeps_links(problem, spans)]
    return max((npv for npv in found if npv is not None), default=None)


def best_npv_within(problem, spans, some_work=0.0, paces=None):
    """As `best_npv`, for these starts and finishes, and these paces if they are given. Links are not checked."""
    site, lp = problem.destinations, _Program()
    paces = paces or [_free_paces(lp, problem, activity, span, some_work) for activity, span in enumerate(spans)]
    arrived, reclaimed, last_mined = defaultdict(float), defaultdict(float), 0
    cash = day_by_day.cash_as_mined(problem, spans, paces) - day_by_day.waiting(problem, spans)
    if site is not None:
        last_mined = _send_parcels(lp, problem, spans, paces, arrived, reclaimed)
        cash += day_by_day.cash_at_destinations(problem, arrived, reclaimed)
    lp.at_most_zero += day_by_day.overloads(problem, spans, paces)
    for target in problem.targets:
        for period, excused, sides in day_by_day.misses(problem, target, spans, paces, arrived):
            missed = [lp.variable() for _ in sides]
            paid = 0.0 if target.penalty is None else lp.variable()
            lp.at_most_zero += [side - miss for side, miss in zip(sides, missed, strict=True)]
            lp.at_most_zero.append(sum(missed) - excused - paid)
            cash -= paid * (target.penalty or 0) / (1 + problem.discount_rate) ** period
    found, may_go_on = [], len(reclaimed) and any(overhead.whole_site for overhead in problem.overheads)
    for last in (
        [last_mined, *range(max(last_mined + 1, site.from_period), problem.horizon + 1)] if may_go_on else [None]
    ):
        stopped = [amount for (_, period), amount in reclaimed.items() if may_go_on and period > last]
        if (most := lp.maximum(cash, stopped)) is not None:
            found.append(most - day_by_day.overheads(problem, spans, last_mined if last is None else last))
    return max(found, default=None)


def _free_paces(lp, problem, activity, span, some_work):
    periods = day_by_day.working_periods(problem, activity, span)
    if len(periods) <= problem.duration[activity]:
        return dict.fromkeys(periods, 1.0)
    paces = {period: lp.variable(some_work if period in span else problem.min_pace[activity], 1) for period in periods}
    lp.equal(sum(paces.values()), float(problem.duration[activity]))
    return paces


def _send_parcels(lp, problem, spans, paces, arrived, reclaimed):
    """Fills in what arrives and is reclaimed, and gives the last period in which material is mined."""
    site, periods, stock = (
        problem.destinations,
        range(problem.destinations.from_period, problem.horizon + 1),
        defaultdict(float),
    )
    parcels = day_by_day.parcels(problem, spans, paces)

    def arrive(place, period, amount, contents):
        for content, whole in enumerate(contents):
            arrived[place, content, period] += amount * float(whole / contents[0])

    def pile_up(pile, period, amount, contents):
        for later in periods:
            for plant in np.flatnonzero(site.feeds[pile]) if later > period else ():
                taken = lp.variable()
                arrive(plant, later, taken, contents)
                amount, reclaimed[pile, later] = amount - taken, reclaimed[pile, later] + taken
            stock[pile, later] += amount * (later >= period)
        lp.at_most_zero.append(-1.0 * amount)

    for (activity, period), amount in parcels.items():
        sent = {place: lp.variable() for place in np.flatnonzero(site.takes[activity])}
        lp.equal(sum(sent.values()), amount)
        for place, part in sent.items():
            arrive(place, period, part, site.content[activity])
            if site.feeds[place].any():
                pile_up(place, period, part, site.content[activity])
    for pile in np.flatnonzero(site.opening[:, 0]):
        pile_up(pile, 0, float(site.opening[pile, 0]), site.opening[pile])
    for place, period in product(np.flatnonzero(np.isfinite(site.capacity)), periods):
        amount = stock[place, period] if site.feeds[place].any() else arrived[place, 0, period]
        lp.at_most_zero.append(amount - site.capacity[place])
    return max((period for _, period in parcels), default=0)


class _Sum:
    """A constant, in place 0, and a multiple of each variable."""

    __array_ufunc__ = None

    def __init__(self, terms):
        self.terms = terms

    def __add__(self, other):
        terms = dict(self.terms)
        for variable, factor in other.terms.items() if isinstance(other, _Sum) else [(0, other)]:
            terms[variable] = terms.get(variable, 0.0) + factor
        return _Sum(terms)

    def __mul__(self, number):
        return _Sum({variable: factor * number for variable, factor in self.terms.items()})

    def __truediv__(self, number):
        return self * (1 / number)

    def __sub__(self, other):
        return self + other * -1.0

    def __rsub__(self, other):
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__


class _Program:
    def __init__(self):
        self.bounds, self.at_most_zero = [(1, 1)], []

    def variable(self, least=0.0, most=None):
        self.bounds.append((least, most))
        return _Sum({len(self.bounds) - 1: 1.0})

    def equal(self, one, other):
        self.at_most_zero += [one - other, other - one]

    def maximum(self, objective, also_at_most_zero):
        sums = [objective, *self.at_most_zero, *also_at_most_zero]
        if any(each > 1e-9 for each in sums[1:] if not isinstance(each, _Sum)):
            return None
        if len(self.bounds) == 1:
            return objective
        matrix = np.zeros((len(sums), len(self.bounds)))
        for row, each in zip(matrix, sums, strict=True):
            terms = (_Sum({}) + each).terms
            row[list(terms)] = list(terms.values())
        tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        answer = linprog(-matrix[0], matrix[1:], np.zeros(len(sums) - 1), bounds=self.bounds, options=tight)
        return -answer.fun if answer.status == 0 else None
