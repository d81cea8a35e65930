"""Which files a source consists of, and which reader takes each."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from storage.errors import InputError
from storage.labels import NAME, titled
from storage.outages import is_outage
from storage.readers.cells.headings import split_header
from storage.readers.cells.outlook import Outlook
from storage.readers.cells.scenario_keys import Format, Layer
from storage.readers.cells.table import ColumnMap, OtherTable, Table
from storage.readers.cells.vocabulary import FIELDS, LOOSER_NAMES, RULE_ROLES, TABLE_NAMES, is_nothing, key
from storage.readers.files.delimited import read_delimited
from storage.readers.files.scenario_file import read_toml
from storage.readers.findings import Findings, listed, quoted, suggestion
from storage.readers.formats.minelib import SUFFIXES as MINELIB_FILES
from storage.readers.formats.minelib import companion, read_minelib
from storage.readers.formats.psplib import read_patterson, read_psplib
from storage.readers.formats.scheduler_files import SCHEDULER_FILES, read_scheduler_plan
from storage.readers.formats.scheduler_tables import design_tables
from storage.readers.formats.source_tables import SourceTables

if TYPE_CHECKING:
    from storage.readers.files.workbook import Workbook

DESIGN_TABLES = ("activities", "precedences", "resources", "progress")
WORKBOOKS = (".xlsx", ".xlsm")
_TABLE_FILES = (".csv", ".tsv", ".txt", ".tab", ".parquet", *WORKBOOKS)
_BENCHMARKS = {".sm": read_psplib, ".rcp": read_patterson, **dict.fromkeys(MINELIB_FILES, read_minelib)}
_SAVE_AS = {".xls": ".xlsx", ".xlsb": ".xlsx", ".ods": ".xlsx"}
_NO_STOCK = ("from", "to", "start", "finish", "end", "startdate", "enddate", "startperiod", "endperiod")
"""Among the activities these are dates or chainages."""


def kind(path: Path) -> str:
    return path.suffix.lower()


def _with_own_columns(mapping: ColumnMap, tables: Mapping[str, Table]) -> ColumnMap:
    """Opening stocks stand in the activities' numeric columns, so those names win over the words for a field."""
    names = [
        table.headers[column]
        for table in (tables[role] for role in ("activities", "kinds") if role in tables)
        for column in table.spare_columns()
        if all(isinstance(cell, float) or is_nothing(cell) or cell[0].isdigit() for cell in table.columns[column][:99])
    ]
    if quantities := tables.get("quantities"):
        names += quantities.text(quantities.fields["quantity"])
    fields = FIELDS["destinations"]
    kept = {*_NO_STOCK, *fields["destination"].rank_of, *map(key, fields)}
    own = {title: title for name in names for title in (name, split_header(name).name) if key(title) not in kept}
    return {**own, **mapping}


def source_files(source: str | PathLike[str]) -> list[Path]:
    """The files that `read_design` would read; none if `source` is no design, or only a part of one."""
    source = Path(source)
    try:
        found = Source(source, Findings())
        return found.files() if found.main or source.is_dir() else []
    except InputError:
        return []


