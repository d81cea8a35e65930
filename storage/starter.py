"""A small design to start from."""

import csv
import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from storage.errors import InputError
from storage.readers.cells.vocabulary import TO_FILL

Row = tuple[str | float | date | None, ...]
_TABLES: dict[str, list[Row]] = {
    "activities": [
        ("id", "kind", "duration", "value", "development_m", "ore_t", "earliest_start", "deadline", "mandatory"),
        ("DECLINE", "development", 30, -900_000, 5, 0, None, None, "yes"),
        ("L1-DRIVE", "development", 20, -400_000, 4, 0, None, None, None),
        ("L1-STOPE-A", "stope", 25, 2_400_000, 0, 800, None, None, None),
        ("L1-FILL-A", "backfill", 10, -150_000, 0, 0, None, None, None),
        ("L1-STOPE-B", "stope", 20, 1_500_000, 0, 700, None, None, None),
        ("L2-DRIVE", "development", 24, -480_000, 4, 0, None, None, None),
        ("L2-STOPE-A", "stope", 30, 3_100_000, 0, 900, 70, None, None),
        ("L3-DRIVE", "development", 28, -560_000, 4, 0, None, None, None),
        ("L3-STOPE-A", "stope", 15, 450_000, 0, 600, None, None, None),
    ],
    "precedences": [
        ("predecessor", "successor", "type", "lag"),
        ("DECLINE", "L1-DRIVE", "SS", 15),
        ("L1-DRIVE", "L1-STOPE-A", "FS", 0),
        ("L1-STOPE-A", "L1-FILL-A", "FS", 0),
        ("L1-FILL-A", "L1-STOPE-B", "FS", 14),
        ("DECLINE", "L2-DRIVE", "FS", 0),
        ("L2-DRIVE", "L2-STOPE-A", "FS", 0),
        ("L2-DRIVE", "L3-DRIVE", "FS", 0),
        ("L3-DRIVE", "L3-STOPE-A", "FS", 0),
    ],
    "resources": [
        ("resource", "capacity", "per", "from_period"),
        ("development_m", 9, "day", 1),
        ("ore_t", 1000, "day", 1),
        ("ore_t", 1600, "day", 91),
    ],
}
_TEXT_COLUMNS = ("id", "predecessor", "successor", "resource")


def _settings() -> list[tuple[str, str | float | date, str]]:
    return [
        ("horizon", 365, 'Periods to plan. A period is a day, unless you add period = "week" or "month".'),
        ("annual_discount_rate", 0.08, "As a fraction: 0.08 is 8% a year."),
        ("start_date", date(date.today().year + 1, 1, 1), "The first day of period 1."),
        ("resource_mode", "renewable", "Unused capacity is lost (renewable) or carries over (cumulative)."),
        ("time_limit", 60, "Seconds to optimise for, at most."),
    ]


def write_starter(path: Path) -> None:
    """Write a workbook if `path` ends in .xlsx, else a folder. Nothing is overwritten."""
    if claim(path):
        write_sheets(path, _TABLES | {"scenario": [("setting", "value", "meaning"), *_settings()]})
        return
    write_csv_files(path, _TABLES)
    entries = [
        f"# {meaning}\n{name} = {value if isinstance(value, date) else json.dumps(value)}\n"
        for name, value, meaning in _settings()
    ]
    what_if = "# A what-if is a run of its own.\n# [scenarios.low_price]\n# revenue_factor = 0.8\n"
    (path / "scenario.toml").write_text("\n".join([*entries, what_if]), encoding="utf-8")


def claim(path: Path) -> bool:
    """Make room for a new design, and say whether it is a workbook."""
    is_workbook = path.suffix.lower() == ".xlsx"
    if path.exists() and (is_workbook or not path.is_dir() or any(path.iterdir())):
        raise InputError.at(path, "already exists, and is left as it is; choose another name")
    if not is_workbook and path.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv"):
        raise InputError.at(path, "a starter design is a folder, or a workbook whose name ends in .xlsx")
    (path.parent if is_workbook else path).mkdir(parents=True, exist_ok=True)
    return is_workbook


def write_csv_files(folder: Path, tables: Mapping[str, list[Row]]) -> None:
    for name, rows in tables.items():
        # Excel needs the byte-order mark to read accents.
        encoding = "utf-8" if str(rows).isascii() else "utf-8-sig"
        with (folder / f"{name}.csv").open("x", newline="", encoding=encoding) as file:
            csv.writer(file).writerows((*row, *[None] * (len(rows[0]) - len(row))) for row in rows)


def write_sheets(path: Path, tables: Mapping[str, list[Row]], after: Path | None = None) -> None:
    """A workbook of these tables, which follow the sheets of the workbook `after`."""
    from openpyxl import Workbook, load_workbook
    from openpyxl.styles import Alignment, Font, PatternFill

    book = load_workbook(after) if after else Workbook()
    if not after:
        book.remove(book.worksheets[0])
    for name, rows in tables.items():
        if name in map(str.casefold, book.sheetnames):
            raise InputError.at(after, f"its sheet {name!r} is not a table of {name} as Orepass reads one; rename it")
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.freeze_panes = "A2"
        for header, *cells in sheet.columns:
            header.font = Font(bold=True)
            column = sheet.column_dimensions[header.column_letter]
            column.width = max(len(str(cell.value or "")) for cell in (header, *cells)) + 3
            for cell in (header, *cells):
                if cell.data_type == "f":
                    cell.data_type = "s"
                if cell.value == TO_FILL:
                    cell.fill = PatternFill("solid", fgColor="FFF2A8")
                if rows[0][0] == "setting":
                    cell.alignment = Alignment(horizontal="left")
            # Left to itself, Excel turns the id 007 into 7 and 1-3 into a date.
            for target in (column, *cells) if header.value in _TEXT_COLUMNS else ():
                target.number_format = "@"
    book.save(path)
