"""The tables that an export lacks, drafted from its own columns and kinds."""

import shutil
from collections import Counter
from collections.abc import Iterable
from itertools import compress
from pathlib import Path

import numpy as np

from storage.errors import InputError
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.headings import header_unit, is_plain, split_per, tokens
from storage.readers.cells.meanings import meaning_of
from storage.readers.cells.table import columns_titled
from storage.readers.cells.vocabulary import STEADY_WORK, TABLE_NAMES, TO_FILL, key
from storage.readers.findings import Findings
from storage.readers.formats.source_tables import SourceTables
from storage.readers.sources import SCHEDULER_FILES, WORKBOOKS, Source, kind, read_table, source_files
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.capacities import given_capacities, is_shutdown
from storage.readers.tables.durations import rate_columns
from storage.readers.tables.money import money_columns
from storage.readers.tables.selection import find_column
from storage.readers.tables.stated_limits import minimum_column
from storage.readers.tables.terms import Layers
from storage.scenario import Calendar
from storage.starter import Row, claim, write_csv_files, write_sheets

_CALENDAR = "site"
_MOST_KINDS = 200
_MIN_PACE = 0.25
_MEASURED = ("mass", "length", "area", "volume")
_SETTINGS = {
    "horizon": 'A length such as "4 years".',
    "annual_discount_rate": "As a fraction: 0.08 is 8% a year.",
    "start_date": "The first day of period 1, such as 2027-01-01.",
}


def write_draft(export: Path, path: Path) -> list[str]:
    """Copy a file or a folder to a new workbook or folder, adding the tables that it lacks. Gives their names."""
    if not export.exists():
        raise InputError.at(export, "there is no such file or folder")
    if kind(path) == ".xlsx" and kind(export) not in WORKBOOKS:
        raise InputError.at(path, f"only a workbook can be given more sheets; for {export.name}, name a folder")
    draft = _Draft(export)
    tables, settings = draft.tables(), draft.settings()
    if claim(path):
        if settings and not draft.has_settings_sheet:
            rows = [(name, TO_FILL, meaning) for name, meaning in settings.items()]
            tables["settings"] = [("setting", "value", "meaning"), *rows]
        write_sheets(path, tables, export)
        return list(tables)
    is_whole = kind(export) in (*WORKBOOKS, *SCHEDULER_FILES)
    for file in source_files(export) if export.is_dir() else [export]:
        shutil.copyfile(file, path / (file.name if is_whole or export.is_dir() else f"activities{file.suffix}"))
    write_csv_files(path, tables)
    if draft.has_scenario_file:
        return list(tables)
    lines = [f'# {meaning}\n{name} = "{TO_FILL}"\n' for name, meaning in settings.items()]
    (path / "scenario.toml").write_text("\n".join(lines), encoding="utf-8")
    return [*tables, "scenario"]


