"""How much sooner more workers reach a gap, by runs in counted work.

    python benchmarks/machines.py DATA/mines/mine-8400-life --work 120

One worker does so many units of work. Then each of a larger crew does a fraction of that: if the crew's gap is no
wider, it is at least so many times as quick. The figures repeat exactly on any number of cores, and need no cluster.
They leave out the cost of its network, and of cores that share their memory.
"""

from pathlib import Path

from harness import argument_parser, percent, print_header, print_row

from orepass import Settings, solve
from storage import read_design


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("design", type=Path)
    parser.add_argument("--work", type=float, default=120, help="of the one worker")
    parser.add_argument("--workers", type=int, default=8, help="of the crew")
    parser.add_argument("--sooner", type=float, nargs="+", default=[3], help="factors on the crew's speed to try")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    problem = read_design(arguments.design).problem()
    print_header("Workers", "Work of each", "NPV M", "Bound M", "Gap")
    for workers, sooner in [(1, 1), *((arguments.workers, each) for each in arguments.sooner)]:
        work = arguments.work / sooner
        result = solve(problem, Settings(work_limit=work, workers=workers, seed=arguments.seed))
        print_row(
            workers, f"{work:g}", f"{result.npv / 1e6:,.2f}", f"{result.upper_bound / 1e6:,.2f}", percent(result.gap)
        )


if __name__ == "__main__":
    main()
