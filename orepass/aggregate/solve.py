"""Solve the model for one ε, by a MIP solver or by decomposition. Under `best`, solve the paced LP too."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orepass.aggregate.lists import MOST_LISTS
from orepass.aggregate.model import IntervalModel, build_model
from orepass.aggregate.paced import TOLERANCE, paced_lp
from orepass.aggregate.precedences import UNLIMITED
from orepass.aggregate.timeline import printed_timeline, tightened_timeline
from orepass.arrays import Floats, Ints
from orepass.bound.decomposition import solve_closure_lp
from orepass.bound.fractional import Fractional
from orepass.core.budget import Budget
from orepass.errors import SolverUnavailableError
from orepass.mip.highs import root_work
from orepass.mip.program import Answer, Options
from orepass.mip.solve import choose_solver, solve_program
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced_for_proof
from orepass.problem import Problem, widen
from orepass.result import Preprocessing, Solve, Status
from orepass.rules.timing import Timing
from orepass.search.choices import Choices
from orepass.search.outlines import direct_outline
from orepass.search.priorities import lp_priorities
from orepass.search.rounding import listing_seconds
from orepass.settings import Settings

TIGHTENED_REACH = 200
"""Ancestors searched for each node's precedences. Those beyond add rows, and next to nothing to the bound."""
GUROBI_SPEEDUP = 5
LISTS_SHARE = 0.2
"""Of one ε's time under `best`, at least."""
MODEL_SHARE = 0.45
"""Of what the lists leave. The rest is for the paced LP."""
MIP_SHARE = 0.85
"""Of that. The rest is kept for decomposition, in case the solver proves nothing."""
MIP_ROOTS = 3
"""A MIP is tried if there is time for so many root nodes. It gets no more, unless the user named its ε."""
DECOMPOSITION_WORK = 4e-6
"""Rough seconds per variable for the first few rounds, before which the LP's solution is of no use."""

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The answers of one ε's models, before they are made into a schedule. Activities are those of the whole input."""

    solve: Solve
    """All that is known of the solve so far."""
    opens: Ints | None = None
    """Where the model was solved in whole numbers: the period that opens each activity's interval, or LEFT_OUT."""
    solutions: list[Fractional] = field(default_factory=list)
    """For lists to follow, under `best`."""
    lists: int = 0
    """How many there is time for."""
    start: Timing | None = None
    """The schedule of the coarser ε."""

    @property
    def status(self) -> Status:
        return self.solve.status


def solve_aggregated(
    problem: Problem,
    preprocessing: Preprocessing,
    epsilon: float,
    settings: Settings,
    budget: Budget,
    coarser: Sequence[Solve] = (),
) -> Aggregation:
    """Failing or running out of budget is a status. Only SolverUnavailableError is raised."""
    record = Solve(f"epsilon-{np.format_float_positional(epsilon, trim='-')}", "mip", "skipped", epsilon=epsilon)
    try:
        kept = _modelled(reduced_for_proof(problem, preprocessing, preprocessing.kept))
        if settings.method == "paper":
            return _solve(kept, preprocessing, record, settings, budget, None)
        start = next((solve.timing for solve in reversed(coarser) if solve.timing), None)
        made = _solve_and_pace(kept, preprocessing, record, settings, budget, start)
        return replace(made, solve=replace(made.solve, true_bound=None)) if problem.operating_rules else made
    except SolverUnavailableError:
        raise
    except Exception as error:
        logger.warning("The solve for epsilon = %g failed", epsilon, exc_info=True)
        return Aggregation(replace(record, status="failed", message=f"{type(error).__name__}: {error}"))


def _modelled(problem: Problem) -> Problem:
    """The models run all work at full pace and send it straight to its best plant, so for those they only draft."""
    return (
        replace(
            direct_outline(replace(problem, targets=())), targets=tuple(each for each in problem.targets if not each.at)
        )
        if problem.destinations
        else problem
    )


