"""Replay a stored run, and publish the result in a new folder inside the run's.

The run's own tables and earlier results are never touched. The folder is built under a hidden name and renamed, so it
is whole or absent, whatever happens to the process.
"""

import shutil
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from orepass.risk.breaches import Rules
from orepass.risk.exposure import exposure
from orepass.risk.replay import Replayer
from orepass.risk.score import score
from orepass.risk.spreads import Spreads
from storage.results import StoredRun
from storage.results.placement import Placement, Rows
from storage.results.risk_schema import FOLDER, RISK_TABLES
from storage.results.schema import RUN_KEY
from storage.results.write import write_tables
from storage.risk.plan import held_resources, plan_of
from storage.risk.rows import RiskRows
from storage.risk.source import design_of, schedule_of
from storage.workspace import WorkspaceError, new_run_id, publish_folder

_ABANDONED_AFTER_SECONDS = 24 * 3600


def score_run(
    folder: Path,
    stores: Sequence[Path],
    spreads: Spreads,
    replays: int,
    seed: int,
    held: Sequence[str] | None = None,
    track: Callable[[range], Iterable[int]] = iter,
    warn: Callable[[str], object] = print,
) -> Path:
    """The published folder. `stores` are where the design may be, and `track` can show the replays' progress."""
    run = StoredRun(folder)
    design = design_of(run, stores)
    placement, held = Placement(design, design.problem()), held_resources(design, held)
    plan, yearly = plan_of(placement, schedule_of(run, placement, warn), held)
    replayer, began = Replayer(plan), time.perf_counter()
    rules = Rules(replayer)
    scored = score(rules, replayer, spreads, seed, track(range(replays)), yearly.sums)
    planned = replayer.replay(replayer.as_planned)
    rows = RiskRows(placement, replayer, rules, yearly, planned, scored, exposure(replayer, spreads, seed, scored))
    about = {
        "created_at": datetime.now(UTC).replace(tzinfo=None),
        "replays": replays,
        "seed": seed,
        **{f"{name}_spread": getattr(spreads, name) for name in ("rate", "grade", "price")},
        "shared": spreads.shared,
        "held_resources": held,
        **rows.summary(),
        "seconds": time.perf_counter() - began,
    }
    tables: dict[str, Iterable[Rows]] = {
        "risk_runs": [{name: [value] for name, value in about.items()}],
        "risk_percentiles": rows.percentiles(),
        "risk_misses": rows.misses(),
        "risk_targets": rows.targets(),
        "risk_activities": [rows.activities()],
        "risk_replays": [rows.replays()],
    }
    return _publish(run.folder, tables, {column.name: run.info[column.name] for column in RUN_KEY})


def _publish(run_folder: Path, tables: dict[str, Iterable[Rows]], key: dict[str, Any]) -> Path:
    for left in run_folder.glob(f".{FOLDER}-*.partial"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(left)
    risk_id = new_run_id(FOLDER)
    built, target = run_folder / f".{FOLDER}-{risk_id}.partial", run_folder / FOLDER / risk_id
    try:
        built.mkdir()  # without its parents, so that a run which was deleted meanwhile stays deleted
    except (PermissionError, FileNotFoundError) as error:
        raise WorkspaceError(f"Cannot write to the run's folder {run_folder}: {error.strerror}.") from error
    try:
        write_tables(built, RISK_TABLES, tables, {**key, "risk_id": risk_id})
        target.parent.mkdir(exist_ok=True)
        publish_folder(built, target)
    finally:
        shutil.rmtree(built, ignore_errors=True)
    return target
