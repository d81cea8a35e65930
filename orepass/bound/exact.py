"""The time-indexed model: a variable for each activity and period. Exact, and only practical for small inputs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Floats, Ints
from orepass.bound.chains import single_chains
from orepass.bound.entries import Options
from orepass.bound.grid import Grid, count_cells, grid_graph, grid_model, grid_options, make_grid
from orepass.bound.rows import make_rows
from orepass.core.budget import Budget
from orepass.core.clock import Clock, due_before
from orepass.core.graph import Links, all_links, alternatives
from orepass.core.jit import kernel
from orepass.mip import program
from orepass.mip.solve import choose_solver, solve_program
from orepass.preprocess.instance import Instance
from orepass.problem import LEFT_OUT
from orepass.result import Status
from orepass.rules.timing import Timing
from orepass.settings import Settings
from orepass.verify import violations

NO_GAP_VARIABLES = 1_000
"""Up to this size the proof is finished, whatever the target gap."""


class Exact(NamedTuple):
    status: Status
    """`infeasible` is a proof that the commitments cannot be met."""
    timing: Timing | None = None
    """A verified schedule. It can be worse than the start, if the solver was stopped before taking that up."""
    bound: float | None = None
    solver: str | None = None
    variables: int | None = None
    rows: int | None = None
    message: str = ""


def exact_size(instance: Instance) -> int:
    """The number of variables, found without building the model."""
    return int(count_cells(instance, 1).sum())


class ExactModel:
    def __init__(self, instance: Instance) -> None:
        self.problem, chains = instance.problem, single_chains(instance)
        self.grid = grid = make_grid(instance, chains, 1)
        self.options = options = grid_options(instance, grid)
        rows = make_rows(self.problem, instance.limits, np.arange(self.problem.horizon + 1))
        model = grid_model(instance, rows, options, *grid_graph(instance, chains, grid))
        access, crowding = _access_rows(instance, grid, options), _apart_rows(instance, grid, options)
        limit = np.concatenate((model.limit, np.zeros(access.shape[0]), np.ones(crowding.shape[0])))
        penalty = np.pad(model.penalty, (0, len(limit) - len(model.limit)), constant_values=np.inf)
        tail = np.repeat(np.arange(model.needs.size), np.diff(model.needs.first))
        matrix = sparse.vstack((model.rows, access, crowding), format="csr")
        self.program = program.closure_program(
            model.objective, tail, model.needs.head.astype(np.int64), matrix, limit, penalty, model.forced
        )

    def solution(self, finish: Ints) -> Floats:
        own = finish[self.options.activity]
        return ((own != LEFT_OUT) & (own <= self.options.latest)).astype(float)

    def finish(self, solution: Floats) -> Ints:
        taken, finish = self.options.shares(solution) > 0.5, np.full(self.problem.size, LEFT_OUT)
        finish[self.options.activity[taken]] = self.options.latest[taken]
        return finish


def solve_exact(instance: Instance, settings: Settings, budget: Budget, start: Ints | None = None) -> Exact:
    """Solve to `settings.target_gap` on one thread, from the schedule `start` if that is feasible.

    A model beyond Gurobi's licence goes to HiGHS whatever the settings say: they name the aggregated models' solver.
    """
    problem, model = instance.problem, ExactModel(instance)
    variables, row_count = len(model.program.objective), len(model.program.limit)
    solver = choose_solver(settings.solver, variables, row_count, insist=False)
    known = None if start is None or violations(problem, start) else model.solution(start)
    gap = 0.0 if variables <= NO_GAP_VARIABLES else settings.target_gap
    answer = solve_program(model.program, solver, budget, program.Options(gap, known, seed=settings.seed))
    status, message, finish = answer.status, answer.message, None
    if answer.solution is not None and (broken := violations(problem, finish := model.finish(answer.solution))):
        status, finish, message = "failed", None, f"within the solver's tolerance only: {broken[0].message}"
    return Exact(
        status, None if finish is None else Timing(finish), answer.bound, solver, variables, row_count, message
    )


def _matrix(terms: list[tuple[Ints, Ints, float]], rows: int, variables: int) -> sparse.csr_array:
    """From (rows, variables, entry)."""
    none = np.zeros(0, np.int64)
    row, variable = (np.concatenate([none, *(term[end] for term in terms)]) for end in (0, 1))
    entry = np.concatenate([np.zeros(0), *(np.full(len(term[0]), term[2]) for term in terms)])
    return sparse.csr_array((entry, (row, variable)), shape=(rows, variables))


def _access_rows(instance: Instance, grid: Grid, options: Options) -> sparse.csr_array:
    """For each group and finish of its successor: one of the predecessors has finished in time."""
    link, group = alternatives(instance.problem)
    links, terms, count = all_links(instance.problem)[link], [], 0
    for number in np.unique(group):
        members = np.flatnonzero(group == number)
        successor = links["after"][members[0]]
        nodes = np.arange(*grid.first_node[successor : successor + 2])
        row, count = count + np.arange(len(nodes)), count + len(nodes)
        terms.append((row, nodes, 1.0))
        for member in members.tolist():
            other = links["before"][member]
            cell = _due(instance.clock, links, member, options.latest[nodes]) - grid.opens[grid.first_cell[other]]
            node = np.minimum(grid.first_node[other] + cell, grid.first_node[other + 1] - 1)
            terms.append((row[cell >= 0], node[cell >= 0], -1.0))
    return _matrix(terms, count, len(options.activity))


def _apart_rows(instance: Instance, grid: Grid, options: Options) -> sparse.csr_array:
    """For each pair and finish of the first: not both that, and a finish of the second that is too near it."""
    problem, terms, count = instance.problem, [], 0
    calendar, duration = problem.calendar[options.activity], problem.duration[options.activity]
    opens = problem.calendars.nth(calendar, problem.calendars.worked_by(calendar, options.latest) - duration + 1) - 1
    for first, second, gap in zip(*problem.apart, strict=True):
        own, others = (np.arange(*grid.first_node[each : each + 2]) for each in (first, second))
        low = np.searchsorted(options.latest[others], opens[own] - gap, side="right")
        end = np.searchsorted(opens[others], options.latest[own] + gap)
        node, low, end = own[low < end], low[low < end], end[low < end]
        row, count = count + np.arange(len(node)), count + len(node)
        terms += [(row, node, 1.0), (row[node > own[0]], node[node > own[0]] - 1, -1.0)]
        terms += [(row, others[end - 1], 1.0), (row[low > 0], others[low[low > 0] - 1], -1.0)]
    return _matrix(terms, count, len(options.activity))


@kernel
def _due(clock: Clock, links: Links, link: int, finishes: Ints) -> Ints:
    due = np.empty_like(finishes)
    for at, finish in enumerate(finishes):
        due[at] = due_before(clock, links[link], finish)
    return due
