"""Set aside what cannot be scheduled, or is not worth it, and record why."""

import time
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import predecessors, topological_order
from orepass.preprocess.commitments import check_commitments
from orepass.preprocess.nested_pits import largest_fitting_pit, nested_pit, ultimate_pit
from orepass.preprocess.redundant_links import redundant_links
from orepass.preprocess.windows import finish_windows, longest_paths, release
from orepass.problem import Problem
from orepass.result import Preprocessing, Removal
from orepass.settings import Settings


def prune(problem: Problem) -> Preprocessing:
    """The exact reductions, which leave the best NPV unchanged. Raises NoScheduleError on impossible commitments."""
    started = time.monotonic()
    if problem.rules:
        raise NotImplementedError(f"the solver does not take {', '.join(problem.rules)} yet")
    check_commitments(problem)
    removal, redundant = _unschedulable(problem), redundant_links(problem)
    possible = removal == Removal.KEPT
    pit = ultimate_pit(reduced(problem, Preprocessing(removal, redundant), possible))
    removal[np.flatnonzero(possible)[~pit]] = Removal.NEVER_PAYS
    return Preprocessing(removal, redundant, seconds=time.monotonic() - started)


def filter_pits(problem: Problem, preprocessing: Preprocessing, settings: Settings) -> Preprocessing:
    """The nested-pit heuristic. It shrinks the aggregated models only: bounds and the search see past it."""
    started = time.monotonic()
    candidates = preprocessing.candidates
    removal = np.where(candidates, Removal.KEPT, preprocessing.removal)
    alpha = None
    if settings.pit_alpha != "off":
        part = reduced(problem, preprocessing, candidates)
        if settings.pit_alpha == "auto":
            alpha, pit = largest_fitting_pit(part)
        else:
            alpha, pit = settings.pit_alpha, nested_pit(part, settings.pit_alpha)
        removal[np.flatnonzero(candidates)[~pit]] = Removal.OUTSIDE_PIT
    seconds = preprocessing.seconds + time.monotonic() - started
    return replace(preprocessing, removal=removal, pit_alpha=alpha, seconds=seconds)


def reduced(problem: Problem, preprocessing: Preprocessing, keep: Flags) -> Problem:
    """`problem.subset(keep)` without its redundant links. `keep` must hold the predecessors of its activities."""
    links = ~preprocessing.redundant_links
    return replace(
        problem, predecessor=problem.predecessor[links], successor=problem.successor[links], delay=problem.delay[links]
    ).subset(keep)


def _unschedulable(problem: Problem) -> Ints:
    """Why each activity cannot be scheduled, or KEPT. Of several reasons, the one that needs least explaining."""
    earliest, _ = finish_windows(problem)
    impossible = earliest > problem.deadline
    by_links_alone = longest_paths(predecessors(problem), topological_order(problem), release(problem))
    orphan = np.zeros(problem.size, dtype=bool)
    orphan[problem.successor[impossible[problem.predecessor]]] = True
    ready = release(problem)
    np.maximum.at(ready, problem.successor, earliest[problem.predecessor] + problem.delay)
    reasons = [
        (~impossible, Removal.KEPT),
        (by_links_alone > problem.horizon, Removal.BEYOND_HORIZON),
        (by_links_alone > problem.deadline, Removal.MISSES_DEADLINE),
        (orphan, Removal.PREDECESSOR_REMOVED),
        (ready > problem.horizon, Removal.BEYOND_HORIZON),
        (earliest > problem.horizon, Removal.NEVER_FITS),
    ]
    return np.select([holds for holds, _ in reasons], [int(why) for _, why in reasons], int(Removal.MISSES_DEADLINE))
