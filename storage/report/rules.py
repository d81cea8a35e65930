"""The report's figures about targets and choices."""

from typing import Any

import numpy as np
import polars as pl

from storage.labels import in_natural_order
from storage.results import StoredRun, outcomes
from storage.results.months import Months

_MOST_CHARTS = 24
_MOST_GROUPS = 40
_MOST_POINTS_IN_A_CHART = 6_000
_MOST_LISTED = 200
_ALIKE = ("target", "quantity", "weight", "destinations")
_DRAWN = (
    "first_period",
    "last_period",
    "group_name",
    "achieved",
    "min",
    "max",
    "missed",
    "penalty",
    "change",
    "max_rise",
    "max_fall",
)


def targets(run: StoredRun) -> dict[str, Any] | None:
    """Each target's totals, and the charts of the dearest."""
    windows = run.table("targets")
    if windows.is_empty():
        return None
    totals, months = outcomes.target_totals(windows), Months.of(run.calendar, run.info["horizon"])
    rank = {name: position for position, name in enumerate(totals["target"])}
    # A choice that is kept is better read as a list.
    listed = run.table("choices").filter(kind="alternative")["choice"].unique().to_list()
    drawn = windows.filter(~pl.col("target").is_in(listed) | pl.col("missed").any().over("target"))
    series = sorted(_series(drawn), key=lambda rows: rank[rows["target"][0]])
    return {
        "totals": totals.head(_MOST_LISTED).to_dicts(),
        "count": totals.height,
        "charts": [_chart(rows, months) for rows in series[:_MOST_CHARTS]],
        "not_drawn": max(0, len(series) - _MOST_CHARTS),
    }


def choices(run: StoredRun) -> dict[str, Any]:
    """The groups in which something was chosen come first."""
    groups = outcomes.decisions(run).sort(pl.col("taken").list.len() == 0, maintain_order=True)
    kinds = {kind: groups.filter(kind=kind) for kind in ("alternative", "link")}
    kinds["expansion"] = outcomes.expansions(run)
    return {kind: {"rows": rows.head(_MOST_LISTED).to_dicts(), "count": rows.height} for kind, rows in kinds.items()}


def _series(windows: pl.DataFrame) -> list[pl.DataFrame]:
    """Rows of the design that state one target for different times share a chart."""
    spans = windows.group_by("input_order", *_ALIKE).agg(pl.col("first_period").min(), pl.col("last_period").max())
    ends: dict[tuple[Any, ...], list[int]] = {}
    lanes = {}
    for row, *key, first, last in spans.sort("first_period", "input_order").iter_rows():
        taken = ends.setdefault(tuple(key), [])
        lanes[row] = next((lane for lane, end in enumerate(taken) if end < first), len(taken))
        taken[lanes[row] : lanes[row] + 1] = [last]
    lane = pl.col("input_order").replace(lanes)
    return windows.with_columns(lane=lane).partition_by(*_ALIKE, "lane")


def _chart(windows: pl.DataFrame, months: Months) -> dict[str, Any]:
    """A bar for each month in which windows end: of those, the one that is nearest its limit or furthest past it."""
    achieved = pl.col("achieved")
    windows = windows.with_columns(
        month=months.at_end_of(windows["last_period"].to_numpy()),
        room=pl.min_horizontal(achieved - pl.col("min"), pl.col("max") - achieved).fill_null(np.inf),
    ).sort("missed", "room", descending=[True, False], maintain_order=True)
    overall, groups = _tightest(windows), windows["group_name"].unique(maintain_order=True)
    views = [{"label": f"tightest of {len(groups):,}" if len(groups) > 1 else groups[0], "bars": overall}]
    most = min(_MOST_GROUPS, _MOST_POINTS_IN_A_CHART // len(overall["from"])) if len(groups) > 1 else 0
    views += [
        {"label": name, "bars": _tightest(windows.filter(pl.col("group_name").eq_missing(name)))}
        for name in [*([None] * groups.head(most).null_count()), *in_natural_order(groups.head(most).drop_nulls())]
    ]
    return {
        **windows.select("target", "quantity", "weight", "unit", "destinations").row(0, named=True),
        "hard": windows["hard"].all(),
        "summarised": windows["last_period"].n_unique() > len(overall["from"]),
        "groups_hidden": len(groups) - len(views) + 1 if len(groups) > 1 else 0,
        "views": views,
    }


def _tightest(windows: pl.DataFrame) -> dict[str, Any]:
    span = {"from": pl.col("first_period").min() - 1, "to": pl.col("last_period").max()}
    bars = windows.group_by("month").agg(pl.col(*_DRAWN).first(), **span).sort("month").drop("month")
    return bars.with_columns(pl.col(pl.Float64).round_sig_figs(8)).to_dict(as_series=False)
