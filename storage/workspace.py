"""The workspace: the folder that holds ingested designs, published runs and the catalog.

Nothing in it records an absolute path, and nothing a reader may hold open is written in place.
"""

import json
import os
import re
import secrets
import time
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

FORMAT_VERSION = 1
DEFAULT_WORKSPACE = Path("workspace")

_RENAME_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8)


class WorkspaceError(Exception):
    """The workspace, or a run named in it, cannot be used."""


@dataclass(frozen=True)
class Workspace:
    """The layout of a workspace. `open` it to read, `create` it to write."""

    root: Path

    @classmethod
    def at(cls, root: Path | str) -> "Workspace":
        """The workspace at `root`, which need not exist yet. One of a newer format is refused."""
        workspace = cls(Path(root).expanduser().resolve())
        workspace._check_format()
        return workspace

    @classmethod
    def open(cls, root: Path | str) -> "Workspace":
        workspace = cls.at(root)
        if not workspace.results.is_dir():
            raise WorkspaceError(
                f"{workspace.root} is not a workspace. Name one with --workspace, or make a run first."
            )
        return workspace

    @classmethod
    def create(cls, root: Path | str) -> "Workspace":
        """Open the workspace at `root`, making it if need be."""
        workspace = cls.at(root)
        try:
            for folder in (workspace.designs, workspace.results, workspace.staging):
                folder.mkdir(parents=True, exist_ok=True)
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise WorkspaceError(f"Cannot write to the workspace {workspace.root}: {error.strerror}.") from error
        if not workspace._marker.exists():
            write_atomically(workspace._marker, json.dumps({"format_version": FORMAT_VERSION}).encode())
        return workspace

    @property
    def designs(self) -> Path:
        return self.root / "designs"

    @property
    def results(self) -> Path:
        return self.root / "results"

    @property
    def catalog(self) -> Path:
        return self.root / "catalog.duckdb"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def staging(self) -> Path:
        return self.root / ".staging"

    @property
    def planned(self) -> Path:
        """What scheduled runs remember of each design in an inbox."""
        return self.root / "planned"

    @property
    def folders(self) -> tuple[Path, ...]:
        return self.designs, self.results, self.cache, self.staging, self.planned

    @property
    def _marker(self) -> Path:
        return self.root / "workspace.json"

    def what_if_page(self, batch_id: str) -> Path:
        name = re.sub(r"[^\w-]", "-", batch_id)[:100]
        return self.root / "reports" / f"what-ifs-{name}.html"

    def run_ids(self) -> list[str]:
        """The published runs, oldest first."""
        if not self.results.is_dir():
            return []
        return sorted(entry.name for entry in os.scandir(self.results) if entry.is_dir() and entry.name[0] != ".")

    def find_run(self, name: str | Path) -> Path:
        """The folder of a run given by its id, a unique start of its id, `latest`, or the folder itself."""
        name, run_ids = str(name), self.run_ids()
        if name in run_ids:
            return self.results / name
        if name == "latest" and run_ids:
            return self.results / run_ids[-1]
        matches = [run_id for run_id in run_ids if name and run_id.startswith(name)]
        if len(matches) == 1:
            return self.results / matches[0]
        if matches:
            raise WorkspaceError(f"'{name}' starts {len(matches)} run ids, such as {matches[-2]} and {matches[-1]}.")
        if (Path(name) / "runs.parquet").is_file():
            return Path(name).resolve()
        raise WorkspaceError(f"There is no run '{name}' in {self.root}. `orepass runs` lists the runs.")

    def publish(self, built: Path, run_id: str) -> Path:
        """Make the finished folder `built`, which is inside this workspace, visible as a run, all at once."""
        publish_folder(built, self.results / run_id)
        return self.results / run_id

    def _check_format(self) -> None:
        try:
            version = int(json.loads(self._marker.read_bytes())["format_version"])
        except (FileNotFoundError, NotADirectoryError):
            return
        except (ValueError, KeyError, TypeError) as error:
            raise WorkspaceError(f"{self._marker} does not state an Orepass format version.") from error
        if version > FORMAT_VERSION:
            raise WorkspaceError(
                f"The workspace {self.root} has format {version}, written by a newer Orepass; "
                f"this one reads up to format {FORMAT_VERSION}. Upgrade Orepass, or use another workspace."
            )


def new_run_id(name: str) -> str:
    """An id that sorts by time (UTC, to the millisecond), shows `name`, and is a file name on every system."""
    now = datetime.now(UTC)
    while datetime.now(UTC).microsecond // 1000 == now.microsecond // 1000:
        time.sleep(0.001)  # so that the next id sorts after this one
    return f"{now:%Y%m%d-%H%M%S}{now.microsecond // 1000:03d}-{run_slug(name)}-{secrets.token_hex(2)}"


def run_slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:40].strip("-") or "run"


def publish_folder(built: Path, target: Path) -> None:
    """Rename a folder into place once its files are on the disk."""
    for file in built.rglob("*"):
        if file.is_file():
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())
    replace_patiently(built, target)


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        partial.write_bytes(content)
        replace_patiently(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def replace_patiently(source: Path, target: Path) -> None:
    """Rename, waiting out the virus scanners and indexers that briefly lock new files on Windows."""
    for wait in _RENAME_WAITS:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(wait)
    source.replace(target)
