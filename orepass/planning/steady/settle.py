"""Give each waiting activity the place nearest to its wish, and pass the consequences on.

An activity that is placed or barred sends those whose needs it breaks back to wait. So once no one waits, all links,
maximum lags, dates and pairs hold. Limits may still be overrun; the candidate counts that.
"""

import numpy as np

from orepass.core.clock import due_before, last_finish, next_finish, opening, ready_after
from orepass.core.demand import DRAWS, END, PARTNERS, PARTNERS_END, windows_touched
from orepass.core.jit import inline, step
from orepass.core.profile import first_fit
from orepass.planning.steady.agenda import WAITING, Agenda, enlist, expected, next_in_turn
from orepass.planning.steady.candidate import ROUNDING, Candidate, Mine, put
from orepass.planning.steady.distance import Distance, periods_between, surcharge
from orepass.problem import LEFT_OUT

NEVER = 2**40
NOBODY = -1


@step
def settle(mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, homing: bool, steps: int) -> bool:
    """Whether it came to rest within so many steps. If `homing`, displaced work heads for the earlier plan's dates."""
    for _ in range(steps):
        if agenda.length[WAITING] == 0:
            return True
        activity = next_in_turn(agenda)
        entry, ready = agenda.entry[activity], _ready(mine, candidate, agenda, activity)
        finish = LEFT_OUT if entry["barred"] else _nearest_fit(mine, distance, candidate, agenda, activity, ready)
        if finish == LEFT_OUT and entry["insists"]:
            finish = next_finish(mine.demand.clock, activity, max(entry["wish"], ready))
            finish = last_finish(mine.demand.clock, activity, min(finish, entry["most"]))
            if finish < mine.earliest[activity]:
                return False
            entry["held"] = True
        entry["barred"] = finish == LEFT_OUT
        if finish != LEFT_OUT:
            put(mine, distance, candidate, activity, finish)
            if entry["held"]:
                _clear_the_way(mine, distance, candidate, agenda, activity, homing)
            if not _call_in_needs(mine, distance, candidate, agenda, activity):
                return False
        _displace_dependents(mine, distance, candidate, agenda, activity, homing)
    return agenda.length[WAITING] == 0


@step
def lift(
    mine: Mine,
    distance: Distance,
    candidate: Candidate,
    agenda: Agenda,
    activity: int,
    wish: int,
    most: int,
    insists: bool,
) -> None:
    enlist(mine, candidate, agenda, activity, wish, most, insists)
    put(mine, distance, candidate, activity, LEFT_OUT)


@inline
def _displace(
    mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, activity: int, homing: bool
) -> None:
    planned = distance.planned[activity]
    wish = planned if homing and planned != LEFT_OUT else candidate.finish[activity]
    lift(mine, distance, candidate, agenda, activity, wish, mine.latest[activity], agenda.entry[activity]["held"])


@inline
def _ready(mine: Mine, candidate: Candidate, agenda: Agenda, activity: int) -> int:
    """The first finish that what it needs allows, with what has no place yet at its earliest."""
    needs, ready = mine.needs, mine.earliest[activity]
    for group in range(needs.first_group[activity], needs.first_group[activity + 1]):
        by_scheduled, by_others = NEVER, NEVER
        for at in range(needs.first_link[group], needs.first_link[group + 1]):
            before = needs.link[at]["before"]
            placed = candidate.finish[before] != LEFT_OUT
            soonest = ready_after(
                mine.demand.clock, needs.link[at], candidate.finish[before] if placed else mine.earliest[before]
            )
            if placed or agenda.entry[before]["waiting"]:
                by_scheduled = min(by_scheduled, soonest)
            elif not agenda.entry[before]["barred"]:
                by_others = min(by_others, soonest)
        ready = max(ready, by_others if by_scheduled == NEVER else by_scheduled)
    return ready


@inline
def _nearest_fit(
    mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, activity: int, ready: int
) -> int:
    """LEFT_OUT if there is none, or if the distance's surcharges make that the lesser evil."""
    entry = agenda.entry[activity]
    wish, most = min(max(entry["wish"], ready, distance.not_before[activity]), entry["most"]), entry["most"]
    if ready > most:
        return LEFT_OUT
    best, least = LEFT_OUT, np.inf if entry["insists"] else surcharge(distance, activity, LEFT_OUT) + distance.beyond
    first, last = wish, most
    # First the fit from the wish on. Then each one before it that could be nearer, the nearest coming last.
    while first <= last:
        fit = first_fit(mine.demand, candidate.profile, activity, first, last)
        if fit != LEFT_OUT:
            away = periods_between(distance, fit, wish) + surcharge(distance, activity, fit)
            best, least = (fit, away) if away < least else (best, least)
        if last == most:
            first, last = int(max(ready, wish - least)), wish - 1
        else:
            first = last + 1 if fit == LEFT_OUT else fit + 1
    return best


