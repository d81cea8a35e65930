"""The refine stage from end to end: what is known at first, the rounds, and what they came to."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.errors import NoScheduleError
from orepass.preprocess.unmet import describe_unmet
from orepass.problem import LEFT_OUT, Problem
from orepass.refine.snapshot import Snapshot, merged
from orepass.refine.turn import Turn, take_turn
from orepass.result import OnProgress, Preprocessing, Refinement, Solve, Status, summed_uses
from orepass.rules.timing import Plan, Timing
from orepass.search.incumbent import OPTIMAL_GAP
from orepass.settings import Settings
from orepass.verify import violations

LEAST_ROUND_WORK, ROUND_WORK_PER_ACTIVITY = 120.0, 0.02  # each begins the search anew, so none is short
FIRST_ROUND = 0.25  # of a work limit, at least: the proof must fit into it
MOST_ROUNDS = 16
ROUTING_SHARE = 0.05  # of the time, for the flows of the schedule that a run starts from


@dataclass(frozen=True)
class Rounds:
    """Where the rounds are worked, and kept."""

    checkpoint: Snapshot | None = None
    """Of an unfinished run of this very problem."""
    save: Callable[[Snapshot], None] | None = None
    """Called after each round, perhaps on another thread."""
    elsewhere: Callable[[Turn, threading.Event], Snapshot] | None = None
    """Has other machines take the turn."""
    board = None

    def post(self, machine: int, snapshot: Snapshot) -> None:
        if self.save:
            self.save(snapshot)

    def read(self) -> dict[int, Snapshot]:
        return {}


def refine(
    problem: Problem,
    preprocessing: Preprocessing,
    solves: list[Solve],
    settings: Settings,
    budget: Budget,
    start: Plan | None = None,
    on_progress: OnProgress | None = None,
    rounds: Rounds | None = None,
) -> Refinement:
    """Bound the whole input and, under the `best` method, improve on the `solves` and on `start`."""
    rounds, found = rounds or Rounds(), []
    if start is not None:
        start = _checked_start(problem, Timing.of(start))
        with budget.portion(ROUTING_SHARE) as part:
            start = route(problem, start, part) or start
        if not violations(problem, start):
            found.append(Solve("start", "start", "feasible").with_timing(start, problem.npv(start)))
    known = first = _opening(problem, [*solves, *found], budget)
    if checkpoint := _verified(problem, rounds.checkpoint):
        known = checkpoint if budget.repeatable else merged([checkpoint, first])
    began = known.seconds

    lengths, gap = round_lengths(problem.size, budget.amount, settings), settings.target_gap
    for allowance in lengths[known.rounds :] if budget.repeatable else [known.left]:
        turn = Turn(known, allowance)
        if rounds.elsewhere:
            known = rounds.elsewhere(turn, budget.stop)
        else:
            exchange = rounds if rounds.save else None
            known = take_turn(problem, preprocessing, settings, turn, budget.stop, start, on_progress, exchange)
        closed = known.closed or known.within(gap)
        if budget.repeatable and (budget.stop.is_set() or closed or known.rounds == len(lengths)):
            break  # only whole rounds can be resumed exactly, and only if more follow
        rounds.post(0, known if budget.repeatable else replace(known, best_lp=None))

    if known.timing is None:
        proved = known.bound == -math.inf
        attempt = np.full(problem.size, LEFT_OUT) if known.nearest_miss is None else known.nearest_miss
        raise NoScheduleError(describe_unmet(problem, attempt, proved), proved)
    if settings.method == "best" or first.finish is None:
        name, npv = "refine" if settings.method == "best" else "list", problem.npv(known.timing)
        solved = known.solved or known.within(min(gap, OPTIMAL_GAP))
        status: Status = "optimal" if solved else "interrupted" if budget.stop.is_set() else "feasible"
        solve = Solve(name, name, status, model_bound=max(known.bound, npv), true_bound=known.bound)
        found.append(replace(solve.with_timing(known.timing, npv), solve_seconds=known.seconds - began))
    return Refinement(
        found,
        known.bound,
        known.shadow_prices,
        known.progress,
        known.target_prices,
        seconds=known.seconds - began,
        resumed_seconds=checkpoint.seconds if checkpoint else 0.0,
        machines=known.machines,
        operators=summed_uses(use for uses in known.operators.values() for use in uses),
    )


def round_lengths(activities: int, allowance: float, settings: Settings) -> list[float]:
    """Under a work limit. They depend on nothing that could differ between two runs."""
    least = max(LEAST_ROUND_WORK, ROUND_WORK_PER_ACTIVITY * activities)
    if allowance < 2 * least or settings.method == "paper":
        return [allowance]
    first = max(least, FIRST_ROUND * allowance)
    more = min(MOST_ROUNDS - 1, int((allowance - first) / least))
    return [first, *[(allowance - first) / more] * more]


def _opening(problem: Problem, solves: list[Solve], budget: Budget) -> Snapshot:
    bound = min((solve.true_bound for solve in solves if solve.true_bound is not None), default=math.inf)
    snapshot = Snapshot(budget.amount - budget.spent, budget.run_seconds, bound=bound)
    best = max((solve.timing for solve in solves if solve.timing is not None), key=problem.npv, default=None)
    return snapshot if best is None else replace(snapshot, timing=best, npv=problem.npv(best))


def _verified(problem: Problem, checkpoint: Snapshot | None) -> Snapshot | None:
    """If its schedule is not what it claims, nothing else in it is believed."""
    if checkpoint is None or (timing := checkpoint.timing) is None:
        return checkpoint
    if timing.finish.shape != (problem.size,) or violations(problem, timing):
        return None
    return checkpoint if math.isclose(problem.npv(timing), checkpoint.npv, rel_tol=1e-9, abs_tol=1e-9) else None


def _checked_start(problem: Problem, start: Timing) -> Timing:
    if np.shape(start.finish) != (problem.size,):
        raise ValueError(f"start has shape {np.shape(start.finish)}, expected {(problem.size,)}")
    return replace(start, finish=np.maximum(start.finish, LEFT_OUT))
