"""From one ε's answers to a feasible schedule: by Algorithm 1 of the paper, and under `best` by lists too."""

import time
from dataclasses import replace
from threading import Event

import numpy as np

from orepass.aggregate.lists import best_list
from orepass.aggregate.solve import Aggregation
from orepass.arrays import Ints
from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.core.graph import spread
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced, reduced_for_proof
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Preprocessing, Solve
from orepass.rules.timing import Timing
from orepass.search.choices import Choices
from orepass.search.outlines import direct_outline
from orepass.search.partial import place_in_order
from orepass.settings import Settings
from orepass.verify import violations


def reconstruct(
    problem: Problem,
    preprocessing: Preprocessing,
    aggregation: Aggregation,
    settings: Settings,
    stop: Event | None = None,
) -> Solve:
    """The best schedule that the aggregation gives. It has none if all miss a mandatory activity or a hard target."""
    started, solve, opens = time.monotonic(), aggregation.solve, aggregation.opens
    assert solve.epsilon is not None
    solve = replace(solve, gamma=gamma(problem, solve.epsilon))
    if opens is None and not aggregation.solutions:
        return solve
    placed, spilled, note = (
        None if opens is None or problem.operating_rules else place_in_intervals(problem, opens),
        0,
        "",
    )
    timing = None if placed is None else Timing(placed)
    if settings.method == "best":
        timing = _listed(problem, preprocessing, aggregation, timing, stop or Event())
        if timing and aggregation.start and np.array_equal(timing.finish, aggregation.start.finish):
            note = "found no better schedule than the coarser ε's"
    elif spilled := int(np.count_nonzero((opens != LEFT_OUT) & (placed == LEFT_OUT))):
        note = f"activities dropped for finishing too late, with their successors: {spilled:,}"
    if timing is None or violations(problem, timing):
        note = "the reconstruction could not fit every mandatory activity" + " and hard target" * bool(problem.targets)
    else:
        solve = solve.with_timing(timing, problem.npv(timing))
        solve = replace(solve, gamma_guaranteed=not spilled and _theorem_holds(problem, preprocessing, solve))
    message = "; ".join(filter(None, (solve.message, note)))
    return replace(solve, message=message, reconstruct_seconds=time.monotonic() - started)


def _listed(
    problem: Problem, preprocessing: Preprocessing, made: Aggregation, placed: Timing | None, stop: Event
) -> Timing | None:
    """What the nested pit left out may still fill a gap."""
    keep = preprocessing.candidates
    if not keep.any():
        return Timing(np.full(problem.size, LEFT_OUT))
    number = np.cumsum(keep) - 1
    solutions = [solution._replace(activity=number[solution.activity]) for solution in made.solutions]
    known = [Timing(each.finish, each.paces).subset(keep) for each in (made.start, placed) if each]
    part = reduced(problem, preprocessing, keep)
    looser = reduced_for_proof(problem, preprocessing, keep) if problem.operating_rules else None
    timing = best_list(prepare(direct_outline(part), looser), solutions, known, made.lists, stop)
    return timing and route(problem, timing.widened(keep), Budget(0.0, repeatable=True, stop=stop))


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
    return place_in_order(network, order, np.where(chosen, opens, problem.horizon + 1)).finish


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
