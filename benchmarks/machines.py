"""What more workers gain on one mine, by runs in which every searcher does equal work.

    python benchmarks/machines.py DATA/mines/mine-2400
    python benchmarks/machines.py DATA/mines/mine-2400 --opening 60 --rounds 4 --work 30

Two searchers first prove the bound and find a schedule. From there each crew works the same rounds, sharing its best
schedule and guide after each, as a cluster does under a work limit. They run here two at a time, so the figures repeat
exactly and need no cluster; they leave out the cost of its network. With the defaults it is 334 units of work.
"""

import threading
import time
from pathlib import Path

from harness import argument_parser, percent, print_header, print_row

from orepass import Settings, pipeline
from orepass.refine.snapshot import Snapshot, merged
from orepass.refine.turn import Turn, take_turn
from orepass.result import relative_gap
from orepass.verify import violations
from storage import read_design

AT_ONCE = 2


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("design", type=Path)
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 8, 32], help="crews, of one searcher a worker")
    parser.add_argument("--opening", type=float, default=20, help="work of each of the first two searchers")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--work", type=float, default=3.5, help="of each searcher in each round")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    problem = read_design(arguments.design).problem()
    pipeline.warm_up()
    pruned = pipeline.prune(problem)

    def one_round(known: Snapshot, workers: int, work: float) -> Snapshot:
        settings, machines = Settings(work_limit=work, workers=workers, seed=arguments.seed), -(-workers // AT_ONCE)
        turns = [Turn(known, work, machine, machines) for machine in range(machines)]
        return merged(
            [take_turn(problem, pruned, settings, turn, threading.Event(), None, None, None) for turn in turns]
        )

    def report(label: object, work: float, snapshot: Snapshot, began: float) -> None:
        assert snapshot.finish is not None and not violations(problem, snapshot.finish)
        closed = (snapshot.npv - opening.npv) / (opening.bound - opening.npv) if opening.bound > opening.npv else None
        gap, seconds = relative_gap(snapshot.npv, snapshot.bound), time.monotonic() - began
        print_row(label, f"{work:g}", f"{snapshot.npv / 1e6:,.2f}", percent(gap), percent(closed, 0), f"{seconds:.0f}")

    print_header("Workers", "Work of each", "NPV M", "Gap", "Of the opening's gap, closed", "Seconds here")
    began = time.monotonic()
    opening = one_round(Snapshot(arguments.opening, 0.0), AT_ONCE, arguments.opening)
    report("the opening", arguments.opening, opening, began)
    for workers in arguments.workers:
        snapshot, began = opening, time.monotonic()
        for _ in range(arguments.rounds):
            snapshot = one_round(snapshot, workers, arguments.work)
        report(workers, arguments.rounds * arguments.work, snapshot, began)


if __name__ == "__main__":
    main()
