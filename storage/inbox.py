"""An inbox folder of designs: what it holds, whether a design is still arriving, and what was planned before."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from storage.readers.formats.scheduler_files import SCHEDULER_FILES
from storage.readers.sources import source_files
from storage.stages.records import digest
from storage.workspace import Workspace, write_atomically

FORMAT_VERSION = 1

# The last three cannot be read, and whoever put one there should hear so.
_DESIGN_SUFFIXES = (
    ".xlsx",
    ".xlsm",
    *SCHEDULER_FILES,
    ".sm",
    ".rcp",
    ".cpit",
    ".upit",
    ".pcpsp",
    ".xls",
    ".xlsb",
    ".ods",
)
_UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_HIDDEN_PREFIXES = (".", "~")

Snapshot = tuple[tuple[str, int, int, int], ...]


def list_designs(inbox: Path, workspace: Workspace) -> list[Path]:
    return sorted(
        entry
        for entry in inbox.iterdir()
        if not entry.name.startswith(_HIDDEN_PREFIXES)
        and entry.suffix.lower() not in _UNFINISHED_SUFFIXES
        and (entry.is_dir() or entry.suffix.lower() in _DESIGN_SUFFIXES)
        and not workspace.root.is_relative_to(entry.resolve())
        and entry.resolve() not in workspace.folders
    )


def locate(source: str, inbox: str | None) -> Path:
    """In the inbox, unless it is only to be found as given. A full path stays as it is."""
    if not inbox or not source.strip() or source.startswith("~"):
        return Path(source)
    inside = Path(inbox).expanduser() / source
    return inside if inside.exists() or not Path(source).exists() else Path(source)


def snapshot(source: Path) -> Snapshot | None:
    """The name, size and times of each file of a design, or None while a copy is visibly under way."""
    try:
        if source.is_dir():
            files = [file for file in source.iterdir() if file.is_file() and not file.name.startswith(_HIDDEN_PREFIXES)]
        else:
            files = [file for file in source.parent.iterdir() if file.name.startswith(f"{source.stem}.")]
        facts = sorted((file.name, file.stat()) for file in {*files, *source_files(source)})
    except FileNotFoundError:
        return None
    if not facts or any(name.lower().endswith(_UNFINISHED_SUFFIXES) for name, _ in facts):
        return None
    return tuple((name, fact.st_size, fact.st_mtime_ns, fact.st_ctime_ns) for name, fact in facts)


def planned_runs(workspace: Workspace, source: Path, key: str) -> list[str]:
    """The runs last made of `source`, if they were made from `key` (its content and settings) and all still exist."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(_entry(workspace, source).read_bytes())
        is_current = entry["format_version"] == FORMAT_VERSION and entry["key"] == key
        if is_current and all((workspace.results / run_id).is_dir() for run_id in entry["run_ids"]):
            return entry["run_ids"]
    return []


def record_planned(workspace: Workspace, source: Path, key: str, run_ids: list[str]) -> None:
    workspace.planned.mkdir(exist_ok=True)
    entry = {"format_version": FORMAT_VERSION, "design": source.name, "key": key, "run_ids": run_ids}
    write_atomically(_entry(workspace, source), json.dumps(entry).encode())


@contextmanager
def sole_planner(workspace: Workspace, inbox: Path) -> Iterator[bool]:
    """Yields False if another process is planning this inbox into this workspace."""
    lock = FileLock(workspace.staging / f"inbox-{digest(str(inbox))}.lock", blocking=False)
    with suppress(Timeout):
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        lock.release()


def _entry(workspace: Workspace, source: Path) -> Path:
    return workspace.planned / f"{digest(source.parent.name, source.name)}.json"