@inline
def _clear_the_way(
    mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, activity: int, homing: bool
) -> None:
    """Displace the partners that are too close, and others from the limits that the activity overruns."""
    demand, finish = mine.demand, candidate.finish[activity]
    opens = opening(demand.clock, activity, finish)
    for at in range(demand.own[activity, PARTNERS], demand.own[activity, PARTNERS_END]):
        other, gap = demand.partners[at, 0], demand.partners[at, 1]
        if max(opens - candidate.profile.span[other, 1], candidate.profile.span[other, 0] - finish) < gap:
            _displace(mine, distance, candidate, agenda, other, homing)
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        first, end = windows_touched(demand, draw, opens, finish)
        for window in range(first, end if draw["blocks"] else first):
            while candidate.profile.free[draw["first_cell"] + window] * mine.per_draw[draw["series"]] < -ROUNDING:
                closes = demand.closes[draw["windowing"]]
                begin = -1 if window == 0 else opens if draw["cumulative"] else closes[window - 1]
                other = _some_user(mine, candidate, agenda, draw["series"], begin, closes[window])
                if other == NOBODY:
                    break
                _displace(mine, distance, candidate, agenda, other, homing)


@inline
def _some_user(mine: Mine, candidate: Candidate, agenda: Agenda, series: int, begin: int, end: int) -> int:
    """One that can make way, of those that draw on the series in the periods `begin + 1 .. end`."""
    first, count = mine.first_user[series], mine.first_user[series + 1] - mine.first_user[series]
    at = int(np.random.random() * count)
    for _ in range(count):
        at = at + 1 if at + 1 < count else 0
        other = mine.users[first + at]
        finish = candidate.finish[other]
        is_there = finish > begin and opening(mine.demand.clock, other, finish) < end
        if is_there and not agenda.entry[other]["held"] and not mine.fixed[other]:
            return other
    return NOBODY


@inline
def _is_met(mine: Mine, candidate: Candidate, agenda: Agenda, group: int) -> bool:
    """Whether a link of the group holds, or will be looked at again because its predecessor waits."""
    for at in range(mine.needs.first_link[group], mine.needs.first_link[group + 1]):
        link = mine.needs.link[at]
        before = candidate.finish[link["before"]]
        if agenda.entry[link["before"]]["waiting"]:
            return True
        if before != LEFT_OUT and ready_after(mine.demand.clock, link, before) <= candidate.finish[link["after"]]:
            return True
    return False


@inline
def _call_in_needs(mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, activity: int) -> bool:
    """Fetch what it needs and lacks, in time for it if it is held. False if something cannot come in time."""
    needs, held = mine.needs, agenda.entry[activity]["held"]
    for group in range(needs.first_group[activity], needs.first_group[activity + 1]):
        if _is_met(mine, candidate, agenda, group):
            continue
        chosen, chosen_due, least = NOBODY, 0, NEVER
        for at in range(needs.first_link[group], needs.first_link[group + 1]):
            before, due = (
                needs.link[at]["before"],
                due_before(mine.demand.clock, needs.link[at], candidate.finish[activity]),
            )
            late = periods_between(distance, expected(candidate, agenda, before), due)
            usable = mine.earliest[before] <= min(due, mine.latest[before]) or not held
            if usable and late < least and (held or not agenda.entry[before]["barred"]):
                chosen, chosen_due, least = before, due, late
        if chosen == NOBODY:
            return False
        planned = distance.planned[chosen]
        wish = chosen_due if planned == LEFT_OUT else min(chosen_due, planned)
        lift(mine, distance, candidate, agenda, chosen, wish, chosen_due if held else mine.latest[chosen], held)
    return True


@inline
def _displace_dependents(
    mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, activity: int, homing: bool
) -> None:
    needs = mine.needs
    for at in range(needs.first_outgoing[activity], needs.first_outgoing[activity + 1]):
        after = needs.link[needs.outgoing[at]]["after"]
        if candidate.finish[after] != LEFT_OUT and not _is_met(
            mine, candidate, agenda, needs.group[needs.outgoing[at]]
        ):
            _displace(mine, distance, candidate, agenda, after, homing)
