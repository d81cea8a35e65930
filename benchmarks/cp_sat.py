"""A mine with renewable resources as an OR-Tools CP-SAT model.

Activities are optional intervals on cumulative constraints; a dip in capacity is a fixed interval. Discounting is a
piecewise-linear function of the finish, so the model stays small at any horizon. Its solutions are scored exactly.
"""

import time
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from orepass.arrays import Ints
from orepass.problem import LEFT_OUT, Problem

USE_SCALE = 100  # our mines give their use to two decimals
DISCOUNT_SCALE = 10**6
DISCOUNT_STEP = 0.1  # a piece spans this much discounting, which keeps its error near 0.1%


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, done: list, finish: list, started: float) -> None:
        super().__init__()
        self.done, self.finish, self.started = done, finish, started
        self.found: list[tuple[float, Ints]] = []

    def on_solution_callback(self) -> None:
        values = np.array(self.response_proto.solution)
        done, finish = (values[[variable.index for variable in group]] for group in (self.done, self.finish))
        self.found.append((time.monotonic() - self.started, np.where(done == 1, finish, LEFT_OUT)))


def _discount_pieces(problem: Problem) -> list[tuple[int, int]]:
    """Intercepts and slopes of lines whose maximum follows the discount factor, which is convex."""
    pieces = int(
        np.clip(np.ceil(problem.horizon * np.log1p(problem.discount_rate) / DISCOUNT_STEP), 1, problem.horizon)
    )
    knots = np.linspace(0, problem.horizon, pieces + 1).astype(int)
    height = problem.discount[knots] * DISCOUNT_SCALE
    slope = np.rint(np.diff(height) / np.diff(knots))
    return [(round(height[i] - slope[i] * knots[i]), int(slope[i])) for i in range(pieces)]


def solve_with_cp_sat(
    problem: Problem, earliest: Ints, hint: Ints, seconds: float, workers: int
) -> list[tuple[float, Ints]]:
    """Each schedule found, with the seconds it took. Every activity must be able to finish at its `earliest`."""
    started, model, pieces = time.monotonic(), cp_model.CpModel(), _discount_pieces(problem)
    done, finish, intervals, worth = [], [], [], []
    for activity in range(problem.size):
        duration, first = int(problem.duration[activity]), int(earliest[activity])
        chosen, end = model.new_bool_var(""), model.new_int_var(first, int(problem.deadline[activity]), "")
        factor, earned = model.new_int_var(0, DISCOUNT_SCALE, ""), model.new_int_var(0, DISCOUNT_SCALE, "")
        model.add_max_equality(factor, [intercept + slope * end for intercept, slope in pieces])
        model.add(earned == factor).only_enforce_if(chosen)
        model.add(earned == 0).only_enforce_if(~chosen)
        model.add(earned <= max(intercept + slope * first for intercept, slope in pieces) * chosen)
        if problem.mandatory[activity]:
            model.add(chosen == 1)
        # The hint gives every variable, so the solver takes it as its first solution.
        hinted, period = bool(hint[activity] != LEFT_OUT), max(int(hint[activity]), first)
        hinted_factor = max(intercept + slope * period for intercept, slope in pieces)
        for variable, value in (
            (chosen, hinted),
            (end, period),
            (factor, hinted_factor),
            (earned, hinted_factor * hinted),
        ):
            model.add_hint(variable, value)
        intervals.append(model.new_optional_fixed_size_interval_var(end - duration, duration, chosen, ""))
        done.append(chosen)
        finish.append(end)
        worth.append(earned)
    for before, after, delay in zip(problem.predecessor, problem.successor, problem.delay.tolist(), strict=True):
        model.add_implication(done[after], done[before])
        model.add(finish[after] >= finish[before] + delay).only_enforce_if(done[after])
    _add_resources(model, problem, intervals)
    weights = np.rint(problem.value * 1e6 / np.abs(problem.value).max()).astype(int).tolist()
    model.maximize(cp_model.LinearExpr.weighted_sum(worth, weights))

    solver, recorder = cp_model.CpSolver(), _Recorder(done, finish, started)
    solver.parameters.max_time_in_seconds = max(seconds - (time.monotonic() - started), 0.0)
    solver.parameters.num_workers = workers
    # On thousands of activities the full presolve takes much of a short limit before the search starts.
    solver.parameters.max_presolve_iterations = 1
    solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    if solver.solve(model, recorder) in (cp_model.MODEL_INVALID, cp_model.INFEASIBLE):
        raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
    return recorder.found


def _add_resources(model: cp_model.CpModel, problem: Problem, intervals: list) -> None:
    for use, capacity in zip(problem.use.T, problem.capacity, strict=True):
        demand, supply = np.ceil(use * USE_SCALE - 1e-6).astype(int), np.floor(capacity * USE_SCALE + 1e-6).astype(int)
        work = [(intervals[activity], int(demand[activity])) for activity in np.flatnonzero(demand)]
        edges = [0, *(np.flatnonzero(np.diff(supply)) + 1).tolist(), problem.horizon]
        for first, end in pairwise(edges):
            if dip := int(supply.max() - supply[first]):
                work.append((model.new_fixed_size_interval_var(first, end - first, ""), dip))
        model.add_cumulative([interval for interval, _ in work], [amount for _, amount in work], int(supply.max()))
