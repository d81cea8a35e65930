"""What the command line and Prefect add to a solve: python benchmarks/overhead.py DATA_FOLDER

DATA_FOLDER is searched for PSPLIB's J30 files. Overhead is a command's wall-clock time less the `seconds` that its runs
report, so it includes start-up, ingestion, Parquet, the report and the catalog. Each figure is the median of --repeats.
"""

import argparse
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import orepass_launcher
from flows.server.local import LocalServer


def time_command(arguments: list[str], environment: dict[str, str]) -> tuple[float, str]:
    started = time.monotonic()
    command = [sys.executable, "-P", orepass_launcher.__file__, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"orepass {' '.join(arguments)} failed:\n{done.stderr}")
    return time.monotonic() - started, done.stdout


def run_overhead(sources: list[Path], environment: dict[str, str]) -> float:
    wall, lines = time_command(["run", *map(str, sources), "--time-limit", "1", "--fresh", "--json"], environment)
    return wall - sum(json.loads(line)["seconds"] for line in lines.splitlines())


def measure(files: list[Path], repeats: int, folder: Path) -> list[tuple[str, float, float]]:
    """Rows of what was measured, its seconds, and its target."""
    os.environ.pop("PREFECT_API_URL", None)
    os.environ.update(PREFECT_HOME=str(folder / "prefect"), OREPASS_WORKSPACE=str(folder / "workspace"))
    temporary = dict(os.environ)
    run_overhead(files[:1], temporary)  # the first run compiles, and makes the server's database

    def runs(server: str, target: float, environment: dict[str, str]) -> list[tuple[str, float, float]]:
        one = statistics.median(run_overhead(files[:1], environment) for _ in range(repeats))
        many = statistics.median(run_overhead(files, environment) for _ in range(repeats))
        return [(f"run, {server}", one, target), (f"each further source, {server}", (many - one) / len(files[1:]), 1)]

    rows = runs("temporary server", 15, temporary)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    server = LocalServer(port)
    try:
        rows += runs("running server", 5, {**temporary, "PREFECT_API_URL": server.wait()})
    finally:
        server.close()
    for arguments in (["--help"], ["query", "SELECT npv FROM runs ORDER BY run_id DESC LIMIT 1"]):
        rows.append((arguments[0], statistics.median(time_command(arguments, temporary)[0] for _ in range(repeats)), 1))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sources", type=int, default=11, help="files in the call with several sources")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    files = sorted(arguments.data.rglob("j30*.sm"))[: arguments.sources]
    if len(files) < 2:
        parser.error(f"need at least two J30 files under {arguments.data}")
    orepass_launcher.prepare_process()
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(files, arguments.repeats, Path(folder))
    print("| Overhead | Seconds | Target | Met |\n| --- | --- | --- | --- |")
    for name, seconds, target in rows:
        print(f"| {name} | {seconds:.2f} | {target} | {'yes' if seconds <= target else 'no'} |")


if __name__ == "__main__":
    main()
