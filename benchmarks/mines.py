"""Our mines through the real `orepass run`, against the project's targets.

    python benchmarks/mines.py DATA/mines [MORE/FOLDERS] --checker check_schedule.py
    python benchmarks/mines.py DATA/mines --only mine-2400 mine-300/renewable

Each folder holds designs as `make_mines.py` writes and names them. The checker is any script that takes DESIGN RUN
MODE and fails on a wrong result. Memory is the peak of the command and all its children, the temporary Prefect server
among them.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import psutil
from harness import argument_parser, percent, print_header, print_row

COMMITMENTS = 50


class Case(NamedTuple):
    mine: str
    mode: str
    seconds: float
    gap: float | None
    """The target, where one is set."""
    npv: float = 0.0
    gibibytes: float = np.inf

    @property
    def name(self) -> str:
        return f"{self.mine}/{self.mode}"


CASES = (
    Case("mine-300", "renewable", 60, 0.03, 51.92e6),
    Case("mine-2400", "renewable", 60, 0.01, 1086.2e6),
    Case("mine-2400", "cumulative", 120, 0.004, 1134.2e6),
    Case("mine-2400-long", "renewable", 60, 0.02),
    Case("mine-4400", "renewable", 60, 0.016, 1437.1e6),
    Case("mine-4400", "cumulative", 120, 0.009, 1530.3e6),
    Case("mine-8400", "renewable", 60, 0.012, 2324.9e6, 3),
    Case("mine-8400", "cumulative", 60, 0.001, 2539.5e6, 3),
    Case("mine-84000", "renewable", 900, 0.08, gibibytes=8),
    Case("mine-2400-targets", "renewable", 120, 0.025, 1037.6e6),
    Case("mine-2400-hard-targets", "renewable", 120, 0.04),
    Case("mine-2400-calendars", "renewable", 120, 0.025, 1045.9e6),
    Case("mine-2400-choices", "renewable", 120, 0.04, 1107.8e6),
    Case("mine-2400-all", "renewable", 120, 0.04, 966.4e6),
    Case("mine-8400-targets", "renewable", 300, 0.03, gibibytes=3),
    Case("mine-8400-all", "renewable", 300, 0.05, 1929.8e6, 4),
    Case("mine-8400-life", "renewable", 120, 0.02),
    Case("mine-80000-life-targets", "renewable", 900, 0.03, gibibytes=8),
    Case("mine-80000-life-everything", "renewable", 1800, 0.08, gibibytes=12),
    Case("mine-84000-all", "renewable", 900, 0.04, gibibytes=8),
    Case("mine-300-pace", "renewable", 60, 0.025, 58_136_875),
    Case("mine-2400-pace", "renewable", 60, 0.008, 1.003 * 1_108_329_920),
    Case("mine-8400-pace", "renewable", 120, 0.008, gibibytes=3),
    Case("mine-2400-practice", "renewable", 120, 0.02),
    Case("mine-2400-operated", "renewable", 120, 0.03),
    Case("mine-2400-ore", "renewable", 120, 0.02, 1.005 * 1_107_820_397),
    Case("mine-2400-overheads", "renewable", 120, None, 948_775_914),
    Case("mine-2400-site", "renewable", 120, 0.03, 1.02 * 958_455_596),
    Case("mine-8400-everything", "renewable", 300, 0.05, gibibytes=4),
    Case("cut-and-fill", "renewable", 60, None),
    Case("sublevel-caving", "renewable", 60, None),
    Case("room-and-pillar", "renewable", 60, None),
)
COMMITTED = "mine-2400/commitments"


def run(design: Path, case: Case, workspace: Path, flags: list[str]) -> dict:
    """The command's JSON line, with its wall time and peak memory."""
    command = [sys.executable, "-m", "orepass_launcher", "run", design, "--workspace", workspace, "--json"]
    command += ["--fresh", "--resource-mode", case.mode, "--time-limit", str(case.seconds), *flags]
    started, peak = time.monotonic(), 0
    with tempfile.TemporaryFile() as log, psutil.Popen(command, stdout=subprocess.PIPE, stderr=log) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.2)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{case.name} failed:\n{log.read().decode(errors='replace')[-3000:]}")
        return json.loads(process.stdout.read()) | {"wall": time.monotonic() - started, "gibibytes": peak / 2**30}


