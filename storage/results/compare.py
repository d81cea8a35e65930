"""What differs between two runs."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from orepass.settings import Settings
from storage.results import StoredRun
from storage.results.like_for_like import LikeForLike, like_for_like

_SUMMARY = (
    *("run_id", "mine", "scenario", "npv", "upper_bound", "gap", "scheduled_activities", "interrupted", "penalties"),
    *("freeze_period", "overheads", "closure_period", "closure_date", "after_tax_npv"),
)
_TERMS = ("horizon", "discount_rate", "resource_mode", "start_date", "period_days", "status_period", "what_if")
_TAX = ("tax_rate", "depreciation_years", "opening_losses")
_SETTINGS = (*_TERMS, *_TAX, *Settings.model_fields, "started_from", "orepass_version")
_INPUTS = ("duration", "input_value", "earliest_start", "deadline", "mandatory")
_ROUNDING_NOISE = 1e-12
"""Relative. A figure that is worked out in another order differs in its last digits."""


@dataclass(frozen=True, eq=False)
class Comparison:
    before: dict[str, Any]
    after: dict[str, Any]
    settings: dict[str, tuple[Any, Any]]
    inputs: pl.DataFrame
    """A row per difference between the designs. `before` is null for what is new, `after` for what is gone."""
    added: pl.DataFrame
    dropped: pl.DataFrame
    moved: pl.DataFrame
    """Each list has the largest first."""
    unchanged: int
    shift_unit: str
    """`days` where both runs have dates, which may count periods from different days; else `periods`."""
    like_for_like: LikeForLike

    @property
    def npv_change(self) -> float:
        return self.after["npv"] - self.before["npv"]

    @property
    def same_footing(self) -> bool:
        """Whether both NPVs are discounted alike and count the same work as sunk."""
        return not {"discount_rate", "start_date", "period_days", "status_period", "cash_timing"} & set(self.settings)


def compare_runs(before: StoredRun, after: StoredRun) -> Comparison:
    dated = bool(before.info["start_date"] and after.info["start_date"])
    old, new = _schedule(before, dated), _schedule(after, dated)
    both = old.join(new, on="activity_id", suffix="_after")
    start, finish = (pl.col(f"{end}_after").cast(pl.Int64) - pl.col(end).cast(pl.Int64) for end in ("start", "finish"))
    moved = both.filter((start != 0) | (finish != 0)).select(
        "activity_id",
        start_before="start",
        start_after="start_after",
        finish_before="finish",
        finish_after="finish_after",
        shift=pl.when(finish != 0).then(finish).otherwise(start),
        discounted_value_change=pl.col("discounted_value_after") - pl.col("discounted_value"),
    )
    settings: dict[str, Any] = {name: (before.info[name], after.info[name]) for name in _SETTINGS}
    settings["financial_year_start"] = (before.calendar.year_start_month, after.calendar.year_start_month)
    settings["out_of_sequence"] = tuple(run.info["out_of_sequence"] or "override" for run in (before, after))
    settings["cash_timing"] = (before.info["cash_timing"] or "finish", after.info["cash_timing"] or "finish")
    return Comparison(
        before={name: before.info[name] for name in _SUMMARY},
        after={name: after.info[name] for name in _SUMMARY},
        settings={name: (was, now) for name, (was, now) in settings.items() if was != now},
        inputs=_input_changes(before, after),
        added=_largest_first(new.join(old, on="activity_id", how="anti"), "discounted_value"),
        dropped=_largest_first(old.join(new, on="activity_id", how="anti"), "discounted_value"),
        moved=_largest_first(moved, "shift"),
        unchanged=both.height - moved.height,
        shift_unit="days" if dated else "periods",
        like_for_like=like_for_like(before, after),
    )


def _schedule(run: StoredRun, dated: bool) -> pl.DataFrame:
    unit = "date" if dated else "period"
    return run.activities.filter("scheduled").select(
        "activity_id",
        pl.col(f"start_{unit}").alias("start"),
        pl.col(f"finish_{unit}").alias("finish"),
        "discounted_value",
    )


def _largest_first(table: pl.DataFrame, column: str) -> pl.DataFrame:
    return table.sort(pl.col(column).abs(), "activity_id", descending=[True, False])


def _input_changes(before: StoredRun, after: StoredRun) -> pl.DataFrame:
    old, new = _input_facts(before), _input_facts(after)
    key = ["subject", "id", "field"]
    changes = (
        old.rename({"value": "before"})
        .join(new.rename({"value": "after"}), on=key, how="full", coalesce=True)
        .filter(pl.col("before").ne_missing(pl.col("after")))
        .filter(~pl.col("number").is_close(pl.col("number_right"), rel_tol=_ROUNDING_NOISE).fill_null(False))
    )
    # An activity that is new or gone is one change, not one for each of its fields.
    is_whole = (pl.col("subject") == "activity") & (pl.col("field") == "")
    fields = changes.filter(~is_whole).join(changes.filter(is_whole), on=["subject", "id"], how="anti")
    return pl.concat([changes.filter(is_whole), fields]).select(*key, "before", "after").sort(key)


def _input_facts(run: StoredRun) -> pl.DataFrame:
    """The design as rows of subject, id, field and value, all text, with the `number` of a value that is a float."""
    activities = run.activities
    revenue, started = pl.col("input_revenue"), pl.col("status").is_in(["finished", "under_way"])
    fields = {
        "": pl.repeat("in the design", activities.height, eager=True),
        **{name.removeprefix("input_"): activities[name] for name in _INPUTS},
        # Revenue follows the value unless the design gives it apart, and one edit should not count twice.
        "revenue": activities.select(pl.when(revenue != pl.col("input_value").clip(0)).then(revenue)).to_series(),
        "progress": activities.select(
            pl.when(started).then(pl.format("{}, periods {} to {}", "status", "start_period", "finish_period"))
        ).to_series(),
        "calendar": activities["work_calendar"],
        "min_pace": activities["least_pace"].replace(1.0, None),
        **{f"use of {column.name}": column.replace(0.0, None) for column in run.resource_use},
        **{f"attribute {column.name}": column for column in run.attributes},
    }
    facts = [_facts("activity", activities["activity_id"], field, values) for field, values in fields.items()]
    stated = ("max_lag", "any_of", "lag_calendar", "max_wait", "wait_penalty")
    more_terms = (
        *(pl.format(f"{name} {{}}", name) for name in stated),
        pl.when("order_only").then(pl.lit("order_only")),
    )
    links = (
        run.table("links")
        .with_columns(terms=pl.concat_str(pl.format("lag {}", "lag"), *more_terms, separator=", ", ignore_nulls=True))
        .group_by(id=pl.format("{} -> {}", "predecessor", "successor"), field="type")
        .agg(pl.col("terms").unique().sort().str.join("; "))
    )
    rules = run.table("rules").group_by("rule", "name").agg(pl.col("terms").sort().str.join("; "))
    time_off = run.table("time_off").with_columns(
        field=pl.format("from period {}", "first_period"), value=pl.format("off until period {}", "last_period")
    )
    resources = run.table("resources")
    steps = resources.select(pl.format("capacity from period {}", "from_period")).to_series()
    modes = resources.unique("resource")
    facts += [
        _facts("link", links["id"], links["field"], links["terms"]),
        _facts("calendar", time_off["calendar"], time_off["field"], time_off["value"]),
        _facts("rule", rules["name"], rules["rule"], rules["terms"]),
        _facts("resource", resources["resource"], steps, resources["capacity"]),
        _facts("resource", modes["resource"], "mode", modes["mode"]),
    ]
    return pl.concat(facts)


def _facts(subject: str, ids: pl.Series, field: str | pl.Series, values: pl.Series) -> pl.DataFrame:
    text, number = values.cast(pl.String), pl.Series(dtype=pl.Float64).clear(len(values))
    if values.dtype.is_float():
        text, number = text.str.strip_suffix(".0"), values
    table = pl.DataFrame({"id": ids, "value": text, "number": number})
    return table.with_columns(subject=pl.lit(subject), field=pl.lit(field)).drop_nulls("value")
