"""What is wrong with an input, and where."""

from collections.abc import Iterable
from typing import NamedTuple

FAULTS_SHOWN = 200


class Fault(NamedTuple):
    """Rows count from 1 at the top of the file, as in a spreadsheet."""

    file: str
    row: int | None
    column: str | None
    cause: str

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        return ", ".join(part for part in place if part) + f": {self.cause}"


class InputError(Exception):
    """An input that cannot be used, with every fault found in it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    @classmethod
    def at(cls, file: object, cause: str, row: int | None = None, column: str | None = None) -> "InputError":
        return cls([Fault(str(file), row, column, cause)])

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:FAULTS_SHOWN]]
        if len(self.faults) > FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - FAULTS_SHOWN:,} more; `orepass validate --all` lists them")
        return "\n".join(lines)
