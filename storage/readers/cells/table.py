"""The shared table: a grid of cells from any container, with its header found and its columns recognised."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from storage.errors import Fault, InputError
from storage.labels import NAME, titled, with_names
from storage.readers import limits
from storage.readers.cells.headings import header_unit, is_rate, scale_in_title, split_header
from storage.readers.cells.numbers import readings
from storage.readers.cells.units import Unit
from storage.readers.cells.vocabulary import FIELDS, RULE_ROLES, key
from storage.readers.findings import Findings, listed, quoted, suggestion

Cell = str | float
"""Text is trimmed, and "" when blank. A float is a number that the container stored as one: no locale applies."""

ColumnMap = Mapping[str, str | Mapping[str, str]]
"""The [columns] section: a field's header, in any table or under one table's name."""

HEADER_SEARCH_ROWS = 60
_UNIT = re.compile(r"(?:\D|(?<=[mtd])[23]|(?<=['’$x€£(])1?,?000|000(?=s|\s*\D)){1,16}")
_PRIMAVERA_CODES = {"task_code", "pred_task_id"}


class Merged(NamedTuple):
    """Cells that a sheet shows as one."""

    name: str
    rows: range
    """Counted from 1."""
    columns: range
    """Counted from 0."""


class Origin(NamedTuple):
    """Where a rule gave a cell."""

    file: str
    row: int
    header: str


@dataclass
class Table:
    file: str
    role: str
    headers: list[str]
    columns: list[Sequence[Cell]]
    rows: Sequence[int]
    """The number of each row in the file."""
    fields: dict[str, int]
    """The column of each field that is present."""
    delimiter: str = ""
    header_row: int | None = None
    measures: set[int] = field(default_factory=set)
    """Columns that hold quantities though they are no field: resources."""
    uses: dict[str, int] | None = None
    """The column of each resource, where the format itself tells resources from fields and tasks from summaries."""
    origins: dict[tuple[int, int], Origin] = field(default_factory=dict)
    """By column and index: the cells that another table gave."""
    days_late: int = 0
    """What a date's serial number lacks: a workbook may count from 1904."""
    units: dict[int, Unit] = field(default_factory=dict)
    """By column, as far as they have been settled: see `figures.column_unit`."""
    units_in_cells: set[int] = field(default_factory=set)
    """The columns whose unit is that of their cells, as the header has none."""
    roles: dict[int, str] = field(default_factory=dict)
    """By column: the role that another table gives it, such as `grade`."""

    @classmethod
    def of(cls, file: str, role: str, rows: Sequence[int], columns: Mapping[str, Sequence[Cell]]) -> "Table":
        """A table from a format whose reader knows what each column is."""
        fields = {name: number for number, name in enumerate(columns) if name in FIELDS[role]}
        return cls(file, role, list(columns), list(columns.values()), rows, fields)

    @property
    def height(self) -> int:
        return len(self.rows)

    def text(self, column: int) -> list[str]:
        return [cell if isinstance(cell, str) else as_text(cell) for cell in self.columns[column]]

    def activity_titles(self) -> list[str]:
        """What to call each row's activity in a message."""
        spare = {self.headers[column]: column for column in self.spare_columns()}
        header = titled(spare, NAME)
        return with_names(self.text(self.fields["id"]), self.text(spare[header]) if header else None)

    @property
    def money_columns(self) -> list[int]:
        return [self.fields[name] for name in ("value", "revenue", "cost") if name in self.fields]

    def spare_columns(self) -> list[int]:
        taken = {*self.fields.values(), *self.measures}
        return [column for column in range(len(self.headers)) if column not in taken]

    def add(self, header: str, cells: Sequence[Cell], field_name: str | None = None) -> int:
        """Append a column, and give its number."""
        self.headers, self.columns = [*self.headers, header], [*self.columns, cells]
        if field_name:
            self.fields[field_name] = len(self.headers) - 1
        return len(self.headers) - 1

    def copy(self) -> "Table":
        """One whose columns can be replaced or added to without changing this."""
        mutable = ("columns", "fields", "units", "units_in_cells", "roles", "origins")
        return replace(self, **{name: getattr(self, name).copy() for name in mutable})

    def keep(self, indices: Iterable[int]) -> None:
        kept = list(indices)
        place = {index: new for new, index in enumerate(kept)} if self.origins else {}
        self.origins = {(column, place[at]): origin for (column, at), origin in self.origins.items() if at in place}
        self.rows = [self.rows[index] for index in kept]
        self.columns = [[cells[index] for index in kept] for cells in self.columns]


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)