class _Draft:
    def __init__(self, export: Path) -> None:
        findings, layers = Findings(), []
        if export.is_dir() or kind(export) in (*WORKBOOKS, *SCHEDULER_FILES):
            source = Source(export, findings)
            # Of a file, only that is copied, so a scenario.toml beside it settles nothing.
            layers = [
                each for each in source.scenario_layers() if export.is_dir() or each.file.startswith(f"{export.name}, ")
            ]
            self.given = Layers(layers, Findings())
            read = source.tables(
                self.given.get("files"), self.given.format, self.given.get("columns"), self.given.outlook()
            )
        else:
            self.given = Layers(layers, Findings())
            read = SourceTables({"activities": read_table(export, "activities", self.given.format, {}, findings)})
        if "activities" not in read.tables:
            raise InputError(findings.faults)
        sheets = {key(layer.file.rpartition("sheet ")[2]) for layer in layers}
        self.has_scenario_file = any(".toml" in layer.file.lower() for layer in layers)
        self.has_settings_sheet = bool(sheets & set(map(key, TABLE_NAMES["scenario"])))
        self.known, self.defaults, self.activities = read.tables, read.defaults, read.tables["activities"]
        self.assumptions = {found.name: found for layer in layers for found in layer.assumptions.values()}
        self.context = Context(Findings(), self.given.format, Calendar(), 1, read.tables, self.given.get("columns"))
        self.amounts, spare, headers = Amounts(self.context), self.activities.spare_columns(), self.activities.headers
        self.measured = {
            headers[column]: unit
            for column in spare
            if (unit := self.amounts.unit(column)).kind in _MEASURED and self.amounts.basis(column) == "total"
        }
        self.grades = [headers[column] for column in spare if _is_grade(headers[column])]
        self.money = {*self.activities.fields, *money_columns(self.activities, spare).values()}
        self.targets: list[Row] = []
        self.shutdowns: list[str] = []
        self.machines: list[str] = []
        self._sort_limits()

    def settings(self) -> dict[str, str]:
        giver = {name: self.given.giver(name) for name in _SETTINGS}
        return {
            name: meaning
            for name, meaning in _SETTINGS.items()
            if name not in self.defaults
            and ((layer := giver[name]) is None or (name == "annual_discount_rate" and layer.is_rate_unsaid))
        }

    def tables(self) -> dict[str, list[Row]]:
        metals = [] if self.money & {"value", "revenue"} else self.grades
        has_links = "precedences" in self.known or self.activities.fields.keys() & {"predecessors", "successors"}
        drafts: dict[str, list[Row]] = {
            "kinds": self._kinds(),
            "resources": [("resource", "capacity", "from", "to"), *((name, TO_FILL) for name in self.machines)],
            "quantities": [("quantity", "amount", "where", "grade", "recovery"), *map(self._metal, metals)],
            "prices": [("quantity", "price", "unit", "from"), *(self._price(grade, metals) for grade in metals)],
            "targets": [("target", "quantity", "weight", "where", "by", "per", "min", "max", "penalty"), *self.targets],
            "calendars": [("calendar", "from", "to", "every"), *((_CALENDAR, name) for name in self.shutdowns)],
            "sequencing": [
                ("rule", "predecessor", "successor", "same", "lag", "max_lag"),
                *([] if has_links else [("the export has no links", TO_FILL, TO_FILL)]),
            ],
        }
        return {role: rows for role, rows in drafts.items() if role not in self.known}

    def _column_in(self, dimension: str) -> str:
        found = [header for header, unit in self.measured.items() if unit.kind == dimension]
        found = [header for header in found if is_plain(header)] or found
        return found[0] if len(found) == 1 else TO_FILL

    def _sort_limits(self) -> None:
        """Each limit that no column uses becomes a target, time off, or a column of the kinds."""
        if (table := self.known.get("resources")) is None:
            self.machines = ["crews"]
            self.targets = [(name, name, None, None, None, "month", None, TO_FILL) for name in self.measured]
            return
        columns, names = Columns(table, self.context), table.text(table.fields["resource"])
        for index, (name, (_, unit)) in enumerate(zip(names, given_capacities(columns), strict=True)):
            is_minimum, per, is_measured = minimum_column(columns, index) is not None, unit.per, unit.kind in _MEASURED
            if names.index(name) < index or (columns_titled(self.activities.headers, name) and not is_minimum):
                continue
            group = find_column(self.activities, split_per(name)[1] or TO_FILL, self.context)
            if is_shutdown(table, index):
                self.shutdowns.append(name)
            elif _is_grade(name) or unit.kind in ("grade", "share"):
                grade = self.grades[0] if len(self.grades) == 1 else TO_FILL
                self.targets.append((name, grade, self._column_in("mass"), TO_FILL, None, None if per else TO_FILL))
            elif is_measured or per or is_minimum:
                self.targets.append((name, self._column_in(unit.kind) if is_measured else TO_FILL, None, TO_FILL))
            elif group is not None:
                self.targets.append((name, "active", None, TO_FILL, self.activities.headers[group]))
            else:
                self.machines.append(name)

    def _kinds(self) -> list[Row]:
        column = find_column(self.activities, "kind", self.context)
        counts = Counter([] if column is None else filter(None, self.activities.text(column)))
        timed = [
            *rate_columns(self.amounts),
            *(at for name, at in self.activities.fields.items() if name == "duration"),
        ]
        is_timed = all(map(any, zip(*map(self.activities.text, timed), strict=True))) and bool(timed)
        units = dict.fromkeys(str(unit) for unit in self.measured.values() if not unit.is_for_metal)
        costs = [] if self.money & {"value", "cost"} else [f"Cost $/{unit}" for unit in units] or ["Fixed cost"]
        blank = [*([] if is_timed else ["rate"]), *costs, *self.machines]
        calendar = _CALENDAR if self.shutdowns and "calendars" not in self.known else None
        kinds = counts if 0 < len(counts) <= _MOST_KINDS else {"all": self.activities.height}
        paces = {} if "min_pace" in self.activities.fields else {"min_pace": self._slowing(column, kinds)}
        # A spreadsheet would take the bare name for a formula.
        rows = [
            (
                f"kind={name}" if name[0] in "+-@=" else name,
                *[None] * len(blank),
                *(_MIN_PACE if name in slowing else None for slowing in paces.values()),
                calendar,
                f"{count:,} activities",
            )
            for name, count in kinds.items()
        ]
        return [("kind", *blank, *paces, "calendar", "note"), *rows]

    def _slowing(self, column: int | None, kinds: Iterable[str]) -> set[str]:
        """The kinds that move rock or draw on a limit, less those that run at a machine's or a process's own rate."""
        limited = (
            self.known["resources"].text(self.known["resources"].fields["resource"])
            if "resources" in self.known
            else []
        )
        amounts = [
            each for title in (*self.measured, *limited) for each in columns_titled(self.activities.headers, title)
        ]
        amounts += self.activities.uses.values() if self.activities.uses else []
        works = np.any(
            [np.zeros(self.activities.height), *(self.amounts.numbers(each) > 0 for each in amounts)], axis=0
        )
        working = {"all"} if works.any() else set()
        working |= set() if column is None else set(compress(self.activities.text(column), works))
        return {name for name in kinds if name in working and not STEADY_WORK.intersection(tokens(name))}

    def _metal(self, grade: str) -> Row:
        named = [name for name in (*self.activities.headers, *self.assumptions) if "recovery" in tokens(name)]
        recovery = named[0] if len(named) == len(self.grades) == 1 else TO_FILL
        return _metal_name(grade), self._column_in("mass"), None, grade, recovery

    def _price(self, grade: str, metals: list[str]) -> Row:
        named = [found for name, found in self.assumptions.items() if "price" in tokens(name)]
        if len(named) == len(metals) == 1 and named[0].unit:
            return _metal_name(grade), named[0].name
        return _metal_name(grade), TO_FILL, "$/lb" if "%" in grade else "$/oz"


def _is_grade(header: str) -> bool:
    """One whose unit is known, so that metal can be worked out from it."""
    unit = header_unit(header)
    return not unit.is_blank and meaning_of(header, unit).role == "grade"


def _metal_name(grade: str) -> str:
    return f"{grade.replace('_', ' ').replace('(', ' ').split()[0]} metal"
