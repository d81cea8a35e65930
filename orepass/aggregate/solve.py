"""Solve the model for one ε: by a MIP solver, or by decomposition with α-point rounding."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from orepass.aggregate.model import IntervalModel, build_model
from orepass.aggregate.precedences import UNLIMITED
from orepass.aggregate.timeline import printed_timeline, tightened_timeline
from orepass.arrays import Ints
from orepass.bound.decomposition import solve_closure_lp
from orepass.core.budget import Budget
from orepass.errors import SolverUnavailableError
from orepass.mip.highs import root_work
from orepass.mip.program import Answer, Options
from orepass.mip.solve import choose_solver, solve_program
from orepass.preprocess.prune import reduced
from orepass.problem import Problem, widen
from orepass.result import Preprocessing, Solve, Status
from orepass.settings import Settings

ALPHA_POINTS = (0.5, 0.3, 0.7, 0.1, 0.9)
TIGHTENED_REACH = 200
"""Ancestors searched for each node's precedences. Those beyond add rows, and next to nothing to the bound."""
GUROBI_SPEEDUP = 5
MIP_SHARE = 0.85
"""Under `best`, the rest is kept for decomposition, in case the solver finds nothing."""
DECOMPOSITION_WORK = 4e-6
"""Rough seconds per variable for the first few rounds, before which the LP's solution is of no use."""
RECONSTRUCTION_WORK = 3e-6
"""Rough seconds per activity and α-point."""

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Aggregation:
    """An aggregated model's answer, before it is made into a schedule."""

    solve: Solve
    """All that is known of the solve so far."""
    choices: list[Ints] = field(default_factory=list)
    """Per activity, the period that opens its interval, or LEFT_OUT. Rounding an LP gives several such choices."""

    @property
    def status(self) -> Status:
        return self.solve.status


def solve_aggregated(
    problem: Problem, preprocessing: Preprocessing, epsilon: float, settings: Settings, budget: Budget
) -> Aggregation:
    """Failing or running out of budget is a status. Only SolverUnavailableError is raised."""
    record = Solve(f"epsilon-{np.format_float_positional(epsilon, trim='-')}", "mip", "skipped", epsilon=epsilon)
    try:
        return _solve(reduced(problem, preprocessing, preprocessing.kept), preprocessing, record, settings, budget)
    except SolverUnavailableError:
        raise
    except Exception as error:
        logger.warning("The solve for epsilon = %g failed", epsilon, exc_info=True)
        return Aggregation(replace(record, status="failed", message=f"{type(error).__name__}: {error}"))


def _solve(
    kept: Problem, preprocessing: Preprocessing, record: Solve, settings: Settings, budget: Budget
) -> Aggregation:
    assert record.epsilon is not None
    started, as_printed = budget.seconds, settings.method == "paper"
    timeline = (printed_timeline if as_printed else tightened_timeline)(kept, record.epsilon)
    model = None
    if as_printed or timeline.variables * DECOMPOSITION_WORK < budget.remaining:
        model = build_model(kept, timeline, budget, UNLIMITED if as_printed else TIGHTENED_REACH)
    if model is None:
        if settings.solver == "gurobi":
            choose_solver("gurobi", timeline.variables, 0)  # a wrong licence is reported whatever the time limit
        if budget.stop.is_set():
            return Aggregation(replace(record, status="interrupted"))
        message = f"a model of up to {timeline.variables:,} variables is too large for its share of the limit"
        return Aggregation(replace(record, message=message))
    solver = choose_solver(settings.solver, model.variable_count, model.row_count)
    built = budget.seconds

    method, answer = "mip", None
    if as_printed or _suits_mip(model, solver, budget):
        options = Options(threads=max(1, settings.cores // max(1, len(settings.epsilon))), seed=settings.seed)
        with budget.portion(1.0 if as_printed else MIP_SHARE) as share:
            answer = solve_program(model.program(), solver, share, options)
    if answer is None or not (as_printed or _has_solution(answer) or answer.status in ("infeasible", "interrupted")):
        method = "decomposition"
        answer = _decompose(model, budget, RECONSTRUCTION_WORK * kept.size * len(ALPHA_POINTS))

    is_relaxation = not as_printed or bool(kept.cumulative.all())
    is_unfiltered = np.array_equal(preprocessing.kept, preprocessing.candidates)
    record = replace(
        record,
        method=method,
        status=answer.status,
        solver=answer.solver,
        model_bound=answer.bound,
        true_bound=answer.bound if is_relaxation and is_unfiltered else None,
        variables=model.variable_count,
        rows=model.row_count,
        build_seconds=built - started,
        solve_seconds=budget.seconds - built,
        message=answer.message,
    )
    if answer.solution is None or not _has_solution(answer):
        return Aggregation(record)
    choices = []
    for alpha in ALPHA_POINTS if method == "decomposition" else ALPHA_POINTS[:1]:
        interval = model.intervals(answer.solution, alpha)
        choices.append(widen(np.where(interval < 0, interval, timeline.opens[interval]), preprocessing.kept))
    return Aggregation(replace(record, model_curve=model.curve(answer.solution)), choices)


def _has_solution(answer: Answer) -> bool:
    """Doing nothing is where a solver starts from: unless the solve ran to its end, that is no answer."""
    return answer.solution is not None and (answer.status in ("optimal", "feasible") or bool(answer.solution.any()))


def _suits_mip(model: IntervalModel, solver: str, budget: Budget) -> bool:
    """Whether the solver should get past the root node with most of the budget left."""
    work = root_work(model.rows.nnz + 2 * len(model.tail)) / (GUROBI_SPEEDUP if solver == "gurobi" else 1)
    return model.variable_count == 0 or 3 * work <= budget.remaining


def _decompose(model: IntervalModel, budget: Budget, reserve: float) -> Answer:
    share = Budget(budget.remaining - reserve, budget.repeatable, budget.stop)
    lp = solve_closure_lp(
        model.objective, model.tail, model.head, model.rows, model.limit, share, model.forced, 1e-3, model.penalty
    )
    budget.charge(share.spent)
    status: Status = "feasible" if lp.converged else "interrupted" if budget.stop.is_set() else "time_limit"
    rounding_error = 1e-12 * float(np.abs(model.cash).sum())
    return Answer(status, None, lp.solution, lp.bound + rounding_error if np.isfinite(lp.bound) else None)
