"""OR-Tools CP-SAT, on one thread and within a budget. Loading it takes a second, so import this only when needed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from orepass.core.budget import Budget
from orepass.mip.program import Answer, Options, Program, largest_entries

SECONDS_PER_DETERMINISTIC_UNIT = 2.0
SECONDS_PER_ENTRY = 5e-6  # to state a model
POLL_SECONDS = 0.05
ROW_UNITS = 10**9  # in the largest entry of a row that is not whole


def run(solver: cp_model.CpSolver, model: cp_model.CpModel, seed: int, budget: Budget) -> cp_model.CpSolverStatus:
    solver.parameters.num_workers, solver.parameters.random_seed = 1, seed % 2**31
    solver.parameters.catch_sigint_signal = False
    if budget.repeatable:
        solver.parameters.max_deterministic_time = budget.remaining / SECONDS_PER_DETERMINISTIC_UNIT
    else:
        solver.parameters.max_time_in_seconds = budget.remaining
    with _stopped_by(budget.stop, solver):
        status = solver.solve(model)
    budget.charge(solver.deterministic_time * SECONDS_PER_DETERMINISTIC_UNIT)
    return status


def improve(program: Program, budget: Budget, options: Options) -> Answer:
    """Search a binary program from the options' start. Rows are rounded, so the solution must be verified."""
    assert options.start is not None and program.penalty is not None and not program.continuous
    model, rows, solver = cp_model.CpModel(), program.rows, cp_model.CpSolver()
    chosen = [model.new_int_var(int(forced), 1, "") for forced in program.forced]
    for variable, level in zip(chosen, options.start, strict=True):
        model.add_hint(variable, round(level))
    objective, largest = cp_model.LinearExpr.weighted_sum(chosen, program.objective.tolist()), largest_entries(rows)
    for row, (first, end) in enumerate(pairwise(rows.indptr)):
        entries, is_soft = rows.data[first:end], np.isfinite(program.penalty[row])
        scale = 1.0 if np.all(np.abs(entries) == 1) and not is_soft else ROW_UNITS / largest[row]
        # Rounded down, so that an exact fit stays possible.
        whole, limit = np.floor(entries * scale).astype(np.int64), int(np.floor(program.limit[row] * scale + 1e-6))
        load = cp_model.LinearExpr.weighted_sum([chosen[each] for each in rows.indices[first:end]], whole.tolist())
        if is_soft:
            excess = model.new_int_var(0, max(int(whole[whole > 0].sum()) - limit, 0), "")
            load, objective = load - excess, objective - float(program.penalty[row] / scale) * excess
        model.add(load <= limit)
    model.maximize(objective)
    budget.charge(SECONDS_PER_ENTRY * rows.nnz)
    status = run(solver, model, options.seed, budget)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer("time_limit", "cp-sat")
    solution = np.array([solver.value(variable) for variable in chosen], np.float64)
    return Answer("optimal" if status == cp_model.OPTIMAL else "feasible", "cp-sat", solution)


@contextmanager
def _stopped_by(stop: threading.Event, solver: cp_model.CpSolver) -> Iterator[None]:
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(POLL_SECONDS):
            if stop.is_set():
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
