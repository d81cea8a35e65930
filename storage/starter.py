"""A small design to start from."""

import csv
import json
from datetime import date
from pathlib import Path

from storage.errors import InputError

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
    is_workbook = path.suffix.lower() == ".xlsx"
    if path.exists() and (is_workbook or not path.is_dir() or any(path.iterdir())):
        raise InputError.at(path, "already exists, and is left as it is; choose another name")
    if not is_workbook and path.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv"):
        raise InputError.at(path, "a starter design is a folder, or a workbook whose name ends in .xlsx")
    (path.parent if is_workbook else path).mkdir(parents=True, exist_ok=True)
    (_write_workbook if is_workbook else _write_folder)(path)


def _write_folder(folder: Path) -> None:
    for name, rows in _TABLES.items():
        with (folder / f"{name}.csv").open("x", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    entries = [
        f"# {meaning}\n{name} = {value if isinstance(value, date) else json.dumps(value)}\n"
        for name, value, meaning in _settings()
    ]
    what_if = "# A what-if is a run of its own.\n# [scenarios.low_price]\n# revenue_factor = 0.8\n"
    (folder / "scenario.toml").write_text("\n".join([*entries, what_if]), encoding="utf-8")


def _write_workbook(path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.worksheets[0])
    scenario: list[Row] = [("setting", "value", "meaning"), *_settings()]
    for name, rows in (_TABLES | {"scenario": scenario}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.freeze_panes = "A2"
        for header, *cells in sheet.columns:
            header.font = Font(bold=True)
            column = sheet.column_dimensions[header.column_letter]
            column.width = max(len(str(cell.value or "")) for cell in (header, *cells)) + 3
            for cell in cells if name == "scenario" else ():
                cell.alignment = Alignment(horizontal="left")
            # Left to itself, Excel turns the id 007 into 7 and 1-3 into a date.
            for target in (column, *cells) if header.value in _TEXT_COLUMNS else ():
                target.number_format = "@"
    book.save(path)