class Source:
    """A folder of table files; or one main file, with whatever is beside it."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.findings = findings
        self._workbooks: dict[Path, Workbook] = {}
        try:
            if not path.exists():
                raise InputError.at(path, "there is no such file or folder")
            is_part = kind(path) in _TABLE_FILES and kind(path) not in WORKBOOKS and _named([path], "activities")
            self.folder = path if path.is_dir() else path.parent if is_part or _is_scenario(path) else None
            self.main = None if self.folder else path
            self.beside = (
                _visible_files(self.folder or path.parent) if kind(path) not in _BENCHMARKS or self.folder else []
            )
        except OSError as error:
            if is_outage(error):
                raise
            raise InputError.at(path, f"cannot be read ({error.strerror})") from None
        self.name = self.folder.resolve().name if self.folder else path.stem
        self._chosen = {"activities": path.name} if is_part and not path.is_dir() else {}
        if self.main and kind(path) not in (*WORKBOOKS, *SCHEDULER_FILES, *_BENCHMARKS):
            raise InputError.at(path.name, _why_unread(path))

    def files(self) -> list[Path]:
        if self.main is None:
            return [
                file for file in self.beside if kind(file) in (*_TABLE_FILES, *SCHEDULER_FILES) or _is_scenario(file)
            ]
        extras = [companion(self.main, suffix) for suffix in (".prec", ".blocks") if kind(self.main) in MINELIB_FILES]
        return [self.main, *(file for file in (*extras, self._toml()) if file and file.is_file())]

    def scenario_layers(self) -> list[Layer]:
        """The scenario sheet or table, then the TOML file, which wins."""
        toml, layers = self._toml(), []
        with self.findings.gathering():
            if toml:
                layers.append(read_toml(toml, self.findings))
        main = self._main(layers[0].terms.files if layers else {})
        if main and kind(main) in WORKBOOKS:
            workbook = self.workbook(main)
            if sheets := _matching(workbook.sheets, "scenario", loosely=False):
                if toml and self.main and toml.stem.lower() != main.stem.lower():
                    self.findings.warn(toml.name, f"is ignored, as {main.name} has its own scenario sheet")
                    layers.clear()
                layers.insert(0, workbook.scenario(sheets[0], self.findings))
        if toml and not layers:
            self.findings.raise_faults()
        if main and kind(main) in WORKBOOKS:
            layers[:0] = self._assumptions(self.workbook(main), is_needed=not layers)
        return layers

    def _assumptions(self, workbook: "Workbook", is_needed: bool) -> list[Layer]:
        """Beside other settings, a sheet of assumptions with faults is taken to be about something else."""
        layers = []
        for sheet in _loosely_named(workbook.sheets, "scenario")[:1]:
            own = self.findings if is_needed else Findings()
            layer = workbook.scenario(sheet, own)
            if own.faults and not is_needed:
                self.findings.warn(layer.file, f"is not read as settings: {own.faults[0].cause}")
                continue
            self.findings.warnings += [] if is_needed else own.warnings
            self.findings.note(layer.file, f"settings {listed(sorted(layer.terms.model_fields_set), 12) or 'none'}")
            layers.append(layer)
        return layers

    def tables(self, files: Mapping[str, str], options: Format, mapping: ColumnMap, outlook: Outlook) -> SourceTables:
        """A table that cannot be read is a fault, and is left out."""
        files = {key(role): name for role, name in files.items()} | self._chosen
        roles = (*DESIGN_TABLES, *RULE_ROLES, "values")
        for role in files.keys() - set(roles):
            self.findings.fault(self.name, f"[files] names no table {quoted(role)}{suggestion(role, roles)}")
        main, read = self._main(files), SourceTables({})
        if main and kind(main) in _BENCHMARKS:
            return _BENCHMARKS[kind(main)](main, self.findings)
        in_folder = [file for file in self.beside if kind(file) in _TABLE_FILES and self.folder]
        if beside := self._export_and_values(main, in_folder, files, options, mapping):
            main, values_file = beside
            in_folder.remove(values_file)
            files = {role: name for role, name in files.items() if role != "activities"}
        elif files.get("values"):
            cause = f"{quoted(files['values'])}, which [files] gives as the values, must be a table beside an export"
            self.findings.fault(self.name, f"{cause} of Primavera or MS Project, in the folder that is given")
        in_folder = [file for file in in_folder if file != main]
        if main and kind(main) in SCHEDULER_FILES:
            plan = read_scheduler_plan(main, options, self.findings)
            with_limits = not _named(in_folder, "resources", files.get("resources"))
            read = design_tables(plan, mapping, outlook, with_limits, has_values=bool(beside))
            if beside:
                read.tables["values"] = self.table(values_file, "values", options, mapping)
        sheets = self.workbook(main).sheets if main and kind(main) in WORKBOOKS else []
        unused = {*sheets, *(file.name for file in in_folder)} - set(_matching(sheets, "scenario", loosely=False))
        unused -= set(_loosely_named(sheets, "scenario")[:1])
        for role in DESIGN_TABLES:
            with self.findings.gathering():
                wanted = files.get(role)
                found_files = [file.name for file in _named(in_folder, role, wanted)]
                found = found_files or _matching(sheets, role, wanted)
                if not found and not wanted and role == "activities" and sheets:
                    rules = {name for rule in RULE_ROLES for name in _matching(unused, rule, files.get(rule))}
                    rules |= {file.name for file in in_folder}
                    rules |= {*_loosely_named(unused, "resources"), *_matching(unused, "resources", loosely=False)}
                    found = list(others) if len(others := (unused - rules) or unused & set(sheets)) == 1 else []
                unused -= set(found)
                self._check_only_one(found, role)
                if found_files and self.folder:
                    read.tables[role] = self.table(self.folder / found[0], role, options, mapping)
                elif found and main:
                    read.tables[role] = self.workbook(main).table(found[0], role, mapping)
                elif wanted or (role == "activities" and role not in read.tables):
                    raise InputError.at(self.name, self._why_missing(role, wanted, sorted(unused)))
        if "resources" not in read.tables and "resources" not in files:
            for name in _loosely_named(sorted(unused), "resources")[:1]:
                unused.remove(name)
                try:
                    in_file = self.folder / name if self.folder and name not in sheets else None
                    read.tables["resources"] = (
                        self.workbook(main).table(name, "resources", mapping)
                        if main and not in_file
                        else self.table(in_file or Path(name), "resources", options, mapping)
                    )
                except InputError as error:
                    self.findings.warn(error.faults[0].file, f"is not read as the resources: {error.faults[0].cause}")
        for role in RULE_ROLES:
            wanted = files.get(role)
            places: dict[str, Path] = {file.name: file for file in _named(in_folder, role, wanted)}
            places |= {sheet: main for sheet in _matching(sheets, role, wanted) if main and not places}
            places = {name: path for name, path in places.items() if name in unused or wanted}
            unused -= places.keys()
            with self.findings.gathering():
                if wanted and not places:
                    raise InputError.at(self.name, self._why_missing(role, wanted, sorted(unused)))
                if wanted != "":
                    known = _with_own_columns(mapping, read.tables) if role == "destinations" and places else mapping
                    read.tables |= self._rules(role, places, main, bool(wanted), options, known)
        if unused := {name for name in unused if not name.lower().endswith(".txt")}:
            cause = f"not read: {listed(sorted(unused), 10)}; if one is a table of the design, name it under [files]"
            self.findings.warn(self.name, cause)
        return read

    def _export_and_values(
        self, main: Path | None, tables: list[Path], files: Mapping[str, str], options: Format, mapping: ColumnMap
    ) -> tuple[Path, Path] | None:
        """A scheduler's export, and the table beside it that gives its activities their money."""
        exports = [main] if main and kind(main) in SCHEDULER_FILES else self._exports()
        if len(exports) != 1 or files.get("values") == "":
            return None
        if files.get("values"):
            found = _named(tables, "values", files["values"])
        elif own := _named(tables, "activities", files.get("activities")):
            found = [file for file in own if _holds_money(file, options, mapping, and_no_more=True)]
        else:
            found = [file for file in _named(tables, "values") if _holds_money(file, options, mapping)]
        self._check_only_one([file.name for file in found], "values")
        return (exports[0], found[0]) if found else None

    def _exports(self) -> list[Path]:
        exports = [file for file in self.beside if kind(file) in SCHEDULER_FILES]
        return [file for file in exports if kind(file) != ".mpp"] or exports

    def _rules(
        self, role: str, places: dict[str, Path], main: Path | None, named: bool, options: Format, mapping: ColumnMap
    ) -> dict[str, Table]:
        """Workbooks often have an unrelated `Prices` or `Targets` sheet, which is passed over with a warning."""
        found = {}
        for name, path in places.items():
            before = len(self.findings.faults)
            try:
                is_sheet = path == main
                found[name] = (
                    self.workbook(path).table(name, role, mapping)
                    if is_sheet
                    else self.table(path, role, options, mapping)
                )
            except OtherTable as error:
                if named:
                    raise
                del self.findings.faults[before:]
                file, _, _, cause = error.faults[0]
                self.findings.warn(
                    file, f'is not read as the {role}: {cause}. To silence this, set `{role} = ""` under [files]'
                )
        self._check_only_one(list(found), role)
        return {role: found.popitem()[1]} if found else {}

    def _check_only_one(self, found: list[str], role: str) -> None:
        if len(found) > 1:
            cause = f'{listed(found)} could each be the {role}: keep one, or set `{role} = "NAME"` under [files]'
            raise InputError.at(self.name, cause)

    def table(self, path: Path, role: str, options: Format, mapping: ColumnMap) -> Table:
        return read_table(path, role, options, mapping, self.findings)

    def workbook(self, path: Path) -> "Workbook":
        from storage.readers.files.workbook import Workbook

        if path not in self._workbooks:
            self._workbooks[path] = Workbook(path, self.findings)
        return self._workbooks[path]

    def _main(self, files: Mapping[str, str]) -> Path | None:
        """In a folder, the one workbook or export that holds the activities, unless they have a file to themselves."""
        if self.main:
            return self.main
        tables = [file for file in self.beside if kind(file) in _TABLE_FILES]
        named = _named(tables, "activities", files.get("activities") or self._chosen.get("activities"))
        others = {file for role in DESIGN_TABLES[1:] for file in _named(tables, role, files.get(role))}
        whole = named or [
            file for file in self.beside if kind(file) in (*WORKBOOKS, *SCHEDULER_FILES) and file not in others
        ]
        rules = {file for role in RULE_ROLES for file in _named(tables, role, files.get(role))}
        whole = [file for file in whole if file not in rules] or whole
        whole = [file for file in whole if kind(file) != ".mpp"] or whole  # it is often kept beside its export
        return whole[0] if len(whole) == 1 and kind(whole[0]) in (*WORKBOOKS, *SCHEDULER_FILES) else None

    def _toml(self) -> Path | None:
        if self.main and (own := companion(self.main, ".toml")).is_file():
            return own
        found = [file for file in self.beside if _is_scenario(file)]
        if not found and self.folder:
            found = [file for file in self.beside if kind(file) == ".toml" and file.name != "pyproject.toml"]
        if len(found) > 1:
            raise InputError.at(self.name, f"{listed([file.name for file in found])} could each be the scenario")
        return found[0] if found else None

    def _why_missing(self, role: str, wanted: str | None, present: list[str]) -> str:
        if wanted:
            return f"there is no {quoted(wanted)}, which [files] gives as the {role}{suggestion(wanted, present)}"
        if old := [file for file in self.beside if kind(file) in _SAVE_AS and self.folder]:
            return f"{old[0].name}: {_why_unread(old[0])}"
        among = f" among {listed(present, 10)}" if present else ""
        return (
            f'there is no activities.csv or activities sheet{among}; name it with `activities = "NAME"` under [files]'
        )


