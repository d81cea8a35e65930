"""The destinations table: plants, and the stockpiles that feed them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure, unit_beside
from storage.readers.cells.headings import tokens
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.cells.time_units import rate_unit
from storage.readers.cells.vocabulary import STOCKPILE_WORDS, is_nothing, key
from storage.readers.findings import listed, quoted, suggestion
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.steps import read_steps
from storage.readers.tables.stocks import read_stocks
from storage.rules import TARGETS
from storage.site import BETWEEN_NAMES, DESTINATIONS, STOCKS, capacity_target


class Site(NamedTuple):
    material: str | None
    table: pl.DataFrame
    stocks: pl.DataFrame
    targets: pl.DataFrame
    """Those that hold plants to capacities with dates."""

    @property
    def names(self) -> list[str]:
        return self.table["destination"].to_list()


def read_destinations(material: str | None, named: NamedColumns, context: Context) -> Site:
    """`material` is the design's name for it, or None if that has a fault. A plant may have a row for each date."""
    table = context.tables.get("destinations")
    if table is None or not table.height:
        return Site(None, DESTINATIONS.to_frame(), STOCKS.to_frame(), TARGETS.to_frame())
    columns, rows = Columns(table, context), dict[str, list[int]]()
    for index, name in enumerate(table.text(table.fields["destination"])):
        if not name or BETWEEN_NAMES in name:
            columns.fault(index, table.fields["destination"], f"needs a name, with no {BETWEEN_NAMES} in it")
        else:
            rows.setdefault(next((known for known in rows if known.casefold() == name.casefold()), name), []).append(
                index
            )
            limits.DESTINATIONS.check(table.file, len(rows))
    limits.CELLS.check(table.file, len(rows) * context.tables["activities"].height)
    fed, where = places_named(columns, "feeds", list(rows)), named.where(columns)
    stockpiles = {name for name, own in rows.items() if any(fed[index] for index in own)}
    found, targets = [], []
    for name, own in rows.items():
        first = own[0]
        for other in stockpiles.intersection(fed[first]):
            columns.fault(first, table.fields["feeds"], f"{quoted(other)} is a stockpile, and only plants can be fed")
        for index in (index for index in own[1:] if where[index] not in (None, where[first])):
            columns.fault(index, table.fields["where"], f"differs from that of {quoted(name)} in its first row")
        capacity, steps = _capacity(columns, name, own, name in stockpiles, material or "", named)
        targets += [
            {"target": capacity_target(name), "quantity": material, "per": 1, "per_unit": "period", "at": name, **step}
            for step in steps
        ]
        rehandling = _rehandling(columns, first, material or "", named)
        if name not in stockpiles:
            _check_plant(columns, first, name, rehandling)
        found.append((name, where[first], capacity, BETWEEN_NAMES.join(fed[first]) or None, rehandling))
    stocks = read_stocks(
        columns, {index: name for name, own in rows.items() for index in own}, stockpiles, material, named
    )
    return Site(material, pl.DataFrame(found, DESTINATIONS, orient="row"), stocks, pl.DataFrame(targets, TARGETS))


def places_named(columns: Columns, field: str, names: Sequence[str]) -> list[list[str]]:
    """For each row, the destinations in a cell such as `mill|leach`."""
    table = columns.table
    if (column := table.fields.get(field)) is None:
        return [[]] * table.height
    if not names and key(table.headers[column]) != field:
        columns.warn(None, column, "is not read, as there is no destinations table")
        return [[]] * table.height

    def one(text: str) -> str:
        if len(found := columns_titled(names, text)) == 1:
            return names[found[0]]
        hint = f"; there are {listed(names, 10)}" if names else "; there is no destinations table"
        raise ValueError(f"unknown destination {quoted(text)}{suggestion(text, names) or hint}")

    def read(cell: Cell) -> list[str]:
        text = as_text(cell)
        if is_nothing(cell) and text not in names:
            return []
        pieces = [
            piece
            for part in map(str.strip, text.split(BETWEEN_NAMES))
            for piece in ([part] if columns_titled(names, part) else re.split(r"\s*[,;+]\s*", part))
        ]
        return list(dict.fromkeys(map(one, filter(None, pieces))))

    return columns.convert(column, read, [])


