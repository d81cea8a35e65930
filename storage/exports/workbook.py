"""The schedule, physicals, cash flow, accounts, ore flow, targets, choices and drivers as an Excel workbook."""

import io
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from storage.exports.sheets import MOST_ROWS, add_table
from storage.exports.statement_sheet import add_statement
from storage.exports.tables import (
    DETAILS,
    best_rows,
    driver_table,
    left_out_table,
    monthly_use,
    physicals,
    schedule_table,
)
from storage.results import StoredRun
from storage.results.schema import TABLES

_MOST_WINDOWS = 10_000
_ABOUT = (
    *("run_id", "mine", "scenario", "created_at", "npv", "penalties", "upper_bound", "gap", "interrupted"),
    *("horizon", "period_days", "start_date", "annual_discount_rate", "status_period", "format_version"),
    *("first_ore_activity", "first_ore_date", "last_ore_date", "closure_date", "overheads"),
)


def workbook_omissions(run: StoredRun) -> list[str]:
    sizes = run.table("targets").group_by("input_order", "target", maintain_order=True).len()
    cut = [name for name in DETAILS if run.best(name).height > MOST_ROWS]
    return [f"The sheet of {name} is cut short. The CSV export has all its rows." for name in cut] + [
        f"The target {name} has {size:,} windows, so the workbook lists only those missed. `orepass query` has all."
        for _, name, size in sizes.filter(pl.col("len") > _MOST_WINDOWS).iter_rows()
    ]


def schedule_workbook(run: StoredRun) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        units = run.units | dict(run.table("resource_utilisation").select("resource", "unit").drop_nulls().rows())
        units = {name: unit for name, unit in units.items() if unit != "money"}
        add_table(book, "schedule", schedule_table(run), 1, {f"total_{name}": unit for name, unit in units.items()})
        add_table(book, "monthly physicals", monthly_use(run), 2, units)
        cash = run.table("cash_flow_by_month")
        cash = cash if run.calendar.year_start_month > 1 else cash.drop("financial_year", "financial_quarter")
        add_table(
            book, "cash flow", cash.drop(name for name in ("penalties", "overheads") if not run.info[name]), 2, {}
        )
        add_statement(book, run)
        for name, table, frozen_columns in (
            ("targets", _targets(run), 1),
            ("choices", run.table("choices"), 1),
            ("physicals by month", physicals(run, "month"), 2),
            ("physicals by quarter", physicals(run, "quarter"), 2),
            ("physicals by year", physicals(run, "year"), 1),
            ("physicals by group", physicals(run, "month", by_group=True), 4),
            *((name.replace("_", " "), best_rows(run, name).head(MOST_ROWS), 1) for name in DETAILS),
            *(
                (name.replace("_", " "), run.table(name), 1)
                for name in ("mined_and_milled", "plant_feed", "stocks", "cut_off")
            ),
            ("drivers", driver_table(run), 1),
            ("left out", left_out_table(run), 1),
            ("quantities", run.table("quantities"), 1),
        ):
            if table.height:
                add_table(book, name, table, frozen_columns, units if name.startswith("physicals") else {})
        _add_about(book, run)
    return content.getvalue()


def _targets(run: StoredRun) -> pl.DataFrame:
    """A limit on each period of hundreds of groups is more than anyone reads: of such a target, the misses are kept."""
    windows = run.table("targets")
    return windows.filter(pl.col("missed") | (pl.len().over("input_order") <= _MOST_WINDOWS)).head(MOST_ROWS)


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
