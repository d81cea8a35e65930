"""The activities that wait for a place during one change to a candidate, and what it takes to undo that change."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Ints
from orepass.core.clock import opening
from orepass.core.demand import Records
from orepass.core.jit import inline
from orepass.planning.steady.candidate import Candidate, Mine, put
from orepass.planning.steady.distance import Distance
from orepass.problem import LEFT_OUT

ENTRY = np.dtype(
    [
        ("wish", np.int64),  # the finish to come nearest to
        ("most", np.int64),  # the last finish that will do
        ("turn", np.int64),
        ("was", np.int64),  # its finish before the change
        ("touched", np.bool_),
        ("waiting", np.bool_),
        ("insists", np.bool_),  # whether others make way if it does not fit
        ("held", np.bool_),  # others made way for it, so it makes way for no one
        ("barred", np.bool_),  # it stays out, and so does what needs it
    ],
    align=True,
)
WAITING, TOUCHED = range(2)
FIRST_TURN = -(2**40)


class Agenda(NamedTuple):
    entry: Records
    """Per activity."""
    waiting: Ints
    """The next in turn is the last."""
    touched: Ints
    length: Ints
    """Of the WAITING, and of the TOUCHED."""


def empty_agenda(size: int) -> Agenda:
    return Agenda(np.zeros(size, ENTRY), np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(2, np.int64))


@inline
def enlist(
    mine: Mine, candidate: Candidate, agenda: Agenda, activity: int, wish: int, most: int, insists: bool
) -> None:
    """Let the activity wait for a place. It keeps the one it has until it is lifted."""
    entry = agenda.entry[activity]
    if not entry["touched"]:
        entry["touched"], entry["was"] = True, candidate.finish[activity]
        agenda.touched[agenda.length[TOUCHED]] = activity
        agenda.length[TOUCHED] += 1
    if entry["waiting"]:
        entry["most"], entry["insists"] = min(most, entry["most"]), insists or entry["insists"]
        return
    entry["wish"], entry["most"] = wish, min(most, mine.latest[activity])
    entry["waiting"], entry["insists"], entry["barred"] = True, insists or mine.required[activity], False
    entry["turn"] = FIRST_TURN if mine.fixed[activity] else opening(mine.demand.clock, activity, wish)
    at = agenda.length[WAITING]
    while at > 0 and agenda.entry[agenda.waiting[at - 1]]["turn"] < entry["turn"]:
        agenda.waiting[at] = agenda.waiting[at - 1]
        at -= 1
    agenda.waiting[at] = activity
    agenda.length[WAITING] += 1


@inline
def next_in_turn(agenda: Agenda) -> int:
    agenda.length[WAITING] -= 1
    activity = agenda.waiting[agenda.length[WAITING]]
    agenda.entry[activity]["waiting"] = False
    return activity


@inline
def close(mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, undo: bool) -> None:
    """End the change, and empty the agenda."""
    for at in range(agenda.length[TOUCHED]):
        activity = agenda.touched[at]
        entry = agenda.entry[activity]
        if undo and candidate.finish[activity] != entry["was"]:
            put(mine, distance, candidate, activity, entry["was"])
        entry["touched"] = entry["waiting"] = entry["held"] = entry["barred"] = False
    agenda.length[WAITING] = agenda.length[TOUCHED] = 0


@inline
def expected(candidate: Candidate, agenda: Agenda, activity: int) -> int:
    """Its finish or, while it waits, the one it hopes for."""
    entry = agenda.entry[activity]
    if entry["waiting"]:
        return max(min(entry["wish"], entry["most"]), LEFT_OUT)
    return candidate.finish[activity]