def with_unit(cell: Cell, unit: str) -> Cell:
    """A bare number with this unit after it. A stored one is written with no decimal mark, as locales differ."""
    if isinstance(cell, str):
        return cell if readings(cell) == (None, None) or cell == "-" else f"{cell} {unit}"
    whole, _, decimals = f"{cell:.12f}".rstrip("0").partition(".")
    return f"{int(whole + decimals)}e-{len(decimals)} {unit}" if decimals else f"{whole} {unit}"


def is_pattern(name: str) -> bool:
    """Whether Polars would take a column of this name for a selection of columns."""
    return name == "*" or (name.startswith("^") and name.endswith("$"))


def mapped_headers(mapping: ColumnMap, role: str) -> tuple[dict[str, str], dict[str, str]]:
    """The headers the user named for this table, and those named for whichever table has them."""
    own = next((entry for name, entry in mapping.items() if key(name) == role and not isinstance(entry, str)), {})
    return dict(own), {name: entry for name, entry in mapping.items() if isinstance(entry, str)}


class OtherTable(InputError):
    """A table that has the name of one of the optional tables, and not its columns."""


def header_score(cells: Sequence[Cell], role: str, mapping: ColumnMap) -> int:
    """How many of the table's fields these cells name."""
    if len(cells) > 16 * limits.COLUMNS.most:
        return 0
    headers = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell]
    return sum(bool(_candidates(headers, role, name, mapping)) for name in FIELDS[role])


def make_table(
    file: str,
    role: str,
    grid: Sequence[Sequence[Cell]],
    mapping: ColumnMap,
    findings: Findings,
    delimiter: str = "",
    merged: Sequence[Merged] = (),
) -> Table:
    """Find the header in `grid`, whose first row is row 1, and drop what is not data."""
    filled = ((number, cells) for number, cells in enumerate(grid, 1) if cells.count("") < len(cells))
    top = list(islice(filled, HEADER_SEARCH_ROWS))
    if not top:
        raise (OtherTable if role in RULE_ROLES else InputError).at(
            file, "is empty: a table needs at least its header row"
        )
    header_row, header = max(top, key=lambda row: header_score(row[1], role, mapping))
    if _PRIMAVERA_CODES.intersection(header):
        # Primavera's sheets have titles under the field codes, and only the titles give the true units.
        below = next((row for row in top if row[0] == header_row + 1), None)
        if below and header_score(below[1], role, mapping) > 1:
            header_row, header = below
    width = len(header)
    body = [row for row in (*top, *filled) if row[0] > header_row and row[1] != header]
    # A calendar's row may hold only words, and so may the row for every kind.
    if (
        role != "calendars"
        and len(body) > 1
        and (role != "kinds" or any(set(as_text(cell)) & set("/$€(") for cell in body[0][1]))
        and _holds_units(body[0][1], header, names=2 if role == "precedences" else 1)
    ):
        units = [*body.pop(0)[1], *[""] * width]
        header = [_with_unit(as_text(title), as_text(unit)) for title, unit in zip(header, units, strict=False)]
    if footer := _footer(body, header_row):
        findings.warn(file, "the notes from here to the end are ignored", body[-footer][0])
        del body[-footer:]
    limits.CELLS.check(file, len(body) * width)
    rows = [number for number, _ in body]
    body = _unmerged(file, body, merged, findings) if merged else body
    even = _even_rows(file, body, width, findings)
    every_column: Iterable[Sequence[Cell]] = zip(*even, strict=True) if even else [()] * width
    headers, columns = [], []
    for number, (title, cells) in enumerate(zip(header, every_column, strict=True), 1):
        if title != "":
            headers.append(" ".join(as_text(title).split()))
            columns.append(cells)
        elif cells.count("") < len(cells):
            findings.warn(file, f"column {number} has no header and is ignored")
    limits.COLUMNS.check(file, len(headers))
    fields = recognise(file, role, headers, mapping, header_row)
    if role in RULE_ROLES:
        _check_holds_rules(file, role, fields, columns)
    table = Table(file, role, headers, columns, rows, fields, delimiter, header_row)
    _check_scales_above(table, [row for row in top if row[0] < header_row], findings)
    understood = ", ".join(
        name if headers[column] == name else f"{name} = {quoted(headers[column])}" for name, column in fields.items()
    )
    if not rows and role in (*RULE_ROLES, "progress"):
        findings.warn(file, f"has no rows under its header, so the design has no {role}")
    findings.note(file, f"{role}, {len(rows):,} rows under the header in row {header_row}; columns {understood}")
    return table