def read_table(path: Path, role: str, options: Format, mapping: ColumnMap, findings: Findings) -> Table:
    """One table from a file of any container."""
    if kind(path) == ".parquet":
        from storage.readers.files.parquet import read_parquet

        return read_parquet(path, role, mapping, findings)
    if kind(path) in WORKBOOKS:
        from storage.readers.files.workbook import Workbook

        workbook = Workbook(path, findings)
        sheets = _matching(workbook.sheets, role) or workbook.sheets
        if not sheets:
            raise InputError.at(path.name, "has no sheets")
        if len(sheets) > 1:
            findings.warn(path.name, f"only the sheet {quoted(sheets[0])} is read, as the {role}")
        return workbook.table(sheets[0], role, mapping)
    if kind(path) in _SAVE_AS:
        raise InputError.at(path.name, _why_unread(path))
    return read_delimited(path, role, options, mapping, findings)


def _holds_money(path: Path, options: Format, mapping: ColumnMap, and_no_more: bool = False) -> bool:
    """Whether it is a table of ids and money, perhaps with names. With `and_no_more` it cannot be a design itself."""
    try:
        table = read_table(path, "values", options, mapping, Findings())
    except InputError:
        return False
    others = [column for column in table.spare_columns() if not titled([table.headers[column]], NAME)]
    return bool(table.money_columns) and not (and_no_more and others)


