"""The tables that are exported."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from storage import labels
from storage.readers.input_dates import shown_name
from storage.results import StoredRun
from storage.results.schema import REASONS

_SCHEDULE = ("activity_id", "status", "start_period", "finish_period", "start_date", "finish_date", "duration")
DETAILS = ("paces", "material_flows")
"""The tables without which a schedule that has any rows of them is not whole."""


def schedule_table(run: StoredRun) -> pl.DataFrame:
    """The best schedule in order of start, with each activity's attributes and any totals that they lack."""
    activities = run.activities
    pace = ("mean_pace", "splits") if run.paces.height else ()
    table = activities.select(*_SCHEDULE, *pace, "value", "discounted_value")
    resources, attributes = run.resource_use.columns, run.attributes

    def is_its_attribute(total: pl.Series) -> bool:
        given = attributes.get_column(total.name, default=None)
        return given is not None and np.allclose(
            given.fill_null(0).filter(activities["scheduled"]), total.filter(activities["scheduled"])
        )

    by_name = {column.name: column for column in run.totals()}
    totals = [by_name[name] for name in resources] + [
        each for each in by_name.values() if each.name not in resources and not is_its_attribute(each)
    ]
    table = with_users_columns(table, [*attributes, *(column.alias(f"total_{column.name}") for column in totals)])
    if run.info["start_date"] is None:
        table = table.drop("start_date", "finish_date")
    return table.filter(activities["scheduled"]).sort("start_period", "finish_period", maintain_order=True)


def best_rows(run: StoredRun, name: str) -> pl.DataFrame:
    """One of DETAILS."""
    rows = run.best(name).drop("solve_id", "is_best")
    return rows if run.info["start_date"] else rows.select(pl.exclude(pl.Date))


def driver_table(run: StoredRun) -> pl.DataFrame:
    """What holds each scheduled activity, in order of start. Empty for a run that has no drivers."""
    held = run.activities.drop_nulls("driver").sort("start_period", "finish_period", maintain_order=True)
    return held.select("activity_id", "driver", "driver_name", "driver_activity", "free_float", "total_float")


def left_out_table(run: StoredRun) -> pl.DataFrame:
    """By kind, the most valuable first."""
    table = run.activities.with_columns(kind=run.labels(labels.KIND), name=run.labels(labels.NAME))
    table = table.filter(~pl.col("scheduled")).sort("kind", -pl.col("value"), maintain_order=True)
    figures = ("value", "access_activities", "access_cost", "capacity_worth")
    return table.select("activity_id", "name", "kind", pl.col("reason").replace(REASONS), *figures)


def monthly_use(run: StoredRun) -> pl.DataFrame:
    """A row per month and a column per resource."""
    production = run.table("production_by_month").sort("year", "month", maintain_order=True)
    resources = production.partition_by("resource", as_dict=True)
    months = production.select("year", "month").unique(maintain_order=True)
    return with_users_columns(months, (rows["used"].alias(str(name)) for (name,), rows in resources.items()))


def physicals(run: StoredRun, grain: str, by_group: bool = False) -> pl.DataFrame:
    """A row per `month`, `quarter` or `year`, and a column per quantity. By group, a row for each that has any."""
    rows = run.table("physicals_by_group" if by_group else "physicals_by_month")
    year = "year" if grain == "month" or run.calendar.year_start_month == 1 else "financial_year"
    rows = rows.rename({"financial_quarter": "quarter"})
    keys = [*["attribute", "group_name"] * by_group, year, *[grain] * (grain != "year")]
    amount, weight = pl.col("amount"), pl.col("weight_amount")
    mean = ((amount * weight).sum() / weight.sum()).fill_nan(None)
    sums = rows.group_by("quantity", *keys, maintain_order=True).agg(
        amount=pl.when(pl.col("weight").first().is_null()).then(amount.sum()).otherwise(mean)
    )
    table, quantities = sums.select(keys).unique().sort(keys), sums.partition_by("quantity", as_dict=True)
    columns = [
        table.join(quantities[name,], keys, "left", nulls_equal=True, maintain_order="left")["amount"].alias(name)
        for name in run.table("physicals_by_month")["quantity"].unique(maintain_order=True)
        if (name,) in quantities
    ]
    return with_users_columns(table, columns)


def with_users_columns(table: pl.DataFrame, columns: Iterable[pl.Series]) -> pl.DataFrame:
    """Add columns that users named. One gets the prefix `input_` if its name is taken, in any case.

    So does the input's own start or finish, which would pass for the schedule's.
    """
    for column in columns:
        name = shown_name(column.name)
        while name.lower() in map(str.lower, table.columns):
            name = f"input_{name}"
        table = table.hstack([column.alias(name)])
    return table
