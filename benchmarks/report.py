"""Time the result tables and the report, and the report in a browser if Chromium is on PATH.

python benchmarks/report.py DESIGN... [--time-limit 60]
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import orepass
from storage import read_design
from storage.results import RunInfo, write_results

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


def measure(source: Path, time_limit: float, folder: Path) -> str:
    design = read_design(source, {"time_limit": time_limit})
    problem = design.problem()
    result = orepass.solve(problem, design.settings)
    info = RunInfo(run_id=folder.name, mine=design.name, source=design.source, settings=design.settings)
    started = time.perf_counter()
    write_results(folder, info, design, problem, result)
    stored = time.perf_counter()
    subprocess.run([sys.executable, "-m", "orepass_launcher", "report", folder], check=True, stdout=subprocess.DEVNULL)
    page = folder / "report.html"
    figures = [stored - started, time.perf_counter() - stored, page.stat().st_size / 1e6]
    if chromium := shutil.which("chromium"):
        figures += in_browser(page, chromium)
    return f"| {design.name} | {problem.size:,} | " + " | ".join(f"{figure:.1f}" for figure in figures) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    print(
        "| Mine | Activities | Tables (s) | `orepass report`, with start-up (s) | MB | Opens in (s) | Filters in (s) |"
    )
    print("| --- " * 7 + "|")
    for source in options.designs:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(source, options.time_limit, Path(scratch) / "run"), flush=True)


if __name__ == "__main__":
    main()
