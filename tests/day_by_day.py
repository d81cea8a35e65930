"""Whether a schedule keeps the rules and what it is worth, worked out period by period without the engine.

A schedule here has a *span* for each activity (its start and finish, or None) and its paces by period. The sums only
add and scale, so they also serve where the paces and flows are the variables of a linear program.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG
from orepass.rules.timing import NO_SOURCE, Paces, Timing

SLACK = 1e-7


def npv(problem, timing):
    """None if the timing breaks a rule."""
    spans, paces = spans_and_paces(problem, timing)
    if not all(_keeps_to_itself(problem, *each) for each in zip(range(problem.size), spans, paces, strict=True)):
        return None
    if not keeps_links(problem, spans) or max(overloads(problem, spans, paces), default=0) > SLACK:
        return None
    arrived, cash = {}, cash_as_mined(problem, spans, paces) - waiting(problem, spans)
    if problem.destinations is not None:
        if (moved := _mixed(problem, parcels(problem, spans, paces), timing.flows)) is None:
            return None
        arrived, cash = moved[0], cash + cash_at_destinations(problem, *moved)
    for target in problem.targets:
        for period, excused, sides in misses(problem, target, spans, paces, arrived):
            missed = max(sum(max(side, 0) for side in sides) - excused, 0)
            if target.penalty is None and missed > 100 * SLACK:
                return None
            cash -= missed * (target.penalty or 0) * _discount(problem, period)
    return cash - overheads(problem, spans, max(timing.flows.period[timing.flows.amount > 0], default=0))


def spans_and_paces(problem, timing):
    spans, paces = [], [{} for _ in timing.finish]
    for activity, period, pace in zip(*(column.tolist() for column in timing.paces), strict=True):
        paces[activity][period] = pace
    for activity, finish in enumerate(timing.finish.tolist()):
        if finish != LEFT_OUT and not paces[activity] and (duration := problem.duration[activity]):
            paces[activity] = dict.fromkeys(working_periods(problem, activity, (1, finish))[-duration:], 1.0)
        spans.append(None if finish == LEFT_OUT else (min(paces[activity], default=finish + 1), finish))
    return spans, paces


def timing_of(spans, paces):
    entries = [(activity, period, pace) for activity, own in enumerate(paces) for period, pace in own.items()]
    finish = np.array([LEFT_OUT if span is None else span[1] for span in spans])
    return Timing(finish, Paces.of(*np.reshape(entries, (-1, 3)).T))


def working_periods(problem, activity, span):
    working = problem.working[problem.calendar[activity]]
    return [t for t in range(span[0], min(span[1], problem.horizon) + 1) if working[t - 1]] if span else []


def keeps_links(problem, spans):
    met = {}
    for link, (before, after) in enumerate(zip(problem.predecessor, problem.successor, strict=True)):
        elapsed = _elapsed(problem, spans, link) if spans[before] and spans[after] else None
        if (
            spans[before]
            and problem.max_lag[link] != NO_MAX_LAG
            and (elapsed is None or elapsed > problem.max_lag[link])
        ):
            return False
        if elapsed is not None and elapsed > problem.max_wait[link] and not problem.wait_penalty[link]:
            return False
        if spans[after]:
            holds = bool(spans[before] or problem.order_only[link]) and all(
                _waited(problem, link, spans[each], spans[after])
                for each in _itself_or_stand_ins(problem, spans, before)
            )
            group = after, -1 - link if problem.any_of[link] == ALWAYS_NEEDED else problem.any_of[link]
            met[group] = met.get(group, False) or holds
    pairs = [(spans[one], spans[other], gap) for one, other, gap in zip(*problem.apart, strict=True)]
    return all(met.values()) and all(a[1] + gap < b[0] or b[1] + gap < a[0] for a, b, gap in pairs if a and b)


def waiting(problem, spans):
    paid = 0.0
    for link, (before, after) in enumerate(zip(problem.predecessor, problem.successor, strict=True)):
        if spans[before] and spans[after]:
            excess = max(_elapsed(problem, spans, link) - problem.max_wait[link], 0)
            paid += excess * problem.wait_penalty[link] * _discount(problem, _end(spans[after], problem.to_start[link]))
    return paid


def overloads(problem, spans, paces):
    """For each resource and period: what is drawn, less what there is."""
    found = []
    for resource, capacity in enumerate(problem.capacity):
        over = 0.0
        for period in range(1, problem.horizon + 1):
            over = (over if problem.cumulative[resource] else 0.0) - capacity[period - 1]
            for use, own in zip(problem.use[:, resource], paces, strict=True):
                if period in own:
                    over += use * (1.0 if problem.held[resource] else own[period])
            for activity, expanded, amount in zip(*problem.expansions, strict=True):
                if expanded == resource and spans[activity] and spans[activity][1] < period:
                    over -= amount
            found.append(over)
    return found


def cash_as_mined(problem, spans, paces):
    cash = 0.0
    for activity, span in enumerate(spans):
        for held, total, price in [
            (False, problem.value[activity], np.ones(problem.horizon)),
            *zip(problem.sales_held, problem.sales[activity], problem.price, strict=True),
        ]:
            for period, share in _shares(problem, activity, span, paces[activity], held).items():
                paid = period if problem.spread_cash and paces[activity] else span[1]
                cash += share * total * price[max(paid, 1) - 1] * _discount(problem, paid)
    return cash


def parcels(problem, spans, paces):
    """By activity and period: the material that must go to destinations."""
    site = problem.destinations
    return {
        (activity, period): share * site.content[activity, 0]
        for activity, span in enumerate(spans)
        for period, share in _shares(problem, activity, span, paces[activity]).items()
        if site.takes[activity].any() and site.content[activity, 0] > 0 and period >= site.from_period
    }


def cash_at_destinations(problem, arrived, reclaimed):
    """`arrived` is by destination, content and period, and `reclaimed` by stockpile and period."""
    site, cash = problem.destinations, 0.0
    for place, content, prices in zip(site.priced_at, site.priced_content, site.price, strict=True):
        for period, price in enumerate(prices, 1):
            cash += arrived[place, content, period] * price * _discount(problem, period)
    return cash - sum(amount * site.rehandling[pile] * _discount(problem, t) for (pile, t), amount in reclaimed.items())


def misses(problem, target, spans, paces, arrived):
    """For each group and window: its last period, what is excused, and by how much each limit is passed."""
    for group in range(len(target.group_names)):
        previous = None
        for window, (before, last) in enumerate(pairwise(target.edges.tolist())):
            past = (target.done, target.done_weight, target.excused)
            total, weight, excused = (0.0 if each is None else each[group, window] for each in past)
            for place, period in ((place, period) for place in target.at for period in range(before + 1, last + 1)):
                total += arrived[place, target.content, period]
                weight += arrived[place, target.weight_content, period]
            for at in np.flatnonzero(target.group == group):
                activity, weighs = target.member[at], 1.0 if target.weight is None else target.weight[at]
                shares = _shares(
                    problem, activity, spans[activity], {} if target.at_finish else paces[activity], target.held
                )
                share = sum(share for period, share in shares.items() if before < period <= last)
                total, weight = total + share * weighs * target.amount[at], weight + share * weighs
            scale = 1.0 if target.weight is None else weight
            limits = [(total, target.upper[window], scale), (total * -1, -target.lower[window], scale)]
            if previous is not None:
                limits += [
                    (total - previous, target.max_rise[window], 1),
                    (previous - total, target.max_fall[window], 1),
                ]
            previous = total
            yield last, excused, [amount - per * limit for amount, limit, per in limits if np.isfinite(limit)]


def overheads(problem, spans, last_moved):
    paid = 0.0
    for each in problem.overheads:
        periods = [end for activity in each.member if problem.duration[activity] for end in spans[activity] or ()]
        periods += [last_moved] if each.whole_site and last_moved else []
        if periods or not each.from_first_work:
            first, last = min(periods) if each.from_first_work else 1, max([each.from_period - 1, *periods])
            paid += sum(each.cost * _discount(problem, t) for t in range(max(first, each.from_period), last + 1))
            paid += each.closing_cost * _discount(problem, last)
    return paid


def _discount(problem, period):
    return (1 + problem.discount_rate) ** -float(period)


def _shares(problem, activity, span, paces, held=False):
    if not paces:
        return {max(span[1], 1): 1.0} if span else {}
    return {period: (1.0 if held else pace) / float(problem.duration[activity]) for period, pace in paces.items()}


def _keeps_to_itself(problem, activity, span, paces):
    if span is None:
        return not problem.mandatory[activity]
    least = problem.min_pace[activity]
    return (
        problem.earliest_start[activity] <= span[0]
        and span[1] <= problem.deadline[activity]
        and list(paces) == working_periods(problem, activity, span)
        and abs(sum(paces.values()) - problem.duration[activity]) < SLACK
        and (not paces or all(paces.get(end, 0) > 0 for end in span))
        and all(pace <= 1 + SLACK for pace in paces.values())
        and all(pace >= least - SLACK or (period in span and least < 1) for period, pace in paces.items())
    )


def _end(span, is_start):
    return span[0] - 1 if is_start else span[1]


def _elapsed(problem, spans, link):
    before, after = spans[problem.predecessor[link]], spans[problem.successor[link]]
    return _end(after, problem.to_start[link]) - _end(before, problem.from_start[link])


def _waited(problem, link, before, after):
    from_start, to_start, duration = problem.from_start[link], problem.to_start[link], problem.duration
    lag = (
        problem.delay[link]
        - to_start * duration[problem.successor[link]]
        + from_start * duration[problem.predecessor[link]]
    )
    trigger, event, working = (
        _end(before, from_start),
        _end(after, to_start),
        problem.working[problem.lag_calendar[link]],
    )
    return working[:event].sum() - working[:trigger].sum() >= lag and (event >= trigger or lag < 0)


def _itself_or_stand_ins(problem, spans, activity):
    if spans[activity]:
        return [activity]
    parents = problem.predecessor[(problem.successor == activity) & (problem.any_of == ALWAYS_NEEDED)]
    return [each for parent in parents for each in _itself_or_stand_ins(problem, spans, parent)]


def _mixed(problem, unsent, flows):
    """What arrives and is reclaimed, or None if the flows break a rule."""
    site, arrived, reclaimed = problem.destinations, defaultdict(float), defaultdict(float)
    stock, slack = site.opening.copy(), SLACK * (1 + site.content[:, 0].sum())
    if (
        any(not site.from_period <= period <= problem.horizon for period in flows.period)
        or min(flows.amount, default=0) < 0
    ):
        return None
    for period in range(site.from_period, problem.horizon + 1):
        before, added = stock.copy(), np.zeros_like(stock)
        for _, activity, pile, place, amount in (flow for flow in zip(*flows, strict=True) if flow[0] == period):
            if activity == NO_SOURCE:
                if not site.feeds[pile, place] or before[pile, 0] <= 0:
                    return None
                moved = before[pile] * amount / before[pile, 0]
                stock[pile] -= moved
                reclaimed[pile, period] += amount
            else:
                if (activity, period) not in unsent or not site.takes[activity, place]:
                    return None
                moved = site.content[activity] * amount / site.content[activity, 0]
                unsent[activity, period] -= amount
            added[place] += moved
        if stock[:, 0].min() < -slack:
            return None
        for place, content in np.ndindex(added.shape):
            arrived[place, content, period] = added[place, content]
        stock += added * site.feeds.any(axis=1)[:, None]
        if np.any(np.where(site.feeds.any(axis=1), stock[:, 0], added[:, 0]) > site.capacity + slack):
            return None
    return (arrived, reclaimed) if all(abs(amount) <= slack for amount in unsent.values()) else None
