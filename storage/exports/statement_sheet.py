"""The yearly statement as a sheet of live formulas, over a sheet of the cash lines.

Each formula carries our own figure as its result, for programs that do not calculate.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from storage.exports.sheets import HEADING, add_table
from storage.results import StoredRun
from storage.results.months import Months
from storage.results.schema import COSTS
from storage.results.statement import BALANCES, TIMES, TITLES, TOTALS
from storage.scenario import DAYS_PER_YEAR

_SHEET, _LINES = "accounts", "cash lines"
_RATE, _TAX_RATE, _LIFE, _LOSSES = "$B$3", "$B$4", "$B$5", "$B$6"
_YEAR_ROW, _FIRST_COLUMN = 12, 2
_MONEY, _YEARS = "#,##0;-#,##0;0", "0.00"
_AGE = "({this.year}-{so_far.year}+1)"
_WRITTEN_OFF = f"SUMPRODUCT({{so_far.capital}}*(({_AGE}>={_LIFE})+({_AGE}<{_LIFE})*{_AGE}/{_LIFE}))"
_OF_YEAR = "{lines.financial_year},{this.year}"


def _line_sum(category: str) -> str:
    return "+".join(f'SUMIFS({{lines.{part}}},{_OF_YEAR},{{lines.category}},"{category}")' for part in ("cash", "sunk"))


_FORMULAS = {
    "revenue": _line_sum("revenue"),
    **{column: f"-({_line_sum(category)})" for category, column in COSTS.items()},
    "pre_tax_cash": "{this.revenue}-SUM({this.charges}:{this.capital})",
    "depreciation": (
        f"IF({{this.year}}=MAX({{every.year}}),SUM({{every.capital}}),{_WRITTEN_OFF})-SUM({{earlier.depreciation}})"
    ),
    "profit": "{this.pre_tax_cash}+{this.capital}-{this.depreciation}",
    "taxable_income": "MAX({this.profit}-{losses},0)",
    "loss_carried": "MAX({losses}-{this.profit},0)",
    "tax": f"{{this.taxable_income}}*{_TAX_RATE}",
    "sunk": f"SUMIFS({{lines.sunk}},{_OF_YEAR})-IF({{this.length}}=0,{{this.tax}},0)",
    "after_tax_cash": "IF({this.length}=0,0,{this.pre_tax_cash}-{this.tax}-{this.sunk})",
    "cumulative_cash": "{last.cumulative_cash}+{this.after_tax_cash}",
    "discounted_pre_tax_cash": f'SUMIFS({{lines.discounted_cash}},{_OF_YEAR},{{lines.category}},"<>penalty")',
    "discounted_cash": (
        f"{{this.discounted_pre_tax_cash}}-IF({{this.length}}=0,0,{{this.tax}}/(1+{_RATE})^{{this.discounted_over}})"
    ),
    "unpaid": (
        "{this.length}*IF(MIN({onward.cumulative_cash})<0,1,"
        "IF({last.cumulative_cash}<0,-{last.cumulative_cash}/{this.after_tax_cash},0))"
    ),
}
"""A row that has none holds plain figures."""


class _Cells(NamedTuple):
    """Some years' cells of the row that an attribute names. No years are the number 0."""

    first: int
    final: int

    def __getattr__(self, name: str) -> str:
        if self.final < max(self.first, 0):
            return "0"
        ends = (f"{xl_col_to_name(_FIRST_COLUMN + year)}{_row_of(name) + 1}" for year in self)
        return ":".join(dict.fromkeys(ends))


class _Lines:
    """The column of the cash lines that an attribute names."""

    def __init__(self, table: pl.DataFrame) -> None:
        self._table = table

    def __getattr__(self, name: str) -> str:
        letter = xl_col_to_name(self._table.columns.index(name))
        return f"'{_LINES}'!${letter}$2:${letter}${self._table.height + 1}"


def add_statement(book: Workbook, run: StoredRun) -> None:
    """Only the cash lines without a tax rate, or where the yearly discount rate is too large to hold."""
    years, lines = run.table("accounts"), run.table("cash_lines")
    if lines.is_empty():
        return
    if run.info["tax_rate"] is None or run.info["annual_discount_rate"] is None:
        add_table(book, _LINES, lines, 1, {})
        return
    sheet = book.add_worksheet(_SHEET)
    lines = _add_lines(book, run, lines)
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, _FIRST_COLUMN + years.height, 16)
    sheet.freeze_panes(0, 1)
    _add_terms(book, sheet, run)
    _add_returns(book, sheet, run, years)

    year_format = book.add_format(
        {**HEADING, "num_format": f'"{run.year_name(0).removesuffix("0")}"0', "align": "right"}
    )
    sheet.write_row(_YEAR_ROW, 0, ["", "Total"], year_format)
    sheet.write_row(_YEAR_ROW, _FIRST_COLUMN, years["year"].to_list(), year_format)
    every = _Cells(0, years.height - 1)
    for name, title in TITLES.items():
        row, is_bold = _row_of(name), name in TOTALS
        style = book.add_format({"num_format": _YEARS if name in TIMES else _MONEY, "bold": is_bold})
        sheet.write_string(row, 0, title, book.add_format({"bold": is_bold}))
        if name not in BALANCES:
            sheet.write_formula(row, 1, f"=SUM({getattr(every, name)})", style, years[name].sum())
        for year, figure in enumerate(years[name]):
            if name not in _FORMULAS:
                sheet.write_number(row, _FIRST_COLUMN + year, figure, style)
                continue
            spans = {"this": (year, year), "last": (year - 1, year - 1), "earlier": (0, year - 1), "so_far": (0, year)}
            cells = {part: _Cells(*span) for part, span in spans.items()}
            cells |= {"onward": _Cells(year, every.final), "every": every}
            losses = cells["last"].loss_carried if year else _LOSSES
            formula = _FORMULAS[name].format(**cells, lines=_Lines(lines), losses=losses)
            sheet.write_formula(row, _FIRST_COLUMN + year, f"={formula}", style, figure)


