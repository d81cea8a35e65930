"""How far each activity of a feasible schedule can slip, in elapsed periods. Pairs kept apart keep their order."""

import numpy as np

from orepass.arrays import Ints
from orepass.planning.loads import Loads
from orepass.planning.rigid import shifted
from orepass.planning.ties import Ties, least_by, throughout_group
from orepass.problem import Problem


def floats(loads: Loads, ties: Ties) -> tuple[Ints, Ints]:
    """The free and the total float, which mean nothing for an activity that is left out.

    Any slip up to the free float keeps every hard rule with nothing else moved. A slip up to the total float may
    push other work along the ties, and keeps every deadline and the horizon; capacities and targets are not counted.
    Slowed work keeps its paces. Neither float counts the limits of destinations.
    """
    problem, finish = loads.rigid, loads.finish
    last = shifted(problem, np.arange(problem.size), problem.deadline, 0)
    alone = loads.latest_within_limits(_latest_alone(problem, finish, ties, last))
    return alone - finish, np.maximum(_latest_together(problem, finish, ties, last), alone) - finish


def _latest_alone(problem: Problem, finish: Ints, ties: Ties, last: Ints) -> Ints:
    ties, latest = ties.only(throughout_group(ties, ties.before)), last.copy()
    due = ties.due(problem, finish)
    loosest = least_by(ties.group, -due)
    np.minimum.at(latest, ties.before[loosest], due[loosest])
    return latest


def _latest_together(problem: Problem, finish: Ints, ties: Ties, last: Ints) -> Ints:
    """A backward pass, repeated since a `max_lag` closes a cycle. Of alternatives, the one with most slack is kept."""
    ties, latest = ties.only(least_by(ties.group, -ties.slack(problem, finish))), last.copy()
    changed = np.ones(problem.size, bool)
    while len((pulling := ties.only(np.flatnonzero(changed[ties.after]))).after):
        known = latest.copy()
        np.minimum.at(latest, pulling.before, pulling.due(problem, known))
        changed = (latest < known) & (known >= finish)
    return latest
