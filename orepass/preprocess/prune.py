"""Set aside what cannot be scheduled, or is not worth it, and record why."""

import time
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import needed_alternatives, needs, predecessors, topological_order
from orepass.preprocess.commitments import check_commitments
from orepass.preprocess.full_pace import relaxed
from orepass.preprocess.nested_pits import largest_fitting_pit, nested_pit, ultimate_pit
from orepass.preprocess.redundant_links import redundant_links
from orepass.preprocess.windows import earliest_finishes, finish_windows, longest_paths, release
from orepass.problem import NO_MAX_LAG, Problem
from orepass.result import Preprocessing, Removal
from orepass.settings import Settings


def prune(problem: Problem) -> Preprocessing:
    """The exact reductions, which leave the best NPV unchanged. Raises NoScheduleError on impossible commitments."""
    started = time.monotonic()
    check_commitments(relaxed(problem))
    removal, redundant = _unschedulable(relaxed(problem)), redundant_links(problem)
    possible = removal == Removal.KEPT
    pit = ultimate_pit(reduced_for_proof(problem, Preprocessing(removal, redundant), possible))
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
    """`problem.subset(keep)` without its redundant links. `keep` must hold what its activities need."""
    return problem.with_links(~preprocessing.redundant_links).subset(keep)


def reduced_for_proof(problem: Problem, preprocessing: Preprocessing, keep: Flags) -> Problem:
    """As `reduced`, with links that hold at any pace."""
    return relaxed(problem.with_links(~preprocessing.redundant_links)).subset(keep)


def _unschedulable(problem: Problem) -> Ints:
    """Why each activity cannot be scheduled, or KEPT. Of several reasons, the one that needs least explaining."""
    plain = replace(problem, targets=(), max_lag=np.full_like(problem.max_lag, NO_MAX_LAG))
    earliest = earliest_finishes(plain, release(plain), needs(plain))
    impossible = earliest.finish > problem.deadline
    by_links_alone = longest_paths(predecessors(problem), topological_order(problem), release(problem))
    reasons = [
        (~impossible, Removal.KEPT),
        (by_links_alone > problem.horizon, Removal.BEYOND_HORIZON),
        (by_links_alone > problem.deadline, Removal.MISSES_DEADLINE),
        (_orphans(problem, impossible), Removal.PREDECESSOR_REMOVED),
        (earliest.ready > problem.horizon, Removal.BEYOND_HORIZON),
        (earliest.finish > problem.horizon, Removal.NEVER_FITS),
    ]
    removal = np.select([holds for holds, _ in reasons], [int(why) for _, why in reasons], int(Removal.MISSES_DEADLINE))
    if problem.targets:
        impossible = finish_windows(replace(plain, targets=problem.targets))[0] > problem.deadline
        why = np.where(_orphans(problem, impossible), Removal.PREDECESSOR_REMOVED, Removal.BREAKS_TARGET)
        removal = np.where(impossible & (removal == Removal.KEPT), why, removal)
    if np.any(owed := problem.max_lag != NO_MAX_LAG):
        impossible = finish_windows(problem)[0] > problem.deadline
        why = np.full(problem.size, Removal.PREDECESSOR_REMOVED)
        why[problem.predecessor[owed & impossible[problem.successor]]] = Removal.SUCCESSOR_REMOVED
        removal = np.where(impossible & (removal == Removal.KEPT), why, removal)
    return removal


def _orphans(problem: Problem, impossible: Flags) -> Flags:
    """The activities that have lost a predecessor, or a whole group of alternatives."""
    lost = impossible[problem.predecessor] & ~problem.order_only
    link, group = needed_alternatives(problem)
    lost[link] = (np.bincount(group, ~lost[link]) == 0)[group]
    return np.bincount(problem.successor[lost], minlength=problem.size) > 0
