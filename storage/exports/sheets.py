"""A table as a sheet of a workbook."""

from typing import Any

import polars as pl
from xlsxwriter import Workbook

from storage.workspace import WorkspaceError

MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384
HEADING = {"bold": True, "font_color": "white", "bg_color": "#1d2b3a"}


def add_table(book: Workbook, name: str, table: pl.DataFrame, frozen_columns: int, units: dict[str, str]) -> Any:
    """`units` go into the columns' number formats, so that the headers stay the quantities' names."""
    if table.height > MOST_ROWS or table.width > _MOST_COLUMNS:
        raise WorkspaceError(f"The {name} does not fit on an Excel sheet. Export it as CSV.")
    sheet = book.add_worksheet(name)
    heading = book.add_format(HEADING)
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
    return sheet
