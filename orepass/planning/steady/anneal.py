"""The kernels that bring a schedule nearer to the earlier plan: laying it out, and annealing it."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.core.jit import inline, kernel
from orepass.planning.steady.agenda import Agenda, close, enlist
from orepass.planning.steady.candidate import DISTANCE, NPV, OVERRUN, Candidate, Mine
from orepass.planning.steady.distance import Distance
from orepass.planning.steady.settle import lift, settle
from orepass.problem import LEFT_OUT

NO_OVERRUN = 1e-7
CHANCES = 5
"""The random numbers of a move: its kind, its amount, its manner, its luck, and whether it has company."""
GOING_BACK = np.array([[0.0, 0.0, 0.5, 0.0, 1.0], [0.0, 0.0, 0.0, 0.0, 1.0]])
"""Those that send an activity alone toward its planned finish: first as far as there is room, then by force."""
_STEPS_OF_A_MOVE = 40
_STEPS_PER_ACTIVITY = 30


class Weights(NamedTuple):
    """A schedule's energy is its distance, plus what it pays for NPV under the floor and for overruns."""

    floor: float
    price_of_npv: float
    price_of_overrun: float
    temperature: float


@kernel
def lay_out(mine: Mine, distance: Distance, candidate: Candidate, agenda: Agenda, wish: Ints, order: Ints) -> bool:
    """Fill an empty candidate with these activities, the last first, each as near to its wish as those
    before it allow.
    """
    np.random.seed(0)
    for activity in order:
        enlist(mine, candidate, agenda, activity, wish[activity], mine.latest[activity], False)
    return settle(mine, distance, candidate, agenda, True, _STEPS_PER_ACTIVITY * len(wish))


@kernel
def anneal(
    mine: Mine,
    distance: Distance,
    candidate: Candidate,
    agenda: Agenda,
    weights: Weights,
    picks: Ints,
    hint: Ints,
    chance: Floats,
    best: Candidate,
    seed: int,
) -> None:
    """Try a move of each of the `picks`, and copy the nearest schedule that is allowed into `best`.

    `hint` is a schedule whose dates are worth trying, and `chance` has a row of CHANCES for each move.
    """
    np.random.seed(seed)
    tally = candidate.tally.copy()
    for at, activity in enumerate(picks):
        kind, amount, manner, luck, company = chance[at]
        before = _energy(candidate, weights)
        if not _propose(mine, distance, candidate, agenda, activity, hint[activity], kind, amount, manner < 0.5):
            continue
        if company < 0.15:
            _propose(
                mine, distance, candidate, agenda, picks[at - 1], hint[picks[at - 1]], company / 0.15, amount, False
            )
        rests = settle(mine, distance, candidate, agenda, manner % 0.5 < 0.3, _STEPS_OF_A_MOVE)
        is_kept = rests and _energy(candidate, weights) - before <= -weights.temperature * np.log1p(-luck)
        is_allowed = rests and candidate.tally[OVERRUN] < NO_OVERRUN and candidate.tally[NPV] >= weights.floor
        if is_allowed and candidate.tally[DISTANCE] < best.tally[DISTANCE]:
            _copy(candidate.finish, best.finish)
            _copy(candidate.tally, best.tally)
        close(mine, distance, candidate, agenda, not is_kept)
        # Copied back, as undoing the sums would leave their rounding behind.
        _copy(*((candidate.tally, tally) if is_kept else (tally, candidate.tally)))


@inline
def _copy(source: Ints | Floats, target: Ints | Floats) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@inline
def _energy(candidate: Candidate, weights: Weights) -> float:
    overrun = candidate.tally[OVERRUN] + 1 if candidate.tally[OVERRUN] >= NO_OVERRUN else 0.0
    short = max(weights.floor - candidate.tally[NPV], 0.0)
    return candidate.tally[DISTANCE] + weights.price_of_npv * short + weights.price_of_overrun * overrun


@inline
def _propose(
    mine: Mine,
    distance: Distance,
    candidate: Candidate,
    agenda: Agenda,
    activity: int,
    hint: int,
    kind: float,
    amount: float,
    by_force: bool,
) -> bool:
    """Lift the activity and give it a wish, unless that would change nothing."""
    now, planned, latest = candidate.finish[activity], distance.planned[activity], mine.latest[activity]
    reach = int(distance.beyond ** (amount * amount))
    if kind < 0.4:
        wish = planned
    elif kind < 0.55:
        wish = hint
    elif kind < 0.58:
        wish = LEFT_OUT
    elif now == LEFT_OUT:
        wish = int(amount * distance.beyond)
    else:
        wish = max(now - reach, 0) if kind < 0.82 else now + reach
    if wish != LEFT_OUT:
        wish = min(max(wish, mine.earliest[activity]), latest)
    if wish == now or mine.earliest[activity] > latest or agenda.entry[activity]["waiting"]:
        return False
    if wish == LEFT_OUT and mine.required[activity]:
        return False
    lift(mine, distance, candidate, agenda, activity, wish, latest, by_force and wish != LEFT_OUT)
    entry = agenda.entry[activity]
    # Barred from the places that are free, one that insists takes the very one it wishes for.
    entry["barred"] = by_force or wish == LEFT_OUT
    if by_force and wish != LEFT_OUT:
        entry["most"] = wish
    return True
