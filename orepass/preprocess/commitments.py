"""Prove that commitments cannot be met, where a chain of links or one resource shows it, and say why.

Every test here is a necessary condition, so a feasible input always passes. An infeasible one may pass too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.graph import Adjacency, predecessors, required, spread, successors, topological_order
from orepass.core.jit import kernel
from orepass.core.room import Demand, Room, demand_of, empty_room, first_fit
from orepass.core.wording import counted, listed, span
from orepass.errors import NoScheduleError
from orepass.preprocess.windows import finish_windows, release
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem
from orepass.verify import resource_use

_NONE = -1
_SLACK = 1 + 10 * CAPACITY_TOLERANCE  # looser than the verifier, so that rounding never makes a proof
_FAULTS_SHOWN = 5
_STEPS_AT_EACH_END = 6
_ENERGY_EFFORT = 10_000_000  # activities and periods visited, over all window starts and resources


class _Earliest(NamedTuple):
    ready: Ints
    """The first finish that the links allow."""
    finish: Ints
    """The first from then on at which the activity fits, with the whole mine to itself."""
    waits_for: Ints
    """The predecessor that sets `ready`, or _NONE."""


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
    needed = problem.subset(required(problem))
    earliest = _earliest(needed)
    late = earliest.finish > needed.deadline
    if late.any():
        held_by_late = (earliest.waits_for != _NONE) & late[earliest.waits_for]
        causes = np.flatnonzero(late & ~held_by_late)
        lines = [_describe_chain(needed, earliest, activity) for activity in causes[:_FAULTS_SHOWN]]
        if len(causes) > _FAULTS_SHOWN:
            lines.append(f"Also too late: {listed(needed, causes[_FAULTS_SHOWN:])}.")
        raise _impossible(needed, late, lines)
    _, latest = finish_windows(needed)
    if shortage := next(_shortages(needed, earliest.finish, latest), None):
        raise _impossible(needed, shortage.need > 0, [_describe_shortage(needed, shortage)])


def describe_unmet(problem: Problem, finish: Ints, proved: bool) -> str:
    """The message for a search whose best attempt, `finish`, leaves mandatory activities out or makes them late."""
    needed = required(problem)
    missed = needed & ((finish == LEFT_OUT) | (finish > problem.deadline))
    unmet = np.flatnonzero(_dependents(problem, missed if missed.any() else needed))
    if proved:
        lines = ["The commitments are proved impossible: no schedule meets them all."]
    else:
        lines = ["No schedule that meets the commitments was found within the limit. They are not proved impossible."]
    lines.append(f"The best attempt misses: {listed(problem, unmet)}.")
    if bottleneck := _most_loaded(problem, np.where(missed, LEFT_OUT, finish), needed, missed):
        lines.append(bottleneck)
    advice = "ease a deadline, add capacity or make fewer activities mandatory."
    lines.append(advice.capitalize() if proved else f"Raise the time limit, or {advice}")
    return "\n".join(lines)


def _most_loaded(problem: Problem, placed: Ints, needed: Flags, missed: Flags) -> str | None:
    """Of the resources the missed work uses, the one that required work fills most by the time that work is due."""
    missed = missed if missed.any() else needed
    _, latest = finish_windows(problem)
    wanted = problem.duration[missed] @ problem.use[missed]
    if not wanted.any():
        return None
    last = int(np.clip(latest[missed].max(), 1, problem.horizon))
    need = resource_use(problem, np.where(needed & ~missed, placed, LEFT_OUT))[:, :last].sum(axis=1) + wanted
    have = problem.capacity[:, :last].sum(axis=1)
    resource = int(np.argmax(np.where(wanted > 0, need / np.maximum(have, 1e-12 * need.max()), 0.0)))
    return (
        f"The most loaded resource is {problem.resource_names[resource]}: up to period {last} the mandatory "
        f"activities and their predecessors ask for {need[resource]:,.10g} of its {have[resource]:,.10g}."
    )


def _impossible(problem: Problem, at_fault: Flags, lines: list[str]) -> NoScheduleError:
    names = listed(problem, np.flatnonzero(_dependents(problem, at_fault)))
    heading = f"The commitments are proved impossible. Mandatory activities concerned: {names}."
    return NoScheduleError("\n".join([heading, *lines]), proved=True)


def _dependents(problem: Problem, marked: Flags) -> Flags:
    """The mandatory activities that are marked or need a marked one."""
    return problem.mandatory & spread(successors(problem), topological_order(problem), marked)


def _describe_chain(problem: Problem, earliest: _Earliest, activity: int) -> str:
    name, deadline, finish = problem.activity_names[activity], problem.deadline[activity], earliest.finish[activity]
    limit = f"{'the horizon' if deadline == problem.horizon else 'its deadline'}, period {deadline}"
    if earliest.ready[activity] <= problem.horizon < finish:
        resource = _short_of(problem, earliest, activity)
        fault = (
            f"{name} needs {problem.use[activity, resource]:,.10g} of {problem.resource_names[resource]} a period "
            f"for {counted(problem.duration[activity], 'period')}, and there is no room for that by {limit}"
        )
        if problem.use[activity, resource] > (most := problem.capacity[resource].max()):
            fault += f" (its capacity is at most {most:,.10g})"
        activity = earliest.waits_for[activity]
        lead_in = "It follows"
    else:
        fault, lead_in = f"{name} cannot finish before period {finish}, which is after {limit}", "At the earliest:"
    chain = []
    while activity != _NONE:
        chain.append(activity)
        activity = earliest.waits_for[activity]
    chain.reverse()
    hidden = len(chain) - 2 * _STEPS_AT_EACH_END
    shown = chain[:_STEPS_AT_EACH_END] + chain[-_STEPS_AT_EACH_END:] if hidden > 1 else chain
    steps = [_describe_step(problem, earliest, step) for step in shown]
    if hidden > 1:
        steps.insert(_STEPS_AT_EACH_END, f"... {hidden:,} more ...")
    return f"{fault}. {lead_in} {' -> '.join(steps)}." if steps else f"{fault}."


def _describe_step(problem: Problem, earliest: _Earliest, activity: int) -> str:
    finish, duration = earliest.finish[activity], problem.duration[activity]
    notes = [f"periods {finish - duration + 1}-{finish}" if duration > 1 else f"period {finish}"]
    if finish > earliest.ready[activity]:
        notes.append(f"waits for {problem.resource_names[_short_of(problem, earliest, activity)]}")
    elif earliest.waits_for[activity] == _NONE and problem.earliest_start[activity] > 1:
        notes.append("may not start earlier")
    return f"{problem.activity_names[activity]} ({', '.join(notes)})"


def _describe_shortage(problem: Problem, shortage: _Shortage) -> str:
    resource, first, last, need = shortage
    users = np.argsort(-need, kind="stable")[: np.count_nonzero(need)]
    return (
        f"{problem.resource_names[resource]} is short {span(first, last)}: however they are placed, the mandatory "
        f"activities and their predecessors need {need.sum():,.10g} there, and it has "
        f"{problem.capacity[resource, first - 1 : last].sum():,.10g}. Its largest users: {listed(problem, users)}."
    )


def _shortages(problem: Problem, earliest: Ints, latest: Ints) -> Iterator[_Shortage]:
    """Windows in which the least that the activities can draw exceeds the supply."""
    latest_start = latest - problem.duration + 1
    renewable = np.flatnonzero(~problem.cumulative).tolist()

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


def _earliest(problem: Problem) -> _Earliest:
    earliest = _Earliest(release(problem), release(problem), np.full(problem.size, _NONE, np.int64))
    before, order = predecessors(problem), topological_order(problem)
    _push_forward(
        before, order, demand_of(problem.duration, problem.use, problem.cumulative), empty_room(problem), earliest
    )
    return earliest


def _short_of(problem: Problem, earliest: _Earliest, activity: int) -> int:
    """The resource that alone holds back the longest an activity which has to wait for room."""
    room, resources, ready = empty_room(problem), len(problem.capacity), earliest.ready[activity]
    alone = demand_of(
        np.full(resources, problem.duration[activity]), np.diag(problem.use[activity]), problem.cumulative
    )
    return int(np.argmax([_fit_or_never(alone, room, resource, ready) for resource in range(resources)]))


@kernel
def _fit_or_never(demand: Demand, room: Room, activity: int, ready: int) -> int:
    never = room.free.shape[1]
    fit = first_fit(demand, room, activity, ready, never - 1)
    return never if fit == LEFT_OUT else fit


@kernel
def _push_forward(before: Adjacency, order: Ints, demand: Demand, room: Room, earliest: _Earliest) -> None:
    """Unlike `finish_windows`, this goes on past deadlines and the horizon and records causes, for the message."""
    for activity in order:
        for link in range(before.first[activity], before.first[activity + 1]):
            if earliest.finish[before.other[link]] + before.delay[link] > earliest.ready[activity]:
                earliest.ready[activity] = earliest.finish[before.other[link]] + before.delay[link]
                earliest.waits_for[activity] = before.other[link]
        ready = earliest.ready[activity]
        earliest.finish[activity] = max(ready, _fit_or_never(demand, room, activity, ready))
