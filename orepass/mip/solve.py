"""Choose a solver, and shield the result from its tolerances."""

import logging
from functools import cache

import numpy as np
from scipy import sparse

from orepass.core.budget import Budget
from orepass.core.threads import run_on_threads
from orepass.errors import SolverUnavailableError
from orepass.mip.gurobi import has_full_licence, licence_notice, licence_refusal, solve_with_gurobi
from orepass.mip.highs import solve_with_highs
from orepass.mip.program import LARGEST_COST, Answer, Options, Program, largest_entries

TOLERANCE = 1e-6
"""The loosest of the solvers' absolute tolerances. Each variable can hide this much of the scaled objective."""

logger = logging.getLogger(__name__)


def choose_solver(asked: str, variables: int, rows: int, *, insist: bool = True) -> str:
    """`gurobi` or `highs`, for a model of this size. `auto` takes Gurobi only with a licence of the user's own.

    If Gurobi is asked for in vain, this raises SolverUnavailableError, or without `insist` gives HiGHS.
    """
    if asked == "highs":
        return asked
    if notice := licence_notice(asked):
        _warn_once(notice)
    if asked == "auto":
        return "gurobi" if has_full_licence() else "highs"
    refusal = licence_refusal(variables, rows)
    if refusal and insist:
        raise SolverUnavailableError(
            f"Gurobi cannot be used: {refusal}. Use --solver auto or --solver highs, which need no licence, "
            "or point GRB_LICENSE_FILE at a full Gurobi licence."
        )
    return "highs" if refusal else "gurobi"


@cache
def _warn_once(notice: str) -> None:
    logger.warning("%s", notice)


def solve_program(program: Program, solver: str, budget: Budget, options: Options) -> Answer:
    """`solver` comes from `choose_solver`. Running out of budget and failing are statuses, not errors."""
    variables, binary = len(program.objective), program.binary
    if variables == 0:
        return Answer("optimal", solver, np.empty(0), 0.0)
    if budget.exhausted:
        return Answer("interrupted" if budget.stop.is_set() else "time_limit", solver)
    program = _with_overruns(_rows_scaled(program))
    unit = np.abs(program.objective).max() / LARGEST_COST
    program = program._replace(objective=program.objective / (unit or 1.0))
    if options.start is not None and len(program.objective) > variables:
        excess = np.maximum(program.rows[:, :variables] @ options.start - program.limit, 0)
        options = options._replace(start=np.append(options.start, -(program.rows[:, variables:].T @ excess)))
    adapter = solve_with_gurobi if solver == "gurobi" else solve_with_highs
    # On the main thread both solvers would swallow Ctrl-C. HiGHS also fixes its thread count per calling thread.
    (answer,) = run_on_threads([lambda: adapter(program, budget, options)], 1, budget.stop)
    solution = None if answer.solution is None else answer.solution[:variables]
    if solution is not None:
        solution = np.where(binary, np.round(solution), solution)
    bound = None
    if answer.status != "infeasible" and answer.bound is not None and abs(answer.bound) < 1e20:
        bound = float((answer.bound + TOLERANCE * len(program.objective)) * unit)
    status = "interrupted" if answer.status == "time_limit" and budget.stop.is_set() else answer.status
    return answer._replace(status=status, solution=solution, bound=bound)


def _rows_scaled(program: Program) -> Program:
    rows, factor = program.rows, 1 / largest_entries(program.rows)
    entries = rows.data * np.repeat(factor, np.diff(rows.indptr))
    rows = sparse.csr_array((entries, rows.indices, rows.indptr), shape=rows.shape)
    penalty = None if program.penalty is None else program.penalty / factor
    return program._replace(rows=rows, limit=program.limit * factor, penalty=penalty)


def _with_overruns(program: Program) -> Program:
    """A further variable for each row that has a penalty."""
    if program.penalty is None or len(soft := np.flatnonzero(np.isfinite(program.penalty))) == 0:
        return program
    overruns = sparse.csr_array((-np.ones(len(soft)), (soft, np.arange(len(soft)))), (len(program.limit), len(soft)))
    rows = sparse.hstack((program.rows, overruns), format="csr")
    objective, forced = np.append(program.objective, -program.penalty[soft]), np.pad(program.forced, (0, len(soft)))
    return Program(objective, rows, program.limit, forced, continuous=program.continuous + len(soft))
