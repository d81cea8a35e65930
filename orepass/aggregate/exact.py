"""The time-indexed model: a variable for each activity and period. Exact, and only practical for small inputs."""

from typing import NamedTuple

import numpy as np

from orepass.aggregate.model import build_model
from orepass.aggregate.timeline import exact_timeline
from orepass.arrays import Ints
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.mip.program import Options
from orepass.mip.solve import choose_solver, solve_program
from orepass.problem import Problem
from orepass.result import Status
from orepass.settings import Settings
from orepass.verify import violations

NO_GAP_VARIABLES = 1_000
"""Up to this size the proof is finished, whatever the target gap."""


class Exact(NamedTuple):
    status: Status
    """`infeasible` is a proof that the commitments cannot be met."""
    finish: Ints | None = None
    """A verified schedule. It can be worse than the start, if the solver was stopped before taking that up."""
    bound: float | None = None
    solver: str | None = None
    variables: int | None = None
    rows: int | None = None
    message: str = ""


def exact_size(problem: Problem) -> int:
    """The number of variables, found without building the model."""
    return exact_timeline(problem).variables


def solve_exact(problem: Problem, settings: Settings, budget: Budget, start: Ints | None = None) -> Exact:
    """Solve `problem` to `settings.target_gap` on one thread, from the schedule `start` if that is feasible.

    A model beyond Gurobi's licence goes to HiGHS whatever the settings say: they name the aggregated models' solver.
    """
    timeline = exact_timeline(problem)
    if np.any(required(problem) & (timeline.first > timeline.last)):
        return Exact("infeasible")
    model = build_model(problem, timeline, budget)
    if model is None:
        return Exact("skipped", variables=timeline.variables, message="the model is too large for the limit")
    solver = choose_solver(settings.solver, model.variable_count, model.row_count, insist=False)
    options = Options(
        gap=0.0 if model.variable_count <= NO_GAP_VARIABLES else settings.target_gap,
        start=None if start is None or violations(problem, start) else model.solution(start),
        seed=settings.seed,
    )
    answer = solve_program(model.program(), solver, budget, options)
    status, message = answer.status, answer.message
    finish = None if answer.solution is None else model.intervals(answer.solution)
    if finish is not None and (broken := violations(problem, finish)):
        status, finish, message = "failed", None, f"within the solver's tolerance only: {broken[0].message}"
    return Exact(status, finish, answer.bound, solver, model.variable_count, model.row_count, message)
