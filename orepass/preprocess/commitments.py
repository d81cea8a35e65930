"""Prove that commitments cannot be met, where a chain of links or one resource shows it, and say why.

Every test here is a necessary condition, so a feasible input always passes. An infeasible one may pass too.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.demand import demand_of
from orepass.core.graph import (
    firm_links,
    needs,
    out_of,
    required,
    spread,
)
from orepass.core.limits import NO_TARGET, series_name
from orepass.core.wording import counted, listed, span
from orepass.errors import NoScheduleError
from orepass.preprocess.windows import (
    NO_LINK,
    Earliest,
    alone,
    earliest_finishes,
    finish_windows,
    fit_or_never,
    most_capacity,
    release,
)
from orepass.problem import CAPACITY_TOLERANCE, Problem, RequiredBy
from orepass.rules.pairs import NO_EXPANSIONS
from orepass.rules.targets import Target

_SLACK = 1 + 10 * CAPACITY_TOLERANCE  # looser than the verifier, so that rounding never makes a proof
_FAULTS_SHOWN = 5
_STEPS_AT_EACH_END = 6
_ENERGY_EFFORT = 10_000_000  # activities and periods visited, over all window starts and resources


class _Shortage(NamedTuple):
    resource: int
    first: int
    last: int
    need: Floats
    """Per activity: the least it can draw from `first` to `last`."""


def check_commitments(problem: Problem) -> None:
    """Raise NoScheduleError if the mandatory activities and their ancestors provably have no schedule."""
    if not problem.mandatory.any():
        return
    # Every expansion is taken as built, and every alternative as met.
    relaxed = replace(problem, capacity=most_capacity(problem), expansions=NO_EXPANSIONS)
    relaxed = replace(relaxed, targets=_ceilings(problem)).with_links(problem.firm)
    needed = relaxed.subset(required(problem))
    earliest = earliest_finishes(needed, release(needed), firm_links(needed), past_deadlines=True)
    late = earliest.finish > needed.deadline
    if late.any():
        held_by_late = (earliest.waits_for != NO_LINK) & late[earliest.waits_for]
        causes = np.flatnonzero(late & ~held_by_late)
        lines = [_describe_chain(needed, earliest, activity) for activity in causes[:_FAULTS_SHOWN]]
        if len(causes) > _FAULTS_SHOWN:
            lines.append(f"Also too late: {listed(needed, causes[_FAULTS_SHOWN:])}.")
        raise _impossible(needed, late, lines)
    first, latest = finish_windows(problem)
    if np.any(stuck := required(problem) & (first > latest)):
        cause = (
            f"The `max_lag` and `any_of` links leave no finish in time for: {listed(problem, np.flatnonzero(stuck))}."
        )
        raise _impossible(problem, stuck, [cause])
    _, latest = finish_windows(needed)
    if shortage := next(_shortages(needed, earliest.finish, latest), None):
        raise _impossible(needed, shortage.need > 0, [_describe_shortage(needed, shortage)])


def _ceilings(problem: Problem) -> tuple[Target, ...]:
    """The maximums that no other activity could help to keep."""
    return tuple(
        replace(target, lower=np.full_like(target.lower, -np.inf))
        for target in problem.targets
        if target.weight is None and np.all(target.amount >= 0) and not target.at
    )


def _impossible(problem: Problem, at_fault: Flags, lines: list[str]) -> NoScheduleError:
    concerned, heading = dependents(problem, at_fault), "The commitments are proved impossible."
    for reason, title in ((RequiredBy.INPUT, "Mandatory activities"), (RequiredBy.PROGRESS, "Started activities")):
        if len(named := np.flatnonzero(concerned & (problem.required_by == reason))):
            heading += f" {title} concerned: {listed(problem, named)}."
    return NoScheduleError("\n".join([heading, *lines, *retained_logic_advice(problem, concerned)]), proved=True)


def has_mandatory_input(problem: Problem) -> bool:
    return bool(np.any(problem.mandatory & (problem.required_by == RequiredBy.INPUT)))


def required_work(problem: Problem) -> str:
    """What a message calls the work that has to be done."""
    return f"the {'mandatory' if has_mandatory_input(problem) else 'started'} activities and their predecessors"


def retained_logic_advice(problem: Problem, concerned: Flags) -> list[str]:
    """A line, if retained logic requires any of the activities `concerned`."""
    if not len(waiting := np.flatnonzero(concerned & (problem.required_by == RequiredBy.RETAINED_LOGIC))):
        return []
    return [
        "Retained logic requires the work that started out of sequence, and its predecessors first: "
        f'{listed(problem, waiting)}. To let it go on without them, set `out_of_sequence = "override"`.'
    ]


def dependents(problem: Problem, marked: Flags) -> Flags:
    """The mandatory activities that are marked or need a marked one."""
    return problem.mandatory & spread(out_of(problem.size, needs(problem)), marked)


def _describe_chain(problem: Problem, earliest: Earliest, activity: int) -> str:
    name, deadline, finish = problem.activity_titles[activity], problem.deadline[activity], earliest.finish[activity]
    limit = f"{'the horizon' if deadline == problem.horizon else 'its deadline'}, period {deadline}"
    if earliest.ready[activity] <= problem.horizon < finish:
        limit_name, draw, most = _short_of(problem, earliest, activity)
        fault = (
            f"{name} needs {draw:,.10g} of {limit_name} a period "
            f"for {counted(problem.duration[activity], 'period')}, and there is no room for that by {limit}"
        )
        if draw > most:
            fault += f" (its capacity is at most {most:,.10g})"
        activity = earliest.waits_for[activity]
        lead_in = "It follows"
    else:
        fault, lead_in = f"{name} cannot finish before period {finish}, which is after {limit}", "At the earliest:"
    chain = []
    while activity != NO_LINK:
        chain.append(activity)
        activity = earliest.waits_for[activity]
    chain.reverse()
    hidden = len(chain) - 2 * _STEPS_AT_EACH_END
    shown = chain[:_STEPS_AT_EACH_END] + chain[-_STEPS_AT_EACH_END:] if hidden > 1 else chain
    steps = [_describe_step(problem, earliest, step) for step in shown]
    if hidden > 1:
        steps.insert(_STEPS_AT_EACH_END, f"... {hidden:,} more ...")
    return f"{fault}. {lead_in} {' -> '.join(steps)}." if steps else f"{fault}."


def _describe_step(problem: Problem, earliest: Earliest, activity: int) -> str:
    finish, duration = earliest.finish[activity], problem.duration[activity]
    notes = [f"periods {problem.start(earliest.finish)[activity]}-{finish}" if duration > 1 else f"period {finish}"]
    if finish > earliest.ready[activity]:
        notes.append(f"waits for {_short_of(problem, earliest, activity)[0]}")
    elif earliest.waits_for[activity] == NO_LINK and problem.earliest_start[activity] > 1:
        notes.append("may not start earlier")
    return f"{problem.activity_titles[activity]} ({', '.join(notes)})"


def _describe_shortage(problem: Problem, shortage: _Shortage) -> str:
    resource, first, last, need = shortage
    users = np.argsort(-need, kind="stable")[: np.count_nonzero(need)]
    return (
        f"{problem.resource_names[resource]} is short {span(first, last)}: however they are placed, "
        f"{required_work(problem)} need {need.sum():,.10g} there, and it has "
        f"{problem.capacity[resource, first - 1 : last].sum():,.10g}. Its largest users: {listed(problem, users)}."
    )


def _shortages(problem: Problem, earliest: Ints, latest: Ints) -> Iterator[_Shortage]:
    """Windows in which the least that the activities can draw exceeds the supply."""
    latest_start = latest - problem.duration + 1
    # Pauses and slowing move work earlier, which leaves only the tests from period 1 on true.
    renewable = [] if problem.pauses or problem.may_slow.any() else np.flatnonzero(~problem.cumulative).tolist()

    # Wherever it is placed, an activity works from its latest start to its earliest finish.
    surely = np.maximum(earliest - latest_start + 1, 0)
    for resource in renewable:
        use = problem.use[:, resource]
        load = _load(latest_start, surely, use, problem.horizon)
        if period := _worst_period(load, problem.capacity[resource], use.sum()):
            yield _Shortage(resource, period, period, use * ((latest_start <= period) & (period <= earliest)))

    # From `first` on, it works at least `length` periods, and starts on them at `begin` or before.
    for first in _window_starts(problem, earliest, latest_start):
        begin, length = np.maximum(latest_start, first), np.clip(earliest - first + 1, 0, problem.duration)
        for resource in range(len(problem.capacity)) if first == 1 else renewable:
            use = problem.use[:, resource]
            need = np.cumsum(_load(begin, length, use, problem.horizon)[first - 1 :])
            have = np.cumsum(problem.capacity[resource, first - 1 :])
            if periods := _worst_period(need, have, use.sum() * problem.horizon):
                last = first + periods - 1
                yield _Shortage(resource, first, last, use * np.clip(last - begin + 1, 0, length))


def _window_starts(problem: Problem, earliest: Ints, latest_start: Ints) -> list[int]:
    changes = np.flatnonzero(np.diff(problem.capacity, axis=1).any(axis=0)) + 2
    starts = np.unique(np.concatenate(([1], changes, earliest - problem.duration + 1, latest_start)))
    starts = starts[starts <= problem.horizon]
    affordable = max(8, _ENERGY_EFFORT // ((problem.size + problem.horizon) * max(len(problem.capacity), 1)))
    return starts[:: -(-len(starts) // affordable)].tolist()


def _load(begin: Ints, length: Ints, use: Floats, horizon: int) -> Floats:
    steps = np.bincount(begin - 1, use, horizon + 1) - np.bincount(begin - 1 + length, use, horizon + 1)
    return np.cumsum(steps[:horizon])


def _worst_period(need: Floats, have: Floats, scale: float) -> int:
    """Where `need` most exceeds `have`, counted from 1, or 0. Running sums leave dust in proportion to `scale`."""
    excess = need - have * _SLACK - 1e-12 * scale
    return int(np.argmax(excess)) + 1 if excess.max() > 0 else 0


def _short_of(problem: Problem, earliest: Earliest, activity: int) -> tuple[str, float, float]:
    """The limit that alone holds back the longest an activity which has to wait: its name, the draw, and its most."""
    limits, demand, room = alone(problem.subset(np.arange(problem.size) == activity))
    fits = []
    for draw in range(len(limits.rate)):
        only = demand_of(
            demand.clock,
            limits,
            blocks=(np.arange(len(limits.rate)) == draw) & (limits.hard & limits.ceiling)[limits.series],
        )
        fits.append(fit_or_never(only, room, 0, earliest.ready[activity]))
    series, rate = limits.series[np.argmax(fits)], limits.rate[np.argmax(fits)]
    if limits.target[series] != NO_TARGET:
        return f"the target {series_name(problem, limits, series)}", rate, np.inf
    return problem.resource_names[series], rate, most_capacity(problem)[series].max()
