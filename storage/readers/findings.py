"""What reading a design turned up."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from storage.errors import Fault, InputError


@dataclass
class Findings:
    """Faults are gathered, not raised, so that the user sees them all at once."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def fault(self, file: str, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.faults.append(Fault(file, row, column, cause))

    def warn(self, file: str, cause: str, row: int | None = None, column: str | None = None) -> None:
        _add_once(self.warnings, str(Fault(file, row, column, cause)))

    def note(self, file: str, text: str) -> None:
        _add_once(self.notes, f"{file}: {text}")

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record an `InputError` raised inside, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults

    def raise_faults(self) -> None:
        if self.faults:
            files = {file: rank for rank, file in enumerate(dict.fromkeys(fault.file for fault in self.faults))}
            self.faults = sorted(dict.fromkeys(self.faults), key=lambda fault: (files[fault.file], fault.row or 0))
            raise InputError(self.faults)


def _add_once(lines: list[str], line: str) -> None:
    if line not in lines:
        lines.append(line)


def quoted(text: object) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    text = f"{text:.15g}" if isinstance(text, float) else str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def closest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    by_case = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold()[:200], by_case, n=1, cutoff=cutoff)
    return by_case[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    match = closest(word, known)
    return f"; did you mean {quoted(match)}?" if match else ""
