"""What each scenario of a mine changes against the first, by year: in the plan, and in the physicals."""

from typing import Any

import polars as pl

from storage.results import StoredRun
from storage.results.months import Months

_USUAL_ROLES = ("tonnes", "grade", "metal", "metres", "money")
_ROUNDING_NOISE = 1e-9


def plan_changes(base: StoredRun, run: StoredRun) -> dict[str, Any]:
    """How the starts differ: in all, and by the year of the start in `base` or, for added work, in `run`."""
    months = Months.of(base.calendar, max(base.info["horizon"], run.info["horizon"]))
    both = _starts(base).join(_starts(run), on="activity_id", how="full", suffix="_now")
    start = both["start_period"].fill_null(both["start_period_now"]).to_numpy()
    both = both.with_columns(year=months.financial_year[months.at_end_of(start)])
    shift = pl.col("start_period_now") - pl.col("start_period")
    counts = {
        "same": (shift == 0).sum(),
        "sooner": (shift < 0).sum(),
        "later": (shift > 0).sum(),
        "added": pl.col("start_period").is_null().sum(),
        "dropped": pl.col("start_period_now").is_null().sum(),
        "mean_shift": shift.mean(),
        "largest_shift": shift.sort_by(shift.abs(), shift, nulls_last=False).last(),
    }
    years = both.group_by("year").agg(**counts).sort("year").to_dicts()
    return {
        "whole": both.select(**counts).row(0, named=True),
        "years": [{**row, "year": base.year_name(row["year"])} for row in years],
    }


def _starts(run: StoredRun) -> pl.DataFrame:
    return run.activities.filter("scheduled").select("activity_id", "start_period")


def physicals_by_year(runs: list[StoredRun], rows: pl.DataFrame) -> dict[str, Any]:
    """`rows` are of the view of that name. Each quantity has a line per run, with its change against the first."""
    ids = [run.info["run_id"] for run in runs]
    rows = rows.filter(pl.col("run_id").is_in(ids), pl.col("role").is_in(_USUAL_ROLES))
    rows = rows.filter((pl.col("amount") != 0).any().over("quantity"))
    last = rows.filter(pl.col("amount") != 0)["year"].max()
    years = [year for year in rows["year"].unique().sort() if year <= last]
    amount = {
        (run, name, year): value for run, name, year, value in rows["run_id", "quantity", "year", "amount"].rows()
    }
    known = runs[0].table("physicals_by_month").select("quantity", "unit", "weight", "role").unique(maintain_order=True)
    quantities = []
    for row in known.filter(pl.col("quantity").is_in(rows["quantity"].implode())).to_dicts():
        nothing = None if row["weight"] else 0.0
        lines = [[amount.get((run, row["quantity"], year), nothing) for year in years] for run in ids]
        changes = [list(map(_change, lines[0], line)) for line in lines]
        quantities.append({**row, "amounts": lines, "changes": changes})
    return {"years": [runs[0].year_name(year) for year in years], "quantities": quantities}


def _change(was: float | None, now: float | None) -> float | None:
    if not was or now is None or abs(now - was) <= _ROUNDING_NOISE * abs(was):
        return None
    return (now - was) / abs(was)