def _solve_and_pace(
    kept: Problem, preprocessing: Preprocessing, record: Solve, settings: Settings, budget: Budget, start: Timing | None
) -> Aggregation:
    assert record.epsilon is not None
    own_start = None if start is None else start.finish[preprocessing.kept]
    with budget.portion(1 - LISTS_SHARE) as solving:
        with solving.portion(MODEL_SHARE) as share:
            made = _solve(kept, preprocessing, record, settings, share, own_start)
        began, solutions = solving.seconds, made.solutions
        if solutions and kept.size and not solving.exhausted:
            priorities = lp_priorities(
                choices := Choices(prepare(kept)), solutions[0], None if own_start is None else Timing(own_start)
            )
            wanted = choices.stand_ins(priorities.share) == np.arange(kept.size)
            solutions = [*paced_lp(priorities.network, wanted, record.epsilon, own_start, solving), *solutions]
    each = listing_seconds(kept)
    lists = int(min(MOST_LISTS, 6 + kept.size // 4, budget.remaining / each)) if solutions else 0
    budget.charge(lists * each)
    number = np.flatnonzero(preprocessing.kept)
    return replace(
        made,
        solve=replace(made.solve, solve_seconds=made.solve.solve_seconds + solving.seconds - began),
        solutions=[each._replace(activity=number[each.activity]) for each in solutions],
        lists=lists,
        start=start,
    )


def _solve(
    kept: Problem, preprocessing: Preprocessing, record: Solve, settings: Settings, budget: Budget, start: Ints | None
) -> Aggregation:
    assert record.epsilon is not None
    started, as_printed = budget.seconds, settings.method == "paper"
    timeline = (printed_timeline if as_printed else tightened_timeline)(kept, record.epsilon)
    model = None
    if as_printed or timeline.variables * DECOMPOSITION_WORK < budget.remaining:
        model = build_model(kept, timeline, budget, UNLIMITED if as_printed else TIGHTENED_REACH)
    # A size-limited licence must not fail a run over a finer ε that nobody asked for.
    asked_for = as_printed or settings.names_epsilon
    insist = asked_for or record.epsilon >= min(settings.epsilon)
    if model is None:
        if settings.solver == "gurobi":
            choose_solver("gurobi", timeline.variables, 0, insist=insist)  # whatever the time limit
        if budget.stop.is_set():
            return Aggregation(replace(record, status="interrupted"))
        message = f"a model of up to {timeline.variables:,} variables is too large for its share of the limit"
        return Aggregation(replace(record, message=message))
    solver = choose_solver(settings.solver, model.variable_count, model.row_count, insist=insist)
    built = budget.seconds

    method, answer = "mip", None
    if as_printed:
        options = Options(threads=max(1, settings.cores // max(1, len(settings.epsilon))), seed=settings.seed)
        answer = solve_program(model.program(), solver, budget, options)
    elif _suits_mip(model, solver, budget):
        options = Options(start=None if start is None else model.solution(start), threads=settings.cores)
        enough = np.inf if asked_for else 0.2 + MIP_ROOTS * _root_work(model, "highs")
        with budget.portion(min(MIP_SHARE, enough / max(budget.remaining, 1e-9))) as share:
            answer = solve_program(model.program(), solver, share, options._replace(seed=settings.seed))
    if answer is None or not (as_printed or _is_of_use(answer)):
        method, answer = "decomposition", _decompose(model, budget)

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
        message=answer.message or _fault_of_the_paper(kept, model, answer.solution),
    )
    if answer.solution is None or (as_printed and not _has_solution(answer)):
        return Aggregation(record)
    interval = model.intervals(answer.solution)
    opens = widen(np.where(interval < 0, interval, timeline.opens[interval]), preprocessing.kept)
    return Aggregation(
        replace(record, model_curve=model.curve(answer.solution)),
        opens if method == "mip" else None,
        [] if as_printed else [model.fractional(answer.solution)],
    )


def _fault_of_the_paper(problem: Problem, model: IntervalModel, solution: Floats | None) -> str:
    """Its renewable rows give capacity only to an interval in which a period begins, but charge work to every one."""
    timeline = model.timeline
    if not timeline.as_printed or solution is None or not problem.use[:, ~problem.cumulative].any():
        return ""
    closing = np.ceil(timeline.ends[timeline.ends <= problem.horizon])
    if len(starved := closing[1:][np.diff(closing) == 0]) == 0:
        return ""
    return (
        f"up to period {starved[-1]:.0f} some intervals are shorter than a period, and the paper's model gives them "
        "no renewable capacity; a larger ε avoids that"
    )


def _has_solution(answer: Answer) -> bool:
    """Doing nothing is where a solver starts from: unless the solve ran to its end, that is no answer."""
    return answer.solution is not None and (answer.status in ("optimal", "feasible") or bool(answer.solution.any()))


def _is_of_use(answer: Answer) -> bool:
    return (_has_solution(answer) and answer.bound is not None) or answer.status in ("infeasible", "interrupted")


def _root_work(model: IntervalModel, solver: str) -> float:
    return root_work(model.rows.nnz + 2 * len(model.tail)) / (GUROBI_SPEEDUP if solver == "gurobi" else 1)


def _suits_mip(model: IntervalModel, solver: str, budget: Budget) -> bool:
    """Whether the solver should get past the root node with most of the budget left."""
    return model.variable_count == 0 or MIP_ROOTS * _root_work(model, solver) <= budget.remaining


def _decompose(model: IntervalModel, budget: Budget) -> Answer:
    lp = solve_closure_lp(
        model.objective, model.tail, model.head, model.rows, model.limit, budget, model.forced, TOLERANCE, model.penalty
    )
    status: Status = "feasible" if lp.converged else "interrupted" if budget.stop.is_set() else "time_limit"
    rounding_error = 1e-12 * float(np.abs(model.cash).sum())
    return Answer(status, None, lp.solution, lp.bound + rounding_error if np.isfinite(lp.bound) else None)
