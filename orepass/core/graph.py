"""The links in the form kernels need.

A *firm* link always holds, being neither an alternative nor `order_only`. A `max_lag` is a firm link the other way
round, with minus that lag: the predecessor needs its successor, and may not finish too soon before it. Together they
are an activity's *needs*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orepass.arrays import Flags, Ints
from orepass.core.jit import kernel
from orepass.memo import per_problem
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem

LINK = np.dtype(
    [
        ("before", np.int64),
        ("after", np.int64),
        ("delay", np.int64),  # the least that the two finishes can differ by
        ("lag", np.int64),
        ("lag_calendar", np.int32),
        ("from_start", np.bool_),
        ("to_start", np.bool_),
        ("constant", np.bool_),  # no calendar is involved, so that `delay` says it all
    ],
    align=True,
)
Links = NDArray[np.void]
UNREACHED = -(2**60)  # the length of a path that does not exist: no sum of delays brings it near zero


class Adjacency(NamedTuple):
    """The links of activity `j` are `first[j]:first[j + 1]` of the other arrays."""

    first: Ints
    other: Ints
    delay: Ints
    link: Links
    """Empty where the graph was made from delays alone."""


def adjacency(size: int, own: Ints, other: Ints, delay: Ints, links: Links | None = None) -> Adjacency:
    order = np.argsort(own, kind="stable")
    first = np.concatenate(([0], np.cumsum(np.bincount(own, minlength=size)))).astype(np.int64)
    return Adjacency(first, other[order], delay[order], np.zeros(0, LINK) if links is None else links[order])


def into(size: int, links: Links) -> Adjacency:
    """For each activity, those that it needs."""
    return adjacency(size, links["after"], links["before"], links["delay"], links)


def out_of(size: int, links: Links) -> Adjacency:
    """For each activity, those that need it."""
    return adjacency(size, links["before"], links["after"], links["delay"], links)


@per_problem
def all_links(problem: Problem) -> Links:
    """A record for each of the problem's links, alternatives too."""
    return links_from(problem, np.arange(len(problem.delay)), problem.predecessor)


def links_from(problem: Problem, link: Ints, before: Ints) -> Links:
    """A record for each of these links, as if it had the predecessor `before`."""
    columns = problem.successor, problem.lag, problem.lag_calendar, problem.from_start, problem.to_start
    return _links(problem, before, *(column[link] for column in columns))  # type: ignore[arg-type]


def firm_links(problem: Problem) -> Links:
    return all_links(problem)[problem.firm]


def needs(problem: Problem) -> Links:
    if not np.any(owed := problem.max_lag != NO_MAX_LAG):
        return firm_links(problem)
    ends, lag = (problem.successor[owed], problem.predecessor[owed]), -problem.max_lag[owed]
    back = _links(problem, *ends, lag, np.zeros_like(lag), problem.to_start[owed], problem.from_start[owed])
    return np.concatenate((firm_links(problem), back), dtype=LINK)


@per_problem
def alternatives(problem: Problem) -> tuple[Ints, Ints]:
    """The `any_of` links, ordered by successor and group, and each one's group, numbered from 0 in that order."""
    link = np.flatnonzero(problem.any_of != ALWAYS_NEEDED)
    link = link[np.lexsort((problem.any_of[link], problem.successor[link]))]
    opens = (np.diff(problem.successor[link], prepend=-1) != 0) | (np.diff(problem.any_of[link], prepend=-1) != 0)
    return link, np.cumsum(opens) - 1


@per_problem
def needed_alternatives(problem: Problem) -> tuple[Ints, Ints]:
    """As `alternatives`, without the groups that an `order_only` link can meet with none of their predecessors."""
    link, group = alternatives(problem)
    needed = ~np.isin(group, group[problem.order_only[link]])
    return link[needed], np.unique(group[needed], return_inverse=True)[1]


def predecessors(problem: Problem) -> Adjacency:
    return into(problem.size, firm_links(problem))