def _row_of(name: str) -> int:
    return _YEAR_ROW + ["year", *TITLES].index(name)


def _add_terms(book: Workbook, sheet: Any, run: StoredRun) -> None:
    sheet.write_string(0, 0, "Accounts", book.add_format({"bold": True, "font_size": 14}))
    note = "The figures follow the blue cells; the schedule does not. Tax is not optimised, and penalties are left out."
    sheet.write_string(1, 0, note)
    for cell, title, figure, style in (
        (_RATE, "Discount rate, a year", run.info["annual_discount_rate"], "0.00%"),
        (_TAX_RATE, "Tax rate", run.info["tax_rate"], "0.00%"),
        (_LIFE, "Depreciation life, years", run.info["depreciation_years"] or 1, _YEARS),
        (_LOSSES, "Tax losses brought forward", run.info["opening_losses"] or 0, _MONEY),
    ):
        sheet.write_string(cell.replace("B", "A"), title)
        sheet.write_number(cell, figure, book.add_format({"num_format": style, "font_color": "#0000ff"}))


def _add_returns(book: Workbook, sheet: Any, run: StoredRun, years: pl.DataFrame) -> None:
    every, final = _Cells(0, years.height - 1), _Cells(years.height - 1, years.height - 1)
    cash, irr, payback = every.after_tax_cash, run.info["irr"], run.info["payback_years"]
    begins_with_outlay = f"SUMPRODUCT(({every.cumulative_cash}={cash})*({cash}<0))>0"
    returns = (
        ("NPV before tax", f"SUM({every.discounted_pre_tax_cash})", years["discounted_pre_tax_cash"].sum(), _MONEY),
        ("NPV after tax", f"SUM({every.discounted_cash})", years["discounted_cash"].sum(), _MONEY),
        (
            "IRR after tax",
            f'IF({begins_with_outlay},IFERROR(IRR({cash},{0.1 if irr is None else irr:.4f}),"none"),"none")',
            "none" if irr is None else irr,
            "0.0%",
        ),
        (
            "Payback, years",
            f'IF({final.cumulative_cash}<0,"never",SUM({every.unpaid}))',
            "never" if payback is None else payback,
            _YEARS,
        ),
    )
    for row, (title, formula, figure, style) in enumerate(returns, start=_YEAR_ROW - len(returns) - 1):
        sheet.write_string(row, 0, title, book.add_format({"bold": True}))
        sheet.write_formula(
            row, 1, f"={formula}", book.add_format({"num_format": style, "bold": True, "align": "right"}), figure
        )


def _add_lines(book: Workbook, run: StoredRun, lines: pl.DataFrame) -> pl.DataFrame:
    lines = lines.with_columns(discounted_over=_discounted_over(run, lines))
    sheet = add_table(book, _LINES, lines, 1, {})
    cash, over = (xl_col_to_name(lines.columns.index(name)) for name in ("cash", "discounted_over"))
    column, style = lines.columns.index("discounted_cash"), book.add_format({"num_format": "#,##0.00"})
    for row, figure in enumerate(lines["discounted_cash"], start=2):
        sheet.write_formula(row - 1, column, f"={cash}{row}/(1+{_SHEET}!{_RATE})^{over}{row}", style, figure)
    return lines


def _discounted_over(run: StoredRun, lines: pl.DataFrame) -> pl.Series:
    """The years that discount each month's cash as its periods do. Where that says nothing, to the month's middle."""
    months, growth = Months.of(run.calendar, run.info["horizon"]), math.log1p(run.info["annual_discount_rate"])
    position = (12 * (lines["year"] - months.year[0]) + lines["month"] - months.month[0]).clip(0).to_numpy()
    middle = (months.edges[position] + months.edges[position + 1]) / 2 * run.info["period_days"] / DAYS_PER_YEAR
    with np.errstate(all="ignore"):
        exact = np.log(lines["cash"].to_numpy() / lines["discounted_cash"].to_numpy()) / growth
    return pl.Series(np.where(np.isfinite(exact), exact, middle))