def _capacity(
    columns: Columns, name: str, own: list[int], is_stockpile: bool, material: str, named: NamedColumns
) -> tuple[float | None, list[dict[str, float | None]]]:
    """Its largest, and the `max` and the periods of each stretch in which it has less."""
    table, amounts = columns.table, [math.nan] * columns.table.height
    for index in own:
        try:
            amounts[index] = _row_capacity(columns, index, is_stockpile, material, named)
        except ValueError as error:
            columns.fault(index, table.fields["capacity"], str(error))
    begins, ends = columns.optional_moments("from_period", "start"), columns.optional_moments("to_period", "end")
    if not np.any(begins[own] > 0) and np.isnan(ends[own]).all():
        for index in own[1:]:
            columns.fault(index, table.fields["destination"], f"{quoted(name)} is already in row {table.rows[own[0]]}")
        return (amounts[own[0]] if math.isfinite(amounts[own[0]]) else None), []
    if is_stockpile:
        cause = "a stockpile has one row, with no dates: its stock is that at the start, or at the status date"
        columns.fault(own[-1], None, cause)
        return None, []
    if (steps := read_steps(columns, own, [name] * table.height, begins, amounts, "capacity").get(name)) is None:
        return None, []
    by_period = sorted(({1: 0.0} | steps.amounts).items())
    most = max(amount for _, amount in by_period)
    lasts = [*(period - 1 for period, _ in by_period[1:]), None]
    return most if math.isfinite(most) else None, [
        {"from_period": first, "to_period": last, "max": amount}
        for (first, amount), last in zip(by_period, lasts, strict=True)
        if amount < most
    ]


def _row_capacity(columns: Columns, index: int, is_stockpile: bool, material: str, named: NamedColumns) -> float:
    """Infinite for no limit. Plants and stockpiles share the column, so the time in its header is only the plants'."""
    table = columns.table
    if (column := table.fields.get("capacity")) is None or is_nothing(cell := table.columns[column][index]):
        return math.inf
    default = unit_beside(columns, index, column, "unit")
    amount, unit = read_figure(columns, cell, column, default.amount)
    if amount < 0:
        raise ValueError(f"the capacity {quoted(cell)} is negative")
    per = unit.per
    if "per" in table.fields and not is_nothing(text := table.text(table.fields["per"])[index]):
        if rate_unit(text) is None or per not in (None, rate_unit(text)):
            raise ValueError(f"is per {quoted(text)}, which is no unit of time, or not that of {quoted(cell)}")
        per = rate_unit(text)
    if is_stockpile and per:
        raise ValueError(f"a stockpile's capacity is what it can hold, and is not per {per}")
    per = "period" if is_stockpile else per or default.per or "period"
    periods = columns.context.times_in("period", per)
    if periods > 1:
        note = f"a capacity per {per} is spread evenly over its periods; for a true total, give a target with `at`"
        columns.findings.note(table.file, note)
    return amount * named.factor(material, unit.amount) / periods


def _rehandling(columns: Columns, index: int, material: str, named: NamedColumns) -> float:
    table = columns.table
    if (column := table.fields.get("rehandling")) is None or is_nothing(cell := table.columns[column][index]):
        return 0.0
    try:
        cost, unit = read_figure(columns, cell, column, unit_beside(columns, index, column, of_money=True), True)
        if cost < 0 or unit.per:
            raise ValueError(f"{quoted(cell)} is not a cost for each unit reclaimed, such as 1.5 $/t")
        return cost * named.money_factor(material, None, unit, columns)
    except ValueError as error:
        columns.fault(index, column, str(error))
        return 0.0


def _check_plant(columns: Columns, index: int, name: str, rehandling: float) -> None:
    """A stockpile that lacks its `feeds` would be a dump."""
    table = columns.table
    said = [
        name,
        *(
            table.text(column)[index]
            for column in table.spare_columns()
            if key(table.headers[column]) in ("type", "kind")
        ),
    ]
    cause = f"{quoted(name)} feeds no plant, so nothing is reclaimed from it; for a stockpile, fill in `feeds`"
    if rehandling or any(STOCKPILE_WORDS.intersection(tokens(text)) for text in said):
        columns.warn(index, None, cause)
