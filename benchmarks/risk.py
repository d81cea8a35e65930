"""Time `orepass risk` as a user runs it, on a plan of each design. The target is 30 s for 1,000 replays of mine-2400.

python benchmarks/risk.py DESIGN... [--time-limit 20] [--replays 1000]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import argument_parser, percent, print_header, print_row


def orepass(*arguments: object) -> dict:
    command = [sys.executable, "-m", "orepass_launcher", *map(str, arguments), "--json"]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    return json.loads(done.stdout.splitlines()[0])


def measure(source: Path, time_limit: float, replays: int, workspace: str) -> None:
    run = orepass("run", source, "--time-limit", time_limit, "--workspace", workspace)["run_id"]
    risk = ("risk", run, "--workspace", workspace, "--replays")
    # This also compiles the kernels, which happens once on a machine.
    rates_alone = orepass(*risk, 100, "--grades", 0, "--prices", 0, "--shared", 0)
    began, cpu_before = time.perf_counter(), sum(os.times()[2:4])
    scored = orepass(*risk, replays)
    seconds = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before, scored["seconds"]
    changes = [scored[f"npv_p{point}"] / scored["npv"] - 1 for point in (10, 50, 90)]
    changes.append(rates_alone["npv_p50"] / scored["npv"] - 1)
    print_row(source.name, *(f"{each:.1f}" for each in seconds), *(percent(each, 1) for each in changes))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("designs", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--replays", type=int, default=1000)
    options = parser.parse_args()
    print_header("Mine", "Command (s)", "Its CPU (s)", "Replays (s)", "P10", "P50", "P90", "P50, unshared rates alone")
    for source in options.designs:
        with tempfile.TemporaryDirectory() as workspace:
            measure(source, options.time_limit, options.replays, workspace)


if __name__ == "__main__":
    main()
