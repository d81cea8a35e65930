"""A run's report."""

from pathlib import Path

import polars as pl

from storage.report import activities, reasons, rules, series
from storage.report.ore import ore_flow, yearly_statement
from storage.report.page import write_page
from storage.report.physicals import physicals
from storage.report.risk import risk
from storage.results import StoredRun, outcomes
from storage.results.ranked_warnings import dearest_first, plan_warnings
from storage.results.steadiness import steadiness_in_brief
from storage.results.why import Explainer

_MOST_RESOURCE_CHARTS = 40


def write_report(run_folder: Path) -> Path:
    """Write `report.html` into a run's folder, from the tables in it."""
    run = StoredRun(run_folder)
    info, resources, solves = run.info, series.resources(run), run.table("metrics")
    status = info["status_period"]
    targets, explainer, dropped = rules.targets(run), Explainer(run), outcomes.dropped_by_kind(run)
    firmness = risk(run)
    charts = {
        "physicals": physicals(run),
        "ore": ore_flow(run),
        "explanations": reasons.packed_explanations(explainer),
        "dropped": dropped["rows"].to_list(),
        "targets": targets["charts"] if targets else [],
        "risk": firmness and firmness["chart"],
        "time": series.time_axis(run),
        "cash": series.cash_flow(run),
        "resources": resources[:_MOST_RESOURCE_CHARTS],
        "activities": activities.activity_columns(run),
        "places": activities.places(run),
        "funnel": activities.funnel(run),
        "curves": series.solve_curves(run),
        "progress": run.table("progress").filter(pl.col("gap").is_not_null()).to_dict(as_series=False),
        "solves": solves.filter(pl.col("epsilon").is_not_null(), pl.col("gap").is_not_null())
        .select("epsilon", "gap", seconds=pl.sum_horizontal("^.*_seconds$"))
        .to_dicts(),
        "end": {"seconds": info["seconds"], "gap": info["gap"]},
    }
    return write_page(
        run.folder / "report.html",
        "run.html",
        charts,
        run=info,
        figures=charts,
        titles=run.titles,
        advice=plan_warnings(run),
        warnings=dearest_first(info["warnings"]),
        period=run.period_name,
        status_date=run.calendar.first_day(status) if status and info["start_date"] else None,
        first_ore=outcomes.first_ore(run),
        first_ore_chain=reasons.chain_to(explainer, info["first_ore_activity"]),
        life=outcomes.life_in_brief(run),
        statement=yearly_statement(run),
        returns=outcomes.after_tax(run),
        bottleneck=outcomes.bottleneck(run),
        dropped=dropped.drop("rows").to_dicts(),
        dropped_in_brief=outcomes.dropped_in_brief(run),
        years=series.yearly_totals(run),
        resources=resources,
        resource_step=series.resource_step(run),
        targets=targets,
        targets_in_brief=outcomes.targets_in_brief(run),
        risk=firmness,
        choices=rules.choices(run),
        choices_in_brief=outcomes.choices_in_brief(run),
        steadiness=steadiness_in_brief(run),
        reasons=activities.reasons_left_out(run),
        left_out=activities.most_valuable_left_out(run),
        solves=solves.to_dicts(),
    )
