"""The charges table: treatment and refining charges, in money per unit, and royalties, in percent of revenue."""

import math
from collections import defaultdict

import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure, unit_beside
from storage.readers.cells.headings import tokens
from storage.readers.cells.table import Cell, as_text, with_unit
from storage.readers.cells.vocabulary import EVERY, ROYALTY_WORDS, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.destinations import places_named
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.prices import read_price
from storage.readers.tables.steps import read_steps
from storage.rules import CHARGES

_LEAST_LIKELY_PERCENT = 0.1
_Line = tuple[str, bool, str, str | None, str | None]
"""As the first columns of CHARGES."""


def read_charges(named: NamedColumns, prices: pl.DataFrame, places: list[str], context: Context) -> pl.DataFrame:
    """A row with no `at` is paid wherever its metal is sold."""
    table = context.tables.get("charges")
    if table is None:
        return CHARGES.to_frame()
    columns, fields = Columns(table, context), table.fields
    sold = prices.filter(pl.col("price") > 0).select("quantity", "at").unique(maintain_order=True).rows()

    def quantity(cell: Cell) -> str | None:
        return None if is_nothing(cell) or key(as_text(cell)) in EVERY else named.quantity(cell)

    def optional(field: str) -> list[str | None]:
        """With "" for a cell that has a fault."""
        return columns.convert(fields[field], quantity, "") if field in fields else [None] * table.height

    quantities, metals = optional("quantity"), optional("metal")
    spellings, at = dict[str, str](), places_named(columns, "at", places)
    names = [spellings.setdefault(key(name), name) for name in table.text(fields["charge"])]
    rates, lines = [math.nan] * table.height, defaultdict[_Line, list[int]](list)
    for index, name in enumerate(names):
        if "" in (quantities[index], metals[index]):
            continue
        try:
            is_royalty, rates[index] = _rate(columns, index, name, quantities[index] or metals[index], named)
            for line in _lines(name, is_royalty, quantities[index], metals[index], at[index], sold):
                lines[line].append(index)
                if line[3] is None and any(place for _, place in sold) and (line[4], None) not in sold:
                    columns.warn(index, None, "is paid on all that is mined; if it is not, give its `at` or `metal`")
        except ValueError as error:
            columns.fault(index, None, str(error))
    limits.PRICED.check(table.file, len(lines))
    begins = columns.optional_moments("from_period", "start")
    rows = [
        (*line, period, rate)
        for line, indices in lines.items()
        for steps in read_steps(columns, indices, names, begins, rates, "rate").values()
        for period, rate in steps.amounts.items()
    ]
    return pl.DataFrame(rows, schema=CHARGES, orient="row")


def _rate(columns: Columns, index: int, name: str, quantity: str | None, named: NamedColumns) -> tuple[bool, float]:
    """Whether it is a royalty, and its share or its money per unit."""
    column = columns.table.fields["rate"]
    cell, default = columns.table.columns[column][index], unit_beside(columns, index, column, "unit", of_money=True)
    if isinstance(cell, str) and (assumption := columns.context.assumption(cell)):
        cell = with_unit(assumption.value, assumption.unit) if assumption.unit else assumption.value
    if not name or cell == "":
        raise ValueError("a charge needs a name and a `rate`")
    number, unit = read_figure(columns, cell, column, default, of_money=True)
    if number < 0:
        raise ValueError(f"{quoted(cell)} is negative; give what is paid")
    if number and unit.is_blank and ROYALTY_WORDS.intersection(tokens(f"{name} {columns.table.file}")):
        raise ValueError(f"write the royalty {quoted(cell)} with its unit, as `2.5%` or `2.5 $/t`")
    if unit.kind == "share":
        if number > 100:
            raise ValueError(f"{quoted(cell)} is not a share from 0 to 100%")
        if 0 < number < _LEAST_LIKELY_PERCENT:
            columns.warn(index, column, f"is read as {number:g}%; if it is {100 * number:g}%, write that")
        return True, number / 100
    if quantity is None:
        raise ValueError("name the `quantity` that it is paid on; only a royalty, in %, can be of every metal")
    return False, read_price(columns, index, column, quantity, named)


def _lines(
    name: str,
    is_royalty: bool,
    quantity: str | None,
    metal: str | None,
    at: list[str],
    sold: list[tuple[str, str | None]],
) -> list[_Line]:
    if metal and metal not in dict(sold):
        raise ValueError(f"{quoted(metal)} has no price above 0, so it is no metal")
    quantity, metal = quantity or metal, metal or (quantity if quantity in dict(sold) else None)
    if not is_royalty:
        places: list[str | None] = [*at] or [place for each, place in sold if each == metal] or [None]
        return [(name, False, quantity or "", place, metal) for place in places]
    found: list[_Line] = [
        (name, True, each, place, each)
        for each, place in sold
        if (metal or quantity) in (None, each) and (not at or place in at)
    ]
    if not found:
        what = quoted(quantity) if quantity else "nothing"
        raise ValueError(f"a royalty is a share of revenue, and {what} has{' no' * bool(quantity)} price there")
    return found
