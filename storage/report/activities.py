"""The report's figures about activities."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from storage import labels
from storage.conditions import in_one_spelling
from storage.readers.input_dates import shown_name
from storage.results import StoredRun
from storage.results.schema import REASONS

_MOST_LABELS = 2_000
_MOST_NUMBER_LABELS = 40
_RANGES = 12
_MOST_POINTS_IN_3D = 20_000
_MOST_LISTED = 15
_FUNNEL = (
    ("Can be done in time", ("beyond_horizon", "misses_deadline", "never_fits", "predecessor_removed")),
    ("Can keep the rules", ("successor_removed", "breaks_target")),
    ("Could pay", ("never_pays",)),
    ("In the nested pit", ("outside_pit",)),
)


def activity_columns(run: StoredRun) -> dict[str, Any]:
    """Every activity, as columns. Those left out have no start."""
    activities = run.activities
    value = pl.col("full_value")
    cash = pl.when(value > 0).then(pl.lit("earns")).when(value < 0).then(pl.lit("costs")).otherwise(pl.lit("neither"))
    columns = [*map(in_one_spelling, run.attributes), activities.select(cash.alias("earns or costs")).to_series()]
    if run.info["status_period"] is not None:
        columns.append(activities["status"].str.replace("_", " ").alias("progress"))
    kind, names = labels.titled(run.attributes.columns, labels.KIND), run.labels(labels.NAME)
    columns.sort(key=lambda column: (column.name != kind, column.name.lower() in ("x", "y", "z")))
    attributes = [categories for column in columns if (categories := _categories(column))]
    titles = [attribute["name"] for attribute in attributes]
    level = labels.titled(titles, labels.LEVEL)
    return {
        "id": activities["activity_id"].to_list(),
        "name": names.to_list() if names.count() else None,
        "start": activities["start_period"].to_list(),
        "finish": activities["finish_period"].to_list(),
        "value": activities["full_value"].round(2).to_list(),
        **_calendars(run),
        "paces": _paces(run),
        "amounts": _amounts(run),
        "attributes": attributes,
        "level": titles.index(level) if level else None,
    }


def _calendars(run: StoredRun) -> dict[str, Any]:
    """Each calendar's windows of time off, and each activity's position among the calendars."""
    time_off = run.table("time_off").partition_by("calendar")
    position = {rows["calendar"][0]: index for index, rows in enumerate(time_off)}
    return {
        "time_off": [rows.select("first_period", "last_period").rows() for rows in time_off],
        "calendar": [position.get(name) for name in run.activities["work_calendar"]] if time_off else None,
    }


def _paces(run: StoredRun) -> dict[int, list[tuple[int, int, float]]]:
    """By the row of each slowed activity: its stretches of work, each with its first and last period and its pace."""
    rows = run.best("paces").join(run.activities.select("activity_id").with_row_index("row"), on="activity_id")
    found = defaultdict(list)
    for row, first, last, pace in rows.sort("from_period").select("row", "from_period", "to_period", "pace").rows():
        found[row].append((first, last, round(pace, 3)))
    return found


def _amounts(run: StoredRun) -> list[dict[str, Any]]:
    """The tonnes and metres of each activity: what is to come, and what was done before a re-plan."""
    totals, actuals = run.totals(), run.totals(only_actual=True)
    known = run.table("physicals_by_month").select("quantity", "role", "unit").unique(maintain_order=True)
    return [
        {
            "name": name,
            "unit": unit,
            "planned": (totals[name] - actuals[name]).fill_null(0).round_sig_figs(7).to_list(),
            "actual": actuals[name].fill_null(0).round_sig_figs(7).to_list() if actuals[name].sum() else None,
        }
        for name, role, unit in known.rows()
        if role in ("tonnes", "metres") and name in totals.columns and totals[name].sum()
    ]


def places(run: StoredRun) -> dict[str, Any] | None:
    """The activities that have coordinates, or an even sample of them."""
    located = run.activities.with_row_index("row").select("row", *"xyz").drop_nulls()
    if located.is_empty():
        return None
    shown = located
    if located.height > _MOST_POINTS_IN_3D:
        # Designs repeat a cycle of kinds, which every n-th row could miss.
        shown = located.sample(_MOST_POINTS_IN_3D, seed=0)
    return {"of": located.height, **shown.to_dict(as_series=False)}


def funnel(run: StoredRun) -> list[tuple[str, int]]:
    removed = dict(run.activities["preprocessing"].value_counts().iter_rows())
    applies = {"Can keep the rules": False, "In the nested pit": run.info["pit_alpha_used"] is not None}
    stages = [("In the design", run.info["activities"])]
    for label, reasons in _FUNNEL:
        lost = sum(removed.get(reason, 0) for reason in reasons)
        if lost or applies.get(label, True):
            stages.append((label, stages[-1][1] - lost))
    return [*stages, ("Scheduled", run.info["scheduled_activities"])]


def reasons_left_out(run: StoredRun) -> list[dict[str, Any]]:
    totals = (
        run.activities.filter(~pl.col("scheduled"))
        .group_by("reason")
        .agg(count=pl.len(), value=pl.col("value").sum())
        .sort("count", "reason", descending=True)
    )
    return _explained(totals)


def most_valuable_left_out(run: StoredRun) -> list[dict[str, Any]]:
    earners = run.activities.with_columns(kind=run.labels(labels.KIND)).filter(
        ~pl.col("scheduled"), pl.col("value") > 0
    )
    return _explained(earners.sort("value", descending=True, maintain_order=True).head(_MOST_LISTED))


def _explained(table: pl.DataFrame) -> list[dict[str, Any]]:
    return [{**row, "explanation": REASONS.get(row["reason"], row["reason"])} for row in table.to_dicts()]


def _categories(column: pl.Series) -> dict[str, Any] | None:
    """An attribute as labels and a label's number per activity. None for free text, which cannot be grouped by."""
    distinct = column.drop_nulls().unique().sort()
    is_level = labels.spoken(column.name) in labels.LEVEL
    if column.dtype.is_numeric() and len(distinct) > (_MOST_LABELS if is_level else _MOST_NUMBER_LABELS):
        width = _round_number((distinct[-1] - distinct[0]) / _RANGES)
        column = (column / width).floor() * width + 0.0
        distinct = column.drop_nulls().unique().sort()
        names = [f"{low:,.10g} to {low + width:,.10g}" for low in distinct]
    elif distinct.is_empty() or len(distinct) > _MOST_LABELS:
        return None
    elif column.dtype == pl.String:
        names = labels.in_natural_order(distinct)
        column = column.cast(pl.Enum(names)).to_physical()
    else:
        names = [f"{label:.12g}" if isinstance(label, float) else str(label) for label in distinct]
    codes = np.where(column.is_null().to_numpy(), len(names), column.rank("dense").fill_null(1).to_numpy() - 1)
    names += ["(blank)"] * column.has_nulls()
    return {"name": shown_name(column.name), "labels": names, "codes": codes.tolist()}


def _round_number(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least or factor == 10)
