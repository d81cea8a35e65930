"""Solve PSPLIB by the paper's method, and set the mean gaps beside those of its Table 1.

    python benchmarks/paper_tables.py DATA --sets j30 --modes cumulative --epsilon 1 0.5 0.2
    python benchmarks/paper_tables.py DATA --stride 10 --time-limit 30

DATA holds psplib/j30 and psplib/j120. A gap is the model's dual bound against its own reconstruction, so a model that
is stopped early shows a wider gap than it has. For renewable resources the paper's model gives no true bound.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from harness import argument_parser, percent, print_header, print_row

from orepass.aggregate.reconstruction import reconstruct
from orepass.aggregate.solve import solve_aggregated
from orepass.core.budget import Budget
from orepass.preprocess.prune import filter_pits, prune
from orepass.result import Solve
from orepass.settings import Settings
from orepass.verify import violations
from storage import read_design

PUBLISHED_GAP = {
    ("j30", "cumulative"): {1.0: 0.0091, 0.5: 0.0060, 0.2: 0.0034, 0.1: 0.0020},
    ("j30", "renewable"): {1.0: 0.0150, 0.5: 0.0119, 0.2: 0.0094, 0.1: 0.0077},
    ("j120", "cumulative"): {1.0: 0.0281, 0.5: 0.0201, 0.2: 0.0121, 0.1: 0.0053},
    ("j120", "renewable"): {1.0: 0.0419, 0.5: 0.0375, 0.2: 0.0335, 0.1: 0.0281},
}


def solve_file(path: Path, mode: str, settings: Settings) -> Solve:
    problem = read_design(path, {"resource_mode": mode}).problem()
    preprocessing = filter_pits(problem, prune(problem), settings)
    aggregation = solve_aggregated(problem, preprocessing, settings.epsilon[0], settings, Budget(settings.time_limit))
    solve = reconstruct(problem, preprocessing, aggregation, settings)
    if solve.finish is not None and (broken := violations(problem, solve.finish)):
        raise AssertionError(f"{path.name}: {broken[0].message}")
    return solve


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=["j30", "j120"], default=["j30", "j120"])
    parser.add_argument("--modes", nargs="+", choices=["cumulative", "renewable"], default=["cumulative", "renewable"])
    parser.add_argument("--epsilon", nargs="+", type=float, default=[1.0, 0.5, 0.2, 0.1])
    parser.add_argument("--stride", type=int, default=1, help="take every n-th file, in order of name")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each model")
    parser.add_argument("--solver", choices=["highs", "auto", "gurobi"], default="highs")
    parser.add_argument("--workers", type=int, default=Settings().cores)
    arguments = parser.parse_args()
    files = {
        name: sorted((arguments.data / "psplib" / name).glob("*.sm"))[:: arguments.stride] for name in arguments.sets
    }
    if not all(files.values()):
        parser.error(f"{arguments.data} has no .sm files in psplib/{min(files, key=lambda name: len(files[name]))}")

    warm_up = partial(solve_file, files[arguments.sets[0]][0], "cumulative", Settings(epsilon=(1.0,)))
    print(f"Stride {arguments.stride}, {arguments.time_limit:g} s and one core for each model.")
    print_header("Set", "Resources", "ε", "Files", "With a gap", "Optimal", "Solver", "Mean s", "Mean gap", "Paper")
    with ProcessPoolExecutor(arguments.workers, get_context("spawn"), warm_up) as pool:
        for name, mode, epsilon in product(arguments.sets, arguments.modes, arguments.epsilon):
            settings = Settings(
                method="paper", epsilon=(epsilon,), solver=arguments.solver, time_limit=arguments.time_limit, workers=1
            )
            solves = list(pool.map(partial(solve_file, mode=mode, settings=settings), files[name]))
            gaps = [solve.model_gap for solve in solves if solve.model_gap is not None]
            print_row(
                name.upper(),
                mode,
                epsilon,
                len(solves),
                len(gaps),
                sum(solve.status == "optimal" for solve in solves),
                ", ".join(sorted({solve.solver for solve in solves if solve.solver})),
                f"{mean(solve.solve_seconds for solve in solves):.2f}",
                percent(mean(gaps) if gaps else None),
                percent(PUBLISHED_GAP[name, mode].get(epsilon)),
            )


if __name__ == "__main__":
    main()