def _visible_files(folder: Path) -> list[Path]:
    """Not hidden files, nor the lock files that Excel leaves beside an open workbook."""
    return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")) and file.is_file())


def _stem(path: Path) -> str:
    """Windows hides endings, so `activities.csv.txt` is common."""
    return re.sub(r"(\.(csv|tsv|txt|tab|toml|xlsx|xlsm|parquet|xer|xml))+$", "", path.name, flags=re.IGNORECASE)


def _is_scenario(path: Path) -> bool:
    return (
        ".toml" in path.name.lower()[-9:]
        and path.name.lower().endswith((".toml", ".txt"))
        and bool(_matching([_stem(path)], "scenario", loosely=False))
    )


def _named(files: Iterable[Path], role: str, wanted: str | None = None) -> list[Path]:
    files = list(files)
    if wanted and (exact := [file for file in files if file.name.casefold() == wanted.casefold()]):
        return exact
    stems = _matching([_stem(file) for file in files], role, wanted)
    return [file for file in files if _stem(file) in stems]


def _matching(names: Iterable[str], role: str, wanted: str | None = None, loosely: bool = True) -> list[str]:
    """The names that stand for a table: its own name, else another word for it, else a longer name with one in it."""
    names = list(names)
    if wanted:
        return [name for name in names if key(name) == key(wanted)]
    known = {key(word) for word in TABLE_NAMES[role]}
    found = [name for name in names if key(name) == role] or [name for name in names if key(name) in known]
    if found or not loosely or role in ("progress", "values", *RULE_ROLES):
        return found
    # The last such word decides: "task links" are links.
    roles = {key(word): other for other in (*DESIGN_TABLES, "scenario") for word in TABLE_NAMES[other]}
    said = {name: [roles[word] for word in map(key, re.split(r"[\W_\d]+", name)) if word in roles] for name in names}
    of_rules = {key(word) for other in RULE_ROLES for word in TABLE_NAMES[other]}
    return [name for name in names if said[name][-1:] == [role] and key(name) not in of_rules]


def _loosely_named(names: Iterable[str], role: str) -> list[str]:
    return [name for name in names if key(_stem(Path(name))) in map(key, LOOSER_NAMES[role])]


def _why_unread(path: Path) -> str:
    if kind(path) in _SAVE_AS:
        return f"{kind(path)} files are not read; save it as {_SAVE_AS[kind(path)]}"
    if kind(path) in _TABLE_FILES:
        return "one table is not a design: give the folder that holds activities.csv and scenario.toml"
    endings = ", ".join((*WORKBOOKS, *SCHEDULER_FILES, *_BENCHMARKS))
    return f"not a design: give a folder of tables, or a file ending in {endings}"
