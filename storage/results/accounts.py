"""The yearly statement of a schedule: its cash by category, depreciation, tax, and what it returns after tax.

Tax is worked out once the schedule is made, and has no part in choosing it. `exports/statement_sheet.py` has the same
arithmetic as formulas.
"""

import numpy as np
import polars as pl

from orepass.arrays import Floats, sum_by
from storage.results.months import Months
from storage.results.placement import Rows
from storage.results.schema import COSTS
from storage.scenario import DAYS_PER_YEAR, Scenario


class Accounts:
    def __init__(self, lines: pl.DataFrame, months: Months, last_period: int, scenario: Scenario) -> None:
        """`lines` are the rows of `cash_lines`. The statement ends with `last_period`."""
        self._terms = terms = scenario.accounts
        resumes = (scenario.status_period or 1) - 1
        last_period, first_year = max(last_period, resumes + 1), int(months.financial_year[0])
        years = np.arange(first_year, int(months.financial_year[months.at_end_of(np.array(last_period))]) + 1)
        ends = np.minimum(months.edges[np.searchsorted(months.financial_year, years, side="right")], last_period)
        in_years = scenario.calendar.period_days / DAYS_PER_YEAR
        length = np.diff(np.maximum(ends, resumes), prepend=resumes) * in_years
        discounted_over = np.maximum(ends - scenario.first_period_undiscounted, 0)
        payments = lines.filter(pl.col("category") != "penalty")

        def yearly(amount: pl.Expr) -> Floats:
            amounts = payments.select(amount).to_series().to_numpy()
            return sum_by(payments["financial_year"].to_numpy() - first_year, amounts, len(years))

        def of(category: str) -> Floats:
            return yearly((pl.col("cash") + pl.col("sunk")) * (pl.col("category") == category))

        costs = {column: -of(category) for category, column in COSTS.items()}
        pre_tax = of("revenue") - np.sum(list(costs.values()), axis=0)
        written_off = depreciation(costs["capital"], terms.depreciation_years or 1)
        profit = pre_tax + costs["capital"] - written_off
        taxable, loss = after_losses(profit, terms.opening_losses)
        paid, is_over = taxable * (terms.tax_rate or 0), length == 0
        sunk = yearly(pl.col("sunk")) - paid * is_over
        after_tax, discounted = pre_tax - paid - sunk, yearly(pl.col("discounted_cash"))
        after_tax[is_over] = 0
        self.rows = {
            "year": years,
            "revenue": of("revenue"),
            **costs,
            "pre_tax_cash": pre_tax,
            "depreciation": written_off,
            "profit": profit,
            "taxable_income": taxable,
            "loss_carried": loss,
            "tax": paid,
            "sunk": sunk,
            "after_tax_cash": after_tax,
            "cumulative_cash": np.cumsum(after_tax),
            "discounted_pre_tax_cash": discounted,
            "discounted_cash": discounted - paid * ~is_over * (1 + scenario.discount_rate) ** -discounted_over,
            "length": length,
            "discounted_over": discounted_over * in_years,
            "unpaid": length * unpaid_share(after_tax),
        }

    def returns(self) -> Rows:
        """Columns of `runs`."""
        rows = self.rows
        figures = {
            "tax_rate": self._terms.tax_rate,
            "depreciation_years": self._terms.depreciation_years,
            "opening_losses": self._terms.opening_losses or None,
            "after_tax_npv": None if self._terms.tax_rate is None else rows["discounted_cash"].sum(),
            "irr": internal_rate(rows["after_tax_cash"]),
            "payback_years": rows["unpaid"].sum() if rows["cumulative_cash"][-1] >= 0 else None,
        }
        return {name: [figure] for name, figure in figures.items()}


def depreciation(capital: Floats, life: float) -> Floats:
    """Straight line, from the year of the spending. The last year takes all that is left."""
    age = np.subtract.outer(np.arange(len(capital)), np.arange(len(capital))) + 1
    so_far = np.clip(age / life, 0, 1) @ capital
    so_far[-1] = capital.sum()
    return np.diff(so_far, prepend=0.0)


def after_losses(profit: Floats, opening_losses: float) -> tuple[Floats, Floats]:
    """Each year's taxable income, and the loss that it carries forward."""
    earned = np.cumsum(profit) - opening_losses
    taxed = np.maximum.accumulate(np.maximum(earned, 0))
    return np.diff(taxed, prepend=0.0), taxed - earned


def unpaid_share(cash: Floats) -> Floats:
    """The share of each year that passes before the cash so far is positive for good. A year's cash comes evenly."""
    so_far = np.cumsum(cash)
    owed_before = np.maximum(-np.append(0.0, so_far[:-1]), 0)
    still_owing = np.minimum.accumulate(so_far[::-1])[::-1] < 0
    return np.where(still_owing, 1.0, owed_before / np.where(cash > 0, cash, 1))


def internal_rate(cash: Floats) -> float | None:
    """Of yearly cash that begins with an outlay. It is the highest: a closing cost gives another near -100%."""
    cash = np.trim_zeros(cash)
    if len(cash) == 0 or cash[0] > 0:
        return None
    growth = np.roots(cash)
    growth = growth.real[(np.abs(growth.imag) < 1e-9) & (growth.real > 0)]
    return float(growth.max() - 1) if len(growth) else None
