"""The files through which the machines of one run share out the parts of a proof."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orepass.bound.lagrangian import Earnings
from orepass.bound.team import Batch
from storage.stages.records import DamagedRecordError, load_record, save_record


@dataclass(frozen=True)
class BoardFolder:
    """A claim is only a hint: a part that two machines prove, or none, costs time and nothing else."""

    folder: Path

    def offer(self, batch: Batch) -> str:
        for kind in ("batch", "claim", "answer"):
            for path in self._files(f"*.{kind}"):
                with suppress(OSError):  # Windows keeps a file that is being read
                    path.unlink()
        name = secrets.token_hex(4)
        with suppress(OSError):
            save_record(self.folder / f"{name}.batch", batch)
        return name

    def on_offer(self, seen: str) -> tuple[str, Batch] | None:
        with suppress(OSError, DamagedRecordError):
            newest = max(self._files("*.batch"), key=lambda path: path.stat().st_mtime_ns, default=None)
            if newest and newest.stem != seen:
                return newest.stem, load_record(newest)
        return None

    def claim(self, name: str, part: int) -> bool:
        try:
            (self.folder / f"{name}-{part}.claim").touch(exist_ok=False)
        except OSError as fault:
            return not isinstance(fault, FileExistsError)
        return True

    def answer(self, name: str, part: int, earnings: Earnings) -> None:
        with suppress(OSError):
            save_record(self.folder / f"{name}-{part}.answer", earnings)

    def answers(self, name: str) -> dict[int, Earnings]:
        found = {}
        for path in self._files(f"{name}-*.answer"):
            with suppress(OSError, DamagedRecordError):
                found[int(path.stem.removeprefix(f"{name}-"))] = load_record(path)
        return found

    def _files(self, pattern: str) -> list[Path]:
        try:
            return list(self.folder.glob(pattern))
        except OSError:
            return []
