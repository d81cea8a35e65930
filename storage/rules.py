"""A design's rules beyond links and capacities: their tables, and how each becomes the engine's arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints
from orepass.rules.ledger import Accrual
from orepass.rules.targets import Target
from storage.quantities import Quantities, numbered
from storage.scenario import Calendar, Scenario

TARGETS = pl.Schema(
    {
        "target": pl.String(),
        "quantity": pl.String(),
        "weight": pl.String(),
        "where": pl.String(),  # see `conditions.to_json`
        "by": pl.String(),
        "per": pl.Int64(),
        "per_unit": pl.String(),  # period, month (of the calendar), FROM_ITS_START or life
        "from_period": pl.Int64(),
        "to_period": pl.Int64(),
        "min": pl.Float64(),
        "max": pl.Float64(),
        "penalty": pl.Float64(),
        "max_rise": pl.Float64(),
        "max_fall": pl.Float64(),
        "at": pl.String(),  # see `site.names_in`
    }
)
PRICES = pl.Schema(
    {"curve": pl.String(), "quantity": pl.String(), "from_period": pl.Int64(), "price": pl.Float64(), "at": pl.String()}
)
CHARGES = pl.Schema(
    {
        "charge": pl.String(),
        "is_royalty": pl.Boolean(),
        "quantity": pl.String(),
        "at": pl.String(),
        "metal": pl.String(),
        "from_period": pl.Int64(),
        "rate": pl.Float64(),  # money per unit or, of a royalty, its share of the revenue
    }
)
TIME_OFF = pl.Schema({"calendar": pl.String(), "from_period": pl.Int64(), "to_period": pl.Int64()})
ACTIVITY_CALENDARS = pl.Schema({"id": pl.String(), "calendar": pl.String()})
LINK_RULES = pl.Schema(
    {
        "max_lag": pl.Int64(),
        "any_of": pl.String(),
        "lag_calendar": pl.String(),
        "order_only": pl.Boolean(),  # true or null
        "max_wait": pl.Int64(),
        "wait_penalty": pl.Float64(),
    }
)
APART = pl.Schema({"first": pl.String(), "second": pl.String(), "gap": pl.Int64()})
EXPANSIONS = pl.Schema({"activity": pl.String(), "resource": pl.String(), "capacity": pl.Float64()})
LINK_ORIGINS = pl.Schema({"rule": pl.String()})
WHAT_IF_DURATIONS = pl.Schema({"what_if": pl.String(), "id": pl.String(), "duration": pl.Int64()})
HELD_RESOURCES = pl.Schema({"resource": pl.String()})

FROM_ITS_START = "month from start"
"""A `per_unit`: months counted from the target's own first, and not from the start of the year."""
EVERY_KIND = "*"


def stepped(table: pl.DataFrame, key: str, names: Sequence[str], amount: str, horizon: int) -> Floats:
    """[name, period - 1]. A row holds until its name's next one, and before the first the amount is 0."""
    amounts = np.zeros((len(names), horizon))
    for row, name in zip(amounts, names, strict=True):
        row[:] = step_values(table.filter(pl.col(key) == name), amount, horizon)
    return amounts


def step_values(steps: pl.DataFrame, amount: str, horizon: int) -> Floats:
    """One row of `stepped`."""
    steps = steps.sort("from_period")
    in_force = np.searchsorted(steps["from_period"].to_numpy(), np.arange(1, horizon + 1), side="right")
    return np.concatenate(([0.0], steps[amount].to_numpy()))[in_force]


def working_periods(time_off: pl.DataFrame, names: list[str], horizon: int) -> Flags:
    """[calendar, period - 1]. Calendar 0 has no time off, and `names` are the others."""
    breaks = time_off.drop_nulls()
    calendar = numbered(breaks["calendar"], names) + 1
    change = np.zeros((len(names) + 1, horizon + 1), np.int32)
    np.add.at(change, (calendar, np.minimum(breaks["from_period"].to_numpy() - 1, horizon)), 1)
    np.add.at(change, (calendar, np.minimum(breaks["to_period"].to_numpy(), horizon)), -1)
    return np.cumsum(change, axis=1)[:, :horizon] == 0


def make_target(row: Mapping[str, Any], quantities: Quantities, scenario: Scenario) -> Target:
    """One that is `at` destinations has no members, and is yet to be told its places and contents."""
    member, group, names = quantities.groups(row["where"], row["by"])
    amount = quantities.totals(row["quantity"])[member]
    weight = (quantities.totals(row["weight"]) * quantities.covered(row["quantity"]))[member] if row["weight"] else None
    counts = ((amount if weight is None else weight) != 0) & (row["at"] is None)
    edges, share = windows(row, scenario.calendar, scenario.horizon)
    scale = share if weight is None else np.ones(len(share))
    follows_whole = (share == 1) & (np.roll(share, 1) == 1)
    return Target(
        name=row["target"],
        member=member[counts],
        amount=amount[counts],
        weight=None if weight is None else weight[counts],
        at_finish=row["quantity"] == "count",
        held=quantities.accrual(row["weight"] or row["quantity"]) == Accrual.HELD,
        group=group[counts],
        group_names=names,
        edges=edges,
        lower=scale * (-np.inf if row["min"] is None else row["min"]),
        upper=scale * (np.inf if row["max"] is None else row["max"]),
        max_rise=np.where(follows_whole, np.inf if row["max_rise"] is None else row["max_rise"], np.inf),
        max_fall=np.where(follows_whole, np.inf if row["max_fall"] is None else row["max_fall"], np.inf),
        penalty=row["penalty"],
    )


def windows(row: Mapping[str, Any], calendar: Calendar, horizon: int) -> tuple[Ints, Floats]:
    """A target's `Target.edges`, and the share of a whole window that each window is."""
    before, last = max(row["from_period"] or 1, 1) - 1, horizon if row["to_period"] is None else row["to_period"]
    last = min(last, horizon)
    if before >= last:
        return np.zeros(1, np.int64), np.zeros(0)
    if row["per_unit"] == "life":
        whole = np.array([before, last])
    elif row["per_unit"] in ("month", FROM_ITS_START):
        origin = calendar.first_day(1).astype("datetime64[Y]").astype("datetime64[M]") + (calendar.year_start_month - 1)
        if row["per_unit"] == FROM_ITS_START:
            origin = calendar.first_day(row["from_period"]).astype("datetime64[M]")
        elif origin > calendar.first_day(1):
            origin -= 12
        whole = _month_edges(calendar, origin, row["per"], before, last)
    else:
        whole = row["per"] * np.arange(before // row["per"], (last - 1) // row["per"] + 2)
    edges = np.clip(whole, before, last)
    return edges, np.diff(edges) / np.diff(whole)


def _month_edges(calendar: Calendar, origin: Any, months: int, before: int, last: int) -> Ints:
    """Windows run from the month `origin`. A period belongs to the one in which it begins."""
    margin = math.ceil(31 * months / calendar.period_days) + 2
    periods = np.arange(before - margin, last + margin + 1)
    window = (calendar.first_day(periods).astype("datetime64[M]") - origin).astype(np.int64) // months
    ends = periods[:-1][np.diff(window) > 0]
    return ends[np.searchsorted(ends, before, side="right") - 1 : np.searchsorted(ends, last) + 1]
