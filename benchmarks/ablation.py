"""What each operator of the search is worth: the change of NPV when one worker solves without it.

    python benchmarks/ablation.py DATA/mines/mine-2400 DATA/mines/cut-and-fill --time-limit 30

The noise is the difference between two seeds of the full search. An operator pays where the loss without it is larger.
One that the full search never called on a source is left blank there.
"""

from pathlib import Path
from statistics import mean
from unittest.mock import patch

from harness import argument_parser, print_header, print_row

import orepass
from orepass.search import adaptive
from storage import read_design


def npv_without(name: str, problem: orepass.Problem, settings: orepass.Settings) -> float | None:
    """None if there is then no schedule."""
    with patch.object(adaptive, "OPERATORS", tuple(each for each in adaptive.OPERATORS if each.name != name)):
        try:
            return orepass.solve(problem, settings).npv
        except orepass.NoScheduleError:
            return None


def change(npv: float, full: float) -> float:
    return (npv - full) / (abs(full) or 1.0)


def main() -> None:
    names, parser = [each.name for each in adaptive.OPERATORS], argument_parser(__doc__)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="the operators to try without")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--work-limit", type=float, help="in place of the time limit, so that the figures repeat")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    limit = {"work_limit": arguments.work_limit} if arguments.work_limit else {"time_limit": arguments.time_limit}
    settings, reseeded = (orepass.Settings(workers=1, seed=arguments.seed + step, **limit) for step in (0, 1))

    print_header("Source", "NPV", "Noise", *(f"Without {name}" for name in arguments.only))
    noises, changes = [], {name: [] for name in arguments.only}
    for source in arguments.sources:
        problem = read_design(source).problem()
        full = orepass.solve(problem, settings)
        noises.append(abs(change(orepass.solve(problem, reseeded).npv, full.npv)))
        called, cells = {use.name for use in full.operators if use.calls}, []
        for name in arguments.only:
            if name not in called:
                cells.append(None)
            elif (npv := npv_without(name, problem, settings)) is None:
                cells.append("no schedule")
            else:
                changes[name].append(change(npv, full.npv))
                cells.append(f"{changes[name][-1]:+.2%}")
        print_row(source.name, f"{full.npv:,.0f}", f"{noises[-1]:.2%}", *cells)
    print_row(
        "Mean", None, f"{mean(noises):.2%}", *(f"{mean(each):+.2%}" if each else None for each in changes.values())
    )


if __name__ == "__main__":
    main()
