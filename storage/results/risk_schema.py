"""The columns of the tables that `orepass risk` adds to a run, in a folder `risk/<risk_id>/` for each call."""

from storage.results.schema import DATE, FLAG, NUMBER, RUN_KEY, TEXT, TEXTS, TIME, WHOLE, Column, Table

FOLDER = "risk"
RISK_KEY = (*RUN_KEY, Column("risk_id", TEXT, "", "The call of `orepass risk`. Later ones sort last."))
IS_LATEST = Column("is_latest", FLAG, "", "Whether this is its run's newest `risk_id`. Only in the catalog.")
RULES = {
    "deadline": "finishes after its deadline, or not at all",
    "mandatory": "is mandatory, and does not fit the horizon",
    "target": "is missed in at least one window",
    "max_lag": "does not follow {other} within its max_lag",
    "max_wait": "waits longer for {other} than its max_wait",
    "destination": "is too full for material that has nowhere else to go",
    "capacity": "is exceeded by work that cannot wait",
    "link": "breaks its link from {other}",
    "apart": "comes too close to {other}",
}


def _table(row: str, *columns: tuple[str, str, str, str]) -> Table:
    return Table(row, (*RISK_KEY, *(Column(*column) for column in columns)))


RISK_TABLES = {
    "risk_runs": _table(
        "call of `orepass risk`",
        ("created_at", TIME, "UTC", "When it was made."),
        ("replays", WHOLE, "count", "The setting."),
        ("seed", WHOLE, "", "The setting."),
        ("rate_spread", NUMBER, "fraction", "The standard deviation of each activity's time."),
        ("grade_spread", NUMBER, "fraction", "That of its grade."),
        ("price_spread", NUMBER, "fraction", "That of each metal's price."),
        ("shared", NUMBER, "fraction", "The part of the variance of rates and grades that the whole mine shares."),
        ("held_resources", TEXTS, "", "Those whose use in a period does not depend on the pace of work."),
        ("npv", NUMBER, "money", "The plan's."),
        ("npv_p10", NUMBER, "money", "The low case: one replay in ten is worth no more."),
        ("npv_p50", NUMBER, "money", "The median."),
        ("npv_p90", NUMBER, "money", "The high case: one replay in ten is worth more."),
        ("chance_of_plan", NUMBER, "fraction", "The replays that are worth at least the plan's NPV."),
        ("chance_of_breach", NUMBER, "fraction", "The replays that break a hard rule: see `risk_misses`."),
        ("activities_lost", NUMBER, "count", "Planned activities that do not fit the horizon, on average."),
        ("seconds", NUMBER, "seconds", "Wall-clock time of the replays."),
    ),
    "risk_percentiles": _table(
        "figure that the replays give",
        ("measure", TEXT, "", "`npv`, `penalties`, `first_ore` (a period), or a year's `metal` or ore `tonnes`."),
        ("quantity", TEXT, "", "For metal and tonnes: the design's column, or a grade × its weight."),
        ("year", WHOLE, "", "For metal and tonnes: as in `physicals_by_year`, actuals included."),
        ("planned", NUMBER, "the measure's", "In the plan."),
        ("mean", NUMBER, "the measure's", "Over the replays."),
        ("p10", NUMBER, "the measure's", "The 10th percentile: low, or for first ore early."),
        ("p50", NUMBER, "the measure's", "The median."),
        ("p90", NUMBER, "the measure's", "The 90th percentile. Null for first ore that does not come in time."),
        *(
            (f"{name}_date", DATE, "", f"For first ore: the day of `{name}`.")
            for name in ("planned", "p10", "p50", "p90")
        ),
    ),
    "risk_misses": _table(
        "deadline, mandatory activity, target, `max_lag` and hard `max_wait` of the plan, and any other rule broken",
        ("rule", TEXT, "", ", ".join(f"`{rule}`" for rule in RULES) + "."),
        ("name", TEXT, "", "The activity, target, resource or destination. For a link, its successor."),
        ("other", TEXT, "", "The predecessor, or the other activity of a pair."),
        ("input_order", WHOLE, "", "For a target: as in `targets`."),
        ("hard", FLAG, "", "False for a target with a penalty."),
        ("chance", NUMBER, "fraction", "The replays that miss it; for a target, in any group or window."),
    ),
    "risk_targets": _table(
        "target, group and window",
        ("target", TEXT, "", "The target's name."),
        ("input_order", WHOLE, "", "As in `targets`."),
        ("group_name", TEXT, "", "As in `targets`."),
        ("first_period", WHOLE, "period", "The window's first period."),
        ("last_period", WHOLE, "period", "The window's last period."),
        ("first_date", DATE, "", "The window's first day."),
        ("last_date", DATE, "", "The window's last day."),
        ("chance", NUMBER, "fraction", "The replays that miss it, beyond what the actuals excuse."),
    ),
    "risk_activities": _table(
        "activity of the plan that is not finished",
        ("activity_id", TEXT, "", "The activity's id in the design."),
        ("rank", WHOLE, "", "1 for the one that matters most, by the larger of its two losses."),
        ("loss_if_slow", NUMBER, "money", "The NPV lost if it takes one spread longer. Null if lost in the noise."),
        ("loss_if_lean", NUMBER, "money", "The discounted revenue lost if its grade is one spread lower."),
        ("mean_delay", NUMBER, "periods", "How much later than planned it finishes, in the replays that do it."),
        ("chance_lost", NUMBER, "fraction", "The replays in which it does not fit the horizon."),
    ),
    "risk_replays": _table(
        "replay",
        ("replay", WHOLE, "", "Its number, from 1."),
        ("npv", NUMBER, "money", "Net of overheads, rehandling and penalties."),
        ("penalties", NUMBER, "money", "Discounted."),
        ("price_factor", NUMBER, "", "What revenue, and the price of the first metal, were multiplied by."),
        ("first_ore_period", WHOLE, "period", "Null if there is no ore."),
        ("breached", FLAG, "", "Whether it broke a hard rule."),
    ),
}