def _check_scales_above(table: Table, titles: list[tuple[int, Sequence[Cell]]], findings: Findings) -> None:
    """A title such as `All values in $'000` does not say which columns it means."""
    for number, cells in titles:
        if not (scale := scale_in_title(" ".join(map(as_text, cells)))):
            continue
        cause = f"{quoted(scale)} above the header is not read; give each column its unit, as in `Cost ($'000)`"
        if any(header_unit(table.headers[column], True).is_blank for column in table.money_columns):
            findings.fault(table.file, f"{cause} or `Cost ($)`", number)
        elif not any(header_unit(header).is_scaled for header in table.headers):
            findings.warn(table.file, cause, number)


def _unmerged(
    file: str, body: list[tuple[int, Sequence[Cell]]], merged: Sequence[Merged], findings: Findings
) -> list[tuple[int, Sequence[Cell]]]:
    """A cell that is merged down applies to each of its rows."""
    rows, down, across = {number: list(cells) for number, cells in body}, [], []
    for cells in merged:
        first, column = rows.get(cells.rows[0], []), cells.columns[0]
        if column >= len(first) or first[column] == "":
            continue
        for number in cells.rows[1 : body[-1][0]]:
            if number in rows:
                rows[number][column] = first[column]
        if len(cells.rows) > 1:
            down.append((cells, first[column]))
        if len(cells.columns) > 1 and first.count("") < len(first) - 1:
            across.append(cells)
    if down:
        findings.note(file, f"merged cells apply to each of their rows: {listed([cells.name for cells, _ in down])}")
    if numbers := [cells for cells, cell in down if isinstance(cell, float)]:
        cause = f"merged numbers count in full in each of their rows: {listed([cells.name for cells in numbers])}"
        findings.warn(file, f"{cause}; if one is a total for its rows, split it", numbers[0].rows[0])
    if across:
        cause = f"cells merged across columns count only in the first: {listed([cells.name for cells in across])}"
        findings.warn(file, cause, across[0].rows[0])
    return list(rows.items())


def _check_holds_rules(file: str, role: str, fields: dict[str, int], columns: list[Sequence[Cell]]) -> None:
    if role == "calendars" and not fields.keys() & {"from_period", "weekdays", "every"}:
        raise OtherTable.at(file, "there is no from_period or weekdays column")
    if role == "kinds" and not fields:
        raise OtherTable.at(file, "there is no kind or where column")
    if role == "overheads" and not fields.keys() & {"cost", "closing_cost"}:
        raise OtherTable.at(file, "there is no cost or closing_cost column")
    named = [as_text(cell) for cell in columns[fields["quantity"]] if cell != ""] if "quantity" in fields else []
    if named and not any(letter.isalpha() for text in named for letter in text):
        raise OtherTable.at(file, "its quantities are numbers, and not the names of columns of the activities")


def _footer(body: list[tuple[int, Sequence[Cell]]], header_row: int) -> int:
    """How many of the last rows are notes: lone phrases, below a blank row or after a #."""
    count = 0
    for index in reversed(range(len(body))):
        number, cells = body[index]
        texts = [as_text(cell) for cell in cells if cell != ""]
        if len(texts) > 1 or " " not in texts[0]:
            break
        if texts[0].startswith("# ") or number > (body[index - 1][0] if index else header_row) + 1:
            count = len(body) - index
    return count


def _holds_units(cells: Sequence[Cell], header: Sequence[Cell], names: int) -> bool:
    """Whether the row under the header is like `,days,$,t/day`. Data has `names` ids first."""
    first = next(column for column, title in enumerate(header) if title != "")
    texts = [as_text(cell).strip("-") for cell in (*cells, *[""] * first, "")]
    texts[first] = "" if key(texts[first]) in ("unit", "units", "uom") else texts[first]
    return not any(texts[: first + names]) and all(_UNIT.fullmatch(text) for text in texts if text)


