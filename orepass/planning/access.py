"""What it would take to add an activity that a schedule leaves out."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from orepass.arrays import Floats, Ints
from orepass.core.graph import alternatives
from orepass.planning.ties import least_by
from orepass.problem import LEFT_OUT, NO_MAX_LAG, Problem
from orepass.result import Result
from orepass.rules.timing import Plan
from orepass.schedule import Schedule


def access_totals(problem: Problem, finish: Ints, value: Floats, amounts: Floats) -> Floats:
    """Per activity left out: the sums of `amounts[activity, column]` over the other left-out work that it needs.

    That is its predecessors, what must follow it within a `max_lag`, and all that they need. Of alternatives that
    are all left out, the one of the highest `value` is taken.
    """
    out, before, after = finish == LEFT_OUT, problem.predecessor, problem.successor
    options, group = alternatives(problem)
    lacking = out[before] & ~problem.order_only
    taken = options[least_by(group, lacking[options], -value[before[options]])]
    taken = taken[lacking[taken]]
    links, owed = np.append(np.flatnonzero(problem.firm), taken), problem.max_lag != NO_MAX_LAG
    ends = np.array([np.append(after[links], before[owed]), np.append(before[links], after[owed])])
    ends = (np.cumsum(out) - 1)[ends[:, out[ends].all(axis=0)]].astype(np.int32)
    needs = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(out.sum(), out.sum()))
    totals, position, amounts = np.zeros_like(amounts), np.flatnonzero(out), amounts[out]
    for each in np.unique(ends[0]):
        totals[position[each]] = amounts[breadth_first_order(needs, each, return_predecessors=False)[1:]].sum(axis=0)
    return totals


def overhead_costs(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """Per activity, undiscounted: its groups' overheads for its duration, and what closing the unopened costs."""
    running, closing = np.zeros((2, problem.size))
    for overhead, span in zip(problem.overheads, Schedule(problem, plan).open_spans, strict=True):
        running[overhead.member] += overhead.cost
        closing[overhead.member] += overhead.closing_cost * (span is None)
    return running * problem.duration, closing * (problem.duration > 0)


def capacity_worth(problem: Problem, result: Result, from_period: int = 1) -> Floats:
    """Per activity: what it draws of the resources and of maximum totals, undiscounted.

    Each is valued at its mean shadow price from this period to the horizon. NaN if the result has no prices.
    """
    if not result.shadow_prices and not result.target_prices:
        return np.full(problem.size, np.nan)
    weight = 1 / np.maximum(problem.discount, 1e-100) / (problem.horizon - from_period + 1)
    weight[:from_period] = 0.0
    price = np.zeros(len(problem.capacity))
    for resource, first, last, each in result.shadow_prices:
        price[resource] += each * weight[first : last + 1].sum()
    worth = problem.use @ price * problem.duration
    for target, prices in zip(problem.targets, result.target_prices, strict=False):
        if target.weight is None and not target.at_finish and not np.isfinite(target.lower).any():
            worth[target.member] += target.amount * (prices @ np.diff(np.cumsum(weight)[target.edges]))[target.group]
    return worth
