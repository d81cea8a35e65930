"""Algorithm 1 of the paper: from an interval per activity to a feasible schedule."""

import time
from dataclasses import replace

import numpy as np

from orepass.aggregate.solve import Aggregation
from orepass.arrays import Ints
from orepass.core.graph import spread
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Preprocessing, Solve
from orepass.search.choices import Choices
from orepass.search.partial import place_in_order
from orepass.settings import Settings
from orepass.verify import violations


def reconstruct(problem: Problem, preprocessing: Preprocessing, aggregation: Aggregation, settings: Settings) -> Solve:
    """The best schedule that the aggregation's choices give. It has none if they all miss a mandatory activity."""
    started, solve = time.monotonic(), aggregation.solve
    assert solve.epsilon is not None
    solve = replace(solve, gamma=gamma(problem, solve.epsilon))
    if not aggregation.choices:
        return solve
    attempts = [(place_in_intervals(problem, opens), opens) for opens in aggregation.choices]
    complete = [attempt for attempt in attempts if not violations(problem, attempt[0])]
    if complete:
        finish, opens = max(complete, key=lambda attempt: problem.npv(attempt[0]))
        spilled = np.count_nonzero((opens != LEFT_OUT) & (finish == LEFT_OUT))
        note = f"activities dropped for finishing too late, with their successors: {spilled:,}" if spilled else ""
        solve = replace(solve, finish=finish, npv=problem.npv(finish))
        solve = replace(solve, gamma_guaranteed=not spilled and _theorem_holds(problem, preprocessing, solve))
    else:
        note = "the reconstruction could not fit every mandatory activity" + " and hard target" * bool(problem.targets)
    message = "; ".join(filter(None, (solve.message, note)))
    return replace(solve, message=message, reconstruct_seconds=time.monotonic() - started)


def gamma(problem: Problem, epsilon: float) -> float:
    """The share of the optimum that Theorem 1 promises, where its conditions hold."""
    return float((1 + problem.discount_rate) ** (-problem.horizon * 2 * epsilon / (1 + epsilon)))


def place_in_intervals(problem: Problem, opens: Ints) -> Ints:
    """Place each chosen activity as early as it fits, finishing no sooner than its interval `opens`.

    Of the activities whose predecessors are placed, the earliest interval goes first, then the highest value. One
    that would pass its deadline or the horizon is dropped, and so are its successors.
    """
    instance, chosen = prepare(problem), opens != LEFT_OUT
    choices = Choices(instance)
    wanted = chosen & (choices.stand_ins(chosen.astype(float)) == np.arange(problem.size))
    network = choices.network(opens.astype(float), wanted)
    if problem.rules:
        # The model knows nothing of `any_of`, so what the chosen links need is added.
        chosen = spread(network.needs, wanted)
    rank = np.argsort(np.lexsort((-instance.value, opens))).astype(float)
    order = network.by_rank(np.argsort(network.least(rank)))
    return place_in_order(network, order, np.where(chosen, opens, problem.horizon + 1))


def _theorem_holds(problem: Problem, preprocessing: Preprocessing, solve: Solve) -> bool:
    """Its conditions, and its conclusion too: the proof covers neither lags nor changing supply."""
    return bool(
        solve.status == "optimal"
        and solve.true_bound is not None
        and solve.npv is not None
        and solve.gamma is not None
        and problem.cumulative.all()
        and not problem.rules
        and np.all(problem.value[preprocessing.kept] >= 0)
        and solve.npv >= solve.gamma * solve.true_bound * (1 - 1e-9)
    )
