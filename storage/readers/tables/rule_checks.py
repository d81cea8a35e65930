"""Checks of targets, prices and calendars against the whole design, and warnings of likely mistakes in them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Ints
from storage import rules, site
from storage.design import Design
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.findings import listed, quoted


def check_rules(design: Design, context: Context) -> None:
    """The design has no fault so far, so its rows are those of the tables."""
    if design.targets.height and "targets" in context.tables:
        _check_targets(design, Columns(context.tables["targets"], context))
    if design.prices.height:
        _warn_of_prices(design, Columns(context.tables["prices"], context))
    if design.time_off.height:
        _warn_of_calendars(design, Columns(context.tables["calendars"], context))


def _check_targets(design: Design, columns: Columns) -> None:
    table, cells, members = columns.table, 0, 0
    for index, row in enumerate(design.targets.head(table.height).to_dicts()):
        member, _, groups = design.quantities.groups(row["where"], row["by"])
        if row["at"]:
            places = design.destinations["destination"].is_in(site.names_in(row["at"])).to_numpy()
            member = np.flatnonzero(site.reaches(design.destinations, design.quantities)[:, places].any(axis=1))
        edges, _ = rules.windows(row, design.calendar, design.scenario.longest_horizon)
        counted = member[design.totals(row["weight"] or row["quantity"])[member] != 0]
        cells, members = cells + len(groups) * (len(edges) - 1), members + len(counted)
        limits.TARGET_CELLS.check(table.file, cells, table.rows[index])
        limits.TARGET_MEMBERS.check(table.file, members, table.rows[index])
        if row["weight"]:
            _check_weight(design, row, counted, index, columns)
        _check_basis(design, row["weight"] or row["quantity"], columns, index)
        if len(edges) == 1:
            columns.warn(index, None, "the target covers no whole period of the horizon, so it limits nothing")
        elif not len(counted) and not (row["at"] and design.stocks.height):
            what = f"has any {quoted(row['weight'] or row['quantity'])}" if len(member) else "meets `where` and `by`"
            is_missed = groups and not row["weight"] and (row["min"] or 0) > 0
            outcome = "is always missed" if is_missed else "limits nothing"
            columns.warn(index, None, f"no activity {what}, so the target {outcome}")
        if row["penalty"] == 0:
            columns.warn(index, None, "a penalty of 0 makes the target free to miss; leave it blank for a hard limit")


def _check_basis(design: Design, name: str, columns: Columns, index: int | None) -> None:
    """Of a quantity that a rule sums."""
    row = design.quantities[name]
    if row.basis == "label":
        columns.findings.fault(
            columns.table.file, f"{quoted(name)} is a label by the quantities table, so it has no sum"
        )
    elif row.basis == "mean":
        columns.warn(index, None, f"{quoted(name)} is summed; to limit its mean, give a `weight`")
    elif (
        row.basis == "held"
        and row.unit is None
        and name in design.attributes.columns
        and name not in design.use.columns
    ):
        cause = f"{quoted(name)} is taken to be held in each period of work, as a machine is"
        columns.findings.note(columns.table.file, f"{cause}; a quantities table can make its `basis` total")


def _check_weight(design: Design, row: Mapping[str, Any], counted: Ints, index: int, columns: Columns) -> None:
    activities = columns.context.tables["activities"]

    def first_of(found: Ints) -> str:
        first = int(found[0])
        place = f"{quoted(design.activities['id'][first])} in row {activities.rows[first]} of {activities.file}"
        return f"{len(found):,} of the activities, first {place}"

    if len(negative := counted[design.totals(row["weight"])[counted] < 0]):
        cause = f"the weight {quoted(row['weight'])} is negative for {first_of(negative)}"
        columns.fault(index, columns.table.fields["weight"], cause)
    grade = design.attributes.get_column(row["quantity"], default=None)
    counted = counted[design.quantities.covered(row["quantity"])[counted]]
    if grade is not None and len(blank := counted[grade.is_null().to_numpy()[counted]]):
        columns.warn(index, None, f"{quoted(row['quantity'])} is blank, and counts as 0, for {first_of(blank)}")


def _warn_of_prices(design: Design, columns: Columns) -> None:
    named = {changes.price_curve for changes in design.scenario.what_ifs.values()}
    if unused := sorted(set(design.prices["curve"].drop_nulls()) - named):
        columns.warn(None, None, f"no what-if has {listed(unused)} as its `price_curve`, so those rows are not used")
    for name in design.prices["quantity"].unique(maintain_order=True):
        _check_basis(design, name, columns, None)
        if not design.totals(name).any() and name not in design.stocks["quantity"]:
            columns.warn(None, None, f"no activity has any {quoted(name)}, so its price changes nothing")
        elif name not in (line.quantity for line in design.price_lines):
            columns.warn(None, None, f"{quoted(name)} has no price in the base case; leave `curve` blank for that")
    base = design.prices.filter(pl.col("curve").is_null())
    astray = design.prices.join(base, on="quantity", how="semi").join(
        base, on=["quantity", "at"], how="anti", nulls_equal=True
    )
    for curve, name in astray.select("curve", "quantity").unique(maintain_order=True).iter_rows():
        cause = f"the curve {quoted(curve)} would pay for {quoted(name)} on top of its base price; give both one `at`"
        columns.findings.fault(columns.table.file, cause)
    earns = design.activities["revenue"].to_numpy() > 0
    sold = [line for line in design.price_lines if line.kind == "revenue"]
    for name in dict.fromkeys(line.quantity for line in sold):
        if len({line.at is None for line in sold if line.quantity == name}) > 1:
            columns.warn(None, None, f"{quoted(name)} is paid for both as mined and `at` a destination")
        if twice := np.count_nonzero(earns & (design.totals(name) > 0)):
            cause = f"{twice:,} activities earn the price of {quoted(name)} on top of a revenue of their own"
            columns.warn(None, None, f"{cause}; if that already counts it, leave only the costs in their value")


def _warn_of_calendars(design: Design, columns: Columns) -> None:
    used = {*design.activity_calendars["calendar"], *design.link_rules["lag_calendar"]}
    if unused := [name for name in design.calendar_names if name not in used]:
        columns.warn(None, None, f"no activity's `calendar` or link's `lag_calendar` is {listed(unused)}")
    available = pl.Series(design.working().sum(axis=1)[design.calendar_numbers()])
    too_long = design.titles.filter(design.activities["duration"].is_between(available + 1, design.scenario.horizon))
    if len(too_long):
        cause = f"longer than their calendar's working periods, and so never scheduled: {listed(too_long.to_list())}"
        columns.warn(None, None, cause)
