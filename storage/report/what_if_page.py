"""The report that sets a batch's what-ifs side by side."""

import json
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from storage.report import series
from storage.report.page import write_page
from storage.report.what_if_changes import physicals_by_year, plan_changes
from storage.results import StoredRun, outcomes
from storage.results.catalog import connect
from storage.results.schema import BASE_SCENARIO
from storage.workspace import Workspace

_MOST_LISTED = 40


def write_what_if_report(workspace: Path, batch_id: str) -> Path | None:
    """Write the batch's page into the workspace's `reports`. None if no mine in it has two scenarios."""
    opened = Workspace.open(workspace)
    with connect(opened.root) as connection:
        runs = _of_batch(connection, "what_ifs", batch_id).filter(pl.col("scenarios") > 1)
        if runs.is_empty():
            return None
        activities = _of_batch(connection, "what_if_activities", batch_id)
        physicals = connection.sql(
            "FROM physicals_by_year WHERE list_contains(?, run_id)", params=[runs["run_id"].to_list()]
        ).pl()
    runs = runs.sort("mine", "source", pl.col("scenario") != BASE_SCENARIO, "run_id")
    mines = [
        _mine(opened, scenarios, activities.filter(pl.col("source") == scenarios["source"][0]), physicals)
        for scenarios in runs.partition_by("source")
    ]
    (page := opened.what_if_page(batch_id)).parent.mkdir(exist_ok=True)
    charts = [{key: mine[key] for key in ("time", "scenarios", "physicals")} for mine in mines]
    return write_page(page, "what_ifs.html", charts, mines=mines, batch_id=batch_id)


def _of_batch(connection: duckdb.DuckDBPyConnection, view: str, batch_id: str) -> pl.DataFrame:
    rows = connection.sql(f"SELECT * FROM {view} WHERE batch_id = ?", params=[batch_id]).pl()
    return rows.drop("created_at", strict=False)


def _mine(
    workspace: Workspace, scenarios: pl.DataFrame, activities: pl.DataFrame, physicals: pl.DataFrame
) -> dict[str, Any]:
    stored = [StoredRun(workspace.results / run_id) for run_id in scenarios["run_id"]]
    marginal = activities.filter(pl.col("verdict") == "marginal")
    largest = marginal.sort(pl.col("value").abs(), "activity_id", descending=[True, False]).head(_MOST_LISTED)
    return {
        "name": scenarios["mine"][0],
        "time": series.time_axis(max(stored, key=lambda run: run.info["horizon"])),
        "scenarios": [
            {
                **row,
                "changes": _in_words(row["what_if"]),
                "curve": _curve(run),
                "closure": outcomes.when(run, "closure"),
                "plan": plan_changes(stored[0], run),
            }
            for row, run in zip(scenarios.to_dicts(), stored, strict=True)
        ],
        "period": stored[0].period_name,
        "physicals": physicals_by_year(stored, physicals),
        "core": activities.filter(pl.col("verdict") == "in_every_plan").height,
        "marginal": marginal.height,
        "never": activities.filter(pl.col("verdict") == "in_no_plan").height,
        "largest": largest.with_columns(title=pl.col("activity_id").replace(stored[0].titles)).to_dicts(),
    }


def _curve(run: StoredRun) -> dict[str, Any]:
    rows = series.thinned(run.best("cash_flow"))
    return rows.select("period", cash="cumulative_discounted_cash").to_dict(as_series=False)


def _in_words(what_if: str | None) -> str:
    changes = json.loads(what_if or "{}")
    factors = {
        "revenue": changes.pop("revenue_factor", None),
        "costs": changes.pop("cost_factor", None),
        **{f"{resource} capacity": factor for resource, factor in changes.pop("capacity_factor", {}).items()},
        **{f"{quantity} price": factor for quantity, factor in changes.pop("price_factor", {}).items()},
        **{f"{kind} rates".lstrip("* "): factor for kind, factor in changes.pop("rate_factor", {}).items()},
        **{f"{target} target": factor for target, factor in changes.pop("target_factor", {}).items()},
    }
    words = [f"{name} {(factor - 1) * 100:+.4g}%" for name, factor in factors.items() if factor is not None]
    if curve := changes.pop("price_curve", None):
        words.append(f"price curve {curve}")
    return ", ".join(words + [f"{name.replace('_', ' ')} {value:.6g}" for name, value in changes.items()])