def _with_unit(title: str, unit: str) -> str:
    unit = unit.strip("()[]-")
    return f"{title} ({unit})" if title and unit else title


def _even_rows(
    file: str, body: list[tuple[int, Sequence[Cell]]], width: int, findings: Findings
) -> list[Sequence[Cell]]:
    """Each row at the header's width. A cell too many usually means that the cells before it have shifted."""
    widths = Counter(len(cells) for _, cells in body)
    if set(widths) <= {width}:
        return [cells for _, cells in body]
    usual, uneven = widths.most_common(1)[0][0], []
    for number, cells in body:
        if any(cell != "" for cell in cells[width:]):
            cause = f"has {len(cells)} cells but the header has {width}; put quotes round a cell with a delimiter in it"
            findings.fault(file, cause, number)
        elif len(cells) < width or len(cells) > max(width, usual):
            uneven.append(number)
    if uneven:
        cause = (
            f"{len(uneven):,} row(s) from here on do not have the header's {width} cells; missing ones count as blank"
        )
        findings.warn(file, cause, uneven[0])
    return [[*cells[:width], *[""] * (width - len(cells))] for _, cells in body]


def recognise(
    file: str, role: str, headers: list[str], mapping: ColumnMap, row: int | None, required: bool = True
) -> dict[str, int]:
    """The column of each field."""
    own, shared = mapped_headers(mapping, role)
    claimed = {key(header): key(name) for name, header in (shared | own).items()}
    fields, faults = {}, []
    for name, spec in FIELDS[role].items():
        found = [
            column
            for column in _candidates(headers, role, name, mapping)
            if claimed.get(key(headers[column]), key(name)) == key(name) or key(headers[column]) == key(name)
        ]
        setting = f'`{name} = "HEADER"` under [columns.{role}] in scenario.toml'
        wanted = _named(own, name)
        if len(found) == 1:
            fields[name] = found[0]
        elif found:
            names = listed([headers[column] for column in found])
            faults.append(f"columns {names} could each be {name}: remove one, or choose with {setting}")
        elif wanted:
            faults.append(f"there is no column {quoted(wanted)}, which is set for {name}{suggestion(wanted, headers)}")
        elif spec.required and required:
            faults.append(f"there is no {name} column among {listed(headers, 12)}; name it with {setting}")
    if faults:
        # One header in common may be chance.
        is_other = role in RULE_ROLES and not own and len({key(name) for name in fields} & set(map(key, headers))) < 2
        raise (OtherTable if is_other else InputError)(Fault(file, row, None, cause) for cause in faults)
    return fields


def _named(entries: Mapping[str, str], name: str) -> str | None:
    return next((header for field_name, header in entries.items() if key(field_name) == key(name)), None)


def columns_titled(headers: Sequence[str], title: str) -> list[int]:
    """The columns with this very header, or else with one that differs only in case or spacing."""
    exact = [column for column, header in enumerate(headers) if header == title]
    return exact or [column for column, header in enumerate(headers) if key(header) == key(title)]


def _candidates(headers: Sequence[str], role: str, name: str, mapping: ColumnMap) -> list[int]:
    """The columns that fit a field best."""
    own, shared = mapped_headers(mapping, role)
    if (title := _named(own, name)) is not None:
        return columns_titled(headers, title)
    if (title := _named(shared, name)) and (found := columns_titled(headers, title)):
        return found
    ranked: dict[tuple[int, bool], list[int]] = {}
    for column, header in enumerate(headers):
        # Money may have its unit in two parts, as in `Cost ($M) (real)`.
        spellings, is_money = [header, split_header(header).name], name in ("value", "revenue", "cost")
        for has_unit, text in enumerate(spellings + [split_header(spellings[1]).name] * is_money):
            if has_unit and is_money and is_rate(spellings[has_unit - 1]):
                break
            # `Au (g/t)` is gold, and not the French for `to`.
            if has_unit and name.endswith("_period") and header_unit(header).kind in ("grade", "share", "mass"):
                break
            if (rank := FIELDS[role][name].rank_of.get(key(text))) is not None:
                ranked.setdefault((rank, bool(has_unit)), []).append(column)
                break
    return ranked[min(ranked)] if ranked else []
