"""An outside check: our ultimate pits, LP bounds and schedules beside those published with MineLib.

    python benchmarks/minelib.py DATA/minelib
    python benchmarks/minelib.py DATA/minelib --kind pcpsp

In a `.cpit` each block has one destination. In a `.pcpsp` the schedule chooses it.

The pits and newman1's LP are from Espinoza, Goycoolea, Moreno and Newman, Annals of Operations Research 206 (2013).
The rest are later and better: newman1's optimum is from a Gurobi log in AMPL's notebooks, and kd's LP and schedule are
from the repository ToukoUrsin/minelib-checks-2026-10. We have not checked those schedules. The figures for `.pcpsp`
are all MineLib's own, of 2012.
"""

import time
from collections.abc import Iterator
from pathlib import Path

from harness import argument_parser, percent, print_header, print_row

import orepass
from orepass.bound.proofs import Proofs
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.closure import maximum_closure
from orepass.preprocess.instance import prepare
from storage import read_design

PITS = {"newman1": 26_086_899, "kd": 652_195_037}
PUBLISHED = {  # LP bound, schedule
    "cpit": {"newman1": (24_486_184, 24_176_865), "kd": (409_511_619, 409_106_632)},
    "pcpsp": {"newman1": (24_486_549, 23_658_230), "kd": (410_891_003, 406_871_207)},
}


def ultimate_pit(blocks: orepass.Problem) -> float:
    return float(blocks.value[maximum_closure(blocks.value, blocks.successor, blocks.predecessor)].sum())


def lp_bound(blocks: orepass.Problem, seconds: float) -> float:
    """MineLib's plain LP, with a variable for each block, period and destination. A run's own bound may be tighter."""
    relaxation, budget = Relaxation(prepare(blocks), seconds), Budget(seconds)
    relaxation.step = 1
    relaxation.solve(budget, 1e-9)
    return Proofs(relaxation).prove(relaxation, 1, Budget(seconds))


def comparisons(folder: Path, name: str, kind: str, seconds: float) -> Iterator[tuple[str, int, float, float]]:
    """Each quantity, with the published figure, ours, and the seconds that ours took."""
    blocks = read_design(folder / f"{name}.{kind}").problem()
    published_bound, published_npv = PUBLISHED[kind][name]
    result = orepass.solve(blocks, orepass.Settings(time_limit=seconds))
    if kind == "cpit":
        pit, started = read_design(folder / f"{name}.upit").problem(), time.monotonic()
        yield "ultimate pit", PITS[name], ultimate_pit(pit), time.monotonic() - started
    started = time.monotonic()
    yield "LP bound", published_bound, lp_bound(blocks, seconds), time.monotonic() - started
    yield "schedule", published_npv, result.npv, result.seconds
    yield f"the run's bound (gap {percent(result.gap)})", published_bound, result.upper_bound, result.seconds


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(PITS), default=list(PITS))
    parser.add_argument("--kind", choices=list(PUBLISHED), default="cpit")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print_header("Instance", "Quantity", "Published", "Ours", "Difference", "Seconds")
    for name in arguments.only:
        for quantity, published, ours, seconds in comparisons(
            arguments.folder, name, arguments.kind, arguments.time_limit
        ):
            cells = f"{published:,}", f"{ours:,.0f}", f"{ours / published - 1:+.4%}", f"{seconds:.1f}"
            print_row(f"{name}.{arguments.kind}", quantity, *cells)


if __name__ == "__main__":
    main()
