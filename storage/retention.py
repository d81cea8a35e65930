"""Which of a workspace's runs may go, and their removal."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from storage.results import StoredRun
from storage.results.catalog import refresh_catalog
from storage.stages.scratch import open_scratch
from storage.workspace import Workspace, WorkspaceError, replace_patiently


class Run(NamedTuple):
    run_id: str
    mine: str
    scenario: str
    batch_id: str
    started_from: str | None
    fingerprint: str
    what_if: str | None


@dataclass(frozen=True)
class Surplus:
    """What may go from a workspace."""

    runs: list[Run]
    """Newest first."""
    files: list[Path]
    """The stored designs and what-ifs pages that only these runs need."""
    spared: list[Run]
    """Old enough to go, but what a kept run started from, or in one batch with that."""
    foreign: list[str]
    """Folders among the results that cannot be read as a run, or are links to somewhere else. They stay."""


def find_surplus(workspace: Workspace, keep: int) -> Surplus:
    """All but the newest `keep` batches of each mine. A batch, a base case with its what-ifs, stays whole."""
    if keep < 1:
        raise ValueError(f"at least one run of each mine is kept, not {keep}")
    found = {name: _read(workspace.results / name) for name in reversed(workspace.run_ids())}
    runs = [run for run in found.values() if run]
    foreign = [name for name, run in found.items() if run is None or not _is_own(workspace.results / name)]
    batches, of_mine = defaultdict(list), defaultdict(list)
    for run in runs:
        batches[run.batch_id].append(run)
    for mine, batch_id in dict.fromkeys((run.mine, run.batch_id) for run in runs):
        of_mine[mine].append(batch_id)
    newest = {batch_id for each in of_mine.values() for batch_id in each[:keep]}
    newest |= {run.batch_id for run in runs if run.run_id in foreign}
    # One step back only: each nightly run starts from the last, and the whole chain would stay for ever.
    starts = (found.get(run.started_from or "") for run in runs if run.batch_id in newest)
    kept = newest | {run.batch_id for run in starts if run}

    going = [run for run in runs if run.batch_id not in kept]
    files = [workspace.what_if_page(batch_id) for batch_id in batches.keys() - kept]
    # Only a base case tells which stored design a batch needs.
    if all(found.values()) and all(any(run.what_if is None for run in batches[batch_id]) for batch_id in kept):
        unused = {run.fingerprint for run in going} - {run.fingerprint for run in runs if run.batch_id in kept}
        files += [design for design in workspace.designs.glob("*.duckdb") if design.stem in unused]
    files = sorted(file for file in files if file.is_file() and _is_own(file))
    return Surplus(going, files, [run for run in runs if run.batch_id in kept - newest], foreign)


def size_of(path: Path) -> int:
    return sum(each.lstat().st_size for each in (path, *path.rglob("*")) if each.is_file())


def remove_surplus(workspace: Workspace, surplus: Surplus) -> bool:
    """Returns whether the catalog could be replaced afterwards.

    Each run vanishes at once, and before any that it started from, so stopping half way leaves a sound workspace.
    """
    with open_scratch(Workspace.create(workspace.root)) as scratch:
        if any(entry.is_dir() and entry != scratch.folder for entry in workspace.staging.iterdir()):
            raise WorkspaceError(
                f"A run is being made in {workspace.root}, and may need what would go. Try again once it has ended."
            )
        try:
            for run in surplus.runs:
                replace_patiently(workspace.results / run.run_id, scratch.folder / run.run_id)
            for file in surplus.files:
                file.unlink(missing_ok=True)
        except OSError as error:
            cause = f"Cannot delete {error.filename}: {error.strerror}."
            raise WorkspaceError(f"{cause} Close what has it open, and prune again.") from error
        finally:
            is_refreshed = refresh_catalog(workspace.root)
    return is_refreshed


def _read(folder: Path) -> Run | None:
    with suppress(OSError, IndexError, pa.ArrowException, WorkspaceError):
        info = StoredRun(folder).info
        if info["run_id"] == folder.name:  # else it is somebody's copy
            return Run(*(info[name] for name in Run._fields))
    return None


def _is_own(path: Path) -> bool:
    """Whether no link leads to it. The workspace's root is resolved."""
    return path.resolve() == path
