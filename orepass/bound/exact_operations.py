"""The time-indexed model of a problem with operating rules. Only practical for small inputs.

It relaxes two rules, so that its bound is true: a first or last period may have no work, where any at all would do,
and stockpiles do not mix. Its answer is then mended, and may fall short of the bound.
"""

from collections.abc import Iterator

import numpy as np

from orepass.arrays import Floats
from orepass.bound.exact import NO_GAP_VARIABLES, Exact
from orepass.bound.exact_operations_links import add_pairs
from orepass.bound.exact_operations_site import add_site
from orepass.bound.exact_operations_work import Starts, Work
from orepass.completion.pace_model import add_supply, member_terms
from orepass.completion.paces import BARELY_ANY_WORK, SOME_WORK, best_paces
from orepass.completion.routes import route
from orepass.completion.target_rows import add_target
from orepass.core.budget import Budget
from orepass.mip.linear import LinearModel
from orepass.mip.program import Answer, Options
from orepass.mip.simplex import Simplex
from orepass.mip.solve import choose_solver, solve_program
from orepass.problem import Problem
from orepass.rules.ledger import Accrual
from orepass.rules.timing import Timing
from orepass.settings import Settings
from orepass.verify import violations

ROUNDING = 1e-6
"""Of the largest sum in the model: an NPV so near the bound has reached it."""
MENDING_SHARE = 0.15
"""Of the budget: kept back from the solver."""


def operations_size(problem: Problem) -> int:
    """About the number of variables, found without building the model."""
    starts, horizon = Starts.of(problem), problem.horizon
    periods = (starts.choices + np.maximum(starts.length - 1, 0)) * (starts.choices > 0)
    size = starts.choices.sum() + (starts.choices + periods)[problem.may_slow].sum()
    size += horizon * problem.size * len(np.unique(problem.from_start[problem.order_only]))
    size += horizon * (np.count_nonzero(problem.wait_penalty) + np.count_nonzero(problem.cumulative))
    size += horizon * sum(1 + 2 * overhead.from_first_work for overhead in problem.overheads)
    size += sum(2 * np.prod(target.shape) for target in problem.targets if target.penalty)
    if (site := problem.destinations) is not None:
        takes = site.takes * (site.routed & (periods > 0))[:, None]
        lots = takes.sum(axis=0) + site.opening.any(axis=1)
        size += periods @ takes.sum(axis=1) + horizon * lots @ (site.feeds.sum(axis=1) + site.is_stockpile)
    return int(size)


def solve_operations(problem: Problem, settings: Settings, budget: Budget) -> Exact:
    """Solve to `settings.target_gap` on one thread. A model beyond Gurobi's licence goes to HiGHS."""
    model = OperationsModel(problem, 0.0)
    variables, rows = len(model.mixed.objective), len(model.mixed.limit)
    solver = choose_solver(settings.solver, variables, rows, insist=False)
    options = Options(0.0 if variables <= NO_GAP_VARIABLES else settings.target_gap, seed=settings.seed)
    answer = model.solve(solver, budget, options)
    exact = Exact(answer.status, None, answer.bound, solver, variables, rows, answer.message)
    if answer.solution is None:
        return exact
    worth = float((model.linear.worth * answer.solution).sum())
    enough, best, best_npv = worth - ROUNDING * max(abs(worth), np.abs(model.linear.worth).max()), None, -np.inf
    for timing in _mended(model, answer.solution, settings, budget, options):
        if timing is not None and not violations(problem, timing) and (npv := problem.npv(timing)) > best_npv:
            best, best_npv = timing, npv
        if best_npv >= enough:
            return exact._replace(timing=best)
    if answer.status != "optimal":
        return exact._replace(timing=best)
    if best is None:
        return exact._replace(
            status="failed", message="its answer needs a period without work, or stocks that do not mix"
        )
    return exact._replace(status="feasible", timing=best)


