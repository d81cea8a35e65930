"""Turn a mine that is already running into a problem about its future.

Periods keep their numbers and cash is still discounted to period 0. Work that has started becomes a mandatory activity
with one possible finish, so no later stage needs to know about progress. Facts alone never make the problem infeasible,
though they can put a hard minimum, grade or `max_fall` out of reach, and retained logic can require work that cannot be
done.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.wording import PeriodName, counted, numbered, overloads
from orepass.planning.actuals import Actual, establish_facts, timing_warnings
from orepass.planning.capacity_left import capacity_left
from orepass.planning.open_links import settle_open_links
from orepass.planning.pillars import leave_pillars
from orepass.planning.retained_logic import retain_logic
from orepass.planning.site_actuals import material_to_come, site_from_status
from orepass.planning.slowing import slow_to_fit
from orepass.planning.target_actuals import excuse_the_past, shares_to_come, targets_to_come
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG, Problem, RequiredBy
from orepass.rules.ledger import Accrual
from orepass.rules.pairs import Apart
from orepass.rules.timing import Plan, Timing
from orepass.schedule import Facts, Schedule

__all__ = ["Actual", "Replan", "replan"]

_WARNINGS_OF_A_KIND = 20


class Replan(NamedTuple):
    problem: Problem
    """The same activities in the same order. Links between pinned activities, and broken links, are gone."""
    warnings: list[str]
    facts: Facts
    whole: Problem
    """The mine as designed, with what the past excuses of its targets, and the links that retained logic adds."""

    def schedule(self, plan: Plan) -> Schedule:
        """A schedule of `problem`, with the work done before it."""
        return Schedule(self.whole, plan, self.facts)


def replan(
    problem: Problem,
    actuals: Sequence[Actual],
    status_period: int,
    link_types: Sequence[str],
    when: PeriodName = numbered,
    *,
    as_mined: Problem | None = None,
    as_paid: Problem | None = None,
    retained_logic: bool = False,
) -> Replan:
    """The problem that remains when `status_period` is the first period still to be planned.

    `link_types` gives FS, SS, FF or SF for each link: a delay alone does not say which end of an activity it hangs on
    once that activity has taken longer than planned. `as_mined` and `as_paid` are as in `Facts`.
    """
    if not 1 <= status_period <= problem.horizon:
        raise ValueError(f"the status period must lie in 1..{problem.horizon}, not {status_period}")
    if len(link_types) != len(problem.delay) or not set(link_types) <= {"FS", "SS", "FF", "SF"}:
        raise ValueError("link_types must hold FS, SS, FF or SF for each link")
    from_start, to_start = (np.array([kind[end] == "S" for kind in link_types], np.bool_) for end in (0, 1))
    problem = replace(problem, from_start=from_start, to_start=to_start)
    facts = establish_facts(problem, actuals, status_period, as_mined, as_paid)
    if retained_logic:
        problem, facts = retain_logic(problem, facts)
    problem, overfull = site_from_status(problem, facts)
    facts, slowed = slow_to_fit(problem, facts, when)
    certain = Schedule(problem, np.full(problem.size, LEFT_OUT), facts)
    targets, overshot = excuse_the_past(certain, status_period, when)
    problem = replace(problem, targets=targets)

    expected = Schedule(problem, np.where(facts.started, facts.finish, LEFT_OUT), facts)
    future = _what_is_left(expected, facts)
    fixed = np.where(facts.pinned, future.deadline, LEFT_OUT)
    future, unsent = material_to_come(future, shares_to_come(expected, facts)[Accrual.WITH_WORK], Timing(fixed))
    used, built = certain.resource_use(), replace(problem, capacity=certain.capacity())
    free = capacity_left(built, used, status_period)
    needed = free + Schedule(future, fixed).resource_use()
    future = _with_capacity(future, fixed, needed, built.capacity - problem.capacity)
    future, shortfall = _tie_links_to_facts(problem, future, facts)
    future = replace(future, apart=_apart_from_facts(problem, facts, fixed))
    future, pillars = leave_pillars(future, facts.started, facts.pinned)
    released, settled = settle_open_links(future, facts.pinned, free)

    kinds = (
        timing_warnings(problem, facts, when),
        *_out_of_sequence_warnings(problem, facts, shortfall, released & ~pillars[problem.predecessor], retained_logic),
        [
            f"{problem.activity_titles[each]} has been passed by the work after it, and stays as a pillar"
            for each in np.flatnonzero(pillars)
        ],
        *(_overdue_warnings(problem, future, settled, rule) for rule in ("max_lag", "max_wait")),
        slowed,
        [f"with the work done and under way, {sentence}" for _, _, sentence in overloads(built, used, when)],
        overshot,
        overfull,
        unsent,
    )
    kept = ~(facts.pinned[problem.predecessor] & facts.pinned[problem.successor]) & ~released
    whole = replace(problem, max_wait=np.where(kept & (future.max_wait != NO_MAX_LAG), problem.max_wait, NO_MAX_LAG))
    return Replan(settled.with_links(kept), [warning for kind in kinds for warning in shortened(kind)], facts, whole)


def _out_of_sequence_warnings(
    problem: Problem, facts: Facts, shortfall: Ints, released: Flags, retained_logic: bool
) -> tuple[list[str], ...]:
    name, before, after = problem.activity_titles, problem.predecessor, problem.successor
    firm = problem.any_of == ALWAYS_NEEDED

    def link_type(link: int) -> str:
        return "FS"[int(problem.from_start[link])] + "FS"[int(problem.to_start[link])]

    broken = [
        f"{name[after[link]]} is {counted(shortfall[link], 'period')} ahead of its {link_type(link)} link "
        f"from {name[before[link]]}"
        for link in np.flatnonzero(facts.pinned[before] & facts.pinned[after] & (shortfall > 0) & firm).tolist()
    ]
    skipped = [
        f"{name[after[link]]} has started but its predecessor {name[before[link]]} has not"
        + f"{' finished' if facts.started[before[link]] else ''}: "
        + (
            f"what follows it waits for {name[before[link]]}"
            if retained_logic and facts.finished[after[link]]
            else f"their {link_type(link)} link is set aside"
        )
        for link in np.flatnonzero(released & firm).tolist()
    ]
    if skipped and not retained_logic:
        skipped.insert(
            0, 'work was done out of sequence; to keep the order behind it, set `out_of_sequence = "retain"`'
        )
    waiting = [
        f"{name[activity]} has started out of sequence: the rest of it waits for its predecessors"
        for activity in np.flatnonzero(facts.started & ~facts.pinned).tolist()
    ]
    return broken, skipped, waiting


def _overdue_warnings(problem: Problem, future: Problem, settled: Problem, rule: str) -> list[str]:
    name, before, after = problem.activity_titles, problem.predecessor, problem.successor
    given, was, now = (getattr(each, rule) for each in (problem, future, settled))
    return [
        f"{name[after[link]]} can no longer follow {name[before[link]]} within its {rule} of {given[link]}: "
        + (
            "that limit is set aside"
            if now[link] == NO_MAX_LAG
            else f"it is allowed {counted(now[link] - was[link], 'period')} more"
        )
        for link in np.flatnonzero(now != was).tolist()
    ]


def _what_is_left(expected: Schedule, facts: Facts) -> Problem:
    """Started work keeps the periods, draws, amounts and cash that the ledger has still to come within the horizon.

    Finished work keeps only its place in time.
    """
    problem = expected.problem
    worked_by, nth, status_period = problem.calendars.worked_by, problem.calendars.nth, facts.status_period
    finish = np.clip(facts.finish, 0, problem.horizon)
    before, until = (worked_by(problem.calendar, np.asarray(each)) for each in (status_period - 1, finish))
    goes_on = facts.started & ~facts.finished & (until > before)
    start = np.where(goes_on, nth(problem.calendar, before + 1), np.maximum(facts.start, 1))
    finish = np.where(goes_on, nth(problem.calendar, until), finish)

    cash = expected.cash_entries
    value, *sales = (
        np.where(facts.started, sum_by(cash.ledger.activity, to_come * cash.counted, problem.size), designed)
        for to_come, designed in zip((cash.value, *cash.sales.T), (problem.value, *problem.sales.T), strict=True)
    )
    pace = np.where(goes_on, problem.duration * facts.left / np.maximum(facts.remaining, 1), 1.0)
    return replace(
        problem,
        duration=np.where(goes_on, until - before, np.where(facts.started, finish - start + 1, problem.duration)),
        calendar=np.where(facts.started & ~goes_on, 0, problem.calendar),
        value=value,
        sales=np.reshape(sales, problem.sales.T.shape).T,
        use=problem.use * np.where(problem.held, 1.0, pace[:, None]) * (goes_on | ~facts.started)[:, None],
        earliest_start=np.where(facts.started, start, np.maximum(problem.earliest_start, status_period)),
        deadline=np.select([facts.pinned, facts.started], [finish, problem.horizon], problem.deadline),
        min_pace=np.where(facts.pinned, 1.0, np.minimum(problem.min_pace / np.maximum(pace, 1e-9), 1.0)),
        mandatory=problem.mandatory | facts.started,
        required_by=np.select(
            [facts.pinned, facts.started], [RequiredBy.PROGRESS, RequiredBy.RETAINED_LOGIC], RequiredBy.INPUT
        ),
        targets=targets_to_come(expected, facts),
    )


def _with_capacity(pinned: Problem, fixed: Ints, capacity: Floats, added: Floats) -> Problem:
    """`capacity` includes what started expansions have `added`. A stock keeps that, being partly used up."""
    built = pinned.expansions
    stocked = (fixed[built.activity] != LEFT_OUT) & pinned.cumulative[built.resource]
    capacity = np.maximum(capacity - added * ~pinned.cumulative[:, None], 0)
    return replace(pinned, capacity=capacity, expansions=built._replace(amount=built.amount * ~stocked))


def _apart_from_facts(problem: Problem, facts: Facts, fixed: Ints) -> Apart:
    """A gap that began before period 1 has partly run already."""
    first, second, gap = problem.apart
    run = np.where(facts.pinned, np.minimum(facts.finish - fixed, 0), 0)
    gap = gap + run[first] + run[second]
    open_pairs = ~(facts.pinned[first] & facts.pinned[second]) & (gap >= 0)
    return Apart(first[open_pairs], second[open_pairs], gap[open_pairs])


def _tie_links_to_facts(problem: Problem, future: Problem, facts: Facts) -> tuple[Problem, Ints]:
    """Hang each pinned end of a link on the pinned finish, with a lag that stands for the true dates.

    Also returns by how much each link is broken, where both ends are pinned.
    """
    before, after, lag, calendar = problem.predecessor, problem.successor, problem.lag, problem.lag_calendar
    worked_by, nth = problem.calendars.worked_by, problem.calendars.nth
    trigger = np.where(problem.from_start, facts.start[before] - 1, facts.finish[before])
    event = np.where(problem.to_start, facts.start[after] - 1, facts.finish[after])
    first_event = np.where(lag == 0, trigger, nth(calendar, worked_by(calendar, trigger) + lag))
    last_trigger = np.where(lag == 0, event, nth(calendar, worked_by(calendar, event) - lag + 1) - 1)

    ends = [facts.pinned[before], facts.pinned[after]]
    lag = np.select(ends, [first_event - future.deadline[before], future.deadline[after] - last_trigger], lag)
    moved = np.select(ends, [trigger - future.deadline[before], future.deadline[after] - event], 0)
    from_start, to_start = problem.from_start & ~ends[0], problem.to_start & ~ends[1]
    has_ended = np.where(problem.to_start, facts.started[after], facts.finished[after])
    tied = replace(
        future,
        delay=lag + to_start * future.duration[after] - from_start * future.duration[before],
        from_start=from_start,
        to_start=to_start,
        lag_calendar=np.where(ends[0] | ends[1], 0, calendar),
        max_lag=longer_by(problem.max_lag, moved),
        max_wait=np.where(has_ended, NO_MAX_LAG, longer_by(problem.max_wait, moved)),
    )
    return tied, first_event - event


def longer_by(most: Ints, periods: Ints) -> Ints:
    """A `max_lag` or a `max_wait` per link. No limit stays none."""
    return np.where(most == NO_MAX_LAG, NO_MAX_LAG, most + periods)


def shortened(warnings: list[str]) -> list[str]:
    hidden = len(warnings) - _WARNINGS_OF_A_KIND
    return warnings if hidden <= 1 else [*warnings[:_WARNINGS_OF_A_KIND], f"... and {hidden:,} more of that kind"]
