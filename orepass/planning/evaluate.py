"""Score a schedule that was made elsewhere, and say what it breaks in a planner's words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from orepass.core.wording import PeriodName, counted, listed, numbered, overloads, span
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, Problem
from orepass.rules.destinations import MATERIAL
from orepass.rules.targets import Attainment, Target
from orepass.rules.timing import Plan, Timing
from orepass.schedule import Schedule
from orepass.verify import Violation, link_faults, pace_violations, too_close, violations


class Evaluation(NamedTuple):
    npv: float
    """Of the work that finishes within the horizon, which is all that a schedule of ours can earn, less penalties."""
    npv_past_horizon: float
    scheduled: int
    violations: list[Violation]
    """Empty exactly when the schedule is feasible."""


class Miss(NamedTuple):
    """A window in which a soft target is missed, or a wait that costs a penalty."""

    message: str
    penalty: float
    """Discounted."""
    is_wait: bool = False


def evaluate(problem: Problem, plan: Plan, when: PeriodName = numbered) -> Evaluation:
    """Score a schedule as it is. `as_written.completed` gives one the paces and flows that it lacks."""
    timing = Timing.of(plan)
    if timing.finish.shape != (problem.size,) or np.any(timing.finish < LEFT_OUT):
        raise ValueError(f"a schedule holds, for each of {problem.size} activities, a period from 0 on or LEFT_OUT")
    checks = (_dates, _paces, _links, _max_lags, _hard_waits, _crowding, _capacities, _material, _hard_targets)
    return Evaluation(
        npv=problem.npv(within_horizon(problem, timing)),
        npv_past_horizon=float(_worth_at_best(problem, timing)[timing.finish > problem.horizon].sum()),
        scheduled=int(np.count_nonzero(timing.scheduled)),
        violations=[violation for check in checks for violation in check(problem, timing, when)],
    )


def soft_misses(problem: Problem, plan: Plan, when: PeriodName = numbered) -> list[Miss]:
    """What the penalties in `Evaluation.npv` are for, the dearest first."""
    schedule = Schedule(problem, within_horizon(problem, Timing.of(plan)))
    costs = schedule.waits.excess * problem.wait_penalty * problem.discount[schedule.waits.period]
    found = [
        Miss(_wait_in_words(schedule, link, when), float(costs[link]), is_wait=True)
        for link in np.flatnonzero(costs).tolist()
    ]
    for target, attainment in zip(problem.targets, schedule.attainments, strict=True):
        if target.penalty is not None:
            penalties = (target.penalties(attainment) * problem.discount[target.edges[1:]])[target.breaches(attainment)]
            found += map(Miss, _misses_in_words(target, attainment, when), penalties.tolist())
    return sorted(found, key=lambda miss: -miss.penalty)


def within_horizon(problem: Problem, timing: Timing) -> Timing:
    return replace(timing.only(timing.finish <= problem.horizon), flows=timing.flows)


def _worth_at_best(problem: Problem, timing: Timing) -> Floats:
    """Per activity, with its material at the horizon's prices, in the best plant that it can reach."""
    worth = problem.discounted_cash(timing)
    if (site := problem.destinations) is None:
        return worth
    reached = (site.takes | site.takes @ site.feeds) & ~site.is_stockpile
    sales = np.where(reached, site.content @ site.net_price[:, :, -1].T, -np.inf).max(axis=1)
    return worth + np.where(site.routed, sales, 0.0) * (1 + problem.discount_rate) ** -np.maximum(timing.finish, 0.0)


def _paces(problem: Problem, timing: Timing, _: PeriodName) -> list[Violation]:
    return pace_violations(problem, timing)


