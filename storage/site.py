"""A design's destinations and overheads: their tables, and how they become the engine's arrays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from storage.price_lines import PriceLine
from storage.quantities import Quantities

DESTINATIONS = pl.Schema(
    {
        "destination": pl.String(),
        "where": pl.String(),  # see `conditions.to_json`
        "capacity": pl.Float64(),
        "feeds": pl.String(),  # see `names_in`
        "rehandling": pl.Float64(),
    }
)
STOCKS = pl.Schema({"destination": pl.String(), "quantity": pl.String(), "figure": pl.Float64()})
OVERHEADS = pl.Schema(
    {
        "overhead": pl.String(),
        "cost": pl.Float64(),
        "closing_cost": pl.Float64(),
        "where": pl.String(),
        "by": pl.String(),
        "opens": pl.String(),  # start or first_work
    }
)
BETWEEN_NAMES = "|"


def names_in(cell: str | None) -> list[str]:
    """The destinations in a cell of `feeds`, or of a target's `at`."""
    return cell.split(BETWEEN_NAMES) if cell else []


def capacity_target(plant: str) -> str:
    """The name of the targets that hold a plant to a capacity which changes with time."""
    return f"{plant} capacity"


class Content(NamedTuple):
    """What travels with the material: a quantity or, with `weight`, a grade times its weight."""

    quantity: str
    weight: str | None = None
    graded: str | None = None
    """It then counts only in the activities that this grade covers."""

    def totals(self, quantities: Quantities) -> Floats:
        totals = quantities.totals(self.quantity) * (quantities.totals(self.weight) if self.weight else 1)
        return totals * quantities.covered(self.graded) if self.graded else totals

    def within(self, stock: Mapping[str, float]) -> float:
        return stock.get(self.quantity, 0.0) * (stock.get(self.weight, 0.0) if self.weight else 1)


def target_contents(row: Mapping[str, Any], quantities: Quantities) -> tuple[Content, ...]:
    """What a target `at` destinations sums and then, for a grade, what it divides by."""
    if not row["weight"]:
        return (Content(row["quantity"]),)
    graded = None if quantities.covered(row["quantity"]).all() else row["quantity"]
    return Content(row["quantity"], row["weight"]), Content(row["weight"], graded=graded)


def takes(table: pl.DataFrame, quantities: Quantities) -> Flags:
    """[activity, destination]"""
    return np.column_stack([quantities.chosen(where) for where in table["where"]])


def feeds(table: pl.DataFrame) -> Flags:
    """[stockpile, plant]"""
    return np.array([table["destination"].is_in(names_in(cell)).to_numpy() for cell in table["feeds"]])


def reaches(table: pl.DataFrame, quantities: Quantities) -> Flags:
    """[activity, destination]: directly, or by way of a stockpile."""
    direct = takes(table, quantities)
    return np.asarray(direct | direct @ feeds(table))


def stock_of(stocks: pl.DataFrame, name: str) -> dict[str, float]:
    return dict(stocks.filter(pl.col("destination") == name).select("quantity", "figure").iter_rows())


def make_destinations(
    table: pl.DataFrame,
    stocks: pl.DataFrame,
    quantities: Quantities,
    contents: Sequence[Content],
    lines: Sequence[PriceLine],
    price: Floats,
) -> Destinations:
    """`lines` are those that are paid at destinations, and `price` has a row for each."""
    names = table["destination"].to_list()
    return Destinations(
        names=tuple(names),
        takes=takes(table, quantities),
        capacity=table["capacity"].fill_null(np.inf).to_numpy(),
        feeds=feeds(table),
        rehandling=table["rehandling"].to_numpy(),
        content=np.column_stack([content.totals(quantities) for content in contents]),
        opening=np.array([[content.within(stock_of(stocks, name)) for content in contents] for name in names]),
        price=price,
        priced_content=np.array([contents.index(Content(line.quantity)) for line in lines], np.int64),
        priced_at=np.array([names.index(line.at) for line in lines], np.int64),
    )


def make_overheads(table: pl.DataFrame, quantities: Quantities) -> Iterator[Overhead]:
    """One for each row and group."""
    for row in table.to_dicts():
        member, group, names = quantities.groups(row["where"], row["by"])
        for number, name in enumerate(names):
            yield Overhead(
                name=row["overhead"],
                group=name,
                member=member[group == number],
                cost=row["cost"],
                closing_cost=row["closing_cost"],
                from_first_work=row["opens"] == "first_work",
                whole_site=row["where"] is None and row["by"] is None,
            )
