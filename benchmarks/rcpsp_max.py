"""How many feasible RCPSP/max instances get a schedule, on one worker.

python benchmarks/rcpsp_max.py DATA/j30 --stride 9
python benchmarks/rcpsp_max.py DATA/ubo50 --stride 3 --optional

Each activity is mandatory and earns 100. The horizon is a tenth over the shortest makespan that a plain CP-SAT model
finds, and an instance for which that finds none is passed over.
"""

import math
import re
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np
from harness import argument_parser, print_header, print_row
from ortools.sat.python import cp_model

import orepass
from orepass.arrays import Ints
from orepass.problem import NO_MAX_LAG

MAKESPAN_WORK = 3.0


class Project(NamedTuple):
    duration: Ints
    use: Ints
    capacity: Ints
    lags: dict[tuple[int, int], int]
    """The least time from the first activity's start to the second's. It may be negative."""


def read_project(file: Path) -> Project:
    """A ProGen/max `.sch` file."""
    rows = [
        [int(word) for word in re.findall(r"-?\d+", line)] for line in file.read_text().splitlines() if line.strip()
    ]
    size = rows[0][0] + 2
    lags = {
        (row[0], after): lag
        for row in rows[1 : size + 1]
        for after, lag in zip(row[3 : 3 + row[2]], row[3 + row[2] :], strict=True)
    }
    needs = np.array(rows[size + 1 : 2 * size + 1])
    return Project(needs[:, 2], needs[:, 3:], np.array(rows[2 * size + 1]), lags)


def shortest_makespan(project: Project) -> int | None:
    model, longest = cp_model.CpModel(), int(project.duration.sum() + sum(max(lag, 0) for lag in project.lags.values()))
    start = [model.new_int_var(0, longest, "") for _ in project.duration]
    for (before, after), lag in project.lags.items():
        model.add(start[after] >= start[before] + lag)
    work = [model.new_fixed_size_interval_var(*each, "") for each in zip(start, project.duration.tolist(), strict=True)]
    for use, capacity in zip(project.use.T.tolist(), project.capacity.tolist(), strict=True):
        model.add_cumulative(work, use, capacity)
    model.minimize(start[-1])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, MAKESPAN_WORK
    return solver.value(start[-1]) if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None


def as_problem(project: Project, horizon: int, mandatory: bool) -> orepass.Problem:
    """A lag that points backwards, in the order of earliest starts, is the `max_lag` of a start-to-start link."""
    graph = nx.DiGraph([(*pair, {"weight": -lag}) for pair, lag in project.lags.items()])
    earliest = nx.single_source_bellman_ford_path_length(graph, 0)
    links = [
        (before, after, lag, NO_MAX_LAG)
        if (-earliest[before], before) < (-earliest[after], after)
        else (after, before, -horizon, -lag)
        for (before, after), lag in project.lags.items()
    ]
    before, after, lag, max_lag = np.array(links).T
    every = np.ones(len(links), bool)
    return orepass.Problem(
        duration=project.duration,
        value=100.0 * (project.duration > 0),
        use=project.use,
        capacity=np.repeat(project.capacity[:, None], horizon, axis=1),
        predecessor=before,
        successor=after,
        delay=lag + project.duration[after] - project.duration[before],
        from_start=every,
        to_start=every,
        max_lag=max_lag,
        mandatory=np.full(len(project.duration), mandatory),
        discount_rate=0.001,
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--stride", type=int, default=1, help="take every n-th file")
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--optional", action="store_true", help="make nothing mandatory")
    arguments = parser.parse_args()
    files = sorted(arguments.folder.glob("*.[sS][cC][hH]"), key=lambda file: int(re.sub(r"\D", "", file.stem)))
    settings = orepass.Settings(time_limit=arguments.time_limit, workers=1, seed=arguments.seed)
    feasible, npvs, seconds, missed = 0, [], [], []
    for file in files[:: arguments.stride]:
        if (makespan := shortest_makespan(project := read_project(file))) is None:
            continue
        feasible += 1
        try:
            result = orepass.solve(as_problem(project, math.ceil(1.1 * makespan), not arguments.optional), settings)
        except orepass.NoScheduleError as error:
            missed.append(file.stem + " (wrongly proved impossible)" * error.proved)
            continue
        npvs.append(result.npv)
        if np.any(result.finish[project.duration > 0] == orepass.LEFT_OUT):
            missed.append(file.stem)
        else:
            seconds.append(next(step.seconds for step in result.progress if step.npv))
    print_header("Set", "Feasible", "All scheduled", "Longest to a first, s", "Mean NPV", "Missed")
    longest, mean = f"{max(seconds, default=math.nan):.2f}", f"{fmean(npvs or [math.nan]):.1f}"
    print_row(arguments.folder.name, feasible, len(seconds), longest, mean, ", ".join(missed))


if __name__ == "__main__":
    main()
