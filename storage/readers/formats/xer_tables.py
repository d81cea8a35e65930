"""Primavera P6's `.xer` as what it is: a dump of its database tables, tab-delimited."""

from collections import defaultdict
from datetime import datetime
from pathlib import Path

from storage.errors import InputError
from storage.readers.files.number_lines import number
from storage.readers.files.text import decode
from storage.readers.findings import Findings, quoted
from storage.readers.formats.work_calendar import moment

_WITHOUT_NOTES = ("TASK", "TASKPRED", "TASKRSRC", "RSRCRATE", "PROJCOST")
_USED = {
    *_WITHOUT_NOTES,
    *("PROJECT", "SCHEDOPTIONS", "CALENDAR", "RSRC", "ROLES", "ROLERATE", "ROLELIMIT"),
    *("UDFTYPE", "UDFVALUE", "ACTVTYPE", "ACTVCODE", "TASKACTV"),
}


class Record:
    def __init__(self, file: str, row: int, cells: dict[str, str]) -> None:
        self.file, self.row, self._cells = file, row, cells

    def __getitem__(self, name: str) -> str:
        if name not in self._cells:
            raise InputError.at(self.file, f"this table has no {name} column", self.row)
        return self._cells[name]

    def get(self, name: str) -> str:
        return self._cells.get(name, "")

    def text(self, name: str) -> str:
        return self.get(name).replace('""', '"')

    def number(self, name: str) -> float:
        """P6 writes its user's decimal mark, and never groups thousands."""
        return number(self.get(name).replace(",", ".") or "0", self.file, self.row)

    def moment(self, *names: str, at_end: bool = False) -> datetime | None:
        """The first of these that is filled."""
        return moment(next(filter(None, map(self.get, names)), ""), self.file, self.row, at_end)


Tables = dict[str, list[Record]]


def read_tables(data: bytes, path: Path, encoding: str | None, findings: Findings) -> Tables:
    text, file = decode(_without_unused_tables(data), path, findings, encoding), path.name
    if not text.lstrip().startswith("ERMHDR"):
        raise InputError.at(file, "not a Primavera file: it does not begin with ERMHDR", 1)
    tables: Tables = defaultdict(list)
    name, headers = "", list[str]()
    for row, line in enumerate(text.split("\n"), 1):
        mark, *cells = (cell.strip() for cell in line.split("\t"))
        if mark == "%T":
            name, headers = "".join(cells), []
        elif mark == "%F":
            headers = cells
        elif mark == "%R" and name in _USED:
            if any(cells[len(headers) :]):
                raise InputError.at(file, f"has more cells than table {quoted(name)} has columns", row)
            cells += [""] * (len(headers) - len(cells))
            tables[name].append(Record(file, row, dict(zip(headers, cells, strict=False))))
        elif mark == "%E":
            return tables
        elif mark and name in _WITHOUT_NOTES:
            raise InputError.at(file, f"a row of table {name} should begin with %R", row)
    raise InputError.at(file, "does not end with %E; is it half copied?")


def _without_unused_tables(data: bytes) -> bytes:
    """Their bytes may be in any encoding or none, and must not sway the guess of ours. Rows keep their numbers."""
    lines, is_used = data.splitlines(keepends=True), True
    for index, line in enumerate(lines):
        if line.startswith(b"%T\t"):
            is_used = line[3:].strip().decode("latin-1") in _USED
        elif line.rstrip(b"\t\r\n \x1a\0") == b"%E":
            return b"".join(lines[:index]) + b"%E"
        elif line.startswith(b"ERMHDR\t") or not is_used:
            lines[index] = (b"ERMHDR" if is_used else b"") + line[len(line.rstrip(b"\r\n")) :]
    return b"".join(lines)
