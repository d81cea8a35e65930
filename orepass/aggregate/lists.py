"""From the models' answers to a schedule under `best`: lists that wait for no interval, and learn from their delays."""

import math
from threading import Event

import numpy as np

from orepass.bound.fractional import Fractional
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from orepass.search.partial import list_schedule
from orepass.search.priorities import Priorities, lp_priorities

MOST_LISTS = 150
ALPHA_RANGES = ((0.0, 1.0), (0.5, 0.8))  # the shares of an activity whose mean finish a list aims at
TRIAL = 0.3  # of the lists, to choose among the guides
FREE = 0.3  # of the lists that follow one LP. The later ones keep ever more of the best one's beginning
HOPELESS = 5  # lists that miss a hard minimum or grade, after which that is left to the search
URGENCY = 0.3  # the share of its delay by which an activity of average value moves up the next list
MOST_WEIGHT = 3.0  # times that for the richest, and for commitments
MEMORY = 0.9  # the share of its moves so far that it keeps
READINESS = 0.4  # how far a list leans towards what was ready first, which leaves fewer gaps


def best_list(instance: Instance, lps: list[Fractional], known: list[Timing], lists: int, stop: Event) -> Timing | None:
    """The best schedule of the `known`, a plain list and those that follow the LPs."""
    problem, choices = instance.problem, Choices(instance)
    best = Incumbent(choices, 0.0, lambda *_: None)
    for timing in known:
        best.offer(timing, "list")
    plain = choices.network_of(np.full(problem.size, LEFT_OUT))
    best.offer(list_schedule(plain, problem.start(instance.earliest).astype(float)), "list", plain)
    candidates = [lp_priorities(choices, lp, shares=shares) for lp in lps for shares in ALPHA_RANGES][: max(lists, 1)]
    if candidates:
        trial = max(1, int(TRIAL * lists / len(candidates)))
        npvs = [_follow(best, priorities, trial, stop) for priorities in candidates]
        _follow(best, candidates[int(np.argmax(npvs))], lists - trial * len(candidates), stop)
    return best.timing


def _follow(best: Incumbent, priorities: Priorities, lists: int, stop: Event) -> float:
    """After each list, valuable work that came later than the LP has it moves up, with all that it needs."""
    network, problem, value = priorities.network, best.problem, best.instance.value
    gain = np.maximum(value, 0) * (priorities.share > 0)
    weight = np.minimum(gain * np.count_nonzero(gain) / (gain.sum() or 1.0), MOST_WEIGHT)
    priority, moved, readiness = priorities.priority, np.zeros(problem.size), np.zeros(problem.size)
    finish, leader, highest, margin = np.zeros(0, np.int64), None, -math.inf, 0.0
    for number in range(lists):
        if leader is not None:
            start, kept = problem.start(leader), (number / lists - FREE) / (1 - FREE) * problem.horizon
            priority = np.where(leader.scheduled & (start < kept), start - 1e3 * problem.horizon, priority)
        timing = list_schedule(network, priority, margin, priorities.shunned)
        last, finish = finish, timing.finish
        if (npv := best.offer(timing, "list", network)) > highest:
            leader, highest = timing, npv
        if (missed := network.missed(finish)).any():
            margin = min(2 * margin + problem.horizon / 16, 2 * problem.horizon)
        elif np.array_equal(last, finish) or (best.timing is None and number >= HOPELESS):
            break
        if stop.is_set():
            break
        came = np.where(finish == LEFT_OUT, problem.horizon + problem.duration, finish)
        moved = MEMORY * moved + URGENCY * np.where(missed, MOST_WEIGHT, weight) * np.maximum(
            came - priorities.target, 0
        )
        due = network.pulled(priorities.priority + problem.duration - moved)
        ready = network.earliest.copy()
        np.maximum.at(ready, network.links["after"], came[network.links["before"]] + network.links["delay"])
        readiness = (readiness + ready - due) / 2
        priority = due - problem.duration + READINESS * readiness
    return highest
