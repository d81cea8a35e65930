"""Time queries over a workspace of many runs.

    python benchmarks/queries.py DESIGN [--runs 1000] [--workspace DIR]

The design is solved once and stored as many runs of ten mines. A workspace that is given is kept, and used again.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

import orepass
from storage import read_design
from storage.results import RunInfo, write_results
from storage.results.catalog import refresh_catalog
from storage.workspace import Workspace, new_run_id

LATEST = "run_id = (SELECT run_id FROM latest_runs WHERE mine = 'mine-3')"
QUERIES = {
    "latest run of each mine": "SELECT mine, npv, gap FROM latest_runs",
    "one run's schedule": "SELECT activity_id, start_period FROM best_schedule WHERE run_id = '{run}'",
    "one run's monthly cash": "SELECT * FROM cash_flow_by_month WHERE run_id = '{run}'",
    "one run's utilisation": "SELECT * FROM resource_utilisation WHERE run_id = '{run}'",
    "a mine's latest schedule": f"SELECT activity_id, start_period FROM best_schedule WHERE {LATEST}",
    "a mine's latest production": f"SELECT * FROM production_by_year WHERE {LATEST}",
    "a mine's latest utilisation": f"SELECT * FROM resource_utilisation WHERE {LATEST}",
}


def fill(workspace: Workspace, source: Path, runs: int) -> None:
    design = read_design(source, {"time_limit": 10})
    problem = design.problem()
    result = orepass.solve(problem, design.settings)
    for index in range(len(workspace.run_ids()), runs):
        mine = f"mine-{index % 10}"
        info = RunInfo(run_id=new_run_id(mine), mine=mine, source=design.source, settings=design.settings)
        write_results(workspace.results / info.run_id, info, design, problem, result)


def median_seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def ask(workspace: Workspace, sql: str) -> None:
    with duckdb.connect(workspace.catalog, read_only=True) as connection:
        connection.sql(sql).fetchall()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("design", type=Path)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workspace", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace.create(options.workspace or scratch)
        if len(workspace.run_ids()) < options.runs:
            fill(workspace, options.design, options.runs)
        run_ids = workspace.run_ids()
        refreshing = median_seconds(partial(refresh_catalog, workspace.root))
        print(f"{len(run_ids):,} runs. Refreshing the catalog: {refreshing:.2f} s. Medians of five:\n")
        print("| Query | Catalog, opened anew (s) | `orepass query`, with start-up (s) |\n| --- | --- | --- |")
        for name, template in QUERIES.items():
            sql = template.format(run=run_ids[len(run_ids) // 2])
            command = [sys.executable, "-m", "orepass_launcher", "query", sql, "--workspace", str(workspace.root)]
            direct = median_seconds(partial(ask, workspace, sql))
            whole = median_seconds(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL))
            print(f"| {name} | {direct:.2f} | {whole:.2f} |", flush=True)


if __name__ == "__main__":
    main()
