"""The report's figures against time."""

import math
from typing import Any

import numpy as np
import polars as pl

from storage.results import StoredRun
from storage.results.months import Months

_MOST_POINTS = 270
_MOST_BARS = 72
_MILLISECONDS_PER_DAY = 86_400_000


def time_axis(run: StoredRun) -> dict[str, Any]:
    """`edges[t - first]` is where period `t` ends on the axis: a time in milliseconds, or `t` itself."""
    calendar, horizon = run.calendar, run.info["horizon"]
    first = min([1, *run.activities["start_period"].drop_nulls()]) - 1
    edges = np.arange(first, horizon + 1)
    if calendar.period_months and calendar.start_date:
        edges = calendar.first_day(edges + 1).astype("datetime64[ms]").astype(np.int64)
    elif calendar.start_date:
        start = np.datetime64(calendar.start_date, "ms").astype(np.int64)
        edges = start + np.round(edges * calendar.period_days * _MILLISECONDS_PER_DAY).astype(np.int64)
    return {
        "dated": calendar.start_date is not None,
        "unit": run.period_name,
        "days": calendar.period_days,
        "first": first,
        "horizon": horizon,
        "status": run.info["status_period"],
        "edges": edges.tolist(),
    }


def thinned(periods: pl.DataFrame) -> pl.DataFrame:
    """Enough of the rows to draw a running total, the last among them."""
    step = math.ceil(periods.height / (2 * _MOST_POINTS))
    return periods.reverse().gather_every(step).reverse()


def cash_flow(run: StoredRun) -> dict[str, Any]:
    """Bars by month, quarter or year, whichever is the finest that stays readable and holds a whole period."""
    monthly, edges = run.table("cash_flow_by_month"), Months.of(run.calendar, run.info["horizon"]).edges
    grain = next(
        grain
        for months, grain in ((1, "month"), (3, "quarter"), (12, "year"))
        if months == 12 or (monthly.height <= months * _MOST_BARS and run.info["period_days"] <= months * 31)
    )
    # Runs of format 1 know only what each activity nets.
    sums = {
        "earned": pl.coalesce("revenue", "cash_in"),
        "spent": pl.coalesce("cost", "cash_out"),
        "penalties": pl.col("penalties"),
    }
    part = {"month": pl.col("month"), "quarter": pl.col("financial_quarter"), "year": pl.lit(1)}[grain]
    bars = (
        monthly.hstack(pl.DataFrame({"from": edges[:-1], "to": edges[1:]}))
        .with_columns(part=part)
        .group_by("financial_year", "part")
        .agg(pl.col("from").min(), pl.col("to").max(), **{name: amount.sum() for name, amount in sums.items()})
        .sort("from")
    )
    bars = bars.with_columns(year=pl.Series([run.year_name(year) for year in bars["financial_year"]]))
    curve = thinned(run.best("cash_flow")).select("period", cash="cumulative_discounted_cash")
    return {"grain": grain, "bars": bars.to_dict(as_series=False), "curve": curve.to_dict(as_series=False)}


def yearly_totals(run: StoredRun) -> list[dict[str, Any]]:
    """Their `cash` is before penalties, and their `discounted_cash` after."""
    penalties = pl.col("penalties").fill_null(0)
    monthly = run.table("cash_flow_by_month").select(
        "financial_year", "discounted_cash", penalties, pl.col("cash") + penalties
    )
    years = monthly.group_by("financial_year").sum().sort("financial_year").to_dicts()
    return [{**row, "year": run.year_name(row["financial_year"])} for row in years]


def solve_curves(run: StoredRun) -> list[dict[str, Any]]:
    """The discounted cash of the best schedule and of each ε's, with what that ε's model expected."""
    flows, curves = run.table("cash_flow"), []
    for solve in run.table("metrics").filter(pl.col("npv").is_not_null()).iter_rows(named=True):
        if solve["is_best"] or solve["epsilon"] is not None:
            rows = thinned(flows.filter(pl.col("solve_id") == solve["solve_id"]))
            model = rows["model_cumulative_discounted_cash"]
            curves.append(
                {
                    **{name: solve[name] for name in ("epsilon", "is_best")},
                    "period": rows["period"].to_list(),
                    "cash": rows["cumulative_discounted_cash"].to_list(),
                    "model": None if model.has_nulls() else model.to_list(),
                }
            )
    return curves


def resource_step(run: StoredRun) -> int:
    """The periods that one step of a resource's chart averages."""
    step = math.ceil(run.info["horizon"] / _MOST_POINTS)
    return 7 if run.info["period_days"] == 1 and 4 < step <= 8 else step


def resources(run: StoredRun) -> list[dict[str, Any]]:
    """Use, capacity and shadow prices of each resource, the tightest first."""
    step, found = resource_step(run), []
    in_use = dict(run.table("quantities").select("quantity", "total_unit").rows())
    all_prices = run.table("shadow_prices").sort("first_period")
    usages = run.best("resource_usage").partition_by("resource", as_dict=True)
    for totals in run.table("resource_utilisation").iter_rows(named=True):
        name, cumulative, usage = totals["resource"], totals["mode"] == "cumulative", usages[totals["resource"],]
        prices = all_prices.filter(pl.col("resource") == name)
        amounts = pl.col("used", "capacity")
        steps = (
            (usage.with_columns(amounts.cum_sum()) if cumulative else usage)
            .group_by(step=(pl.col("period") - 1) // step, maintain_order=True)
            .agg(pl.col("period").last(), amounts.last() if cumulative else amounts.mean())
        )
        found.append(
            {
                "name": name,
                "cumulative": cumulative,
                "total": totals["used"],
                "unit": totals["unit"],
                "unit_in_use": in_use.get(name),
                "utilisation": totals["utilisation"],
                "one_percent": float((prices["price"] * prices["capacity"]).sum()) / 100 if all_prices.height else None,
                "peak_price": prices["price"].max(),
                "steps": steps.drop("step").to_dict(as_series=False),
                "prices": prices.select("first_period", "last_period", "price").to_dict(as_series=False),
            }
        )
    return sorted(found, key=lambda resource: (-(resource["one_percent"] or 0), -(resource["utilisation"] or 0)))