def add_commitments(design: Path, copy: Path, seed: int) -> Path:
    """Copy a design and commit it to parts of a plain earliest-start schedule, which shows that they can all be met.

    Thirty activities become mandatory, due a month after that schedule finishes them. Ten more get such a deadline
    alone, and ten may not start until a month before it starts them.
    """
    from earliest_start import earliest_start_list

    from storage import read_design

    problem = read_design(design).problem()
    finish = earliest_start_list(problem)
    chosen = np.random.default_rng(seed).choice(np.flatnonzero(finish > 0), COMMITMENTS, replace=False)
    row = pl.int_range(pl.len())
    due = pl.Series(np.minimum(finish + 30, problem.horizon))
    released = pl.Series(np.maximum(finish - problem.duration + 1 - 30, 1))
    copy.mkdir(parents=True, exist_ok=True)
    for file in design.iterdir():
        shutil.copyfile(file, copy / file.name)
    pl.read_csv(design / "activities.csv", infer_schema=False).with_columns(
        mandatory=row.is_in(chosen[:30].tolist()),
        deadline=pl.when(row.is_in(chosen[:40].tolist())).then(due),
        earliest_start=pl.when(row.is_in(chosen[40:].tolist())).then(released),
    ).write_csv(copy / "activities.csv")
    return copy


def report(label: str, design: Path, case: Case, outcome: dict, checker: Path | None) -> None:
    misses = {
        "gap": outcome["gap"] is None or (case.gap is not None and outcome["gap"] > case.gap),
        "NPV": outcome["npv"] < case.npv,
        "time": outcome["seconds"] > 1.1 * case.seconds + 5,
        "memory": outcome["gibibytes"] > case.gibibytes,
    }
    checked = "not run"
    if checker:
        check = [sys.executable, checker, design, outcome["results"], case.mode]
        verdict = subprocess.run(check, capture_output=True, text=True)
        checked = f"FAILED {verdict.stderr.strip()[-200:]!r}" if verdict.returncode else "passed"
    print_row(
        label,
        case.mode,
        f"{case.seconds:g}",
        f"{outcome['npv'] / 1e6:,.2f}",
        f"{outcome['upper_bound'] / 1e6:,.2f}",
        percent(outcome["gap"]),
        percent(case.gap),
        f"{outcome['seconds']:.0f}",
        f"{outcome['wall']:.0f}",
        f"{outcome['gibibytes']:.2f}",
        checked,
        ", ".join(name for name, missed in misses.items() if missed) or "none",
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", help=f"mines or rows, such as mine-300, mine-8400/cumulative, {COMMITTED}")
    parser.add_argument("--checker", type=Path)
    parser.add_argument("--time-limit", type=float, help="replaces each row's own")
    parser.add_argument("--workspace", type=Path, help="keep the runs here")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    known = {COMMITTED, *(case.name for case in CASES), *(case.mine for case in CASES)}
    only = set(arguments.only or known)
    if only - known:
        parser.error(f"--only takes {', '.join(sorted(known))}")
    if only & {COMMITTED, "mine-2400"}:
        only |= {COMMITTED, "mine-2400/renewable"}

    columns = "Input,Resources,Limit s,NPV M,Bound M,Gap,Target,Solve s,Wall s,Peak GiB,Check,Targets missed"
    print_header(*columns.split(","))
    with tempfile.TemporaryDirectory() as scratch:
        workspace, flags = arguments.workspace or Path(scratch, "workspace"), ["--seed", str(arguments.seed)]
        for case in (case for case in CASES if only & {case.mine, case.name}):
            design = next((folder / case.mine for folder in arguments.folders if (folder / case.mine).is_dir()), None)
            if design is None:
                print(f"{case.name}: no such design in the folders given", file=sys.stderr)
                continue
            case = case._replace(seconds=arguments.time_limit or case.seconds)
            outcome = run(design, case, workspace, flags)
            report(case.mine, design, case, outcome, arguments.checker)
            if case.name == "mine-2400/renewable" and COMMITTED in only:
                design = add_commitments(design, Path(scratch, "mine-2400-committed"), arguments.seed)
                case = case._replace(gap=outcome["gap"] + 0.01, npv=-np.inf)
                label = f"{case.mine}, {COMMITMENTS} commitments"
                report(label, design, case, run(design, case, workspace, flags), arguments.checker)


if __name__ == "__main__":
    main()
