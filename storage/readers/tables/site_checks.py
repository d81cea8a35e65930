"""Checks of destinations and overheads against the whole design, and warnings of likely mistakes in them."""

import numpy as np
import polars as pl

from storage import site
from storage.design import Design
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.findings import listed, quoted


def check_site(design: Design, context: Context) -> None:
    if design.destinations.height:
        _check_destinations(design, Columns(context.tables["destinations"], context))
    if design.overheads.height:
        _check_overheads(design, Columns(context.tables["overheads"], context))


def _check_destinations(design: Design, columns: Columns) -> None:
    quantities, material, titles = design.quantities, design.scenario.material or "", design.titles
    for name in dict.fromkeys(content.weight or content.quantity for content in design.contents):
        if name == "count" or quantities[name].basis == "held" or (name == material and not quantities[name].is_summed):
            columns.findings.fault(columns.table.file, f"{quoted(name)} is no amount, so it cannot go to a destination")
    amount, takes = quantities.totals(material), site.takes(design.destinations, quantities)
    if np.any(amount < 0):
        cause = f"the material {quoted(material)} is negative for {listed(titles.filter(amount < 0).to_list())}"
        columns.findings.fault(columns.table.file, cause)
    rows = columns.table.text(columns.table.fields["destination"])
    fed = {name for cell in design.destinations["feeds"] for name in site.names_in(cell)}
    for place, (name, capacity) in enumerate(design.destinations.select("destination", "capacity").iter_rows()):
        stock = site.stock_of(design.stocks, name).get(material, 0.0)
        if not (stock or name in fed or np.any(amount[takes[:, place]] > 0)):
            columns.warn(rows.index(name), None, f"{quoted(name)} takes no activity that has any {quoted(material)}")
        if capacity is not None and stock > capacity:
            cause = (
                f"the stock of {stock:,.10g} is over the capacity, so the rest must be reclaimed in the first period"
            )
            columns.warn(rows.index(name), None, cause)
    sold = [line for line in design.price_lines if line.kind == "revenue"]
    if not any(line.at for line in design.price_lines) and not design.targets["at"].count():
        columns.warn(None, None, "no price or target is `at` a destination, so it matters little where material goes")
    unrouted = ~(takes.any(axis=1) & (amount > 0))
    for name in dict.fromkeys(line.quantity for line in sold if line.at):
        if (unpaid := unrouted & (quantities.totals(name) > 0)).any():
            cause = (
                f"{unpaid.sum():,} activities have {quoted(name)}, but no {quoted(material)} that a destination takes"
            )
            columns.warn(
                None, None, f"{cause}, so it earns nothing there: {listed(titles.filter(unpaid).to_list(), 3)}"
            )


def _check_overheads(design: Design, columns: Columns) -> None:
    groups, works = 0, (design.activities["duration"] > 0).to_numpy()
    for index, row in enumerate(design.overheads.to_dicts()):
        member, _, names = design.quantities.groups(row["where"], row["by"])
        limits.OVERHEADS.check(columns.table.file, groups := groups + len(names), columns.table.rows[index])
        if not works[member].any() and (row["where"] or row["by"]):
            columns.warn(index, None, "no work meets `where` and `by`, so its `cost` is never paid")
    for index in (
        ~design.overheads.select(pl.struct("overhead", "where", "by").is_first_distinct()).to_series()
    ).arg_true():
        columns.warn(index, None, "an earlier row has the same name and activities; both are paid")
