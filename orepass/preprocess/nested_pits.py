"""Pits: the most valuable sets of activities that hold all their own predecessors."""

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.core.cash import greatest_value
from orepass.core.closure import maximum_closure
from orepass.core.graph import all_links, firm_links, into, predecessors, spread, topological_order
from orepass.core.limits import limits_of
from orepass.preprocess.windows import longest_paths, most_capacity
from orepass.problem import ALWAYS_NEEDED, CAPACITY_TOLERANCE, NO_MAX_LAG, Problem

ALPHA_BISECTIONS = 16
MAX_WEIGHT_SPREAD = 1e3
"""Past this, lead times would blow some weights up until the closure's rounding hid the others."""


def ultimate_pit(problem: Problem) -> Flags:
    """Activities outside this set can be dropped from any schedule, together, without lowering its NPV.

    If no delay is negative, what is finished by any period is closed, so its part outside the best closure is worth
    at most nothing; NPV is a sum of such parts with positive weights. A negative delay lets revenue come before the
    cost it needs. Counting each finish `lead` periods later, at a value grown to match, restores the argument.
    Where cash depends on the finish in other ways, the argument is made for a value that is never less.
    """
    before = predecessors(problem)
    lead = longest_paths(
        before._replace(delay=-before.delay), topological_order(problem), np.zeros_like(problem.duration)
    )
    growth = lead * np.log1p(problem.discount_rate)
    everything = np.ones(problem.size, dtype=bool)
    if growth.max(initial=0) > np.log(MAX_WEIGHT_SPREAD):
        return everything
    return _pit(problem, greatest_value(problem) * np.exp(growth), _protected(problem), everything)


def nested_pit(problem: Problem, alpha: float) -> Flags:
    """The best closure around the protected activities when only the share `alpha` of revenue counts."""
    return _pit(problem, _weights(problem, alpha), _protected(problem), np.ones(problem.size, dtype=bool))


def largest_fitting_pit(problem: Problem) -> tuple[float, Flags]:
    """The largest α whose pit needs no more of any resource than the horizon supplies, and that pit.

    Pits can jump from nothing to too much. The one that is too large is then the only one worth scheduling.
    """
    work = problem.use * problem.duration[:, None]
    supply = most_capacity(problem).sum(axis=1) * (1 + CAPACITY_TOLERANCE)

    def fits(pit: Flags) -> bool:
        return bool(np.all(work[pit].sum(axis=0) <= supply))

    needed = _protected(problem)
    low, inner = 0.0, needed
    high, outer = 1.0, nested_pit(problem, 1.0)
    if fits(outer):
        return high, outer
    for _ in range(ALPHA_BISECTIONS):
        alpha = (low + high) / 2
        pit = _pit(problem, _weights(problem, alpha), inner, outer)
        if fits(pit):
            low, inner = alpha, pit
        else:
            high, outer = alpha, pit
    return (high, outer) if np.array_equal(inner, needed) else (low, inner)


def _weights(problem: Problem, alpha: float) -> Floats:
    value = greatest_value(problem)
    return np.where(value > 0, alpha * value, value)


def _protected(problem: Problem) -> Flags:
    """What a schedule may want although it does not pay, and all that this needs."""
    wanted = problem.mandatory | limits_of(problem).helpful(problem.size)
    wanted[problem.predecessor[problem.any_of != ALWAYS_NEEDED]] = True
    wanted[problem.successor[problem.max_lag != NO_MAX_LAG]] = True
    wanted[problem.predecessor[problem.order_only]] = True  # without it, another may stand in that ends later
    for overhead in problem.overheads:
        wanted[overhead.member] |= overhead.pays_to_stay_open(problem.discount_rate)
    if (site := problem.destinations) is not None:
        can_need_more = any(target.at and not target.is_ceiling for target in problem.targets)
        wanted |= site.routed & (can_need_more | np.any(site.content < 0, axis=1))
    return spread(into(problem.size, all_links(problem)), wanted)


def _pit(problem: Problem, weight: Floats, inner: Flags, outer: Flags) -> Flags:
    """The best closure between two closures, the smallest among ties."""
    undecided = outer & ~inner
    links = firm_links(problem)
    links = links[undecided[links["after"]] & undecided[links["before"]]]
    position = np.cumsum(undecided) - 1
    pit = inner.copy()
    if undecided.any():
        tail, head = position[links["after"]], position[links["before"]]
        pit[undecided] = maximum_closure(weight[undecided], tail, head)
    return pit
