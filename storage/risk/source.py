"""From a stored run back to its design and its schedule."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from orepass.rules.timing import Timing
from orepass.verify import violations
from storage.design import Design
from storage.design_store import load_design
from storage.errors import InputError
from storage.results import StoredRun
from storage.results.placement import Placement
from storage.results.schema import FORMAT_VERSION
from storage.results.timing_rows import stored_timing
from storage.workspace import WorkspaceError


def design_of(run: StoredRun, stores: Sequence[Path]) -> Design:
    """`stores` are folders of designs. A what-if has no file of its own, so it is looked for among the designs'."""
    fingerprint, scenario = run.info["fingerprint"], run.info["scenario"]
    if run.info["what_if"] is None:
        for store in stores:
            if (path := store / f"{fingerprint}.duckdb").exists():
                return load_design(path)
    else:
        for path in _newest_first(stores):
            with suppress(InputError):
                if (variant := load_design(path).variant(scenario)).fingerprint == fingerprint:
                    return variant
    raise WorkspaceError(
        f"The design of run {run.info['run_id']} is not in {stores[0]}, and a replay needs it. "
        f"Name the run's own workspace with --workspace, or plan {run.info['source']} again."
    )


def _newest_first(stores: Sequence[Path]) -> Iterator[Path]:
    for store in dict.fromkeys(stores):
        yield from sorted(store.glob("*.duckdb"), key=lambda path: -path.stat().st_mtime)


def schedule_of(run: StoredRun, placement: Placement, warn: Callable[[str], object]) -> Timing:
    """The run's best schedule. It must still be feasible and, if of this format, worth what was stored."""
    problem, activities = placement.problem, run.activities
    if tuple(activities["activity_id"]) != problem.activity_names:
        raise WorkspaceError(f"Run {run.info['run_id']} and its stored design have different activities.")
    timing = stored_timing(run, placement)
    faults = [fault.message for fault in violations(problem, timing)]
    if not math.isclose(npv := problem.npv(timing), run.info["npv"], rel_tol=1e-6, abs_tol=1e-6):
        faults.append(f"it is worth {npv:,.2f}, not {run.info['npv']:,.2f}")
    if faults and run.info["format_version"] < FORMAT_VERSION:
        warn(
            f"Run {run.info['run_id']} is of an earlier release, whose figures have since been corrected: {faults[0]}. "
            "Its dates are replayed with today's figures; plan it again for a schedule that fits them."
        )
    elif faults:
        raise WorkspaceError(f"Run {run.info['run_id']} does not fit its stored design: {faults[0]}. Plan it again.")
    return timing
