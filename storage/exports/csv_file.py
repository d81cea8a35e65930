"""The schedule as CSV."""

import codecs

import polars as pl

from storage.exports.tables import DETAILS, best_rows, schedule_table
from storage.results import StoredRun

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+\-]\d+(\.\d+)?$"


def schedule_csv(run: StoredRun, verbatim: bool = False) -> bytes:
    """Unless `verbatim`, text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return _as_csv(schedule_table(run), verbatim)


def detail_csvs(run: StoredRun, verbatim: bool = False) -> dict[str, bytes]:
    """The paces and the flows, by table, where the schedule has any."""
    return {name: _as_csv(rows, verbatim) for name in DETAILS if (rows := best_rows(run, name)).height}


def _as_csv(table: pl.DataFrame, verbatim: bool) -> bytes:
    header = pl.DataFrame([table.columns], orient="row")
    parts = [part if verbatim else pl.DataFrame([_as_text(column) for column in part]) for part in (header, table)]
    text = "".join(part.write_csv(include_header=False, line_terminator="\r\n") for part in parts)
    # Excel needs the mark to read UTF-8, and some other programs trip over it, so it is written only where it matters.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode()


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    risky = (column.str.contains(_FORMULA) & ~column.str.contains(_NUMBER)).fill_null(False)
    return ("'" + column).zip_with(risky, column).alias(column.name)
