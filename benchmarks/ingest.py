"""Time reading designs, storing them, and `orepass validate`.

    python benchmarks/ingest.py DESIGN_FOLDER... [--repeats 3]

Each folder of clean CSV files is also timed as a European spreadsheet saves it, and as a workbook.
Every form must give the clean one's fingerprint.
"""

import csv
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl
from harness import argument_parser, print_header, print_row

from storage import read_design
from storage.design_store import save_design

NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def tables(folder: Path) -> dict[str, list[list[str]]]:
    files = sorted(folder.glob("*.csv"))
    return {file.stem: list(csv.reader(file.read_text(encoding="utf-8").splitlines())) for file in files}


def as_european(folder: Path, target: Path) -> Path:
    """UTF-16, semicolons, decimal commas and grouped thousands."""

    def shown(cell: str) -> str:
        whole, point, decimals = cell.partition(".")
        sign = "-" if whole.startswith("-") else ""
        return f"{sign}{abs(int(whole)):,}".replace(",", ".") + ("," + decimals if point else "")

    target.mkdir()
    shutil.copy(folder / "scenario.toml", target)
    for name, rows in tables(folder).items():
        with (target / f"{name}.csv").open("w", encoding="utf-16", newline="") as file:
            writer = csv.writer(file, delimiter=";")
            writer.writerows([shown(cell) if NUMBER.fullmatch(cell) else cell for cell in row] for row in rows)
    return target


def as_workbook(folder: Path, target: Path) -> Path:
    book = openpyxl.Workbook(write_only=True)
    for name, rows in tables(folder).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(cell) if NUMBER.fullmatch(cell) else cell for cell in row])
    book.save(target)
    shutil.copy(folder / "scenario.toml", target.with_suffix(".toml"))
    return target


def measure(source: Path, fingerprint: str) -> tuple[float, float, float]:
    """Seconds to read, to read and store, and for the whole validate command."""
    with tempfile.TemporaryDirectory() as workspace:
        began = time.perf_counter()
        design = read_design(source)
        read = time.perf_counter()
        save_design(design, Path(workspace))
        stored = time.perf_counter()
    if design.fingerprint != fingerprint:
        sys.exit(f"{source} was read differently from the clean design")
    command = [sys.executable, "-m", "orepass_launcher", "validate", str(source)]
    launched = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return read - began, stored - began, time.perf_counter() - launched


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print_header("Design", "Activities", "Saved as", "Read (s)", "Read and stored (s)", "`validate` (s)")
    for folder in arguments.folders:
        clean = read_design(folder)
        with tempfile.TemporaryDirectory() as scratch:
            forms = {
                "clean CSV": folder,
                "European CSV": as_european(folder, Path(scratch, "european")),
                "workbook": as_workbook(folder, Path(scratch, "design.xlsx")),
            }
            for form, source in forms.items():
                timings = [measure(source, clean.fingerprint) for _ in range(arguments.repeats)]
                medians = (f"{statistics.median(seconds):.2f}" for seconds in zip(*timings, strict=True))
                print_row(clean.name, f"{clean.activities.height:,}", form, *medians)


if __name__ == "__main__":
    main()
