"""What Primavera's and MS Project's files have in common: tasks with costs and calendars, and no revenue."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from storage.readers import limits
from storage.readers.cells.dates import date_readings
from storage.readers.cells.table import Cell, ColumnMap, Table, recognise
from storage.readers.cells.vocabulary import key
from storage.readers.findings import Findings, listed
from storage.readers.formats.source_tables import SourceTables

_LONGEST_STAND_IN_DAYS = 3650

Constraint = Literal["earliest_start", "deadline"]


@dataclass
class Task:
    row: int
    id: str
    days: float
    cells: dict[str, Cell] = field(default_factory=dict)

    def add(self, header: str, amount: float) -> None:
        self.cells[header] = float(self.cells.get(header) or 0.0) + amount

    def constrain(self, kind: Constraint, day: str) -> None:
        """Dates are ISO text, which sorts as they do."""
        tighter = max if kind == "earliest_start" else min
        self.cells[kind] = tighter(day, str(self.cells.get(kind, day)))


@dataclass
class SchedulerPlan:
    file: str
    findings: Findings
    how_to_add_values: str
    tasks: list[Task] = field(default_factory=list)
    links: list[tuple[int, str, str, str, Cell]] = field(default_factory=list)
    """Row, predecessor, successor, type, and the lag in days or as a percentage."""
    capacities: list[tuple[int, str, str, float]] = field(default_factory=list)
    """Row, resource, the date from which it holds, and the capacity."""
    defaults: dict[str, Any] = field(default_factory=dict)
    _left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def leave_out(self, what: str, name: str) -> None:
        self._left_out[what].append(name)

    def tables(self, mapping: ColumnMap) -> SourceTables:
        for what, names in self._left_out.items():
            self.findings.warn(self.file, f"{what}: {listed(list(dict.fromkeys(names)))}")
        activities = self.table("activities", mapping)
        if not activities.fields.keys() & {"value", "revenue"}:
            cause = f"the format has no revenue, so each value is minus the task's cost; {self.how_to_add_values}"
            self.findings.warn(self.file, cause)
        tables = {
            "activities": activities,
            "precedences": self._rows("precedences", ("predecessor", "successor", "type", "lag (days)"), self.links),
            "resources": self._rows("resources", ("resource", "from_date", "capacity"), self.capacities),
        }
        in_series = sum(task.days for task in self.tasks) + sum(
            lag for *_, lag in self.links if isinstance(lag, float) and lag > 0
        )
        days = math.ceil(min(_LONGEST_STAND_IN_DAYS, max(1, self._days_of_waiting() + in_series + len(self.tasks))))
        return SourceTables(tables, self.defaults, stand_ins={"horizon": f"{days} days", "discount_rate": 0})

    def _days_of_waiting(self) -> int:
        """From the project's start to the last of the earliest starts."""
        texts = {self.defaults.get("start_date", ""), *(task.cells.get("earliest_start", "") for task in self.tasks)}
        days = [day for text in texts for day in date_readings(str(text)).values()]
        return (max(days) - min(days)).days if days else 0

    def table(self, role: str, mapping: ColumnMap) -> Table:
        columns: dict[str, list[Cell]] = {
            "id": [task.id for task in self.tasks],
            "duration (days)": [task.days for task in self.tasks],
        }
        headers = dict.fromkeys(["cost", *(header for task in self.tasks for header in task.cells)])
        limits.COLUMNS.check(self.file, len(headers))
        limits.CELLS.check(self.file, len(headers) * len(self.tasks))
        for header in headers:
            # A user's field may not stand in for the task's own id or duration.
            title = f"task field {header}" if key(header) in ("id", "duration", "durationdays") else header
            columns[title] = [task.cells.get(header, "") for task in self.tasks]
        fields = recognise(self.file, role, list(columns), mapping, None)
        if "value" in fields:  # these formats leave out a field that is zero
            values = list(columns.values())[fields["value"]]
            values[:] = [0.0 if cell == "" else cell for cell in values]
        return Table(self.file, role, list(columns), list(columns.values()), [task.row for task in self.tasks], fields)

    def _rows(self, role: str, headers: tuple[str, ...], rows: Iterable[tuple[Any, ...]]) -> Table:
        numbers, *columns = [*zip(*rows, strict=True)] or [()] * (len(headers) + 1)
        fields = recognise(self.file, role, list(headers), {}, None)
        return Table(self.file, role, list(headers), list(columns), numbers, fields)
