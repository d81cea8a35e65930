"""A design's rules as they were understood, for `orepass validate`."""

from typing import Any

import numpy as np
import polars as pl

from flows.cli.commands._site import site_in_words, site_summary
from storage import conditions, rules
from storage.design import Design
from storage.scenario import NAMES_OF_MONTH_SPANS

_STEPS_SHOWN = 6
_LIMITS = {"min": "at least", "max": "at most", "max_rise": "rising by at most", "max_fall": "falling by at most"}


def rules_summary(design: Design) -> dict[str, Any]:
    links, calendar = design.links_with_rules, design.calendar_numbers()
    return {
        "targets": [_target(design, row) for row in design.targets.to_dicts()],
        "prices": design.prices.to_dicts(),
        "charges": design.charges.to_dicts(),
        **site_summary(design),
        "may_slow": design.activities["min_pace"].count(),
        "may_split": (design.activities["min_pace"] == 0).sum(),
        "order_only": links["order_only"].count(),
        "hard_max_waits": links["max_wait"].count() - links["wait_penalty"].count(),
        "priced_max_waits": links["wait_penalty"].count(),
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
    curves = design.prices.group_by("quantity", "at", "curve", maintain_order=True)
    charges = design.charges.group_by("charge", "is_royalty", "quantity", "at", maintain_order=True)
    built = design.expansions.group_by("activity", maintain_order=True)
    counts = {
        "may_slow": f"activities may slow, at most to {design.min_pace.min():.4g} of their full pace",
        "may_split": "of them may also stop and resume",
        "order_only": "order_only link(s): the predecessor may be left out",
        "hard_max_waits": "link(s) with a max_wait that must hold",
        "priced_max_waits": "link(s) with a max_wait that may be passed, at a penalty for each period",
        "max_lags": "link(s) with a max_lag: the successor must follow",
        "any_of_groups": "group(s) of any_of links: one link of each must hold",
        "apart": "pair(s) kept apart",
    }
    return {
        "Targets": [_target_in_words(design, target) for target in summary["targets"]],
        "Prices": [_prices_in_words(design, steps, *line) for line, steps in curves],
        "Charges and royalties": [_charge_in_words(design, steps, *line) for line, steps in charges],
        **site_in_words(design),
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
        for end, words in _LIMITS.items()
        if target[end] is not None
    ]
    is_whole = (target["from_period"], target["to_period"]) == (1, design.scenario.horizon)
    parts: list[Any] = [
        f"mean {quantity} weighted by {target['weight']}" if target["weight"] else f"total {quantity}",
        f"{' and '.join(limits)} {window[target['per_unit']]}",
        target["where"] and f"where {target['where']}",
        target["at"] and f"at {target['at']}",
        target["by"] and f"for each of {target['groups']:,} values of {target['by']}",
        target["windows"]
        and not is_whole
        and f"from {name_of(target['from_period'])} to {name_of(target['to_period'])}",
        "hard" if target["penalty"] is None else f"{target['penalty']:,.10g} for each unit missed",
    ]
    sizes = ("" if target["at"] else f"{target['activities']:,} activities, ") + f"{target['windows']:,} window(s)"
    return f"{target['target']}: {', '.join(filter(None, parts))} ({sizes})"


def _prices_in_words(design: Design, steps: pl.DataFrame, quantity: str, at: str | None, curve: str | None) -> str:
    unit = design.quantities[quantity].total_unit
    parts = [quantity + (f" at {at}" if at else ""), curve and f"curve {curve}", unit and f"per {unit}"]
    return f"{', '.join(filter(None, parts))}: {_steps_in_words(design, steps['price', 'from_period'])}"


def _charge_in_words(
    design: Design, steps: pl.DataFrame, name: str, is_royalty: bool, quantity: str, at: str | None
) -> str:
    basis = "% of the revenue from" if is_royalty else f"per {design.quantities[quantity].total_unit or 'unit'} of"
    rates = steps.select(pl.col("rate") * (100 if is_royalty else 1), "from_period")
    return f"{name}, {basis} {quantity} {f'at {at}' if at else 'as mined'}: {_steps_in_words(design, rates)}"


def _steps_in_words(design: Design, steps: pl.DataFrame) -> str:
    shown = steps.head(_STEPS_SHOWN).iter_rows()
    text = ", ".join(f"{amount:,.10g} from {design.calendar.name_of(period)}" for amount, period in shown)
    return text + (f" and {steps.height - _STEPS_SHOWN:,} more" if steps.height > _STEPS_SHOWN else "")


def _calendar_in_words(design: Design, calendar: dict[str, Any]) -> str:
    off, horizon = calendar["first_periods_off"], design.scenario.horizon
    if design.calendar.start_date:
        off = [f"{day:%a} {day}" for day in design.calendar.first_day(off).tolist()]
    return (
        f"{calendar['calendar']}: works {calendar['working_periods']:,} of {horizon:,} periods, for "
        f"{calendar['activities']:,} activities and {calendar['lags']:,} lags"
        + (f"; first off: {', '.join(map(str, off))}" if off else "")
    )
