"""What a replay achieves in every window of many targets, in one pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.clock import Clock, opening
from orepass.core.demand import Records
from orepass.core.jit import kernel
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT
from orepass.rules.targets import Target

_MEMBER = np.dtype(
    [
        ("activity", np.int64),
        ("amount", np.float64),
        ("weight", np.float64),
        ("first_cell", np.int64),
        ("first_edge", np.int64),
        ("windows", np.int64),
        ("amount_varies", np.int8),
        ("weight_varies", np.int8),
        ("weighted", np.bool_),
        ("at_finish", np.bool_),
    ],
    align=True,
)


class Ledger(NamedTuple):
    """A cell for each target, group and window, in that order."""

    members: Records
    edges: Ints
    first_cell: Ints
    """[target], and then their number."""
    done: Floats
    """With the rest: per cell."""
    done_weight: Floats
    """1 for a total."""
    lower: Floats
    upper: Floats
    excused: Floats
    penalty: Floats
    """Discounted. 0 where the limit is hard."""


def ledger_of(targets: Sequence[Target], vary: Ints, discount: Floats) -> Ledger:
    first_cell = np.cumsum([0, *(np.prod(target.shape) for target in targets)])
    first_edge = np.cumsum([0, *(len(target.edges) for target in targets)])
    members, cells = [np.zeros(0, _MEMBER)], [np.zeros((6, 0))]
    for number, target in enumerate(targets):
        own, windows, weighted = np.zeros(len(target.member), _MEMBER), target.shape[1], target.weight is not None
        own["activity"], own["amount"], own["weight"] = target.member, target.amount, target.weight if weighted else 1
        own["first_cell"], own["first_edge"] = first_cell[number] + target.group * windows, first_edge[number]
        own["amount_varies"], own["weight_varies"] = vary[number]
        own["windows"], own["weighted"], own["at_finish"] = windows, weighted, target.at_finish
        members.append(own)
        penalty = (target.penalty or 0.0) * discount[target.edges[1:]]
        parts = target.done, target.done_weight if weighted else 1, target.lower, target.upper, target.excused, penalty
        cells.append(np.array([np.broadcast_to(0 if part is None else part, target.shape).ravel() for part in parts]))
    edges = np.concatenate([np.zeros(0, np.int64), *(target.edges for target in targets)])
    return Ledger(np.concatenate(members), edges, first_cell, *np.hstack(cells))


@kernel
def totals(ledger: Ledger, clock: Clock, finish: Ints, factors: Floats) -> tuple[Floats, Floats]:
    """Per cell: the total and the weight, as in `Attainment`."""
    total, weight = ledger.done.copy(), ledger.done_weight.copy()
    for member in ledger.members:
        activity = member["activity"]
        if finish[activity] == LEFT_OUT:
            continue
        own_weight = member["weight"] * factors[activity, member["weight_varies"]]
        amount = member["amount"] * factors[activity, member["amount_varies"]] * own_weight
        last = max(finish[activity], 1)
        opens, worked = opening(clock, activity, last), clock.worked[clock.calendar[activity]]
        if member["at_finish"] or clock.duration[activity] == 0:
            opens, worked = last - 1, clock.worked[0]
        edges = ledger.edges[member["first_edge"] : member["first_edge"] + member["windows"] + 1]
        window = max(int(np.searchsorted(edges, opens + 1)) - 1, 0)
        while window < member["windows"] and edges[window] < last:
            within = worked[min(edges[window + 1], last)] - worked[max(edges[window], opens)]
            share = within / (worked[last] - worked[opens])
            total[member["first_cell"] + window] += amount * share
            weight[member["first_cell"] + window] += own_weight * share * member["weighted"]
            window += 1
    return total, weight


@kernel
def misses(ledger: Ledger, total: Floats, weight: Floats) -> tuple[Flags, float]:
    """The cells that are missed by more than rounding, and the penalties."""
    missed, penalties = np.zeros(len(total), np.bool_), 0.0
    for cell in range(len(total)):
        miss = -ledger.excused[cell]
        if np.isfinite(ledger.lower[cell]):
            miss += max(ledger.lower[cell] * weight[cell] - total[cell], 0.0)
        if np.isfinite(ledger.upper[cell]):
            miss += max(total[cell] - ledger.upper[cell] * weight[cell], 0.0)
        if miss > 5 * CAPACITY_TOLERANCE * (1 + abs(total[cell])):
            missed[cell] = True
            penalties += miss * ledger.penalty[cell]
    return missed, penalties
