"""A design's rules as they were understood, for `orepass validate`."""

from typing import Any

import numpy as np
import polars as pl

from storage import conditions, rules
from storage.design import Design
from storage.scenario import NAMES_OF_MONTH_SPANS

_STEPS_SHOWN = 6


def rules_summary(design: Design) -> dict[str, Any]:
    links, calendar = design.links_with_rules, design.calendar_numbers()
    return {
        "targets": [_target(design, row) for row in design.targets.to_dicts()],
        "prices": design.prices.to_dicts(),
        "cash_timing": design.scenario.cash_timing,
        "calendars": [
            {
                "calendar": name,
                "working_periods": int(working.sum()),
                "first_periods_off": (np.flatnonzero(~working)[:_STEPS_SHOWN] + 1).tolist(),
                "activities": int((calendar == number).sum()),
                "lags": (links["lag_calendar"] == name).sum(),
            }
            for number, (name, working) in enumerate(zip(design.calendar_names, design.working()[1:], strict=True), 1)
        ],
        "max_lags": links["max_lag"].count(),
        "any_of_groups": links.drop_nulls("any_of").n_unique(["successor", "any_of"]),
        "apart": design.apart.height,
        "expansions": design.expansions.to_dicts(),
    }


def _target(design: Design, row: dict[str, Any]) -> dict[str, Any]:
    target = rules.make_target(row, design.quantities, design.scenario)
    groups, windows = target.shape
    return row | {
        "where": conditions.in_words(row["where"]),
        "from_period": int(target.edges[0]) + 1 if windows else row["from_period"],
        "to_period": int(target.edges[-1]) if windows else row["to_period"],
        "activities": len(target.member),
        "groups": groups,
        "windows": windows,
    }


def rules_in_words(design: Design) -> dict[str, list[str]]:
    """Lines under each title."""
    summary = rules_summary(design)
    curves = design.prices.group_by("quantity", "curve", maintain_order=True)
    built = design.expansions.group_by("activity", maintain_order=True)
    counts = {
        "max_lags": "link(s) with a max_lag: the successor must follow",
        "any_of_groups": "group(s) of any_of links: one link of each must hold",
        "apart": "pair(s) kept apart",
    }
    return {
        "Targets": [_target_in_words(design, target) for target in summary["targets"]],
        "Prices": [_prices_in_words(design, quantity, curve, steps) for (quantity, curve), steps in curves],
        "Calendars": [_calendar_in_words(design, calendar) for calendar in summary["calendars"]],
        "Other rules": [
            *(["cash is spread over the periods of work"] if summary["cash_timing"] == "spread" else []),
            *(f"{summary[name]:,} {words}" for name, words in counts.items() if summary[name]),
            *(
                f"{activity} adds, per period, "
                + ", ".join(f"{amount:,.10g} {resource}" for _, resource, amount in added.iter_rows())
                for (activity,), added in built
            ),
        ],
    }


def _target_in_words(design: Design, target: dict[str, Any]) -> str:
    quantity, per, name_of = target["quantity"], target["per"], design.calendar.name_of
    year, unit = (
        "financial" if design.calendar.year_start_month > 1 and per > 1 else "calendar",
        design.quantities[quantity].total_unit,
    )
    window = {
        "life": "over the mine's life",
        "month": f"per {year} {span}" if (span := NAMES_OF_MONTH_SPANS.get(per)) else f"per {per} calendar months",
        rules.FROM_ITS_START: f"per {per} months from its start",
        "period": "per period" if per == 1 else f"per {per:,} periods",
    }
    limits = [
        f"{words} {target[end]:,.10g} {unit or ''}".rstrip()
        for end, words in (("min", "at least"), ("max", "at most"))
        if target[end] is not None
    ]
    is_whole = (target["from_period"], target["to_period"]) == (1, design.scenario.horizon)
    parts: list[Any] = [
        f"mean {quantity} weighted by {target['weight']}" if target["weight"] else f"total {quantity}",
        f"{' and '.join(limits)} {window[target['per_unit']]}",
        target["where"] and f"where {target['where']}",
        target["by"] and f"for each of {target['groups']:,} values of {target['by']}",
        target["windows"]
        and not is_whole
        and f"from {name_of(target['from_period'])} to {name_of(target['to_period'])}",
        "hard" if target["penalty"] is None else f"{target['penalty']:,.10g} for each unit missed",
    ]
    sizes = f"{target['activities']:,} activities, {target['windows']:,} window(s)"
    return f"{target['target']}: {', '.join(filter(None, parts))} ({sizes})"


def _prices_in_words(design: Design, quantity: str, curve: str | None, steps: pl.DataFrame) -> str:
    shown = steps.head(_STEPS_SHOWN).select("price", "from_period").iter_rows()
    text = ", ".join(f"{price:,.10g} from {design.calendar.name_of(period)}" for price, period in shown)
    more = f" and {steps.height - _STEPS_SHOWN:,} more" if steps.height > _STEPS_SHOWN else ""
    unit = design.quantities[quantity].total_unit
    return f"{quantity}{f', curve {curve}' if curve else ''}{f', per {unit}' if unit else ''}: {text}{more}"


def _calendar_in_words(design: Design, calendar: dict[str, Any]) -> str:
    off, horizon = calendar["first_periods_off"], design.scenario.horizon
    if design.calendar.start_date:
        off = [f"{day:%a} {day}" for day in design.calendar.first_day(off).tolist()]
    return (
        f"{calendar['calendar']}: works {calendar['working_periods']:,} of {horizon:,} periods, for "
        f"{calendar['activities']:,} activities and {calendar['lags']:,} lags"
        + (f"; first off: {', '.join(map(str, off))}" if off else "")
    )
