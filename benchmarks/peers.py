"""Orepass beside its peers on equal time and cores, one after another, with a plot of NPV against time.

    python benchmarks/peers.py DATA/mines/mine-2400 --time-limit 120 --plot peers.png

Resources are renewable. Reading the design and compiling kernels are not counted; building a model is. Every final
schedule is verified. Needs the `benchmarks` extra.
"""

import sys
import time
from pathlib import Path

import numpy as np
from harness import argument_parser, in_own_process, percent, print_header, print_row

import orepass
from orepass.arrays import Ints
from orepass.problem import LEFT_OUT, Problem, widen
from orepass.verify import violations

Curve = list[tuple[float, float]]
"""Seconds, and the NPV of a schedule held at that time."""


def run_orepass(problem: Problem, settings: orepass.Settings) -> tuple[Curve, float]:
    result = orepass.solve(problem, settings)
    curve = [(point.seconds, point.npv) for point in result.progress if point.npv is not None]
    return [*curve, (result.seconds, result.npv)], result.upper_bound


def run_paper(problem: Problem, settings: orepass.Settings) -> Curve:
    """The paper's stages alone, with the whole time limit: a run would keep some of it for proving a bound."""
    from concurrent.futures import ThreadPoolExecutor

    from orepass import pipeline
    from orepass.core.budget import Budget

    pipeline.warm_up()
    budget = Budget(settings.time_limit)
    preprocessing = pipeline.filter_pits(problem, pipeline.prune(problem), settings)

    def solve(epsilon: float) -> Curve:
        aggregation = pipeline.solve_aggregated(problem, preprocessing, epsilon, settings, budget.part())
        attempt = pipeline.reconstruct(problem, preprocessing, aggregation, settings)
        if attempt.finish is None:
            print(f"The paper's method, epsilon {epsilon:g}: {attempt.status}. {attempt.message}", file=sys.stderr)
            return []
        return [(budget.seconds, verified_npv(problem, attempt.finish))]

    with ThreadPoolExecutor(settings.cores) as pool:
        return sorted(point for curve in pool.map(solve, settings.epsilon) for point in curve)


def run_list(problem: Problem) -> tuple[float, Ints, Ints]:
    """Its seconds, its schedule, and the earliest finishes, which CP-SAT is given too."""
    from earliest_start import earliest_start_list

    from orepass.preprocess.windows import finish_windows

    earliest_start_list(problem)
    started = time.monotonic()
    finish = earliest_start_list(problem)
    return time.monotonic() - started, finish, finish_windows(problem)[0]


def run_cp_sat(problem: Problem, earliest: Ints, hint: Ints, seconds: float, workers: int) -> Curve:
    from cp_sat import solve_with_cp_sat

    keep = earliest <= problem.deadline
    found = solve_with_cp_sat(problem.subset(keep), earliest[keep], hint[keep], seconds, workers)
    return [(elapsed, verified_npv(problem, widen(finish, keep))) for elapsed, finish in found]


def verified_npv(problem: Problem, finish: Ints) -> float:
    if faults := violations(problem, finish):
        raise RuntimeError(f"a schedule of {np.sum(finish != LEFT_OUT)} activities is infeasible: {faults[0].message}")
    return problem.npv(finish)


def plot(curves: dict[str, Curve], bound: float, seconds: float, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    unit, label = (1e6, "NPV (millions)") if abs(bound) > 1e7 else (1.0, "NPV")
    axes.axhline(bound / unit, color="grey", linestyle=":", label="Upper bound, proved by Orepass")
    for (name, curve), style in zip(curves.items(), ("-", "-.", "-", "--"), strict=True):
        times, values = np.array(curve).reshape(-1, 2).T
        best = np.maximum.accumulate(values) / unit
        if len(curve):
            times, best = np.append(times, max(seconds, times[-1])), np.append(best, best[-1])
            axes.step(times, best, style, where="post", label=name, marker="o", markevery=[0])
        else:
            axes.plot([], [], style, label=f"{name}: no schedule")
    axes.set(title=title, xlabel="Seconds", ylabel=label, xlim=(0, None))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    from storage import read_design

    parser = argument_parser(__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--plot", type=Path, default=Path("peers.png"))
    arguments = parser.parse_args()
    design = read_design(arguments.source, {"resource_mode": "renewable"})
    problem, seconds = design.problem(), arguments.time_limit
    settings = orepass.Settings(time_limit=seconds, workers=arguments.workers)

    ours, bound = in_own_process(run_orepass, problem, settings)
    paper = in_own_process(run_paper, problem, settings.model_copy(update={"method": "paper", "solver": "highs"}))
    list_seconds, hint, earliest = in_own_process(run_list, problem)
    listed = [(list_seconds, verified_npv(problem, hint))]
    searched = in_own_process(run_cp_sat, problem, earliest, hint, seconds - list_seconds, settings.cores)
    curves = {
        "Orepass": ours,
        "The paper's method, HiGHS": paper,
        "CP-SAT, from the list": listed + [(list_seconds + elapsed, npv) for elapsed, npv in searched],
        "Earliest-start list": listed,
    }
    print_header("Method", "NPV", "Gap to our bound", "Reached after s")
    for name, curve in curves.items():
        if curve:
            reached, npv = max(curve, key=lambda point: point[1])
            print_row(name, f"{npv:,.2f}", percent((bound - npv) / abs(npv) if npv else None), f"{reached:.1f}")
        else:
            print_row(name, "no schedule", None, None)
    plot(curves, bound, seconds, f"{design.name}: {seconds:g} s on {settings.cores} cores", arguments.plot)


if __name__ == "__main__":
    main()
