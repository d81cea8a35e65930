"""An outside check: our ultimate pits, LP bounds and schedules beside those published with MineLib.

    python benchmarks/minelib.py DATA/minelib

The pits and newman1's LP are from Espinoza, Goycoolea, Moreno and Newman, Annals of Operations Research 206 (2013).
The rest are later and better: newman1's optimum is from a Gurobi log in AMPL's notebooks, and kd's LP and schedule are
from the repository ToukoUrsin/minelib-checks-2026-10. We have not checked those schedules.
"""

import time
from pathlib import Path

import numpy as np
from harness import argument_parser, percent, print_header, print_row
from scipy import sparse

import orepass
from orepass.bound.decomposition import solve_closure_lp
from orepass.core.budget import Budget
from orepass.core.closure import maximum_closure
from storage import read_design

PUBLISHED = {  # ultimate pit, LP bound, schedule
    "newman1": (26_086_899, 24_486_184, 24_176_865),
    "kd": (652_195_037, 409_511_619, 409_106_632),
}


def ultimate_pit(blocks: orepass.Problem) -> float:
    return float(blocks.value[maximum_closure(blocks.value, blocks.successor, blocks.predecessor)].sum())


def lp_bound(blocks: orepass.Problem, seconds: float) -> float:
    """MineLib's plain LP, with a variable for "mined by" per block and period. A run's own bound may be tighter."""
    periods = blocks.horizon
    node = np.arange(blocks.size * periods).reshape(-1, periods)
    mined_in = sparse.eye_array(periods) - sparse.eye_array(periods, k=-1)
    objective = np.outer(blocks.value, blocks.discount[1:] @ mined_in).ravel()
    tail = np.concatenate((node[:, :-1].ravel(), node[blocks.successor].ravel()))
    head = np.concatenate((node[:, 1:].ravel(), node[blocks.predecessor].ravel()))
    rows = sparse.kron(sparse.csr_array(blocks.use.T), mined_in, format="csr")
    return solve_closure_lp(objective, tail, head, rows, blocks.capacity.ravel(), Budget(seconds)).bound


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(PUBLISHED), default=list(PUBLISHED))
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print_header("Instance", "Quantity", "Published", "Ours", "Difference", "Seconds")
    for name in arguments.only:
        pit, blocks = (read_design(arguments.folder / f"{name}.{kind}").problem() for kind in ("upit", "cpit"))
        result = orepass.solve(blocks, orepass.Settings(time_limit=arguments.time_limit))
        started = time.monotonic()
        pit_value = ultimate_pit(pit)
        pit_solved = time.monotonic()
        bound = lp_bound(blocks, arguments.time_limit)
        published_pit, published_bound, published_npv = PUBLISHED[name]
        for quantity, published, ours, seconds in (
            ("ultimate pit", published_pit, pit_value, pit_solved - started),
            ("LP bound", published_bound, bound, time.monotonic() - pit_solved),
            ("schedule", published_npv, result.npv, result.seconds),
            (f"the run's bound (gap {percent(result.gap)})", published_bound, result.upper_bound, result.seconds),
        ):
            difference = f"{ours / published - 1:+.4%}"
            print_row(name, quantity, f"{published:,}", f"{ours:,.0f}", difference, f"{seconds:.1f}")


if __name__ == "__main__":
    main()
