"""Retained logic: work that was done out of sequence releases nothing until its own predecessors are done.

Finished work passes the links into it on to whatever follows it. The rest of work under way waits for its
predecessors, as if it were an activity of its own that has to be done.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem
from orepass.schedule import Facts
from orepass.verify import periods_early


def retain_logic(problem: Problem, facts: Facts) -> tuple[Problem, Facts]:
    """The problem with the links that are passed on, and the facts with the work that waits no longer pinned."""
    problem = _with_links_passed_on(problem, facts)
    waits = _must_wait(problem, facts)
    before, after = problem.predecessor, problem.successor
    # A lag from the start of work that waits has partly run, and its rest runs from when the work resumes.
    resumes = waits[before] & problem.from_start
    run = np.clip(facts.status_period - facts.start[before], 0, np.maximum(problem.lag, 0)) * resumes
    is_met = waits[after] & problem.to_start
    max_lag, max_wait = (np.where(resumes | is_met, NO_MAX_LAG, most) for most in (problem.max_lag, problem.max_wait))
    problem = replace(problem, delay=problem.delay - run, max_lag=max_lag, max_wait=max_wait)
    has_access = waits[after] & (problem.any_of != ALWAYS_NEEDED)
    return problem.with_links(~has_access), facts._replace(pinned=facts.started & ~waits)


def _still_to_happen(problem: Problem, facts: Facts) -> Flags:
    """Per link that has no alternative: whether the start or finish that it hangs on is sure to come yet."""
    happened = np.where(problem.from_start, facts.started[problem.predecessor], facts.finished[problem.predecessor])
    may_never = problem.order_only & ~facts.started[problem.predecessor]
    return ~happened & ~may_never & (problem.any_of == ALWAYS_NEEDED)


def _with_links_passed_on(problem: Problem, facts: Facts) -> Problem:
    before, after = problem.predecessor, problem.successor
    leaving: dict[int, list[int]] = defaultdict(list)
    for link in np.flatnonzero(facts.finished[before] & (problem.any_of == ALWAYS_NEEDED)).tolist():
        leaving[before[link]].append(link)
    pairs = [
        (first, last)
        for first in np.flatnonzero(_still_to_happen(problem, facts) & facts.finished[after]).tolist()
        for last in _links_out_of_finished_work(after[first], leaving, after, facts.finished)
    ]
    first, last = np.array(pairs, np.int64).reshape(-1, 2).T
    from_start, to_start, duration = problem.from_start[first], problem.to_start[last], problem.duration
    added = {
        "predecessor": before[first],
        "successor": after[last],
        "delay": problem.lag[first] + to_start * duration[after[last]] - from_start * duration[before[first]],
        "from_start": from_start,
        "to_start": to_start,
        "lag_calendar": problem.lag_calendar[first],
        "max_lag": np.full(len(first), NO_MAX_LAG),
        "order_only": problem.order_only[last],
        "max_wait": np.full(len(first), NO_MAX_LAG),
        "wait_penalty": np.zeros(len(first)),
        "any_of": np.full(len(first), ALWAYS_NEEDED),
    }
    links: dict[str, Any] = {name: np.append(getattr(problem, name), more) for name, more in added.items()}
    return replace(problem, **links)


def _links_out_of_finished_work(root: int, leaving: dict[int, list[int]], after: Ints, finished: Flags) -> list[int]:
    reached, seen, found = [root], {root}, []
    for activity in reached:
        for link in leaving[activity]:
            if not finished[after[link]]:
                found.append(link)
            elif after[link] not in seen:
                seen.add(after[link])
                reached.append(after[link])
    return found


def _must_wait(problem: Problem, facts: Facts) -> Flags:
    """Work under way whose predecessor has not started, would not be done in time, or waits itself."""
    before, after = problem.predecessor, problem.successor
    can_wait = facts.started & ~facts.finished & (facts.finish <= problem.horizon)
    open_links = _still_to_happen(problem, facts) & can_wait[after]
    unmet = ~facts.started[before] | (periods_early(problem, facts.start, facts.finish) > 0)
    waits = np.zeros(problem.size, np.bool_)
    while len(more := after[open_links & (unmet | waits[before]) & ~waits[after]]):
        waits[more] = True
    return waits