def pausing(problem: Problem) -> Flags:
    """Per calendar: whether it has time off."""
    return np.count_nonzero(~problem.working, axis=1) > 0


def most_periods(problem: Problem) -> Ints:
    """The most working periods that each activity can take. All but its first and last do `min_pace` or more."""
    slowest = np.ceil(problem.duration / np.maximum(problem.min_pace, 1e-9) * (1 + 1e-6)) + 1
    longest = np.maximum(np.minimum(slowest, problem.horizon), problem.duration)
    return np.where(problem.may_slow, longest, problem.duration).astype(np.int64)


def longest_span(problem: Problem, calendar: Ints, count: Ints) -> Ints:
    """The most elapsed periods that so many working periods, and the time off before them, can take."""
    span, period = count.copy(), problem.calendars.period
    for row in np.unique(calendar[calendar > 0]):
        counts, which = np.unique(count[calendar == row], return_inverse=True)
        off = period[row] - np.arange(period.shape[1])
        most_off = [np.max(off[each:] - off[: len(off) - each]) if each < len(off) else off[-1] for each in counts]
        span[calendar == row] += np.array(most_off)[which]
    return span


def _links(
    problem: Problem, before: Ints, after: Ints, lag: Ints, lag_calendar: Ints, from_start: Flags, to_start: Flags
) -> Links:
    links, pauses = np.zeros(len(before), LINK), pausing(problem)
    links["before"], links["after"], links["lag"], links["lag_calendar"] = before, after, lag, lag_calendar
    links["from_start"], links["to_start"] = from_start, to_start
    links["constant"] = ~(pauses[problem.calendar[before]] | pauses[problem.calendar[after]] | pauses[lag_calendar])
    least_lag = np.where(lag < 0, 1 - longest_span(problem, lag_calendar, np.maximum(1 - lag, 0)), lag)
    span = longest_span(problem, problem.calendar, problem.duration)
    links["delay"] = least_lag + to_start * problem.duration[after] - from_start * span[before]
    return links


@per_problem
def topological_order(problem: Problem) -> Ints:
    """The activities, each after its predecessors. Alternatives count too, unless they form a cycle."""
    for counted in (np.ones(len(problem.delay), bool), problem.any_of == ALWAYS_NEEDED):
        order = sort_topologically(problem.size, problem.predecessor[counted], problem.successor[counted])
        if len(order) == problem.size:
            return order
    raise ValueError("the links form a cycle")


def sort_topologically(size: int, before: Ints, after: Ints) -> Ints:
    """What lies on or behind a cycle is missing from the order."""
    return _sort_topologically(adjacency(size, before, after, after), np.bincount(after, minlength=size))


@kernel
def _sort_topologically(after: Adjacency, waiting: Ints) -> Ints:
    order = np.empty(len(waiting), np.int64)
    count = 0
    for activity in range(len(waiting)):
        if waiting[activity] == 0:
            order[count] = activity
            count += 1
    done = 0
    while done < count:
        activity = order[done]
        done += 1
        for link in range(after.first[activity], after.first[activity + 1]):
            waiting[after.other[link]] -= 1
            if waiting[after.other[link]] == 0:
                order[count] = after.other[link]
                count += 1
    return order[:count]


@kernel
def spread(links: Adjacency, marked: Flags) -> Flags:
    """`marked` and all that `links` lead to from it."""
    reached, stack = marked.copy(), np.empty(len(marked), np.int64)
    for root in range(len(marked)):
        stack[0], count = root, 1 if marked[root] else 0
        while count:
            count -= 1
            activity = stack[count]
            for link in range(links.first[activity], links.first[activity + 1]):
                if not reached[links.other[link]]:
                    reached[links.other[link]], stack[count], count = True, links.other[link], count + 1
    return reached


def required(problem: Problem) -> Flags:
    """The mandatory activities and all that they need."""
    return spread(into(problem.size, needs(problem)), problem.mandatory)


def ranges(first: Ints, count: Ints) -> Ints:
    """`first[i]:first[i] + count[i]` for each i, end to end."""
    return np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