class OperationsModel:
    def __init__(self, problem: Problem, some_work: float) -> None:
        """`some_work` is the least pace in a first or a last period. It changes no variable's number."""
        model = LinearModel()
        model.binaries(np.ones(1, np.bool_))  # HiGHS reports no bound without one
        self.work = work = Work(model, problem, some_work)
        for add in (add_pairs, _add_limits, _add_cash, add_site):
            add(work)
        self.linear, self.binary = model.program(), model.binary
        self.mixed, self._place = self.linear.with_binaries(self.binary)

    def solve(self, solver: str, budget: Budget, options: Options) -> Answer:
        with budget.portion(1 - MENDING_SHARE) as part:
            answer = solve_program(self.mixed, solver, part, options)
        return answer if answer.solution is None else answer._replace(solution=answer.solution[self._place])

    def timing(self, solution: Floats, budget: Budget) -> Timing | None:
        """With these binaries. The rest is found again, as the MIP solvers' tolerances are beyond the verifier's."""
        simplex, problem = Simplex(budget), self.work.problem
        least, most = (np.where(self.binary, solution, each) for each in (self.linear.least, self.linear.most))
        simplex.load(self.linear._replace(least=least, most=most))
        if (vertex := simplex.solve(needed=True)) is None:
            return None
        timing = self.work.timing(vertex.values)
        if problem.destinations is None and not violations(problem, timing):
            return best_paces(problem, timing, budget)
        return route(problem, timing, budget)


def _mended(
    model: OperationsModel, solution: Floats, settings: Settings, budget: Budget, options: Options
) -> Iterator[Timing | None]:
    """The answer without its idle ends, then with some work in them, and then the best that has work there."""
    yield model.timing(solution, budget)
    if (problem := model.work.problem).may_slow.any():
        working = OperationsModel(problem, SOME_WORK)
        yield working.timing(solution, budget)
        barely = OperationsModel(problem, BARELY_ANY_WORK)
        yield (timing := barely.timing(solution, budget))
        if timing is None:
            solver = choose_solver(settings.solver, *working.mixed.rows.shape[::-1], insist=False)
            if (other := working.solve(solver, budget, options).solution) is not None:
                yield working.timing(other, budget)
                yield barely.timing(other, budget)


def _add_limits(work: Work) -> None:
    model, problem = work.model, work.problem
    parts = {accrual: work.parts(accrual) for accrual in Accrual}
    for resource, capacity in enumerate(problem.capacity):
        use, drawn = problem.use[:, resource], parts[Accrual.HELD if problem.held[resource] else Accrual.WITH_WORK]
        rows = add_supply(model, capacity, problem.cumulative[resource], use.max(initial=0) or 1.0)
        model.add(rows[drawn.period - 1], drawn.variable, (use * problem.duration)[drawn.activity] * drawn.share)
        builder, _, amount = (column[problem.expansions.resource == resource, None] for column in problem.expansions)
        model.add(rows, work.passed(builder, work.periods - 1), -amount)
    for target in problem.targets:
        if not target.at:
            add_target(model, target, member_terms(target, problem.size, *parts[target.accrual]), problem.discount)


def _add_cash(work: Work) -> None:
    model, problem, held = work.model, work.problem, work.problem.sales_held
    price = np.pad(problem.price, ((0, 0), (1, 0)), mode="edge")
    of_work = (problem.value[:, None] + problem.sales[:, ~held] @ price[~held]) * problem.discount
    of_holding = problem.sales[:, held] @ price[held] * problem.discount
    spreads, finishes = (problem.duration > 0) & problem.spread_cash, work.finishes()
    grows = problem.may_slow & ~spreads & of_holding.any(axis=1)
    for worth, parts in (
        (of_work, work.parts(Accrual.WITH_WORK).only(spreads).joined(finishes.only(~spreads))),
        (of_holding, work.parts(Accrual.HELD).only(spreads).joined(finishes.only(~spreads & ~grows))),
    ):
        model.earn(parts.variable, worth[parts.activity, parts.period] * parts.share)

    # What is held grows with the time taken, and is all paid for in the period of the finish.
    paid = model.variables(of_holding, where=grows[:, None])
    in_all, holding, finishes = model.rows(0.0, 0.0, grows), work.parts(Accrual.HELD), finishes.only(grows)
    model.add(in_all[:, None], paid)
    model.add(in_all[holding.activity], holding.variable, -holding.share)
    at_the_finish = model.at_most(0.0, (paid, 1), where=grows[:, None])[finishes.activity, finishes.period]
    model.add(at_the_finish, finishes.variable, -finishes.share * finishes.period / problem.duration[finishes.activity])