def _hard_waits(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    schedule, overdue = Schedule(problem, timing), link_faults(problem, timing).overdue
    return [Violation("max_wait", _wait_in_words(schedule, link, when)) for link in np.flatnonzero(overdue).tolist()]


def _wait_in_words(schedule: Schedule, link: int, when: PeriodName) -> str:
    problem, after = schedule.problem, schedule.problem.successor[link]
    first, second = (problem.activity_titles[each] for each in (problem.predecessor[link], after))
    return (
        f"{second}, {_planned(schedule.start[after], schedule.finish[after], when)}, follows {first} "
        f"{counted(schedule.waits.excess[link], 'period')} later than its max_wait allows"
    )


def _material(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    if (site := problem.destinations) is None:
        return []
    within = within_horizon(problem, timing)
    faults = [each for each in violations(replace(problem, targets=()), within) if each.kind == "material"]
    movement, found = Schedule(problem, within).movement, []
    held = np.where(site.is_stockpile[:, None], movement.stock[:, MATERIAL], movement.arrivals[:, MATERIAL])
    for fault in faults:
        place = next((at for at, name in enumerate(site.names) if fault.message.startswith(f"{name} is over")), None)
        if place is not None:
            worst, most = int(held[place, 1:].argmax()) + 1, site.capacity[place]
            periods = counted(int(np.count_nonzero(held[place, 1:] > most * (1 + 1e-8))), "period")
            message = (
                f"{site.names[place]} is over its capacity in {periods}, "
                f"at worst {held[place, worst]:,.8g} of {most:,.8g} in {when(worst)}"
            )
        found.append(fault if place is None else Violation("material", message))
    return found


def _dates(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    found, starts, finish = [], problem.start(timing), timing.finish
    for activity, name in enumerate(problem.activity_titles):
        end, earliest, deadline = (int(row[activity]) for row in (finish, problem.earliest_start, problem.deadline))
        start = int(starts[activity])
        if end == LEFT_OUT:
            if problem.mandatory[activity]:
                found.append(Violation("mandatory", f"{name} is mandatory but is not in the schedule"))
            continue
        if start < earliest:
            # A start before period 1 may have been cut short on reading, so it is not quoted.
            given = f" in {when(start)}," if start >= 1 else ""
            found.append(Violation("too_early", f"{name} starts{given} before its earliest start, {when(earliest)}"))
        if end > deadline:
            limit = "the horizon" if deadline == problem.horizon else "its deadline"
            found.append(Violation("too_late", f"{name} finishes in {when(end)}, after {limit}, {when(deadline)}"))
        if 1 <= end <= problem.horizon and not problem.working[problem.calendar[activity], end - 1]:
            found.append(Violation("time_off", f"{name} finishes in {when(end)}, which its calendar has off"))
    return found


def _links(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    finish = timing.finish
    found, name, start, faults = [], problem.activity_titles, problem.start(timing), link_faults(problem, timing)
    # Work that ended before period 1 is given as period 0, so its links cannot be judged. It is too early anyway.
    dated = (finish > 0) | (problem.duration == 0)
    for link in np.flatnonzero(faults.broken):
        before, after, others = problem.predecessor[link], problem.successor[link], ""
        if problem.any_of[link] != ALWAYS_NEEDED:
            alternatives = (problem.successor == after) & (problem.any_of == problem.any_of[link])
            if len(rest := problem.predecessor[alternatives][1:]):
                others = f"; nor does a link from {listed(problem, rest, most=4)} hold instead"
        if finish[before] == LEFT_OUT and problem.order_only[link]:
            message = (
                f"{name[after]} starts in {when(start[after])}, {counted(faults.early[link], 'period')} too early for "
                f"the work that comes before {name[before]}, which is left out{others}"
            )
            found.append(Violation("link", message))
        elif finish[before] == LEFT_OUT:
            message = f"{name[after]} needs {name[before]}, which is not in the schedule{others}"
            found.append(Violation("missing_predecessor", message))
        elif dated[before] and dated[after]:
            message = (
                f"{name[after]} starts in {when(start[after])}, {counted(faults.early[link], 'period')} too early for "
                f"its link from {name[before]}, {_planned(start[before], finish[before], when)}{others}"
            )
            found.append(Violation("link", message))
    return found


def _max_lags(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    finish = timing.finish
    found, name, start, faults = [], problem.activity_titles, problem.start(timing), link_faults(problem, timing)
    for link in np.flatnonzero(faults.unfollowed | (faults.late > 0)):
        before, after = problem.predecessor[link], problem.successor[link]
        fault = "is not in the schedule"
        if not faults.unfollowed[link]:
            fault = f"is {counted(faults.late[link], 'period')} late, {_planned(start[after], finish[after], when)}"
        rule = f"{name[after]} must follow {name[before]} within {counted(problem.max_lag[link], 'period')}"
        found.append(Violation("max_lag", f"{rule}, but {fault}"))
    return found


def _crowding(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    finish = timing.finish
    found, start = [], problem.start(timing)
    for pair in np.flatnonzero(too_close(problem, timing)):
        one, other = (
            f"{problem.activity_titles[side[pair]]}, {_planned(start[side[pair]], finish[side[pair]], when)},"
            for side in (problem.apart.first, problem.apart.second)
        )
        gap = problem.apart.gap[pair]
        rule = f"must be {counted(gap, 'period')} apart" if gap else "must not overlap"
        found.append(Violation("apart", f"{one} and {other} {rule}"))
    return found


def _capacities(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    finish = timing.finish
    found, start, schedule = [], problem.start(timing), Schedule(problem, timing)
    expanded = replace(problem, capacity=schedule.capacity())
    for resource, period, sentence in overloads(expanded, schedule.resource_use(), when):
        use, at_work = problem.use[:, resource], problem.working[problem.calendar, period - 1]
        working = np.flatnonzero((start <= period) & (period <= finish) & at_work & (use > 0))
        users = listed(problem, working[np.argsort(-use[working], kind="stable")], most=4)
        found.append(Violation("capacity", f"{sentence}, used by {users}" if users else sentence))
    return found


def _hard_targets(problem: Problem, timing: Timing, when: PeriodName) -> list[Violation]:
    return [
        Violation("target", message)
        for target, attainment in zip(problem.targets, problem.attainments(timing), strict=True)
        if target.penalty is None
        for message in _misses_in_words(target, attainment, when)
    ]


def _misses_in_words(target: Target, attainment: Attainment, when: PeriodName) -> list[str]:
    found, achieved = [], attainment.achieved
    for group, window in np.argwhere(target.breaches(attainment)):
        faults, change = [], attainment.total[group, window] - attainment.total[group, window - 1]
        if attainment.short[group, window] > 0:
            faults.append(f"below its minimum of {target.lower[window]:,.8g}")
        if attainment.over[group, window] > 0:
            faults.append(f"above its maximum of {target.upper[window]:,.8g}")
        if attainment.swing[group, window] > 0:
            way, most = ("rise", target.max_rise) if change > 0 else ("fall", target.max_fall)
            faults.append(f"a {way} of {abs(change):,.8g}, beyond its max_{way} of {most[window]:,.8g}")
        periods = span(target.edges[window] + 1, target.edges[window + 1], when)
        found.append(f"{target.title(group)} is {achieved[group, window]:,.8g} {periods}, {', and '.join(faults)}")
    return found


def _planned(start: int, finish: int, when: PeriodName) -> str:
    return f"planned {span(min(start, finish), finish, when)}"
