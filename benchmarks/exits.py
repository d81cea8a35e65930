"""Run every command many times, and count those that end with any status but 0. Not for Windows.

    python benchmarks/exits.py DESIGN OTHER_DESIGN --times 100

A thread that outlives the interpreter aborts only some exits, so one run of a command shows nothing. The workspace
holds a run of DESIGN and a newer one of OTHER_DESIGN. `serve` is stopped by Ctrl-C once it answers.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from harness import argument_parser, print_header, print_row

OREPASS = [sys.executable, "-m", "orepass_launcher"]
SERVING = b"Ctrl-C"


def run(arguments: list[str], folder: Path) -> subprocess.CompletedProcess:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "OREPASS_"))}
    environment |= {"PREFECT_HOME": str(folder / "prefect"), "PYTHONUNBUFFERED": "1"}
    log = folder / "log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*OREPASS, *arguments],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # even as a background job
        )
        if arguments[0] == "serve":
            while process.poll() is None and SERVING not in log.read_bytes():
                time.sleep(0.1)
            time.sleep(1)
            process.send_signal(signal.SIGINT)
        return subprocess.CompletedProcess(arguments, process.wait(), log.read_text(errors="replace"))


def stored_run(source: str, folder: Path) -> str:
    outcome = run(["run", source, "--time-limit", "2", "--json"], folder)
    outcome.check_returncode()
    return json.loads(next(line for line in outcome.stdout.splitlines() if line.startswith("{")))["run_id"]


def prepared_commands(design: str, other: str, folder: Path) -> list[list[str]]:
    first, second = (stored_run(source, folder) for source in (design, other))
    run(["export", first, "plan.csv"], folder).check_returncode()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = str(listener.getsockname()[1])
    quickly = ["--time-limit", "0.2", "--workspace", "scratch/workspace"]
    return [
        ["init", "scratch/mine"],
        ["validate", design],
        ["run", design, *quickly],
        ["demo", *quickly],
        ["runs"],
        ["query", "SELECT mine, npv FROM latest_runs"],
        ["report", first],
        ["why", "first-ore", first],
        ["risk", first, "--replays", "20"],
        ["compare", first, second],
        ["export", first, "scratch"],
        ["evaluate", design, "plan.csv"],
        ["serve", "scratch", "--port", port],
    ]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("designs", type=lambda path: str(Path(path).resolve()), nargs=2)
    parser.add_argument("--times", type=int, default=100)
    arguments = parser.parse_args()
    failures: Counter = Counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        commands = prepared_commands(*arguments.designs, folder)
        for turn in range(1, arguments.times + 1):
            for command in commands:
                (folder / "scratch").mkdir()
                if (outcome := run(command, folder)).returncode:
                    failures[command[0]] += 1
                    print(f"{command[0]} ended with {outcome.returncode}:\n{outcome.stdout[-2000:]}", file=sys.stderr)
                shutil.rmtree(folder / "scratch")
            print(f"{turn} times, {failures.total()} failures", file=sys.stderr)
    print_header("Command", "Runs", "Failures")
    for command in commands:
        print_row(command[0], arguments.times, failures[command[0]])


if __name__ == "__main__":
    main()
