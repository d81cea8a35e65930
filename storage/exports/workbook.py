"""The schedule, physicals, cash flow, targets, choices and drivers as an Excel workbook."""

import io
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from storage.exports.tables import driver_table, left_out_table, monthly_use, physicals, schedule_table
from storage.results import StoredRun
from storage.results.schema import TABLES
from storage.workspace import WorkspaceError

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384
_MOST_WINDOWS = 10_000
_ABOUT = (
    *("run_id", "mine", "scenario", "created_at", "npv", "penalties", "upper_bound", "gap", "interrupted"),
    *("horizon", "period_days", "start_date", "annual_discount_rate", "status_period", "format_version"),
    *("first_ore_activity", "first_ore_date"),
)


def workbook_omissions(run: StoredRun) -> list[str]:
    sizes = run.table("targets").group_by("input_order", "target", maintain_order=True).len()
    return [
        f"The target {name} has {size:,} windows, so the workbook lists only those missed. `orepass query` has all."
        for _, name, size in sizes.filter(pl.col("len") > _MOST_WINDOWS).iter_rows()
    ]


def schedule_workbook(run: StoredRun) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        units = run.units | dict(run.table("resource_utilisation").select("resource", "unit").drop_nulls().rows())
        units = {name: unit for name, unit in units.items() if unit != "money"}
        _add_table(book, "schedule", schedule_table(run), 1, {f"total_{name}": unit for name, unit in units.items()})
        _add_table(book, "monthly physicals", monthly_use(run), 2, units)
        cash = run.table("cash_flow_by_month")
        cash = cash if run.calendar.year_start_month > 1 else cash.drop("financial_year", "financial_quarter")
        _add_table(book, "cash flow", cash if run.info["penalties"] else cash.drop("penalties"), 2, {})
        for name, table, frozen_columns in (
            ("targets", _targets(run), 1),
            ("choices", run.table("choices"), 1),
            ("physicals by month", physicals(run, "month"), 2),
            ("physicals by quarter", physicals(run, "quarter"), 2),
            ("physicals by year", physicals(run, "year"), 1),
            ("physicals by group", physicals(run, "month", by_group=True), 4),
            ("drivers", driver_table(run), 1),
            ("left out", left_out_table(run), 1),
            ("quantities", run.table("quantities"), 1),
        ):
            if table.height:
                _add_table(book, name, table, frozen_columns, units if name.startswith("physicals") else {})
        _add_about(book, run)
    return content.getvalue()


def _targets(run: StoredRun) -> pl.DataFrame:
    """A limit on each period of hundreds of groups is more than anyone reads: of such a target, the misses are kept."""
    windows = run.table("targets")
    return windows.filter(pl.col("missed") | (pl.len().over("input_order") <= _MOST_WINDOWS)).head(_MOST_ROWS)


def _add_table(book: Workbook, name: str, table: pl.DataFrame, frozen_columns: int, units: dict[str, str]) -> None:
    """`units` go into the columns' number formats, so that the headers stay the quantities' names."""
    if table.height > _MOST_ROWS or table.width > _MOST_COLUMNS:
        raise WorkspaceError(f"The {name} does not fit on an Excel sheet. Export it as CSV.")
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1d2b3a"})
    for index, column in enumerate(table):
        # Each cell is written with its type stated, so that text is never taken for a formula, number or link.
        if column.dtype == pl.String:
            write, style, width = sheet.write_string, "@", min(40, max(column.str.len_chars().drop_nulls(), default=0))
        elif column.dtype == pl.Boolean:
            write, style, width = sheet.write_boolean, "General", 6
        elif column.dtype == pl.Date:
            write, style, width = sheet.write_datetime, "yyyy-mm-dd", 10
        else:
            largest = max(column.abs().drop_nulls(), default=0)
            style = "#,##0.00" if column.dtype.is_float() and largest >= 100 else "General"
            write, width = sheet.write_number, len(f"-{largest:,.2f}")
            if unit := units.get(column.name, "").replace('"', ""):
                style, width = f'{"#,##0.00" if largest >= 1 else "0.0000"}" {unit}"', width + len(unit) + 1
        cell_format = book.add_format({"num_format": style})
        sheet.set_column(index, index, max(width, len(column.name) + 2) + 2)
        sheet.write_string(0, index, column.name, heading)
        for row, value in enumerate(column, start=1):
            if value is not None:
                write(row, index, value, cell_format)
    sheet.freeze_panes(1, frozen_columns)
    sheet.autofilter(0, 0, table.height, table.width - 1)


def _add_about(book: Workbook, run: StoredRun) -> None:
    sheet = book.add_worksheet("run")
    sheet.set_column(0, 0, 22, book.add_format({"bold": True}))
    sheet.set_column(1, 1, 42, book.add_format({"align": "left"}))
    columns = {column.name: column for column in TABLES["runs"].columns}
    for row, name in enumerate(name for name in _ABOUT if run.info[name] is not None):
        value: Any = run.info[name]
        sheet.write_string(row, 0, name)
        if isinstance(value, int | float):
            sheet.write(row, 1, value)
        else:
            sheet.write_string(row, 1, str(value))
        unit = columns[name].unit and f" ({columns[name].unit})"
        sheet.write_string(row, 2, columns[name].description.replace("`", "") + unit)
