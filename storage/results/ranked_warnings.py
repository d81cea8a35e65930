"""A run's warnings, with those that cost most first."""

import re
from collections.abc import Iterable

import polars as pl

from orepass.core.wording import counted
from storage.results import StoredRun
from storage.results.outcomes import money
from storage.results.schema import REASONS

_LOST_EARNINGS = re.compile(r", with ([\d,]+) of the [\d,]+ to be earned")
_OF_THE_PAST = "progress: "


def plan_warnings(run: StoredRun) -> list[str]:
    """About the plan itself, where `runs.warnings` are about its input."""
    return [*_earns_nothing(run), *(run.info["advice"] or ())]


def dearest_first(warnings: Iterable[str]) -> list[str]:
    """Work that can never be done, by what it would earn; then doubts of unknown cost; then what is past."""

    def rank(warning: str) -> tuple[bool, int]:
        lost = _LOST_EARNINGS.search(warning)
        return warning.startswith(_OF_THE_PAST), -int(lost[1].replace(",", "")) if lost else 0

    return sorted(dict.fromkeys(warnings), key=rank)


def _earns_nothing(run: StoredRun) -> list[str]:
    """If the plan adds no work that earns, the reasons for which most earnings are left out."""
    earners = run.activities.filter(pl.col("value") > 0)
    if run.info["npv"] > 0 or "planned" in earners["status"]:
        return []
    left = earners.filter(~pl.col("scheduled"))
    if left.is_empty():
        is_empty = not run.info["scheduled_activities"] and not run.info["npv"]
        return ["Nothing is scheduled: no activity earns more than it costs."] * is_empty
    reasons = left.group_by("reason").agg(pl.sum("value"), pl.len()).sort("value", "reason", descending=True)
    causes = [
        f"{REASONS[reason]}: {counted(count, 'activity', 'activities')}, worth {money(value)}."
        for reason, value, count in reasons.head(3).rows()
    ]
    richest = left["activity_id"][left["value"].arg_max() or 0]
    return [f"No work that earns is planned. {' '.join(causes)} `orepass why` tells more of {run.titles[richest]}."]
