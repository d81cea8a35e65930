"""What each part of the refine stage is worth: how the gap changes when one worker solves without it.

    python benchmarks/ablation.py DATA/mines/mine-2400 DATA/mines/cut-and-fill --work-limit 30

The parts are the search's operators, the beam that repacks a window, and the bound's cuts. The noise is the difference
between two seeds with every part. A part pays where the gap widens by more than that without it. One that was never
called on a source is left blank there.
"""

from contextlib import ExitStack
from pathlib import Path
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

from harness import argument_parser, print_header, print_row

import orepass
from orepass.bound import relaxation
from orepass.refine import turn
from orepass.search import adaptive
from orepass.search.repacking import Repacking
from storage import read_design


class Part(NamedTuple):
    owner: object
    attribute: str
    without: object
    """What the attribute is when the part is switched off."""


OPERATORS = {
    operator.name: Part(adaptive, "OPERATORS", tuple(each for each in adaptive.OPERATORS if each is not operator))
    for operator in adaptive.OPERATORS
}
FUNCTIONS = {
    "repacking": Part(Repacking, "due", lambda _: False),
    "cuts": Part(relaxation, "add_cuts", lambda rows, *_: rows),
    "diamonds": Part(turn, "with_diamonds", lambda problem, _: problem),
    "gates": Part(relaxation, "add_gates", lambda rows, *_: rows),
}
PARTS = OPERATORS | FUNCTIONS


def solve_watching(problem: orepass.Problem, settings: orepass.Settings) -> tuple[orepass.Result, set[str]]:
    """With the parts that were called."""
    with ExitStack() as stack:
        spies = {
            name: stack.enter_context(patch.object(owner, called, autospec=True, side_effect=getattr(owner, called)))
            for name, (owner, called, _) in FUNCTIONS.items()
        }
        result = orepass.solve(problem, settings)
    return result, {use.name for use in result.operators} | {name for name, spy in spies.items() if spy.called}


def gap_without(part: Part, problem: orepass.Problem, settings: orepass.Settings) -> float | None:
    """None if there is then no schedule."""
    with patch.object(*part):
        try:
            return orepass.solve(problem, settings).gap
        except orepass.NoScheduleError:
            return None


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to try without")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--work-limit", type=float, help="in place of the time limit, so that the figures repeat")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    limit = {"work_limit": arguments.work_limit} if arguments.work_limit else {"time_limit": arguments.time_limit}
    settings, reseeded = (orepass.Settings(workers=1, seed=arguments.seed + step, **limit) for step in (0, 1))

    print_header("Source", "Gap", "Noise", *arguments.only)
    noises, changes = [], {name: [] for name in arguments.only}
    for source in arguments.sources:
        problem = read_design(source).problem()
        (full, called), cells = solve_watching(problem, settings), []
        noises.append(abs(orepass.solve(problem, reseeded).gap - full.gap))
        for name in arguments.only:
            if name not in called:
                cells.append(None)
            elif (gap := gap_without(PARTS[name], problem, settings)) is None:
                cells.append("no schedule")
            else:
                changes[name].append(gap - full.gap)
                cells.append(f"{100 * changes[name][-1]:+.2f}")
        print_row(source.name, f"{full.gap:.2%}", f"{100 * noises[-1]:.2f}", *cells)
    means = (f"{100 * mean(each):+.2f}" if each else None for each in changes.values())
    print_row("Mean", None, f"{100 * mean(noises):.2f}", *means)


if __name__ == "__main__":
    main()
