"""The tables that are exported."""

from collections.abc import Iterable

import polars as pl

from storage.results import StoredRun

_SCHEDULE = ("activity_id", "status", "start_period", "finish_period", "start_date", "finish_date", "duration")


def schedule_table(run: StoredRun) -> pl.DataFrame:
    """The best schedule in order of start, with each activity's attributes and its total of each resource."""
    activities = run.activities
    table = activities.select(*_SCHEDULE, "value", "discounted_value")
    totals = [(column * activities["duration"]).alias(f"total_{column.name}") for column in run.resource_use]
    table = with_users_columns(table, [*run.attributes, *totals])
    if run.info["start_date"] is None:
        table = table.drop("start_date", "finish_date")
    return table.filter(activities["scheduled"]).sort("start_period", "finish_period", maintain_order=True)


def monthly_physicals(run: StoredRun) -> pl.DataFrame:
    """A row per month and a column per resource."""
    production = run.table("production_by_month").sort("year", "month", maintain_order=True)
    resources = production.partition_by("resource", as_dict=True)
    months = production.select("year", "month").unique(maintain_order=True)
    return with_users_columns(months, (rows["used"].alias(str(name)) for (name,), rows in resources.items()))


def with_users_columns(table: pl.DataFrame, columns: Iterable[pl.Series]) -> pl.DataFrame:
    """Add columns that users named. One whose name is taken, in any case, gets the prefix `input_`."""
    for column in columns:
        name = column.name
        while name.lower() in map(str.lower, table.columns):
            name = f"input_{name}"
        table = table.hstack([column.alias(name)])
    return table
