"""Time the commands that a planner waits for, start-up included, and the report in a browser if Chromium is on PATH.

python benchmarks/commands.py DESIGN... [--time-limit 60]
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from harness import argument_parser, print_header, print_row
from playwright.sync_api import sync_playwright

EXPORTS = ("csv", "xlsx", "xml")
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def in_browser(page_file: Path, chromium: str) -> tuple[float, float]:
    """Seconds to open the page, and to filter its Gantt chart."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(300_000)
        started = time.perf_counter()
        page.goto(page_file.as_uri())
        page.evaluate(PAINTED)
        opened = time.perf_counter()
        page.select_option("#gantt-value", index=1)
        page.evaluate(PAINTED)
        return opened - started, time.perf_counter() - opened


def timed(*arguments: object) -> tuple[float, bytes]:
    began, command = time.perf_counter(), [sys.executable, "-m", "orepass_launcher", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        sys.exit(f"orepass {arguments[0]} failed:\n{done.stderr.decode(errors='replace')[-3000:]}")
    return time.perf_counter() - began, done.stdout


def measure(design: Path, time_limit: float, workspace: Path) -> list[float]:
    """`why` is asked about the activity that finishes last, whose chain is longest."""
    figures = [timed("validate", design)[0]]
    seconds, line = timed("run", design, "--workspace", workspace, "--time-limit", time_limit, "--json")
    run = Path(json.loads(line)["results"])
    last = pl.read_parquet(run / "activities.parquet").filter("scheduled").sort("finish_period")["activity_id"][-1]
    figures += [seconds, timed("why", last, run)[0], timed("report", run)[0]]
    figures += [timed("export", run, workspace / f"schedule.{ending}")[0] for ending in EXPORTS]
    figures.append((run / "report.html").stat().st_size / 1e6)
    return [*figures, *in_browser(run / "report.html", chromium)] if (chromium := shutil.which("chromium")) else figures


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("designs", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    print_header("Mine", "validate", "run", "why", "report", *EXPORTS, "Report, MB", "Opens in", "Filters in")
    for design in options.designs:
        with tempfile.TemporaryDirectory() as workspace:
            print_row(design.name, *(f"{each:.1f}" for each in measure(design, options.time_limit, Path(workspace))))


if __name__ == "__main__":
    main()
